// A plain value that says everything about a hierarchy.
#pragma once
#include <deque>
#include <vector>

#include "coarsen/galerkin_coarsener.hpp"
#include "method/settings.hpp"

namespace gmg {

struct Smoothing {
  PCGMGSmoother smoother = PC_GMG_SMOOTHER_RBGS;
  Callback<PCGMGSmootherFn> callback;  // takes the smoother's place
  Axes lines{};
  int axes = 1;                  // the count of those along which it must smooth
  std::optional<double> weight;  // the smoother's own, if empty
  double acceleration = 1;       // see Multicolour
  bool few_colours = false;      // likewise
  PCGMGGSSweep gs_sweep = PC_GMG_GS_SWEEP_FORWARD;
  // On the coarsest level, sweeps take the place of a solve, if there are any.
  int pre = 0;
  int post = 0;
  bool sweeps_from_ksp = false;  // PETSc's options for the ksp smoother overrule `pre` and `post`
  bool by_ilu = false;           // the ksp smoother is the method's own
};

// One level, and the way from it to the next coarser one.
struct LevelMethod : CoarseningRule {
  double points = 0;
  Smoothing smoothing;
  bool revisited = false;  // by W- and F-cycles
  std::string reason;      // for what departs from the plain method

  LevelUse use() const {
    if (coarsest() && smoothing.pre + smoothing.post == 0) return LevelUse::DirectSolve;
    const bool red_black = !coarsest() && smoothing.smoother == PC_GMG_SMOOTHER_RBGS && !smoothing.callback;
    return red_black ? LevelUse::RedBlackSweeps : LevelUse::OtherSmoother;
  }
};

struct FullMultigridMethod {
  int cycles = 1;  // on each level
  bool rediscretises_rhs = false;
};

// A row of the table with the user's options in their fields, and what follows from that. A level's choices need the
// statistics of its own operator, so choose_level() makes them while the hierarchy grows; choose_cycle() comes last.
struct Method : MethodRow {
  explicit Method(const MethodRow &row) : MethodRow(row) {}

  std::string reason;  // for the row

  // The finest operator: the equations times `scale`, with artificial diffusion if `upwind`.
  Precision precision = Precision::Double;
  double scale = 1;
  bool upwind = false;
  int ghosts = 1;  // layers that the transfers need

  WeightSource weight_source;
  std::optional<double> omega;  // in place of the row's weight
  bool reverse_post = true;
  std::optional<FullMultigridMethod> full_multigrid;
  std::vector<std::string> notes;  // for the view

  std::deque<LevelMethod> levels;  // from the finest
  CycleShape shape = CycleShape::V;
};

}  // namespace gmg
