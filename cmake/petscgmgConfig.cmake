# Defines petscgmg::petscgmg, which brings along the PETSc, SLEPc and MPI that the library was built with.
include("${CMAKE_CURRENT_LIST_DIR}/petscgmgTargets.cmake")
