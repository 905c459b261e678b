cmake_minimum_required(VERSION 3.22)
list(APPEND CMAKE_MODULE_PATH ${CMAKE_CURRENT_SOURCE_DIR}/cmake)
include(ChooseGnuRadio)
if(KERR_GNURADIO)
    include(MatchCompiler)
endif()
project(
    gr-kerr
    VERSION 0.5.0
    DESCRIPTION "Nonlinear optical fibre links and their receivers for GNU Radio"
    LANGUAGES CXX C)

option(KERR_WERROR "Treat compiler warnings as errors" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON) # the install tests reuse objects by it
# Without contraction, a result cannot depend on how the compiler happened to unroll a loop.
add_compile_options(-Wall -Wextra $<$<BOOL:${KERR_WERROR}>:-Werror> -ffp-contract=off)

include(Dependencies)
include(GNUInstallDirs)
include(InstallLayout)
include(Bindings)
include(Unity)
include(UsesHighway)

add_subdirectory(python/gr_kerr) # first, as Ninja then starts the longest job first
add_subdirectory(lib)
if(KERR_GNURADIO)
    add_subdirectory(python/kerr)
    file(GLOB_RECURSE block_definitions CONFIGURE_DEPENDS grc/*.yml)
    install(FILES ${block_definitions} DESTINATION ${KERR_BLOCKS_DIR})
    file(GLOB flowgraphs CONFIGURE_DEPENDS apps/*.grc)
    install(FILES ${flowgraphs} DESTINATION ${KERR_DATA_DIR}/gr-kerr/flowgraphs)
endif()

if(NOT SKBUILD)
    include(ByteCode)
    if(KERR_GNURADIO)
        include(Package)
    endif()
endif()
