# The kernels are compiled alike with GNU Radio and without, so both give the same numbers.
file(GLOB sources CONFIGURE_DEPENDS kernel/*/*.cc)
kerr_using_highway(vectorised ${sources})
list(REMOVE_ITEM sources ${vectorised})

# A file spends most of its time on headers and templates that the others use too, so they are
# compiled in a few units. While you edit one kernel, KERR_UNITY=OFF in the environment is quicker.
if(NOT "$ENV{KERR_UNITY}" STREQUAL OFF)
    set(random ${CMAKE_CURRENT_SOURCE_DIR}/kernel/random/random.cc) # it has flags of its own
    list(REMOVE_ITEM vectorised ${random})
    set(of_the_line "/kernel/(channel|core|coupled|filter|optics|random|transmit)/[^/]+$")
    kerr_join_in_two(sources plain ${of_the_line} FALSE)
    kerr_join_in_two(vectorised vectorised ${of_the_line} TRUE)
    list(APPEND vectorised ${random})
endif()
add_library(kerr-kernels OBJECT ${vectorised} ${sources})

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
    # With GCC's loop vectoriser, in 12.2 and 14.2 alike, Philox comes out wrong on Highway's portable
    # target. The files that use Highway are vectorised by hand, and lose nothing without it.
    set_source_files_properties(${vectorised} PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)
    # On x86, GCC does not schedule before allocating registers unless asked. Philox gains 15 %.
    set_property(SOURCE kernel/random/random.cc APPEND PROPERTY COMPILE_OPTIONS -fschedule-insns
                                                         -fsched-pressure)
endif()
target_include_directories(kerr-kernels PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_include_directories(kerr-kernels SYSTEM PUBLIC ${FFTW_HEADERS} ${BOOST_MATH_HEADERS})
target_link_libraries(kerr-kernels PUBLIC ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY} hwy::hwy
                                          Threads::Threads)

# kerr-library is what the bindings link to.
if(NOT KERR_GNURADIO)
    add_library(kerr-library STATIC host/standalone.cc)
    target_link_libraries(kerr-library PRIVATE kerr-kernels)
    target_include_directories(kerr-library PUBLIC ${PROJECT_SOURCE_DIR}/include)
    return()
endif()

file(GLOB blocks CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-kerr SHARED ${blocks} host/gnuradio.cc)
add_library(kerr-library ALIAS gnuradio-kerr)
set_target_properties(gnuradio-kerr PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
target_include_directories(
    gnuradio-kerr PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                         $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(gnuradio-kerr PUBLIC cxx_std_17)
target_link_libraries(
    gnuradio-kerr
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE kerr-kernels gnuradio::gnuradio-fft)
if(NOT SKBUILD) # a wheel cannot hold the symbolic links
    # Linked programs ask for the SOVERSION, so it follows the binary interface and not the version.
    set_target_properties(gnuradio-kerr PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0.2)
endif()
install(TARGETS gnuradio-kerr EXPORT gnuradio-kerrTargets DESTINATION ${KERR_LIBRARY_DIR})
