# Modules share types only if their ABI tags agree. conda-forge's GNU Radio blanks parts of its tag,
# and states which in its helper for out-of-tree modules.
set(kerr_blank_abi_tags)
if(KERR_GNURADIO AND EXISTS ${Gnuradio_DIR}/GrPybind.cmake)
    file(READ ${Gnuradio_DIR}/GrPybind.cmake helper)
    string(REGEX MATCHALL "PYBIND11_[A-Z_]+=\"\"" kerr_blank_abi_tags "${helper}")
endif()

# A pybind11 module of these sources, installed in a package's folder.
function(kerr_add_bindings name package)
    pybind11_add_module(${name} NO_EXTRAS ${ARGN})
    target_link_libraries(${name} PRIVATE kerr-library hwy::hwy)
    target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/lib # the private kernels
                                               ${PROJECT_SOURCE_DIR}/python/gr_kerr/bindings)
    target_include_directories(${name} SYSTEM PRIVATE ${FFTW_HEADERS})
    target_compile_definitions(${name} PRIVATE ${kerr_blank_abi_tags})
    target_compile_options(${name} PRIVATE -Og) # no sample passes through it, and it builds faster
    # Each file would spend most of its time on pybind11's own code.
    set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    if(KERR_GNURADIO)
        string(REGEX REPLACE "[^/]+" ".." up ${package})
        set_target_properties(${name} PROPERTIES INSTALL_RPATH
                                                 "$ORIGIN/${up}/${KERR_PYTHON_TO_LIBRARY}")
    else() # Highway or FFTW may lie in a prefix of the user's
        set_target_properties(${name} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
    endif()
    install(TARGETS ${name} DESTINATION ${KERR_PYTHON_DIR}/${package})
endfunction()
