# The kernels. Nothing here knows of GNU Radio or Python.

include(CheckCXXCompilerFlag)
find_package(Eigen3 REQUIRED NO_MODULE) # with a version, Eigen 5 would not answer to 3.3
find_package(Threads REQUIRED)
find_path(INTFORCE_FFTW_INCLUDE_DIR fftw3.h REQUIRED) # GNU Radio needs it too
if(NOT INTFORCE_CORE_ONLY)
    find_library(INTFORCE_FFTW_LIBRARY fftw3f REQUIRED)
    find_library(INTFORCE_FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)
endif()

# Never -ffast-math: the kernels must see NaN and infinity to keep them out of the output.
add_library(intforce-core-settings INTERFACE)
target_include_directories(intforce-core-settings INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(intforce-core-settings INTERFACE Eigen3::Eigen Threads::Threads)
target_compile_options(intforce-core-settings INTERFACE -fno-math-errno -fno-trapping-math
                       -fno-semantic-interposition)
check_cxx_compiler_flag(-fcx-limited-range HAVE_CX_LIMITED_RANGE)
if(HAVE_CX_LIMITED_RANGE)
    target_compile_options(intforce-core-settings INTERFACE -fcx-limited-range)
endif()

# Each *_simd.cc is compiled once for each instruction set, of which one is chosen at run time.
# The baseline is linked first: of an inline function that several sets emit, the linker keeps the
# first copy, and that one has to run everywhere.
set(instruction_sets baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64|amd64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
    list(APPEND instruction_sets avx2 avx512)
endif()
set(flags_avx2 -mavx2 -mfma -mbmi2)
set(flags_avx512 ${flags_avx2} -mavx512f -mavx512bw -mavx512vl -mavx512dq
                 -mprefer-vector-width=512)

file(GLOB_RECURSE simd_sources CONFIGURE_DEPENDS *_simd.cc)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(REMOVE_ITEM sources ${simd_sources})

# Eigen 3.4.0 broadcasts a complex<float> by reading it as a double, which GCC 12 then miscompiles.
file(GLOB burst_sources burst/*.cc)
list(REMOVE_ITEM burst_sources ${simd_sources})
set_source_files_properties(${burst_sources} PROPERTIES COMPILE_OPTIONS -fno-strict-aliasing)

# Packing single complex numbers into vectors only lengthens the design's chain of dependent steps.
set_source_files_properties(detection/lane_designs.cc PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)

add_library(intforce-core OBJECT ${sources})
target_link_libraries(intforce-core PRIVATE intforce-core-settings)
target_compile_options(intforce-core PRIVATE -idirafter ${INTFORCE_FFTW_INCLUDE_DIR})
set(objects $<TARGET_OBJECTS:intforce-core>)

foreach(isa IN LISTS instruction_sets)
    add_library(intforce-${isa} OBJECT ${simd_sources})
    target_link_libraries(intforce-${isa} PRIVATE intforce-core-settings)
    target_compile_definitions(intforce-${isa} PRIVATE INTFORCE_ISA=${isa})
    target_compile_options(intforce-${isa} PRIVATE ${flags_${isa}})
    list(APPEND objects $<TARGET_OBJECTS:intforce-${isa}>)
endforeach()
set(INTFORCE_CORE_OBJECTS ${objects} PARENT_SCOPE)

if(INTFORCE_CORE_ONLY)
    add_library(intforce-kernels SHARED ${objects})
    target_link_libraries(intforce-kernels PRIVATE Threads::Threads)
    # FFTW and zlib are left for the program to link, since a cross-compiler seldom has them.
endif()
