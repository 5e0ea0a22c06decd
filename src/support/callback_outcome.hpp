// What becomes of an error in one of the user's collective callbacks.
#pragma once
#include <petscsys.h>

#include <functional>
#include <string>

namespace gmg {

// A rank on which the callback fails throws at once, since the others may be waiting for that rank inside the callback.
// Those that come out of it learn of the failure, and throw too. `comm` is one of PETSc's. Collective.
void run_callback(MPI_Comm comm, const std::string &name, const std::function<PetscErrorCode()> &callback);

}  // namespace gmg
