// Registration of the plugin's types, by a call or by -dll_append.
#include <petscgmg.h>

#include "petsc/boundary.hpp"
#include "petsc/build_check.hpp"
#include "petsc/pc_gmg.hpp"
#include "petsc/snes_gmg.hpp"
#include "petsc/stencil_matrix.hpp"

PetscErrorCode PCGMGRegister(void) {
  if (const PetscErrorCode mismatch = gmg::require_matching_petsc(); mismatch != 0) return mismatch;
  return gmg::guarded([] {
    gmg::register_pc();
    gmg::register_stencil_matrix();
    gmg::register_snes();
  });
}

// PETSc derives this name from the library's file name.
PETSCGMG_EXTERN PetscErrorCode PetscDLLibraryRegister_petscgmg(void) { return PCGMGRegister(); }
