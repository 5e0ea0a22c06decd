// Options written for PCMG, and PCMG's residual history.
// ranks: 1 2 4
#include "support/problem.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

// The solver takes its operators from the problem's callback, so that either PC can rediscretise.
class Solver {
 public:
  Solver(const Problem &problem, const std::string &options, const char *prefix = "")
      : problem_(problem), system_(problem), scope_(options) {
    check(KSPCreate(PETSC_COMM_WORLD, ksp_.out()));
    check(KSPSetOptionsPrefix(ksp_, prefix));
    check(KSPSetDM(ksp_, system_.da));
    check(KSPSetComputeOperators(ksp_, compute_operators, &problem_));
    check(KSPSetFromOptions(ksp_));
  }

  std::vector<PetscReal> history() const {
    std::vector<PetscReal> norms(1000);
    check(KSPSetResidualHistory(ksp_, norms.data(), static_cast<PetscInt>(norms.size()), PETSC_TRUE));
    // Without a monitor PCMG runs Richardson's iteration itself, and keeps no history.
    const auto watch = [](KSP, PetscInt, PetscReal, void *) { return static_cast<PetscErrorCode>(0); };
    check(KSPMonitorSet(ksp_, watch, nullptr, nullptr));
    const Outcome outcome = system_.solve(ksp_.get());
    EXPECT_TRUE(outcome.converged()) << outcome;
    norms.resize(outcome.iterations + 1);
    return norms;
  }
  std::string view() const {
    check(KSPSetUp(ksp_));
    return view_of(pc());
  }
  PC pc() const { return pc_of(ksp_); }

 private:
  Problem problem_;
  System system_;
  Options scope_;
  OwnedKSP ksp_;
};

const std::string kSameTransfers = " -pc_type gmg -pc_gmg_interpolation linear -pc_gmg_coarsen full ";
const std::string kJacobi =
    " -mg_levels_ksp_type richardson -mg_levels_ksp_richardson_scale 0.7 -mg_levels_pc_type jacobi ";

// `file` is given to both PCs, and `own` to gmg alone.
void expect_same_history(const Problem &problem, const std::string &file, const std::string &own = "") {
  SCOPED_TRACE(file + own);
  const std::string solver = "-ksp_type richardson -ksp_norm_type unpreconditioned -ksp_rtol 1e-7 -ksp_max_it 200 ";
  const std::vector<PetscReal> theirs = Solver(problem, solver + file + " -pc_type mg").history();
  const std::vector<PetscReal> ours = Solver(problem, solver + file + kSameTransfers + own).history();
  ASSERT_EQ(ours.size(), theirs.size());
  ASSERT_GT(ours.size(), 2U);
  for (std::size_t n = 0; n < ours.size(); ++n) ASSERT_NEAR(ours[n], theirs[n], 1e-13 * theirs[0] + 1e-10 * theirs[n]);
}

Problem robin(const Point &size) { return Problem(size, Side::Robin); }

TEST(History, EqualsPCMGsInEveryDimension) {
  Problem periodic({32, 24, 1}, Side::Periodic);
  periodic.shift = 1;
  for (const Problem &problem : {robin({65, 1, 1}), robin({33, 25, 1}), robin({17, 13, 13}), periodic})
    expect_same_history(problem, "-pc_mg_levels 3 -pc_mg_galerkin" + kJacobi);
}

TEST(History, EqualsPCMGsWithEachOption) {
  const Problem problem = robin({33, 33, 1});
  const std::string base = "-pc_mg_levels 4 -pc_mg_galerkin pmat -pc_mg_type multiplicative" + kJacobi;
  expect_same_history(problem, base + "-pc_mg_cycle_type w -mg_levels_ksp_max_it 1");
  expect_same_history(problem, base + "-mg_levels_3_ksp_max_it 4 -mg_levels_1_ksp_richardson_scale 0.4");
  expect_same_history(problem, base + "-ksp_type cg -mg_coarse_pc_type jacobi");
  expect_same_history(problem, base + "-pc_mg_galerkin none");
  expect_same_history(problem, base + "-mg_levels_ksp_type chebyshev -mg_levels_ksp_chebyshev_eigenvalues 0.4,2.1");
}

TEST(History, EqualsPCMGsWithTheBuiltInJacobi) {
  expect_same_history(robin({33, 33, 1}), "-pc_mg_levels 4 -pc_mg_galerkin both" + kJacobi,
                      "-pc_gmg_smoother jacobi -pc_gmg_omega 0.7");
}

// SOR and the estimate of eigenvalues depend on the ownership, so no smoothed level may be small enough to be gathered.
TEST(History, EqualsPCMGsWithItsDefaultSmoother) {
  const std::string file = "-pc_mg_levels 2 -pc_mg_galerkin both ";
  expect_same_history(robin({33, 33, 1}), file, "-pc_gmg_smoother ksp");
  expect_same_history(robin({33, 33, 1}), file + "-mg_levels_ksp_type richardson",
                      "-pc_gmg_smoother gs -pc_gmg_gs_sweep symmetric");
}

TEST(Translation, HonoursThePrefix) {
  const std::string view =
      Solver(robin({33, 33, 1}),
             "-a_pc_type gmg -a_pc_mg_levels 3 -a_pc_mg_type full -a_pc_mg_galerkin none "
             "-a_mg_levels_pc_type jacobi -a_mg_coarse_ksp_type cg -pc_mg_levels 2 -mg_coarse_ksp_type gcr",
             "a_")
          .view();
  for (const char *part : {"levels 3, cycle fmg, smoother ksp", "coarse_operator rediscretize",
                           "chebyshev with PC jacobi (options -a_mg_levels_2_*)", "KSP cg"})
    EXPECT_TRUE(contains(view, part)) << part << " in " << view;
}

TEST(Translation, YieldsToTheOptionsOfGmg) {
  const std::string view =
      Solver(robin({33, 33, 1}),
             "-pc_type gmg -pc_gmg_levels 4 -pc_gmg_cycle f -pc_gmg_coarse_operator galerkin "
             "-pc_gmg_pre 1 -gmg_coarse_pc_type jacobi -pc_mg_levels 3 -pc_mg_cycle_type w "
             "-pc_mg_galerkin none -mg_levels_ksp_max_it 5 -mg_coarse_pc_type sor -mg_coarse_ksp_type cg")
          .view();
  for (const char *part : {"levels 4, cycle f,", "coarse_operator galerkin", "(1,1)", "KSP cg with PC jacobi"})
    EXPECT_TRUE(contains(view, part)) << part << " in " << view;
}

std::string warnings_of(const std::string &options) {
  testing::internal::CaptureStderr();
  const Solver solver(robin({17, 17, 1}), options, "b_");
  return testing::internal::GetCapturedStderr();
}

TEST(Translation, ReportsOnceWhatItCannotHonour) {
  const std::string options =
      "-b_pc_type gmg -b_pc_mg_type kaskade -b_pc_mg_galerkin mat -b_pc_mg_log -b_pc_mg_levels 2 -pc_mg_adapt_cr "
      "-b_pc_gmg_smoother rbgs -b_mg_levels_pc_type ilu";
  const std::string warnings = warnings_of(options);
  const bool first = rank_of(PETSC_COMM_WORLD) == 0;
  EXPECT_EQ(std::count(warnings.begin(), warnings.end(), '\n'), first ? 4 : 0) << warnings;
  for (const char *name : {"-b_pc_mg_type kaskade", "-b_pc_mg_galerkin mat", "-b_pc_mg_log", "-b_mg_levels_pc_type"})
    EXPECT_EQ(contains(warnings, name), first) << name;
  EXPECT_EQ(warnings_of(options), "");
}

}  // namespace
}  // namespace gmg::test
