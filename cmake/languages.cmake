# What examples can use with this PETSc. gmg_available lists its features, and languages by their file extension.
set(gmg_available .c .cpp)
if(GMG_PETSC_USE_COMPLEX)
  list(APPEND gmg_available complex)
else()
  list(APPEND gmg_available real)
endif()
if(GMG_HAVE_SLEPC)
  list(APPEND gmg_available slepc)
endif()

function(gmg_succeeds result)
  execute_process(COMMAND ${ARGN} RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
  string(COMPARE EQUAL "${status}" 0 succeeded)
  set(${result} ${succeeded} PARENT_SCOPE)
endfunction()

# Debian's Python packages are for its own interpreter, which need not be the first on the path.
find_program(GMG_PYTHON python3 HINTS /usr/bin)
gmg_succeeds(gmg_have_matplotlib ${GMG_PYTHON} -c
             "import importlib.util as u\nassert u.find_spec('matplotlib')")

# A sanitised plugin cannot be loaded into a program that is not.
if(PETSCGMG_SANITIZE)
  return()
endif()

# Fortran, with the compiler that wrote PETSc's modules. PETSc 3.22 changed how arrays are passed from Fortran.
gmg_succeeds(compiler_works ${GMG_PETSC_fcompiler} --version)
if(compiler_works AND EXISTS ${petsc_home}/include/petscksp.mod AND GMG_PETSC_VERSION VERSION_LESS 3.22)
  list(APPEND gmg_available .F90)
  list(TRANSFORM GMG_PETSC_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE includes)
  gmg_read_setting(flags "${petscvariables}" "FC_FLAGS =")
  separate_arguments(flags UNIX_COMMAND "${flags}")
  set(gmg_fortran_command ${GMG_PETSC_fcompiler} ${flags} ${includes})
  set(gmg_fortran_libraries ${GMG_PETSC_LINK_LIBRARIES} -Wl,-rpath,${petsc_home}/lib)
endif()

# Python, if its petsc4py belongs to this PETSc. On Debian, PETSC_DIR and SLEPC_DIR choose among the builds.
set(gmg_python_command env PETSC_DIR=${petsc_home} SLEPC_DIR=${GMG_SLEPC_PREFIX} ${GMG_PYTHON})
gmg_succeeds(bindings_match ${gmg_python_command} -c "import os, petsc4py, slepc4py
config = petsc4py.get_config()
assert os.path.samefile(os.path.join(config['PETSC_DIR'], config['PETSC_ARCH']), '${petsc_home}')")
if(bindings_match)
  list(APPEND gmg_available .py)
endif()
