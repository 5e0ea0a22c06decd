// Registration of the plugin's types, by a call or by -dll_append.
#include <petscgmg.h>

#include "petsc/boundary.hpp"

PetscErrorCode PCGMGRegister(void) {
  return gmg::guarded([] {});
}

// PETSc derives this name from the library's file name.
PETSCGMG_EXTERN PetscErrorCode PetscDLLibraryRegister_petscgmg(void) { return PCGMGRegister(); }
