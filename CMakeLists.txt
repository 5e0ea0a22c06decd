cmake_minimum_required(VERSION 3.21)
project(petscgmg VERSION 0.1.0 DESCRIPTION "Geometric multigrid for PETSc's DMDA grids" LANGUAGES C CXX)

set(PETSCGMG_SLEPC AUTO CACHE STRING "Build the analysis that needs SLEPc: AUTO, ON or OFF")
option(PETSCGMG_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(PETSCGMG_EXAMPLES "Build the examples and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(PETSCGMG_WERROR "Treat warnings as errors" OFF)
option(PETSCGMG_SANITIZE "Check addresses, undefined behaviour and leaks at run time" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ${PROJECT_IS_TOP_LEVEL})
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:-Wall;-Wextra>" $<$<BOOL:${PETSCGMG_WERROR}>:-Werror>)
if(PETSCGMG_SANITIZE)
  set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -fno-omit-frame-pointer -U_FORTIFY_SOURCE)
  add_link_options(${sanitizers})
endif()

include(GNUInstallDirs)
include(cmake/dependencies.cmake)

# The library's code, which the tests link directly to reach what the shared library hides.
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.cpp)
add_library(gmg_objects OBJECT ${sources})
set_target_properties(gmg_objects PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_include_directories(gmg_objects PUBLIC include src)
# The kernels keep arrays of vectors, whose length must be known at compile time.
target_compile_definitions(gmg_objects PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
target_compile_options(gmg_objects PRIVATE -fopenmp-simd -fno-trapping-math -fno-math-errno)
target_link_libraries(gmg_objects PUBLIC gmg_petsc PkgConfig::GMG_HWY)
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)  # ccache does not cache what is compiled with a precompiled header
  target_precompile_headers(gmg_objects PRIVATE <petscdmda.h> <petscsnes.h> <algorithm> <array> <complex> <functional>
                            <memory> <sstream> <vector>)
endif()

# Before 1.0 every minor release may change the binary interface.
add_library(petscgmg SHARED $<TARGET_OBJECTS:gmg_objects>)
add_library(petscgmg::petscgmg ALIAS petscgmg)
set_target_properties(petscgmg PROPERTIES
  VERSION ${PROJECT_VERSION}
  SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
  INSTALL_RPATH_USE_LINK_PATH ON
  LINK_DEPENDS ${PROJECT_SOURCE_DIR}/cmake/exports.map)
target_include_directories(petscgmg PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(petscgmg PUBLIC gmg_petsc PRIVATE PkgConfig::GMG_HWY)
if(NOT APPLE)
  target_link_options(petscgmg PRIVATE LINKER:--no-undefined,--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
endif()

include(cmake/install.cmake)

if(PETSCGMG_TESTS OR PETSCGMG_EXAMPLES)
  enable_testing()
  include(cmake/testing.cmake)
endif()
if(PETSCGMG_TESTS)
  add_subdirectory(tests)
endif()
if(PETSCGMG_EXAMPLES)
  add_subdirectory(examples)
  add_subdirectory(benchmarks EXCLUDE_FROM_ALL)
endif()
