// Eliminates constraint rows: guard cells, ghost cells and one-sided differences. They approximate no differential
// equation, so they neither give interpolation weights nor belong in the sums that make coarse equations.
#pragma once
#include "input/census.hpp"
#include "input/row_transform.hpp"

namespace gmg {

// A constraint refers to its own field alone, and to points on one side only; or it lies in a corner, and nothing
// refers to it. Its row in `op` becomes fixed, its neighbours get the Schur complement, and `transform` the means to
// recover it. Returns whether there were any. Collective.
bool eliminate_constraints(Operator &op, const Asymmetry &asymmetry, RowTransform &transform);

}  // namespace gmg
