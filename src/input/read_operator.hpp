// From a matrix to an operator in stencil storage.
#pragma once
#include "input/program.hpp"
#include "stencil/operator.hpp"

namespace gmg {

// The matrix may have any type. Collective.
Operator read_operator(Mat matrix, DM da, MPI_Comm comm, Format format);

// The program's matrix, on its embedding. Collective.
Operator read_operator(const Program &program, Format format);

// Otherwise it can only multiply.
bool gives_rows(Mat matrix);

// A vector that the matrix can multiply. A shell may need the DMDA's own, and a matrix on a device needs one of its own
// type. `da` may be null. Collective.
OwnedVec vector_for(Mat matrix, DM da);
// Collective.
void require_assembled(Mat matrix, MPI_Comm comm);

}  // namespace gmg
