#include "method/settings.hpp"

#include "support/limits.hpp"

namespace gmg {
namespace {

bool names_a_coarsening(const std::string &word) {
  return word == "auto" || word == "full" || word == "dmda" ||
         (!word.empty() && word.find_first_not_of("xyz") == std::string::npos);
}

bool names_a_grid(const std::string &word) { return word == "auto" || !grid_sizes(word).empty(); }

}  // namespace

std::vector<int> grid_sizes(const std::string &word) {
  std::vector<int> sizes;
  std::istringstream parts(word + ",");
  int size = 0;
  for (char comma = 0; parts.peek() != EOF; sizes.push_back(size))
    if (!(parts >> size >> comma) || comma != ',' || size < 1 || size > limits::kAxisPoints || sizes.size() == 3)
      return {};
  return sizes;
}

Settings::Settings() { table().set_defaults(*this); }

// Each row has the field, the option, its setter, its default, its range and its help.
const OptionTable<Settings> &Settings::table() {
  static const OptionTable<Settings> options{
      {&Settings::method, "-pc_gmg_method", "PCGMGSetMethod", PC_GMG_METHOD_AUTO, Choice{method_names()},
       "Named set of the other choices"},
      {&Settings::levels, "-pc_gmg_levels", "PCGMGSetLevels", Automatic{}, Count{1, limits::kLevels},
       "Number of grids"},
      {&Settings::cycle, "-pc_gmg_cycle", "PCGMGSetCycle", PC_GMG_CYCLE_AUTO, Choice{{"auto", "v", "w", "f", "fmg"}},
       "Cycle"},
      {&Settings::smoother, "-pc_gmg_smoother", "PCGMGSetSmoother", PC_GMG_SMOOTHER_AUTO,
       Choice{{"auto", "jacobi", "gs", "rbgs", "chebyshev", "line", "downwind", "ksp"}}, "Smoother"},
      {&Settings::pre, "-pc_gmg_pre", "PCGMGSetSweeps", Automatic{}, Count{0, limits::kSweeps},
       "Sweeps before the coarse-grid correction"},
      {&Settings::post, "-pc_gmg_post", "PCGMGSetSweeps", Automatic{}, Count{0, limits::kSweeps},
       "Sweeps after the coarse-grid correction"},
      {&Settings::omega, "-pc_gmg_omega", "PCGMGSetOmega", Automatic{}, OpenInterval{0, 2}, "Relaxation weight"},
      {&Settings::coarse_operator, "-pc_gmg_coarse_operator", "PCGMGSetCoarseOperator", PC_GMG_COARSE_OPERATOR_AUTO,
       Choice{{"galerkin", "rediscretize", "auto", "star"}}, "Source of the coarse operators"},
      {&Settings::interpolation, "-pc_gmg_interpolation", "PCGMGSetInterpolation", PC_GMG_INTERPOLATION_AUTO,
       Choice{{"auto", "operator", "linear", "cubic", "energy"}}, "Interpolation of corrections"},
      {&Settings::restriction, "-pc_gmg_restriction", "PCGMGSetRestriction", PC_GMG_RESTRICTION_AUTO,
       Choice{{"auto", "transpose", "full", "half", "injection"}}, "Restriction of residuals"},
      {&Settings::coarsen, "-pc_gmg_coarsen", "PCGMGSetCoarsen", "auto",
       Word{names_a_coarsening, "auto, full, dmda, or axes such as xz"},
       "Axes to coarsen: auto, full, dmda, or letters such as xz"},
      {&Settings::grid, "-pc_gmg_grid", "PCGMGSetGrid", "auto",
       Word{names_a_grid, "auto, or one to three positive sizes such as 30,20"},
       "Points along each axis of a matrix without a DMDA, the fastest first: auto, or sizes such as 30,20"},
      {&Settings::precision, "-pc_gmg_precision", "PCGMGSetPrecision", PC_GMG_PRECISION_AUTO,
       Choice{{"double", "single", "auto"}}, "Precision of the cycle's vectors"},
      {&Settings::fmg_cycles, "-pc_gmg_fmg_cycles", "PCGMGSetFMGCycles", 1, Count{0, limits::kSweeps},
       "Cycles on each level of full multigrid"},
      {&Settings::fmg_rhs, "-pc_gmg_fmg_rhs", "PCGMGSetFMGRHS", PC_GMG_FMG_RHS_RESTRICT,
       Choice{{"restrict", "rediscretize"}}, "Source of the coarse right-hand sides of full multigrid"},
      {&Settings::log_levels, "-pc_gmg_log_levels", "PCGMGSetLogLevels", false, Flag{},
       "Give each level its own events in -log_view"},
      {&Settings::reverse_post, "-pc_gmg_reverse_post", "PCGMGSetReversePost", true, Flag{},
       "Post-smooth in the reverse order, as CG needs"},
      {&Settings::gs_sweep, "-pc_gmg_gs_sweep", "PCGMGSetGSSweep", PC_GMG_GS_SWEEP_FORWARD,
       Choice{{"forward", "backward", "symmetric"}}, "Direction of the gs smoother"},
      {&Settings::coarse_sweeps, "-pc_gmg_coarse_sweeps", "PCGMGSetCoarseSweeps", 0, Count{0, limits::kSweeps},
       "Sweeps on the coarsest grid (0: solve it)"},
      {&Settings::trial, "-pc_gmg_trial", "PCGMGSetTrial", PC_GMG_TRIAL_AUTO, Choice{{"auto", "always", "never"}},
       "Whether the set-up measures its cycle, and tries others"},
      {&Settings::analyze, "-pc_gmg_analyze", "PCGMGSetAnalyze", false, Flag{},
       "Print convergence factors and eigenvalues after every set-up"},
  };
  return options;
}

}  // namespace gmg
