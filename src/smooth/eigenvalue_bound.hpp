// How large the eigenvalues of the Jacobi-scaled operator can be.
#pragma once
#include "stencil/operator.hpp"

namespace gmg {

// A bound, of at least 1, on the spectral radius of D^-1 A, with D the central blocks. It is a proof and no estimate,
// and the ownership has no part in it. Collective.
double eigenvalue_bound(const Operator &op);

}  // namespace gmg
