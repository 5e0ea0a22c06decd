// A trial of the cycle on operators that multigrid may not suit.
#pragma once
#include "cycle/linear_cycle.hpp"

namespace gmg {

// Runs a few cycles on a random error, and throws UnsuitableOperator if it grows tenfold a cycle. Krylov methods would
// stagnate with such a preconditioner, or claim convergence from its inflated first residual. Collective.
void require_stable_cycle(LinearCycle &cycle, Mat matrix);

}  // namespace gmg
