// The analysis's public functions, options and report.
#include "petsc/pc/analysis.hpp"

#include <petscgmg/analysis.h>

#include <iomanip>

#include "input/read_operator.hpp"
#include "petsc/pc/pc_gmg.hpp"
#include "spectrum/analysis.hpp"
#include "support/boundary.hpp"

namespace gmg {
namespace {

constexpr const char *kModeOption = "-pc_gmg_analyze_mode";

Analysis analysis_of(PC pc) {
  Multigrid &multigrid = *preconditioner_of(pc).forward;
  Mat amat = nullptr;
  Mat pmat = nullptr;
  check(PCGetOperators(pc, &amat, &pmat));
  Program program = multigrid.hierarchy->program;
  if (program.da != nullptr) program.da = dmda_of(pc);
  return {*multigrid.hierarchy, multigrid.cycle, on_plain_vectors(program, amat), on_plain_vectors(program, pmat)};
}

Analysis set_up_analysis(PC pc) {
  const Preconditioner &state = preconditioner_of(pc);
  require_slepc();
  require_linear_cycle(pc);
  check(PCSetUp(pc));
  if (!state.forward)
    throw Error(PETSC_ERR_ARG_WRONGSTATE, "There is no cycle to analyse, since the set-up failed. " + state.failure);
  return analysis_of(pc);
}

int level_with_coarser(PC pc, PetscInt level) {
  const int coarsest = preconditioner_of(pc).forward->hierarchy->coarsest();
  if (level < 0 || level >= coarsest)
    throw Error(PETSC_ERR_ARG_OUTOFRANGE,
                text("Level ", level, " has no factors: give a level of at least 0 (the finest) ", "and under ",
                     coarsest, " (the coarsest)"));
  return static_cast<int>(level);
}

void require_grid_vector(PC pc, Vec mode) {
  const Program &program = preconditioner_of(pc).forward->hierarchy->program;
  PetscInt owned = 0;
  check(VecGetLocalSize(mode, &owned));
  agree(
      program.comm, PETSC_ERR_ARG_SIZ,
      owned == program.embedding->rows()
          ? ""
          : "The vector for the mode does not fit the grid: create it with DMCreateGlobalVector() or MatCreateVecs()");
}

void hand_over(const Estimate &estimate, PetscReal *value, PetscBool *converged) {
  if (value != nullptr) *value = estimate.value;
  if (converged != nullptr) {
    *converged = estimate.converged ? PETSC_TRUE : PETSC_FALSE;
  } else if (!estimate.converged) {
    throw Error(PETSC_ERR_NOT_CONVERGED,
                "The eigensolve did not converge: raise -gmg_analysis_eps_max_it or -gmg_analysis_eps_tol, or pass a "
                "flag to accept a guess");
  }
}

// Prints each line as soon as it is known: on a large grid they take a while.
class Report {
 public:
  Report(PC pc, PetscViewer viewer) : hierarchy_(*preconditioner_of(pc).forward->hierarchy), viewer_(viewer) {
    if (viewer_ == nullptr) check(PetscViewerASCIIGetStdout(PetscObjectComm(as_object(pc)), &viewer_));
    if (!has_type(viewer_, PETSCVIEWERASCII))
      throw Error(PETSC_ERR_SUP, "The analysis is text: give it an ASCII viewer");
  }

  void write(Analysis &analysis, const Estimate &factor) {
    const std::string &prefix = hierarchy_.program.options.prefix;
    print(text("Analysis of gmg", prefix.empty() ? "" : " (" + prefix + ")"));
    if (analysis.null_space_size() > 0)
      print(text("  leaving out a null space of dimension ", analysis.null_space_size()));
    print(text("  convergence factor of the cycle: ", figure(factor),
               factor.value >= 1 ? " (on its own it does not converge)" : ""));
    write_eigenvalues(analysis);
    const int factors = hierarchy_.aggregation ? 0 : hierarchy_.coarsest();
    if (hierarchy_.aggregation) print("  the method is aggregation, whose levels have no grids and no factors");
    if (factors > 0) print(row("level", "grid", "sweeps", "smoothing factor", "two-grid factor"));
    for (int index = 0; index < factors; ++index) write_level(analysis, index);
    if (!in_doubt_) return;
    print(text("  ? marks a guess: the eigensolve did not converge. Raise -", prefix, "gmg_analysis_eps_max_it or -",
               prefix, "gmg_analysis_eps_tol. A cycle that is not linear has no eigenvalues."));
  }

 private:
  void print(const std::string &line) const { check(PetscViewerASCIIPrintf(viewer_, "%s\n", line.c_str())); }

  std::string figure(const Estimate &estimate) {
    in_doubt_ = in_doubt_ || !estimate.converged;
    return text(std::showpoint, std::setprecision(3), estimate.value, estimate.converged ? "" : "?");
  }

  static std::string row(const std::string &level, const std::string &grid, const std::string &sweeps,
                         const std::string &smoothing, const std::string &two_grid) {
    return text("  ", std::left, std::setw(7), level, std::setw(20), grid, std::setw(8), sweeps, std::setw(18),
                smoothing, two_grid);
  }

  void write_eigenvalues(Analysis &analysis) {
    const Estimate smallest = analysis.eigenvalue(Extreme::SmallestRealPart);
    const Estimate largest = analysis.eigenvalue(Extreme::LargestRealPart);
    const Estimate ratio{largest.value / smallest.value, smallest.converged && largest.converged};
    print(
        text("  eigenvalues of the preconditioned operator (real parts): ", figure(smallest), " to ", figure(largest)));
    print("  condition number (their ratio): " + (ratio.value > 0 ? figure(ratio) : "none, since it is not definite"));
  }

  void write_level(Analysis &analysis, int index) {
    const Level &level = hierarchy_.level(index);
    const std::string grid = size_name(level.op.partition().size(), hierarchy_.program.geometry.dimension);
    const std::string smoothing = figure(analysis.smoothing_factor(index));
    const std::string two_grid = figure(analysis.two_grid_factor(index));
    print(row(text(index), grid, text(level.method.smoothing.pre, "+", level.method.smoothing.post), smoothing,
              two_grid));
  }

  const Hierarchy &hierarchy_;
  PetscViewer viewer_;
  bool in_doubt_ = false;
};

}  // namespace

void read_mode_option(PC pc, OptionItems PetscOptionsObject) {
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsName(kModeOption, "View the slowest error mode after every set-up, e.g. vtk:mode.vts",
                         "PCGMGComputeConvergenceFactor", &given));
  if (given == PETSC_TRUE) require_slepc();
  preconditioner_of(pc).views_slowest_mode = given == PETSC_TRUE;
}

void analyze_if_requested(PC pc) {
  const Preconditioner &state = preconditioner_of(pc);
  if (!state.settings.analyze && !state.views_slowest_mode) return;
  Analysis analysis = analysis_of(pc);
  const Program &program = state.forward->hierarchy->program;
  const OwnedVec mode = vector_for(program.matrix, program.da);
  check(PetscObjectSetName(as_object(mode.get()), "slowest_mode"));
  const Estimate factor = analysis.convergence_factor(mode);
  if (state.settings.analyze) {
    Report(pc, nullptr).write(analysis, factor);
  } else if (!factor.converged) {
    check(
        PetscPrintf(PetscObjectComm(as_object(pc)), "The slowest mode is a guess: its eigensolve did not converge\n"));
  }
  if (state.views_slowest_mode) check(VecViewFromOptions(mode, as_object(pc), kModeOption));
}

}  // namespace gmg

PetscErrorCode PCGMGAnalyze(PC pc, PetscViewer viewer) {
  return gmg::guarded([&] {
    gmg::Analysis analysis = gmg::set_up_analysis(pc);
    gmg::Report(pc, viewer).write(analysis, analysis.convergence_factor(nullptr));
  });
}

PetscErrorCode PCGMGComputeConvergenceFactor(PC pc, PetscReal *factor, Vec mode, PetscBool *converged) {
  return gmg::guarded([&] {
    gmg::Analysis analysis = gmg::set_up_analysis(pc);
    if (mode != nullptr) gmg::require_grid_vector(pc, mode);
    gmg::hand_over(analysis.convergence_factor(mode), factor, converged);
  });
}

PetscErrorCode PCGMGComputeSmoothingFactor(PC pc, PetscInt level, PetscReal *factor, PetscBool *converged) {
  return gmg::guarded([&] {
    gmg::Analysis analysis = gmg::set_up_analysis(pc);
    gmg::hand_over(analysis.smoothing_factor(gmg::level_with_coarser(pc, level)), factor, converged);
  });
}

PetscErrorCode PCGMGComputeTwoGridFactor(PC pc, PetscInt level, PetscReal *factor, PetscBool *converged) {
  return gmg::guarded([&] {
    gmg::Analysis analysis = gmg::set_up_analysis(pc);
    gmg::hand_over(analysis.two_grid_factor(gmg::level_with_coarser(pc, level)), factor, converged);
  });
}

PetscErrorCode PCGMGComputeExtremeEigenvalues(PC pc, PetscReal *smallest, PetscReal *largest, PetscBool *converged) {
  return gmg::guarded([&] {
    gmg::Analysis analysis = gmg::set_up_analysis(pc);
    const gmg::Estimate low = analysis.eigenvalue(gmg::Extreme::SmallestRealPart);
    const gmg::Estimate high = analysis.eigenvalue(gmg::Extreme::LargestRealPart);
    if (smallest != nullptr) *smallest = low.value;
    gmg::hand_over({high.value, low.converged && high.converged}, largest, converged);
  });
}
