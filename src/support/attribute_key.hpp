// Keys for what we keep on communicators.
#pragma once
#include "support/error.hpp"

namespace gmg {

// The key of the attributes of one Kind, which lasts until PETSc is finalised. MPI calls `release` on each of them.
template <class Kind>
int attribute_key(int (*release)(MPI_Comm, int, void *, void *)) {
  static int key = MPI_KEYVAL_INVALID;
  if (key == MPI_KEYVAL_INVALID) {
    check_mpi(MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, release, &key, nullptr));
    check(PetscRegisterFinalize([]() -> PetscErrorCode {
      return MPI_Comm_free_keyval(&key) == MPI_SUCCESS ? static_cast<PetscErrorCode>(0) : PETSC_ERR_MPI;
    }));
  }
  return key;
}

}  // namespace gmg
