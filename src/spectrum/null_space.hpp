// The null space of a singular operator. No cycle reduces it, and no solver needs it reduced.
#pragma once
#include "spectrum/linear_map.hpp"

namespace gmg {

// Adds the null space attached to `matrix`. Collective.
void add_attached_null_space(Basis &basis, Mat matrix);

// Adds, for each component, the constant on the coupled points if `op` takes it to zero. Collective.
void add_constant_null_space(Basis &basis, const LevelOperator &op);

// Adds those of `candidates` that `matrix` takes to zero. Collective.
void add_shared_null_space(Basis &basis, const Basis &candidates, Mat matrix);

}  // namespace gmg
