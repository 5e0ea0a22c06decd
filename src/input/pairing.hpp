// Pairs each field of a system with the equation that holds its elliptic operator. Interpolation follows that operator,
// and takes it from the diagonal block.
#pragma once
#include "input/row_transform.hpp"
#include "stencil/operator.hpp"

namespace gmg {

// Reorders the equations within the points of `op`, if they are out of order, and notes that in `transform`.
// Collective.
void pair_equations_with_fields(Operator &op, RowTransform &transform);

// A field whose equation is algebraic, but which takes part in the others' both ways, needs a coarse grid as they do:
// without it, coarse equations would lack its term of their Schur complement. This gives it slots for its nearest
// neighbours, which stay zero, and from which it is then interpolated linearly. Collective.
void give_algebraic_fields_neighbours(Operator &op);

}  // namespace gmg
