// Artificial diffusion, which keeps convection operators smoothable past the Peclet limit.
#pragma once
#include "stencil/operator.hpp"

namespace gmg {

// Where the skew part of a pair of couplings a_ij, a_ji outweighs their diffusive part, the least diffusion between i
// and j that restores the balance is added. Row sums stay as they are, and an upwind scheme is not changed. Collective.
Operator upwinded(const Operator &op, Format format);

}  // namespace gmg
