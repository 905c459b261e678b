file(GLOB sources CONFIGURE_DEPENDS *.cc kernel/*.cc)
add_library(gnuradio-kerr SHARED ${sources})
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
