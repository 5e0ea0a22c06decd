// Polynomial interpolation along one axis. Transfers that follow the geometry are tensor products of these weights.
#pragma once
#include <array>
#include <limits>
#include <vector>

namespace gmg {

// Where a coarse axis lies on a fine one: coarse point I is at fine index origin + spacing * I.
struct AxisMap {
  int fine = 1;
  int coarse = 1;
  bool periodic = false;
  double origin = 0;
  double spacing = 1;
  // Distance, in fine spacings, from the first and from the last fine point outwards to where corrections vanish:
  // 1/2 at a cell-centred Dirichlet wall, infinite at a Neumann wall, and in between for Robin.
  std::array<double, 2> wall_distance{std::numeric_limits<double>::infinity(), std::numeric_limits<double>::infinity()};
  // The first or the last fine point takes no part, as an eliminated ghost cell does, and the wall is at the next.
  std::array<bool, 2> detached{};

  // Every factor-th point is kept; with `cells`, each coarse cell is `factor` fine cells.
  static AxisMap nested(int fine, int factor, bool periodic, bool cells);
  // Whether the period is no whole number of coarse spacings, so that the last interval is short.
  bool has_seam() const;
};

// A fine value is the sum of values[t] times the coarse value first + t. Indices wrap on a periodic axis.
struct AxisWeights {
  int first = 0;
  std::vector<double> values;
};

// For corrections: the `points` nearest coarse points (2 is linear, 4 cubic), or fewer at a wall or a seam. Beyond the
// outermost coarse point the value falls linearly towards the wall's zero.
AxisWeights correction_weights(const AxisMap &map, int fine_index, int points);

// For solutions, whose boundary values are unknown: always `points` coarse points out of begin <= I < end if there are
// so many, one-sided at the ends.
AxisWeights solution_weights(const AxisMap &map, int fine_index, int points, int begin, int end);

}  // namespace gmg
