// Gauss-Seidel in the order of the flow.
#pragma once
#include "smooth/gauss_seidel.hpp"

namespace gmg {

// The fewest passes, from corners of the box, such that nearly every point has one that follows its flow: one for a
// steady direction, and all corners for a vortex. The flow is read from the operator's skew part; without any, the list
// is empty. Collective.
std::vector<Direction> passes_with_the_flow(const Operator &op);

// For each point of the box, the factor of at most 1 by which the relaxation weight must fall for the diagonal to
// dominate. Without it, a pass grows exponentially along the flow where convection is differenced centrally, as it
// is on Galerkin coarse grids. Empty if all are 1.
std::vector<double> damping_for_dominance(const Operator &op);

// A^T has the opposite flow, so the adjoint of a downwind pass on A is a downwind pass on A^T. A reversed sweep
// therefore only takes the corners in the other order.
class Downwind : public GaussSeidel {
 public:
  using GaussSeidel::GaussSeidel;

 private:
  std::vector<Direction> reversed_passes() const override { return {passes().rbegin(), passes().rend()}; }
};

}  // namespace gmg
