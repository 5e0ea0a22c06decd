// A bound on the variation of a star's coefficients that, unlike a sample, misses no thin feature.
#pragma once
#include "stencil/operator.hpp"

namespace gmg {

// The largest ratio of two couplings along one axis, among all points that are not on the grid's walls. It is infinite
// if some are missing, as at a crack or a mask. `op` is a scalar star. Collective.
double measure_coupling_range(const Operator &op);

}  // namespace gmg
