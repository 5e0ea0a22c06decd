// The set-up that measures its cycle and tries others.
// ranks: 1 3
#include "support/applications.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

const Grid kPlane = box_grid({96, 90, 1});

// The lines of the view that list the candidates.
std::string candidates_of(KSP ksp) {
  check(KSPSetUp(ksp));
  const std::string view = view_of(pc_of(ksp));
  const std::size_t start = view.find("candidates of the last trial");
  return start == std::string::npos ? "" : view.substr(start, view.find("level 0:") - start);
}

int count_of_candidates(KSP ksp) {
  const std::string lines = candidates_of(ksp);
  return std::max(0, static_cast<int>(std::count(lines.begin(), lines.end(), '\n')) - 1);
}

int iterations_of(const System &system, KSP ksp) {
  const Outcome outcome = system.solve(ksp);
  EXPECT_TRUE(outcome.converged() && outcome.residual < 2e-8) << outcome;
  return outcome.iterations;
}

int iterations_of(const System &system, const std::string &options) {
  return iterations_of(system, system.solver(options));
}

// Counts the products with a matrix, of which a set-up makes none but the trial's.
class ProductCounter {
 public:
  explicit ProductCounter(Mat matrix) {
    check(MatGetOperation(matrix, MATOP_MULT, reinterpret_cast<void (**)()>(&own_)));
    check(MatSetOperation(matrix, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  }
  int products_in_set_up(KSP ksp) const {
    count_ = 0;
    check(PCSetUp(pc_of(ksp)));
    return count_;
  }

 private:
  static PetscErrorCode multiply(Mat matrix, Vec in, Vec out) {
    ++count_;
    return own_(matrix, in, out);
  }
  static inline PetscErrorCode (*own_)(Mat, Vec, Vec) = nullptr;
  static inline int count_ = 0;
};

TEST(Trial, CostsAnEasyOperatorNothingUnlessAskedFor) {
  Problem problem({65, 65, 1});
  problem.coefficient = [](const Position &at) { return at[0] > 0.4 && at[1] < 0.7 ? 1e4 : 1 + at[1]; };
  const System system(problem);
  const ProductCounter counter(system.matrix);
  EXPECT_EQ(counter.products_in_set_up(system.solver()), 0);
  const OwnedKSP ksp = system.solver("-pc_gmg_trial always");
  EXPECT_EQ(counter.products_in_set_up(ksp), 2);
  EXPECT_TRUE(contains(candidates_of(ksp), "robust: rate 0.0")) << candidates_of(ksp);
}

TEST(Trial, FindsTheBestInterpolationForFieldAlignedDiffusion) {
  const System system(kPlane, field_aligned(1e-4));
  int best = INT_MAX;
  for (const char *name : {"operator", "linear", "energy"})
    best = std::min(best, iterations_of(system, text("-pc_gmg_trial never -pc_gmg_interpolation ", name)));
  EXPECT_LE(iterations_of(system, ""), best + 2);
  EXPECT_GT(iterations_of(system, "-pc_gmg_trial never"), best + 10);
}

// Another candidate is built only where the first is so slow that the search can still win its cost back.
TEST(Trial, SearchesWithinABudget) {
  std::vector<int> counts;
  for (const double across : {1e-1, 1e-2, 1e-3, 1e-4, 1e-6}) {
    const System system(kPlane, field_aligned(across));
    const ProductCounter counter(system.matrix);
    const OwnedKSP ksp = system.solver();
    const int steps = counter.products_in_set_up(ksp);
    counts.push_back(count_of_candidates(ksp));
    const int unsearched = iterations_of(system, "-pc_gmg_trial never -ksp_max_it 300");
    EXPECT_TRUE(counts.back() == 1 || (steps < unsearched && unsearched > 25)) << candidates_of(ksp) << unsearched;
  }
  EXPECT_EQ(counts.front(), 1);
  EXPECT_GT(counts.back(), 1);
}

TEST(Trial, LeavesWhatTheUserChose) {
  const System system(kPlane, field_aligned(1e-4));
  for (const char *options : {"-pc_gmg_interpolation operator", "-pc_gmg_smoother line -pc_gmg_trial always"}) {
    const OwnedKSP ksp = system.solver(options);
    EXPECT_GE(count_of_candidates(ksp), 1);
    EXPECT_FALSE(contains(candidates_of(ksp), "energy") || contains(candidates_of(ksp), "linear"))
        << candidates_of(ksp);
    EXPECT_EQ(iterations_of(system, ksp), iterations_of(system, text(options, " -pc_gmg_trial never")));
  }
}

TEST(Trial, MeasuresTheSameOnAnyRanksAndInEveryRun) {
  Grid grid = kPlane;
  grid.ownership_seed = 5;
  const System shared(grid, field_aligned(1e-4));
  const System alone(kPlane, field_aligned(1e-4), PETSC_COMM_SELF);
  const std::string expected = candidates_of(alone.solver());
  EXPECT_TRUE(contains(expected, "(kept)")) << expected;
  for (int run = 0; run < 2; ++run) EXPECT_EQ(candidates_of(shared.solver()), expected);
}

// The real and imaginary parts of a large imaginary shift, which lines would relax one after the other.
TEST(Trial, MeasuresAFiniteRateWhereFieldsOpposeEachOther) {
  Grid grid;
  grid.size = {65, 65, 1};
  grid.dof = 2;
  const System system(grid, [](const Point &, const Point &point, const AddEntry &add) {
    const double along_x = point[1] < 32 ? 1 : 1e-2;
    for (int part = 0; part < 2; ++part) {
      add({}, part, part, 2 * (along_x + 0.1));
      add({}, part, 1 - part, part == 0 ? -0.05 : 0.05);
      for (const int step : {-1, 1}) add({step, 0, 0}, part, part, -along_x), add({0, step, 0}, part, part, -0.1);
    }
  });
  const OwnedKSP ksp = system.solver("-ksp_type gmres");
  EXPECT_TRUE(system.solve(ksp).converged());
  EXPECT_FALSE(contains(candidates_of(ksp), "overflows")) << candidates_of(ksp);
}

// As displacement and pressure do in Biot's equations, the fields meet only between points, by first derivatives.
TEST(Trial, EndsWithIluForASystemThatNoOtherSmootherSuits) {
  Grid grid;
  grid.size = {60, 60, 1};
  grid.dof = 2;
  const System system(grid, [](const Point &, const Point &, const AddEntry &add) {
    for (int field = 0; field < 2; ++field) {
      add({}, field, field, 4);
      for (const int step : {-1, 1}) {
        add({step, 0, 0}, field, field, -1);
        add({0, step, 0}, field, field, -1);
        add({step, 0, 0}, field, 1 - field, 1.5 * step);
      }
    }
  });
  const OwnedKSP ksp = system.solver("-ksp_type gmres");
  const Outcome outcome = system.solve(ksp);
  EXPECT_TRUE(outcome.converged() && outcome.iterations <= 25) << outcome;
  EXPECT_PRED2(contains, view_of(pc_of(ksp)), "method ilu, since a trial");
  check(KSPSolveTranspose(ksp, system.b, system.x));
  EXPECT_TRUE(system.outcome_of(ksp).converged());
}

TEST(Trial, SaysOnceThatEveryCycleIsSlow) {
  System system(kPlane, field_aligned(1e-7));
  const OwnedKSP ksp = system.solver("-pc_gmg_trial always -pc_gmg_interpolation operator");
  testing::internal::CaptureStderr();
  check(KSPSetUp(ksp));
  system.reassemble(field_aligned(1e-6));
  check(KSPSetUp(ksp));
  check(PCSetUp(pc_of(ksp)));
  const std::string said = testing::internal::GetCapturedStderr();
  if (rank_of(PETSC_COMM_WORLD) > 0) return;
  EXPECT_PRED2(contains, said, "Every cycle is slow on this operator, so expect many iterations. Tried: flow (rate 0.");
  EXPECT_EQ(std::count(said.begin(), said.end(), '\n'), 1) << said;
}

TEST(Trial, IsNotMisledByAnUndeclaredNullSpace) {
  Problem problem({65, 60, 1}, Side::Neumann);
  problem.coefficient = [](const Position &at) { return at[0] > 0.43 && at[1] < 0.71 ? 1e5 : 1; };
  const System system(problem);
  for (const char *sweeps : {"", " -pc_gmg_pre 1"}) {
    const OwnedKSP ksp = system.solver(text("-pc_gmg_trial always", sweeps));
    EXPECT_LE(iterations_of(system, ksp), iterations_of(system, text("-pc_gmg_trial never", sweeps)))
        << candidates_of(ksp);
    if (*sweeps == 0) {
      EXPECT_EQ(count_of_candidates(ksp), 1);
    }
  }
}

TEST(Trial, IsRememberedUntilTheIterationsRise) {
  System system(kPlane, field_aligned(0.5));
  const ProductCounter counter(system.matrix);
  const OwnedKSP ksp = system.solver("-ksp_max_it 300");
  EXPECT_GT(counter.products_in_set_up(ksp), 0);
  EXPECT_EQ(count_of_candidates(ksp), 1);
  const int first = iterations_of(system, ksp);

  system.reassemble(field_aligned(0.4));
  EXPECT_EQ(counter.products_in_set_up(ksp), 0);
  EXPECT_LE(iterations_of(system, ksp), first + 2);
  system.reassemble(field_aligned(1e-4));
  EXPECT_EQ(counter.products_in_set_up(ksp), 0);
  const int risen = iterations_of(system, ksp);

  system.reassemble(field_aligned(1e-4));
  EXPECT_GT(counter.products_in_set_up(ksp), 0);
  const int mended = iterations_of(system, ksp);
  EXPECT_LT(mended + 10, risen);
  system.reassemble(field_aligned(1e-4));
  EXPECT_EQ(counter.products_in_set_up(ksp), 0);
  EXPECT_EQ(iterations_of(system, ksp), mended);
}

TEST(Trial, RefusesWithWhatItTriedAndAdviceThatWorks) {
  Problem problem({65, 65, 1});
  problem.shift = -std::pow(0.9 * 64, 2);
  const System system(problem);
  const OwnedKSP ksp = system.solver("-ksp_type gmres");
  EXPECT_EQ(system.solve(ksp).reason, KSP_DIVERGED_PC_FAILED);
  const std::string view = view_of(pc_of(ksp));
  EXPECT_TRUE(contains(view, "Tried: galerkin (rate ") && contains(view, "linear (rate ") &&
              contains(view, "direct solver"))
      << view;
  EXPECT_EQ(iterations_of(system, "-ksp_type gmres -pc_type redundant"), 1);
  EXPECT_NE(system.solve("-ksp_type gmres -ksp_max_it 3 -pc_gmg_trial never").reason, KSP_DIVERGED_PC_FAILED);
}

TEST(FirstChoice, DoesNotUpwindForAFewPoints) {
  for (const int n : {48, 160}) {
    const System system(box_grid({2 * n, n, 1}), stochastic_volatility());
    EXPECT_LE(iterations_of(system, "-ksp_type gmres"), 7) << n;
  }
}

TEST(FirstChoice, SweepsAOneSidedSystemDownwind) {
  const System system(box_grid({700, 1, 1}, 2), transport());
  EXPECT_LE(iterations_of(system, "-ksp_type gmres"), 2);
}

}  // namespace
}  // namespace gmg::test
