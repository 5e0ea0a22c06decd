// From a method and an operator to a hierarchy. All of this is collective.
#pragma once
#include "input/equations.hpp"
#include "solve/hierarchy.hpp"

namespace gmg {

// What all hierarchies of one set-up are built from, but for the operator.
struct SetUpInput {
  const Program &program;
  const Settings &settings;
  std::shared_ptr<const RowTransform> row_transform;
  const OperatorStatistics &statistics;
};

// `method` comes from choose_method(). The hierarchy's copy is complete. A caller who gives up `op`, that of the
// equations, lets its memory go as soon as the finest level is packed. It is null if the matrix has no stencil.
std::unique_ptr<Hierarchy> build_hierarchy(const SetUpInput &input, const Method &method, std::shared_ptr<Operator> op);

// The hierarchy whose cycle is the transpose of that of `forward`.
std::unique_ptr<Hierarchy> build_transposed(const Hierarchy &forward);

// Gives a hierarchy in single precision vectors in double, which makes its cycle linear. Operators and weights stay as
// they are. Not for full multigrid. Collective.
void widen_vectors(Hierarchy &hierarchy);

}  // namespace gmg
