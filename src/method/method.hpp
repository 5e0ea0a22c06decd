// A plain value that says everything about a hierarchy.
#pragma once
#include <deque>
#include <vector>

#include "grid/box.hpp"
#include "method/cycle_shape.hpp"
#include "method/settings.hpp"
#include "support/precision.hpp"

namespace gmg {

struct Smoothing {
  PCGMGSmoother smoother = PC_GMG_SMOOTHER_RBGS;
  Callback<PCGMGSmootherFn> callback;  // takes the smoother's place
  Axes lines{};
  int axes = 1;                  // the count of those along which it must smooth
  std::optional<double> weight;  // the smoother's own, if empty
  double acceleration = 1;       // see Multicolour
  PCGMGGSSweep gs_sweep = PC_GMG_GS_SWEEP_FORWARD;
  // On the coarsest level, sweeps take the place of a solve, if there are any.
  int pre = 0;
  int post = 0;
  bool sweeps_from_ksp = false;  // PETSc's options for the ksp smoother overrule `pre` and `post`
};

// For each axis, the ascending indices of some planes across it.
using PlaneIndices = std::array<std::vector<int>, 3>;

// One level, and the way from it to the next coarser one.
struct LevelMethod {
  double points = 0;
  bool has_jumps = false;
  Smoothing smoothing;
  bool revisited = false;  // by W- and F-cycles

  Point factor{1, 1, 1};  // of the coarsening
  bool cells = false;     // coarse points lie amid their fine points, and not on the first
  Axes extended{};        // axes of even length that get a coarse point beyond their last fine one
  PCGMGInterpolation interpolation = PC_GMG_INTERPOLATION_OPERATOR;
  PCGMGRestriction restriction = PC_GMG_RESTRICTION_TRANSPOSE;
  Callback<PCGMGTransferFn> user_transfer;
  // The next coarser operator is R A P, unless one of these holds.
  bool rediscretised = false;
  Callback<PCGMGOperatorFn> user_operator;
  // The planes that a star coarse operator keeps. An axis that loses any has the factor 2.
  std::optional<PlaneIndices> star;

  std::string reason;  // for what departs from the plain method

  Axes coarsened_axes() const { return {factor[0] > 1, factor[1] > 1, factor[2] > 1}; }
  int largest_factor() const { return *std::max_element(factor.begin(), factor.end()); }
  // Whether the weights are made from the operator. Such weights keep every other point, on cells too.
  bool follows_operator() const {
    return interpolation == PC_GMG_INTERPOLATION_OPERATOR || interpolation == PC_GMG_INTERPOLATION_ENERGY;
  }
  bool coarsest() const { return largest_factor() == 1; }
};

struct FullMultigridMethod {
  int cycles = 1;  // on each level
  bool rediscretises_rhs = false;
};

// choose_method() fills the first two parts. A level's choices need the statistics of its own operator, so
// choose_level() makes them while the hierarchy grows, and choose_cycle() comes last.
struct Method {
  // The finest operator: the equations times `scale`, with artificial diffusion if `upwind`.
  Precision precision = Precision::Double;
  double scale = 1;
  bool upwind = false;
  int ghosts = 1;  // layers that the transfers need

  // What all levels go by. "Auto" leaves the choice to each.
  PCGMGSmoother smoother = PC_GMG_SMOOTHER_AUTO;
  PCGMGInterpolation interpolation = PC_GMG_INTERPOLATION_AUTO;
  bool weights_from_columns = false;    // operator-dependent interpolation follows the transpose
  bool conditional_coarsening = false;  // if smoother and interpolation allow it, and for as long as it makes headway
  bool star_operators = false;          // on all levels, and not only where coarsening is conditional
  std::vector<Axes> slopes;  // for each field, the axes along which energy interpolation keeps linear functions
  std::optional<double> weight;
  bool reverse_post = true;
  std::optional<FullMultigridMethod> full_multigrid;
  std::vector<std::string> reasons;  // for what departs from the plain method

  std::deque<LevelMethod> levels;  // from the finest

  CycleShape shape = CycleShape::V;
  std::string shape_reason;
};

}  // namespace gmg
