// How far an operator is from its transpose.
#pragma once
#include <optional>
#include <vector>

#include "stencil/operator.hpp"

namespace gmg {

// From the couplings of each component to itself. Those to fixed equations, whose columns a program may or may not
// have zeroed, are left out.
struct Asymmetry {
  bool found = false;
  // The mean over couplings of |a_ij - a_ji| / (|a_ij| + |a_ji|), which is about half the cell Peclet number.
  double mean = 0;
  bool past_peclet_limit = false;  // some a_ij and a_ji differ in sign
  bool keeps_columns = false;      // there are couplings to fixed equations
};

// Couplings that differ by less than `tolerance`, which is above their rounding to float, are equal. Collective.
Asymmetry measure_asymmetry(const Operator &op, double tolerance = 1e-6);

}  // namespace gmg
