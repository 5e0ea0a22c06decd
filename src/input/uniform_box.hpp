// Recognises the plainest operators, by a look at every point, since a sample misses thin features.
#pragma once
#include "stencil/operator.hpp"

namespace gmg {

// Whether a scalar operator has constant coefficients, and on each wall one condition, with none of its own on an edge
// or in a corner. A pinned point rules that out. Collective.
bool is_uniform_box(const Operator &op);

}  // namespace gmg
