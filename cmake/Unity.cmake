# Replaces a list of sources by two units that include them: those that match, and the rest.
# CMake's own unity build cannot join files that Highway compiles once for each SIMD target.
function(kerr_join_in_two list name pattern uses_highway)
    set(units)
    set(number 0)
    foreach(mode INCLUDE EXCLUDE)
        set(unit ${CMAKE_CURRENT_BINARY_DIR}/Unity/${name}_${number}.cc)
        set(text ${${list}})
        list(FILTER text ${mode} REGEX ${pattern})
        list(TRANSFORM text REPLACE ".+" "#include \"\\0\"\n")
        list(JOIN text "" text)
        if(uses_highway)
            # Highway reads the unit again for each target, and its include guard keeps the files
            # from asking for the same. Each of them names itself, so the unit does so again.
            set(self "#undef HWY_TARGET_INCLUDE\n#define HWY_TARGET_INCLUDE \"${unit}\"\n")
            string(CONCAT text "#include <kernel/simd/targets.h>\n" "${self}"
                          "#include <hwy/foreach_target.h>\n" "${text}" "${self}")
        endif()
        file(CONFIGURE OUTPUT ${unit} CONTENT "@text@" @ONLY)
        list(APPEND units ${unit})
        math(EXPR number "${number} + 1")
    endforeach()
    set(${list} ${units} PARENT_SCOPE)
endfunction()
