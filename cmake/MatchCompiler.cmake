# pybind11 modules share types only if their compilers have the same ABI version, and the default
# g++ need not be the one that built GNU Radio. Unless the user chose a compiler, take that one.
if(NOT CMAKE_CXX_COMPILER AND NOT DEFINED ENV{CXX})
    execute_process(COMMAND gnuradio-config-info --cxx OUTPUT_VARIABLE gnuradio_cxx ERROR_QUIET)
    if(gnuradio_cxx MATCHES "\\) ([0-9]+)\\.")
        find_program(KERR_MATCHING_CXX g++-${CMAKE_MATCH_1})
        if(KERR_MATCHING_CXX)
            set(CMAKE_CXX_COMPILER ${KERR_MATCHING_CXX})
        endif()
    endif()
endif()
