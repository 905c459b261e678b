# The CMake package for C++ users, and the .deb.
include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-kerr)
write_basic_package_version_file(gnuradio-kerrConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT gnuradio-kerrTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
install(FILES cmake/gnuradio-kerrConfig.cmake ${CMAKE_BINARY_DIR}/gnuradio-kerrConfigVersion.cmake
        DESTINATION ${config_dir})
install(DIRECTORY include/gnuradio DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY docs third-party DESTINATION share/doc/gr-kerr)
install(FILES README.md LICENSE NOTICE DESTINATION share/doc/gr-kerr)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The gr-kerr project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON) # also makes the package run ldconfig
math(EXPR next_python_minor "${Python_VERSION_MINOR} + 1")
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
       gnuradio
       gir1.2-gtk-3.0
       "python3 (>= 3.${Python_VERSION_MINOR}~)"
       "python3 (<< 3.${next_python_minor})"
       python3-click
       python3-matplotlib
       python3-numpy
       python3-pyqt5
       python3-pyqtgraph
       python3-scipy
       python3-tqdm)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS python3-h5py)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gnuradio-dev, python3-distributed")
include(CPack)
