// The interpolation of a saddle point.
#pragma once
#include "input/staggering.hpp"
#include "transfer/weights.hpp"

namespace gmg {

// Each velocity has the operator-dependent weights of the symmetric part of its own block. The pressure has multilinear
// ones, times the harmonic mean of the diagonal of `schur` at both ends; they always keep the constant. `mobility` is
// that of Compliance. Collective.
SharedWeights staggered_weights(const Operator &op, const Operator &schur, const Field &mobility, int pressure,
                                const Coarsening &coarsening);

}  // namespace gmg
