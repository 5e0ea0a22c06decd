// -pc_gmg_precision auto: float vectors only where the operator and the Krylov method bear them.
// ranks: 1 3
#include "petsc/pc/pc_gmg.hpp"
#include "support/draw.hpp"

namespace gmg::test {
namespace {

Problem varying(const Point &size, double contrast = 10) {
  Problem problem(size);
  problem.coefficient = [=](const Position &x) { return std::pow(contrast, std::sin(5 * x[0] + 3 * x[1] + x[2]) / 2); };
  return problem;
}

bool runs_in_float(KSP ksp) { return contains(view_of(pc_of(ksp)), "on float vectors"); }

// |M (a + b) - M a - M b| / |M (a + b)|
double nonlinearity(const System &system, PC pc, PetscErrorCode (*apply)(PC, Vec, Vec)) {
  const OwnedVec other = system.random_vector(1);
  const OwnedVec sum = system.new_vector();
  const OwnedVec image = system.new_vector();
  check(apply(pc, system.exact, sum));
  check(apply(pc, other, image));
  check(VecAXPY(sum, 1, image));
  check(VecAXPY(other, 1, system.exact));
  check(apply(pc, other, image));
  return relative_difference(sum, image);
}

TEST(AutomaticPrecision, FollowsTheKrylovMethodAndCostsNoIteration) {
  const System system(varying({131, 90, 1}));
  check(VecSet(system.b, 1));
  const std::vector<std::pair<std::string, bool>> cases{{"-ksp_type cg", true},
                                                        {"-ksp_type fgmres", true},
                                                        {"-ksp_type gcr", true},
                                                        {"-ksp_type richardson", true},
                                                        {"-ksp_type gmg", true},
                                                        {"-ksp_type gmres -ksp_norm_type preconditioned", false},
                                                        {"-ksp_type bcgs", false},
                                                        {"-ksp_type preonly", false},
                                                        {"-ksp_type richardson -ksp_max_it 2", false},
                                                        {"-ksp_type cg -ksp_norm_type none -ksp_max_it 3", false},
                                                        {"-ksp_type cg -ksp_rtol 1e-13", false}};
  for (const auto &[options, in_float] : cases) {
    SCOPED_TRACE(options);
    const OwnedKSP ksp = system.solver(options);
    const Outcome outcome = system.solve(ksp);
    const Outcome in_double = system.solve(options + " -pc_gmg_precision double");
    EXPECT_EQ(runs_in_float(ksp), in_float);
    EXPECT_EQ(outcome.reason, in_double.reason);
    EXPECT_EQ(outcome.iterations, in_double.iterations);
    EXPECT_LE(outcome.residual, 2 * in_double.residual);
  }
}

TEST(AutomaticPrecision, KeepsDoubleWhereFloatCouldCost) {
  const auto in_float = [](const Problem &problem, const std::string &options = "") {
    const System system(problem);
    const OwnedKSP ksp = system.solver("-ksp_type fgmres " + options);
    EXPECT_TRUE(system.solve(ksp).converged());
    return runs_in_float(ksp);
  };
  Problem tiny_units({131, 90, 1});
  tiny_units.scale = 1e-30;
  Problem nearly_diagonal({131, 90, 1});
  nearly_diagonal.shift = 1e7;
  EXPECT_TRUE(in_float(varying({23, 22, 21})));
  EXPECT_FALSE(in_float(varying({131, 90, 1}, 1e8)));
  EXPECT_FALSE(in_float(Problem({20000, 1, 1})));
  EXPECT_FALSE(in_float(Problem({33, 33, 1})));
  EXPECT_FALSE(in_float(tiny_units));
  EXPECT_FALSE(in_float(nearly_diagonal));
  EXPECT_FALSE(in_float(Problem({131, 90, 1}), "-pc_gmg_cycle fmg"));
}

// Insulated walls, and a shift of this share of the couplings.
Problem nearly_singular(const Point &size, double shift) {
  Problem problem(size, Side::Neumann);
  problem.grid.cell_centred = true;
  problem.length = {1.0 * size[0], 1.0 * size[1], 1.0 * size[2]};
  problem.shift = shift;
  return problem;
}

// One Dirichlet wall, at the far end.
Problem long_channel(int length, int width) {
  Problem problem = nearly_singular({length, width, 1}, 0);
  problem.sides[1] = Side::Dirichlet;
  return problem;
}

Problem with_vortex(Problem problem) {
  problem.velocity = [](const Position &x) {
    return Position{std::sin(M_PI * x[0]) * std::cos(M_PI * x[1]), -std::cos(M_PI * x[0]) * std::sin(M_PI * x[1]), 0};
  };
  return problem;
}

TEST(Amplification, IsNearThatOfASolve) {
  for (const Problem &problem :
       {varying({131, 90, 1}), varying({33, 33, 33}), nearly_singular({64, 47, 1}, 1e-7),
        nearly_singular({20, 21, 22}, 1e-5), long_channel(700, 9), with_vortex(nearly_singular({60, 60, 1}, 1e-6))}) {
    SCOPED_TRACE(describe(problem.full_grid()));
    const System system(problem);
    check(VecSet(system.b, 1));
    ASSERT_TRUE(system.solve("-ksp_type fgmres -ksp_rtol 1e-4 -pc_gmg_precision double").converged());
    const OwnedKSP ksp = system.solver("-pc_gmg_precision single");
    check(KSPSetUp(ksp));
    const Hierarchy &hierarchy = *preconditioner_of(pc_of(ksp)).forward->hierarchy;
    PetscReal largest = 0;
    check(VecNorm(system.x, NORM_INFINITY, &largest));
    const double ratio = hierarchy.amplification / (hierarchy.statistics.largest_diagonal * largest);
    EXPECT_GT(ratio, 0.25);
    EXPECT_LT(ratio, 2);
  }
}

// The solution is nearly a huge constant, whose rounding to float has a larger residual than the right-hand side.
TEST(AutomaticPrecision, BearsANearlySingularOperatorInEachKrylovMethod) {
  for (const Problem &problem :
       {nearly_singular({131, 90, 1}, 1e-8), nearly_singular({23, 22, 21}, 1e-7), nearly_singular({331, 310, 1}, 1e-8),
        long_channel(17000, 6), with_vortex(nearly_singular({110, 110, 1}, 3e-8))}) {
    const System system(problem);
    check(VecSet(system.b, 1));
    for (const std::string method : {"cg", "fcg", "gmg", "fgmres", "gcr", "richardson"}) {
      const bool by_energy = !problem.velocity && (method == "cg" || method == "fcg" || method == "gmg");
      if (problem.velocity && (method == "cg" || method == "fcg")) continue;
      SCOPED_TRACE(describe(problem.full_grid()) + ", " + method);
      const std::string options = "-ksp_rtol 1e-5 -ksp_type " + method;
      const Outcome in_double = system.solve(options + " -pc_gmg_precision double");
      const OwnedKSP ksp = system.solver(options);
      // The second set-up knows the Krylov method.
      for (int solve = 0; solve < 2; ++solve) {
        const Outcome outcome = system.solve(ksp);
        EXPECT_TRUE(outcome.converged());
        EXPECT_LT(outcome.residual, 2e-5);
        EXPECT_LE(outcome.iterations, 2 * in_double.iterations);
        EXPECT_EQ(runs_in_float(ksp), by_energy);
        check(MatScale(system.matrix, 2));
      }
    }
  }
}

// The set-up knows our own Krylov method, and expects GMRES otherwise.
TEST(AutomaticPrecision, GivesAFlowFloatVectorsOnceItKnowsAFlexibleMethod) {
  for (const double speed : {10.0, 3e3}) {
    Problem problem = varying({131, 90, 1});
    problem.velocity = [=](const Position &x) { return Position{speed * (x[1] - 0.5), speed * (0.5 - x[0]), 0}; };
    const System system(problem);
    const OwnedKSP own = system.solver("-ksp_type gmg");
    const Outcome outcome = system.solve(own);
    EXPECT_TRUE(runs_in_float(own));
    EXPECT_LT(outcome.residual, 1e-8);
    EXPECT_EQ(outcome.iterations, system.solve("-ksp_type gmg -pc_gmg_precision double").iterations);

    const OwnedKSP flexible = system.solver("-ksp_type fgmres");
    for (const bool known : {false, true}) {
      EXPECT_TRUE(system.solve(flexible).converged());
      EXPECT_EQ(runs_in_float(flexible), known);
      check(MatScale(system.matrix, 2));
    }
  }
}

// Each of these options brings another kind of transfer or smoother.
TEST(AutomaticPrecision, GivesABareApplicationALinearCycle) {
  const System system(varying({131, 90, 1}));
  const OwnedVec expected = system.new_vector();
  for (const std::string options : {"", "-pc_gmg_coarse_operator star", "-pc_gmg_coarse_operator galerkin",
                                    "-pc_gmg_interpolation cubic", "-pc_gmg_smoother line -pc_gmg_coarse_sweeps 2"})
    for (const auto apply : {PCApply, PCApplyTranspose}) {
      SCOPED_TRACE(options);
      const OwnedKSP ksp = system.solver(options);
      check((apply == PCApply ? KSPSolve : KSPSolveTranspose)(ksp, system.b, system.x));
      EXPECT_TRUE(runs_in_float(ksp));
      EXPECT_LT(nonlinearity(system, pc_of(ksp), apply), 1e-12);
      check(apply(pc_of(ksp), system.b, system.x));
      check(apply(pc_of(system.solver(options + " -pc_gmg_precision double")), system.b, expected));
      EXPECT_LT(relative_difference(system.x, expected), 1e-5);
    }
  EXPECT_GT(nonlinearity(system, pc_of(system.solver("-pc_gmg_precision single")), PCApply), 1e-9);
}

TEST(AutomaticPrecision, SetsUpForTheLastUse) {
  const System system(varying({131, 90, 1}));
  const OwnedKSP ksp = system.solver("-ksp_type gmres");
  const auto sets_up_in_float = [&] {
    EXPECT_TRUE(system.solve(ksp).converged());
    check(MatScale(system.matrix, 2));
    check(PCSetUp(pc_of(ksp)));
    return runs_in_float(ksp);
  };
  EXPECT_FALSE(sets_up_in_float());
  check(KSPSetType(ksp, KSPCG));
  EXPECT_TRUE(sets_up_in_float());
}

}  // namespace
}  // namespace gmg::test
