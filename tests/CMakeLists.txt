find_package(GTest REQUIRED)

# Test code is compiled far more often than it is hot.
if(NOT CMAKE_CXX_FLAGS_RELEASE MATCHES "-O0")
  add_compile_options($<$<CONFIG:Release>:-O1>)
endif()

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(test_support OBJECT ${support})
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC gmg_objects GTest::gtest)
target_precompile_headers(test_support PRIVATE <gtest/gtest.h> <petscdmda.h> <petscsnes.h> <complex> <random>)

# Each *_test.cpp is one program. A line "// ranks: 1 2 4" in it lists the rank counts that it runs on.
file(GLOB programs CONFIGURE_DEPENDS *_test.cpp)
foreach(source ${programs})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE test_support gmg_objects)
  target_precompile_headers(${name} REUSE_FROM test_support)
  gmg_add_mpi_tests(${name} ${source} $<TARGET_FILE:${name}>)
endforeach()

add_test(NAME include_order COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/include_order.sh ${PROJECT_SOURCE_DIR}/src)
add_test(NAME fast_math COMMAND_EXPAND_LISTS
         COMMAND ${CMAKE_CXX_COMPILER} -ffast-math -M -x c++ ${PROJECT_SOURCE_DIR}/src/support/precision.hpp
                 "-I$<JOIN:$<TARGET_PROPERTY:gmg_objects,INCLUDE_DIRECTORIES>,;-I>")
set_tests_properties(fast_math PROPERTIES PASS_REGULAR_EXPRESSION "error.*Fast math would remove")
if(NOT GMG_PETSC_STATIC)
  add_test(NAME exports COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/exports.sh $<TARGET_FILE:petscgmg> ${gmg_definitions})
endif()

if(gmg_fortran_command)
  set(source ${CMAKE_CURRENT_SOURCE_DIR}/fortran_test.F90)
  gmg_add_fortran_program(fortran_test ${source} ${CMAKE_CURRENT_BINARY_DIR}/fortran_program)
  gmg_add_mpi_tests(fortran_test ${source} ${CMAKE_CURRENT_BINARY_DIR}/fortran_program)
endif()

if(gmg_have_petsc4py)
  set(source ${CMAKE_CURRENT_SOURCE_DIR}/python_test.py)
  add_custom_target(python_test DEPENDS petscgmg_python)
  foreach(order before after options slepc4py)
    if(GMG_HAVE_SLEPC OR NOT order STREQUAL slepc4py)
      gmg_add_mpi_tests(python_test.${order} ${source} ${gmg_python_command} ${source} ${order} $<BOOL:${GMG_HAVE_SLEPC}>)
    endif()
  endforeach()
endif()

if(TARGET petscgmg_compare AND PETSCGMG_PYTHON AND PETSCGMG_EXAMPLES AND NOT GMG_PETSC_HAVE_MPIUNI)
  add_custom_target(compare_test)
  add_dependencies(compare_test petscgmg_compare example_convection_diffusion)
  gmg_add_test(compare_test.files ${PETSCGMG_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/compare_test.py ${MPIEXEC_EXECUTABLE}
               $<TARGET_FILE:petscgmg_compare> $<TARGET_FILE_DIR:example_convection_diffusion> ${petscconf})
endif()

# Loads the plugin into each other PETSc that Debian has installed, which puts two libpetsc into one process.
add_executable(foreign_petsc foreign_petsc.c)
target_link_libraries(foreign_petsc PRIVATE ${CMAKE_DL_LIBS})
add_dependencies(foreign_petsc petscgmg)
set(global_message "but this program runs PETSc")
set(local_message "or this program runs another PETSc")
file(GLOB others CONFIGURE_DEPENDS /usr/lib/petscdir/petsc*3.*/*/lib/libpetsc*.so)
list(FILTER others EXCLUDE REGEX "-debug/")  # which differs in nothing that the plugin sees
if(petsc_home MATCHES "^/usr/lib/petscdir/" AND NOT PETSCGMG_SANITIZE)
  list(REMOVE_ITEM others ${GMG_PETSC_LINK_LIBRARIES})
  foreach(other ${others})
    get_filename_component(flavour ${other} NAME_WE)
    foreach(scope global local)
      set(name foreign_petsc.${flavour}.${scope})
      gmg_add_test(${name} foreign_petsc ${other} ${scope} -dll_append $<TARGET_FILE:petscgmg>)
      set_tests_properties(${name} PROPERTIES
        PASS_REGULAR_EXPRESSION "was built for PETSc.*${${scope}_message}.*Rebuild.*returned an error")
    endforeach()
  endforeach()
endif()

add_executable(documented_options documented_options.c)
target_link_libraries(documented_options PRIVATE petscgmg)
gmg_add_test(documented_options.help ${CMAKE_CURRENT_SOURCE_DIR}/documented_options.sh $<TARGET_FILE:documented_options>)
