cmake_minimum_required(VERSION 3.18...4.1)
project(subrayleigh LANGUAGES CXX)

option(SUBRAYLEIGH_OPENMP "Use OpenMP if the compiler has it" ON)
option(SUBRAYLEIGH_WERROR "Treat compiler warnings as errors" OFF)
option(SUBRAYLEIGH_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

add_library(settings INTERFACE)
target_include_directories(settings INTERFACE cpp)

find_package(xsimd 14 CONFIG QUIET)
if(xsimd_FOUND)
  target_link_libraries(settings INTERFACE xsimd)
else()
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.util as u; print(u.find_spec('pythran').submodule_search_locations[0])"
    OUTPUT_VARIABLE pythran_folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(NOT EXISTS "${pythran_folder}/xsimd/xsimd.hpp")
    message(FATAL_ERROR "No xsimd headers: install xsimd 14, or the pythran of pyproject.toml.")
  endif()
  target_include_directories(settings SYSTEM INTERFACE "${pythran_folder}")
endif()

find_package(Eigen3 3.4 CONFIG QUIET)
if(Eigen3_FOUND)
  target_link_libraries(settings INTERFACE Eigen3::Eigen)
else()
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c "import importlib.metadata as m; print(m.distribution(
            'cmeel-eigen').locate_file('cmeel.prefix/include/eigen3').as_posix())"
    OUTPUT_VARIABLE eigen_folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  if(NOT EXISTS "${eigen_folder}/Eigen/Core")
    message(FATAL_ERROR "No Eigen headers: install Eigen 3.4, or the cmeel-eigen of pyproject.toml.")
  endif()
  target_include_directories(settings SYSTEM INTERFACE "${eigen_folder}")
endif()

if(MSVC)
  # Without /Zc:lambda, a lambda cannot read a local constant that it does not capture.
  target_compile_options(settings INTERFACE /W3 /utf-8 /bigobj /Zc:lambda
                                            $<$<BOOL:${SUBRAYLEIGH_WERROR}>:/WX>)
  set(flags_avx2 /arch:AVX2)
  set(flags_avx512 /arch:AVX512)
else()
  target_compile_options(settings INTERFACE -Wall -Wextra -Wpedantic -fno-math-errno
                                            $<$<BOOL:${SUBRAYLEIGH_WERROR}>:-Werror>)
  set(flags_avx2 -mavx2 -mfma)
  set(flags_avx512 -mavx512f -mavx512cd -mavx512dq -mavx512bw -mfma)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC 12 reports the deliberately undefined registers inside its own AVX-512 header.
    list(APPEND flags_avx512 -Wno-uninitialized -Wno-maybe-uninitialized)
  endif()
endif()

if(SUBRAYLEIGH_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  target_compile_options(settings INTERFACE ${sanitizers} -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS)
  target_link_options(settings INTERFACE ${sanitizers})
  # Guarding the scope of every temporary vector makes the kernels twenty times as large.
  set(flags_kernels -fno-sanitize-address-use-after-scope)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/*.cpp)
list(FILTER sources EXCLUDE REGEX "instantiate\\.cpp$")
pybind11_add_module(_core MODULE NO_EXTRAS ${sources})
target_link_libraries(_core PRIVATE settings Threads::Threads)
target_compile_definitions(_core PRIVATE SUBRAYLEIGH_VERSION="${SKBUILD_PROJECT_VERSION_FULL}")

# Each layer compiles as one unit, since parsing the same headers is most of the work.
set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(source IN LISTS sources)
  file(RELATIVE_PATH path "${PROJECT_SOURCE_DIR}/cpp" "${source}")
  string(REGEX MATCH "^[a-z]+" layer "${path}")
  set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${layer})
endforeach()

# The baseline is linked first, so that it supplies any inline function that the sets share.
set(instruction_sets baseline)
include(CheckCXXSourceCompiles)
check_cxx_source_compiles("
  #if !defined(__x86_64__) && !defined(_M_X64)
  #error
  #endif
  int main() {}" SUBRAYLEIGH_X86)
if(SUBRAYLEIGH_X86)
  list(APPEND instruction_sets avx2 avx512)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # GCC would clear and copy short vectors with string instructions, which are slow to start.
    target_compile_options(settings INTERFACE -mstringop-strategy=libcall)
  endif()
  target_compile_definitions(_core PRIVATE SUBRAYLEIGH_X86)
endif()
foreach(name IN LISTS instruction_sets)
  add_library(kernels_${name} STATIC cpp/kernels/instantiate.cpp)
  target_link_libraries(kernels_${name} PRIVATE settings)
  target_compile_options(kernels_${name} PRIVATE ${flags_kernels} ${flags_${name}})
  target_compile_definitions(kernels_${name} PRIVATE SUBRAYLEIGH_KERNELS=kernels_${name}
                                                     SUBRAYLEIGH_KERNELS_NAME="${name}")
  target_link_libraries(_core PRIVATE kernels_${name})
endforeach()

if(SUBRAYLEIGH_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
endif()
if(OpenMP_CXX_FOUND)
  target_link_libraries(_core PRIVATE OpenMP::OpenMP_CXX)
else()
  message(STATUS "Building without OpenMP: simulations will use one thread.")
endif()

install(TARGETS _core DESTINATION subrayleigh)
