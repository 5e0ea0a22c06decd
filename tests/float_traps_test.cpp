// A program that traps floating-point exceptions runs the solvers, and keeps its traps.
// ranks: 1 2
#include <cfenv>

#include "support/problem.hpp"
#include "support/reaction_diffusion.hpp"

namespace gmg::test {
namespace {

bool division_by_zero_traps() {
#if defined(__GLIBC__)
  return (fegetexcept() & FE_DIVBYZERO) != 0;
#else
  return false;
#endif
}

class Trapping : public ::testing::Test {
 protected:
  void SetUp() override {
    check(PetscFPTrapPush(PETSC_FP_TRAP_ON));
    if (!division_by_zero_traps()) GTEST_SKIP() << "This machine has no traps";
  }
  void TearDown() override { check(PetscFPTrapPop()); }
};

TEST_F(Trapping, LinearSolvesConverge) {
  for (const Side side : {Side::Dirichlet, Side::Neumann, Side::Periodic})
    for (const std::string options : {"", "-pc_gmg_smoother line", "-pc_gmg_precision single"}) {
      const Outcome outcome = solve(Problem({37, 30, 1}, side), options);
      EXPECT_TRUE(outcome.converged() && outcome.error < 1e-6) << options << ": " << outcome;
      EXPECT_TRUE(division_by_zero_traps());
    }
}

TEST_F(Trapping, TheProgramsResidualKeepsItsTraps) {
  int untrapped_calls = 0;
  Model model = bratu(0, 33);
  model.reaction = [&](PetscScalar u) {
    untrapped_calls += division_by_zero_traps() ? 0 : 1;
    return -3.0 * PetscExpScalar(u);
  };
  EXPECT_GT(ReactionDiffusion(model).solve(), 0);
  EXPECT_EQ(untrapped_calls, 0);
  EXPECT_TRUE(division_by_zero_traps());
}

#if defined(__GLIBC__)
TEST(OwnTraps, AreOffInTheSolverAndComeBackUnchanged) {
  if (feenableexcept(FE_INVALID) < 0) GTEST_SKIP() << "This machine has no traps";
  EXPECT_GT(ReactionDiffusion(bratu(3, 33)).solve(), 0);
  EXPECT_EQ(fedisableexcept(FE_INVALID), FE_INVALID);
}
#endif

}  // namespace
}  // namespace gmg::test
