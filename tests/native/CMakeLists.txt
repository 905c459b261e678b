# The kernels alone, built with -DSANITIZERS=address,undefined or -DSANITIZERS=thread.
cmake_minimum_required(VERSION 3.22)
project(kernel_stress CXX)
find_package(hwy CONFIG REQUIRED)
include(../../cmake/UsesHighway.cmake)

# Unoptimised and instrumented, drawing the input would take as long as running the kernels.
add_library(random_input STATIC random_input.cc)
target_compile_options(random_input PRIVATE -O2 -Wall -Wextra -Werror)

file(GLOB plain ../../lib/kernel/*/*.cc ../../lib/host/standalone.cc)
kerr_using_highway(vectorised ${plain})
list(REMOVE_ITEM plain ${vectorised})

# A file spends most of its time on templates that the others use too, so two units hold them all.
foreach(unit plain vectorised)
    list(TRANSFORM ${unit} REPLACE ".+" "#include \"\\0\"")
    list(JOIN ${unit} "\n" includes)
    file(CONFIGURE OUTPUT ${unit}.inc CONTENT "@includes@\n" @ONLY)
endforeach()

add_executable(kernel_stress plain_kernels.cc vectorised_kernels.cc stress.cc)
target_compile_features(kernel_stress PRIVATE cxx_std_17)
target_include_directories(kernel_stress PRIVATE . ../../include ../../lib ${PROJECT_BINARY_DIR})
target_compile_options(kernel_stress PRIVATE -g1 -Wall -Wextra -Werror -D_GLIBCXX_ASSERTIONS
                                             -fsanitize=${SANITIZERS} -fno-sanitize-recover=all)
# Where it sees __OPTIMIZE__, Highway forces inlining, and instrumenting every copy takes minutes.
target_compile_options(kernel_stress PRIVATE -U__OPTIMIZE__)

file(STRINGS /proc/cpuinfo cpu_flags REGEX "^flags" LIMIT_COUNT 1)
if(SANITIZERS STREQUAL thread) # races do not depend on the instruction set
    target_compile_options(kernel_stress PRIVATE -O1 -DHWY_COMPILE_ONLY_STATIC)
    if(cpu_flags MATCHES " sse4_2 " AND cpu_flags MATCHES " aes ")
        # One check a vector, where the portable target has one a lane. AVX2's gathers and masked
        # stores would go unchecked.
        target_compile_options(kernel_stress PRIVATE -msse4.2 -maes -mpclmul)
    endif()
else() # optimising, or tracking the scope of every vector temporary, takes minutes to compile
    target_compile_options(kernel_stress PRIVATE -O0 -fno-sanitize-address-use-after-scope)
    # Unoptimised, these would take most of the run.
    set_source_files_properties(vectorised_kernels.cc PROPERTIES COMPILE_OPTIONS -Og)
    if(NOT cpu_flags MATCHES " avx512f ") # it would never run
        target_compile_definitions(kernel_stress PRIVATE HWY_BROKEN_TARGETS=HWY_AVX3)
    endif()
endif()
target_link_options(kernel_stress PRIVATE -fsanitize=${SANITIZERS})
target_link_libraries(kernel_stress random_input fftw3f_threads fftw3f hwy::hwy)
