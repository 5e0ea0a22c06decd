// What is known of an operator when its method is chosen. These are plain values, the same for any ownership.
#pragma once
#include <optional>
#include <vector>

#include "grid/box.hpp"
#include "input/symmetry.hpp"

namespace gmg {

// Counts of points in each plane across each axis.
struct PlaneSurvey {
  std::array<std::vector<double>, 3> points;  // that are not fixed
  // weak[axis][rival] counts those whose coupling along `axis` is much weaker than along `rival`, and weak[axis][axis]
  // than along either other axis. A point of severe anisotropy counts many times.
  std::array<std::array<std::vector<double>, 3>, 3> weak;
};

// Of one level's operator.
struct LevelStatistics {
  Point size{1, 1, 1};
  Axes periodic{};
  int dof = 1;
  Point radius{};             // of the stencil
  bool bipartite = true;      // two colours separate all neighbours
  bool one_sided = false;     // along each axis, all neighbours lie on one side
  bool star = true;           // all neighbours are one step away, along one axis
  bool colours_meet = false;  // points of one colour are neighbours at a periodic seam
  // The axes along which the program can coarsen its own grid, if it is to rediscretise and has a grid on this level.
  std::optional<Axes> program_can_coarsen;
  std::optional<PlaneSurvey> planes;  // if the method may coarsen this level conditionally
  // The factor by which the ratio of two axes' couplings changes across the grid, leaving out jumps and stray points.
  // It is measured on the finest level of a scalar operator, if some coupling is weak.
  double anisotropy_range = 1;
  // The range of the diagonal and its largest size, over the finest level's samples that are not fixed.
  double contrast = 1;
  double largest_diagonal = 0;

  // The rest are means over a sample of the equations.

  // weak_share[set_of(lines)][axis] is the share of points whose coupling along `axis` is much weaker than along the
  // strongest axis that has no line solve.
  std::array<std::array<double, 3>, 8> weak_share{};
  double skewness = 0;          // mixed second derivatives against pure ones: near 1 for anisotropy askew to the grid
  double high_order_share = 0;  // of equations that approximate a derivative of fourth order or more
  double wave_term = 0;         // minus the row sum over the strongest coupling: (k h)^2 for the Helmholtz operator
  double damped_wave_term = 0;  // the same, where the shift is well away from the real axis
  double sink_term = 0;         // the same, where it comes from a drift that converges
  double reaction = 0;          // the size of the row sum over the diagonal, for one component
  double jump_share = 0;        // of points where the two sides of an axis differ much
  double varying_share = 0;     // of points where the two sides along x differ at all
  double complex_share = 0;     // of points with a complex entry

  double wrong_sign_share = 0;  // of points with a coupling of the diagonal's sign, which no M-matrix has
  // These two are measured on the finest level only.
  double mask_edge_share = 0;  // of points beside a fixed point that is not on the grid's walls
  double insulated_share = 0;  // of points beside such a one, to which nothing flows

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
};

// Of the finest operator; they hold for the whole hierarchy.
struct OperatorStatistics {
  Geometry geometry;
  LevelStatistics finest;
  Asymmetry asymmetry;
  double smallest_diagonal = 1;  // in magnitude
  double largest_diagonal = 1;
  bool constant_null_space = false;
  std::vector<Axes> slopes;  // see find_slopes()
};

}  // namespace gmg
