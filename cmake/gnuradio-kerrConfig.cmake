include(CMakeFindDependencyMacro)
enable_language(C) # GNU Radio's own configuration needs it
find_dependency(Gnuradio 3.10)
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-kerrTargets.cmake)
