// The coarse operator R A P.
#pragma once
#include "transfer/weights.hpp"

namespace gmg {

// The product on the image's partition. Collective.
Operator galerkin_product(const Weights &restriction, const Operator &op, const Weights &interpolation,
                          const Coarsening &coarsening, Format format);

}  // namespace gmg
