// Two cycles in each step of PETSc's Krylov methods, where coefficients are constant.
// ranks: 1 3
#include "support/draw.hpp"
#include "support/thresholds.hpp"

namespace gmg::test {
namespace {

constexpr Point kPlane{331, 310, 1};
const std::string kOneCycle = " -pc_gmg_cycle v";

bool offers_two_cycles(KSP ksp) { return contains(view_of(pc_of(ksp)), "two cycles a step"); }

PetscErrorCode stop_after_a_step(KSP /*ksp*/, PetscInt step, PetscReal /*norm*/, KSPConvergedReason *reason,
                                 void * /*context*/) {
  *reason = step == 0 ? KSP_CONVERGED_ITERATING : KSP_CONVERGED_ITS;
  return 0;
}

// CG's first iterate is a multiple of the preconditioned right-hand side.
TEST(TwoCycles, AreAPolynomialOfTheBareCycle) {
  const System system{Problem(kPlane)};
  const OwnedKSP ksp = system.solver("-pc_gmg_precision double");
  check(KSPSetConvergenceTest(ksp, stop_after_a_step, nullptr, nullptr));
  system.solve(ksp);

  const OwnedVec expected = system.new_vector();
  const OwnedVec residual = system.new_vector();
  const OwnedVec correction = system.new_vector();
  check(PCApply(pc_of(ksp), system.b, expected));
  check(VecScale(expected, threshold::kFirstCycleWeight));
  check(MatResidual(system.matrix, system.b, expected, residual));
  check(PCApply(pc_of(ksp), residual, correction));
  check(VecAXPY(expected, 1, correction));
  check(VecScale(expected, norm(system.x) / norm(expected)));
  EXPECT_LT(relative_difference(system.x, expected), 1e-9);
}

TEST(TwoCycles, SaveAThirdOfTheSteps) {
  Problem channel({52, 45, 47}, Side::Periodic);
  channel.sides[2] = channel.sides[3] = Side::Neumann;
  channel.grid.cell_centred = true;
  Problem layered(kPlane);
  layered.coefficient = [](const Position &at) { return 1 + 9 * at[1]; };
  for (const Problem &problem : {Problem(kPlane), channel, layered}) {
    const System system(problem);
    for (const std::string method : {"cg", "fcg", "gmres", "fgmres", "gcr"}) {
      SCOPED_TRACE(describe(problem.full_grid()) + ", " + method);
      const std::string options = "-ksp_rtol 1e-10 -ksp_type " + method;
      const Outcome outcome = system.solve(options);
      EXPECT_TRUE(outcome.converged());
      EXPECT_LT(outcome.residual, 2e-10);
      EXPECT_LE(3 * outcome.iterations, 2 * system.solve(options + kOneCycle).iterations);
    }
  }
}

TEST(TwoCycles, AreLeftOutWhereStepsAreCountedOrFew) {
  const System system{Problem(kPlane)};
  for (const std::string options : {"-ksp_type gmg", "-ksp_type richardson", "-ksp_type preonly", "-ksp_max_it 2",
                                    "-ksp_norm_type none -ksp_max_it 20 -ksp_rtol 1e-30", "-ksp_rtol 1e-3"}) {
    const OwnedKSP ksp = system.solver(options);
    const Outcome outcome = system.solve(ksp);
    EXPECT_TRUE(offers_two_cycles(ksp));
    EXPECT_EQ(outcome.residual, system.solve(options + kOneCycle).residual) << options;
  }
}

TEST(TwoCycles, AreLeftOutWhereAnotherMatrixLimitsTheSteps) {
  const System system{Problem(kPlane)};
  Problem varying(kPlane);
  varying.coefficient = [](const Position &at) { return 1 + at[0] / 10; };
  const System other(varying);
  const auto residual = [&](const std::string &options) {
    const OwnedKSP ksp = system.solver(options);
    check(KSPSetOperators(ksp, other.matrix, system.matrix));
    return other.solve(ksp).residual;
  };
  EXPECT_EQ(residual(""), residual(kOneCycle));
}

// Each of these is too small for the samples to meet it.
TEST(TwoCycles, AreLeftOutBesideAJumpThatStarsMayOvercorrect) {
  for (const double inside : {1e-6, 1e6}) {
    Problem problem(kPlane);
    problem.coefficient = [=](const Position &at) { return std::hypot(at[0] - 0.3, at[1] - 0.6) < 0.005 ? inside : 1; };
    const System system(problem);
    const OwnedKSP ksp = system.solver();
    EXPECT_TRUE(system.solve(ksp).converged());
    EXPECT_TRUE(contains(view_of(pc_of(ksp)), "coarse operator star"));
    EXPECT_FALSE(offers_two_cycles(ksp));
  }
}

}  // namespace
}  // namespace gmg::test
