# Python cannot keep its byte code in a folder that only root may write, and would compile gr-kerr
# again at every start. pip does this by itself. It must follow the other install rules.
# The files are checked by their source's hash, as copying and packaging may change its date.
install(CODE "
    set(packages \"\${CMAKE_INSTALL_PREFIX}/${KERR_PYTHON_DIR}\")
    set(python \"${Python_EXECUTABLE}\")")
install(CODE [[
    cmake_path(ABSOLUTE_PATH packages)
    foreach(package gr_kerr gnuradio/kerr)
        set(folder "$ENV{DESTDIR}${packages}/${package}")
        if(NOT EXISTS "${folder}")
            continue()
        endif()
        execute_process(COMMAND "${python}" -I -m compileall -q -f --invalidation-mode checked-hash
                                -d ${package} "${folder}" COMMAND_ERROR_IS_FATAL ANY)
        file(GLOB_RECURSE compiled RELATIVE "${folder}" "${folder}/*.pyc")
        list(TRANSFORM compiled PREPEND "${packages}/${package}/")
        list(APPEND CMAKE_INSTALL_MANIFEST_FILES ${compiled})
    endforeach()]])
