// The levels of the linear solver.
#pragma once
#include "input/program.hpp"
#include "input/row_transform.hpp"
#include "solve/coarsest_solver.hpp"
#include "solve/level.hpp"
#include "support/events.hpp"

namespace gmg {

// Level 0 is the finest. Its operator is the program's, after `row_transform`, times method.scale. The levels
// refer to the method, so a hierarchy never moves.
struct Hierarchy {
  Level &level(int index) const { return *levels[index]; }
  int coarsest() const { return static_cast<int>(levels.size()) - 1; }
  LoggedScope log(Event event, int index, double flops = 0) const {
    return LoggedScope(event, log_levels ? index : -1, flops);
  }

  // Whether a solver that the user has chosen from PETSc's, or written, has a part in the cycle.
  bool has_user_solvers() const {
    return coarsest_solver->is_users_choice() ||
           std::any_of(method.levels.begin(), method.levels.end(), [](const LevelMethod &level) {
             return level.smoothing.callback || level.smoothing.smoother == PC_GMG_SMOOTHER_KSP;
           });
  }

  Program program;
  OperatorStatistics statistics;
  Method method;
  std::shared_ptr<const RowTransform> row_transform;
  bool is_transposed = false;
  bool log_levels = false;
  double amplification = 0;  // of the rounding of float vectors, by estimate_amplification(); 0 with double ones

  std::vector<std::unique_ptr<Level>> levels;
  std::vector<Rediscretisation> rediscretisations;  // of levels 1, 2, ...
  std::unique_ptr<CoarsestSolver> coarsest_solver;
};

}  // namespace gmg
