// What is known of an operator when its method is chosen. These are plain values, the same for any ownership and
// storage.
#pragma once
#include <optional>
#include <vector>

#include "input/census.hpp"
#include "input/staggering.hpp"

namespace gmg {

// Counts of points in each plane across each axis.
struct PlaneSurvey {
  std::array<std::vector<double>, 3> points;  // that are not fixed
  // weak[axis][rival] counts those whose coupling along `axis` is much weaker than along `rival`, and weak[axis][axis]
  // than along either other axis.
  std::array<std::array<std::vector<double>, 3>, 3> weak;
};

// Of one level's operator.
struct LevelStatistics {
  Point size{1, 1, 1};
  Axes periodic{};
  int dof = 1;
  Point radius{};  // of the stencil
  int stencil_points = 1;
  int colours = 2;            // that point Gauss-Seidel needs
  bool colours_meet = false;  // points of one colour are neighbours at a periodic seam
  // The axes along which the program can coarsen its own grid, if it is to rediscretise and has a grid on this level.
  std::optional<Axes> program_can_coarsen;
  std::optional<PlaneSurvey> planes;  // if this level may be coarsened conditionally

  // The rest are means over a sample of the equations.

  std::array<double, 3> divergence_share{};  // of a staggered system: see divergence_shares()
  // weak_share[set_of(lines)][axis] is the share of points whose coupling along `axis` is much weaker than along the
  // strongest axis that has no line solve.
  std::array<std::array<double, 3>, 8> weak_share{};
  double reaction = 0;          // the size of the row sum over the diagonal, for one field
  double negative_shift = 0;    // minus the row sum over the strongest coupling: (k h)^2 for the Helmholtz operator
  bool opposed_fields = false;  // at some point; relaxing one field after the other diverges there

  double points() const { return static_cast<double>(size[0]) * size[1] * size[2]; }
  double longest_axis() const { return *std::max_element(size.begin(), size.end()); }
  int width() const { return *std::max_element(radius.begin(), radius.end()); }
  Axes axes() const { return {size[0] > 1, size[1] > 1, size[2] > 1}; }
};

// What the program says of its grid beyond the sizes.
struct Geometry {
  int dimension = 1;
  bool cell_centred = false;
  Point refinement{2, 2, 2};
  bool arbitrary = false;  // the points only hold the rows of a small matrix that has no grid
  bool gridless = false;   // no stencil holds the matrix, and so no statistics but its symmetry are known
};

// Of the finest operator; they hold for the whole hierarchy.
struct OperatorStatistics : Census {
  Geometry geometry;
  LevelStatistics finest;
  Diagonal diagonal;         // with the fixed equations
  bool star = true;          // all neighbours are one step away, along one axis
  bool one_sided = false;    // along each axis, all neighbours lie on one side
  std::vector<Axes> slopes;  // see find_slopes()
  std::optional<Staggering> staggering;

  // The rest come from a sample of the equations, and so steer only the speed of a solve.

  // The factor by which the ratio of two axes' couplings changes across the grid, leaving out jumps.
  double anisotropy_range = 1;
  double skewness = 0;          // mixed second derivatives against pure ones: near 1 for anisotropy askew to the grid
  double high_order_share = 0;  // of equations that approximate a derivative of fourth order or more
  double grounded_share = 0;    // of those whose row sum is positive, as in a time step
  double split_share = 0;       // of those that couple only to their own colour, in some chequering of the grid
  // The three parts of finest.negative_shift.
  double wave_term = 0;
  double damped_wave_term = 0;  // where the shift is well away from the real axis
  double sink_term = 0;         // where it comes from a drift that converges
};

}  // namespace gmg
