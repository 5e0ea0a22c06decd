// The levels of the linear solver.
#pragma once
#include "aggregation/aggregation.hpp"
#include "input/program.hpp"
#include "input/row_transform.hpp"
#include "solve/coarsest_solver.hpp"
#include "solve/level.hpp"
#include "support/events.hpp"

namespace gmg {

// What a hierarchy and its transpose are built from.
struct HierarchyPlan {
  Program program;
  OperatorStatistics statistics;
  Method method;
  std::shared_ptr<const RowTransform> row_transform;
  bool log_levels;
};

// Level 0 is the finest. Its operator is the program's, after `row_transform`, times method.scale. The levels
// refer to the method, so a hierarchy never moves. It has either `levels` on grids, or an `aggregation`.
struct Hierarchy : HierarchyPlan {
  explicit Hierarchy(HierarchyPlan plan) : HierarchyPlan(std::move(plan)) {}

  Level &level(int index) const {
    if (aggregation)
      throw Error(PETSC_ERR_SUP,
                  "This needs a grid, and the levels of the method aggregation have none: choose another with "
                  "-pc_gmg_method, or ask PCGMGGetChoice() for the method first");
    return *levels[index];
  }
  int coarsest() const { return static_cast<int>(aggregation ? aggregation->levels().size() : levels.size()) - 1; }
  LoggedScope log(Event event, int index, double flops = 0) const {
    return LoggedScope(event, log_levels ? index : -1, flops);
  }

  // Whether a solver that the user has chosen from PETSc's, or written, has a part in the cycle.
  bool has_user_solvers() const {
    return (coarsest_solver && coarsest_solver->is_users_choice()) ||
           std::any_of(method.levels.begin(), method.levels.end(), [](const LevelMethod &level) {
             return level.smoothing.callback || level.smoothing.smoother == PC_GMG_SMOOTHER_KSP;
           });
  }

  bool is_transposed = false;
  // Rounding a result to float changes its residual by up to so many roundings of the right-hand side; 0 in double.
  double amplification = 0;

  std::vector<std::unique_ptr<Level>> levels;
  std::vector<Rediscretisation> rediscretisations;  // of levels 1, 2, ...
  std::unique_ptr<CoarsestSolver> coarsest_solver;
  std::shared_ptr<Aggregation> aggregation;  // which the transposed hierarchy shares
};

}  // namespace gmg
