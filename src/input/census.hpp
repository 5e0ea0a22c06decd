// What is measured at every point of the finest operator, since a single point can decide what is safe.
#pragma once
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

// The two *sides* of an axis are the sums of a point's couplings to its own field, backwards and forwards along it.
// Shares count against the points that are not fixed. All of this is the same for any ownership.
struct Census {
  Asymmetry asymmetry;
  double jump_share = 0;     // of points where the two sides of an axis differ much
  double varying_share = 0;  // of points, away from the walls, where those along x differ at all
  double contrast = 1;       // the largest diagonal over the smallest

  // The rest is measured for one field only.
  double largest_diagonal = 0;       // of the equations that are not fixed
  double mean_inverse = 0;           // of their diagonals
  double side_contrast = 1;          // the largest ratio of a diagonal to a side that is not zero
  double least_row_sum = 0;          // over its diagonal, if that is negative
  bool constant_null_space = false;  // all those rows sum to zero
  bool has_wrong_sign = false;       // a coupling has the sign of its diagonal, which no M-matrix has
  bool is_complex = false;
  bool has_sealed_faces = false;  // two neighbours have no coupling, or next to none against those on either side
  double barriers_on_line = 0;    // of the latter kind in a star, along the axis that has the second most
  double bridge_share = 0;        // of faces that conduct far better than those on either side, in a thin conductor
  double mask_edge_share = 0;     // of faces between an unknown and a fixed point that is not on the grid's walls
  double insulated_share = 0;     // of such faces through which nothing flows
};

// Couplings that differ by less than `tolerance`, which is above their rounding to float, are equal. Collective.
Census take_census(const Operator &op, double tolerance = 1e-6);

}  // namespace gmg
