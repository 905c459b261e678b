file(GLOB sources CONFIGURE_DEPENDS *.cc kernel/*.cc)
add_library(gnuradio-kerr SHARED ${sources})
# Before 12.3, GCC's vectoriser miscompiles Highway's portable target: Philox comes out wrong.
# The files that use Highway are vectorised by hand, and lose nothing without it.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 12.3)
    foreach(source ${sources})
        file(STRINGS ${source} uses_highway REGEX "hwy/foreach_target.h")
        if(uses_highway)
            set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)
        endif()
    endforeach()
endif()
# On x86, GCC does not schedule before allocating registers unless asked. Philox gains 15 %.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    set_property(SOURCE kernel/random.cc APPEND PROPERTY COMPILE_OPTIONS -fschedule-insns
                                                         -fsched-pressure)
endif()
target_include_directories(
    gnuradio-kerr
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE .)
target_compile_features(gnuradio-kerr PUBLIC cxx_std_17)
target_link_libraries(
    gnuradio-kerr
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE gnuradio::gnuradio-fft gnuradio::gnuradio-filter fftw3f hwy::hwy)
if(NOT SKBUILD) # a wheel cannot hold the symbolic links
    set_target_properties(gnuradio-kerr PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION
                                                   ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()
install(TARGETS gnuradio-kerr EXPORT gnuradio-kerrTargets DESTINATION ${KERR_LIBRARY_DIR})
