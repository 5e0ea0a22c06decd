// How much larger a cycle's result can be than its right-hand side, which decides what its rounding does.
#pragma once
#include "solve/hierarchy.hpp"

namespace gmg {

// An estimate of max(diagonal) max|A^-1 1| for a scalar M-matrix, which is about its condition number. Rounding the
// result of a cycle changes the residual by up to so many times the rounding of the right-hand side. It is infinite for
// a cycle with solvers of the user's, which must not be called unasked. Collective.
double estimate_amplification(Hierarchy &hierarchy);

}  // namespace gmg
