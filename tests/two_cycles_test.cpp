// Two cycles in each step of PETSc's Krylov methods, where coefficients are constant.
// ranks: 1 3
// soak: 1%
#include "support/draw.hpp"
#include "support/seeds.hpp"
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
  for (const Problem &problem : {Problem(kPlane), channel}) {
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

TEST(TwoCycles, AreLeftOutWhereTheSolveWouldNotGain) {
  const System system{Problem(kPlane)};
  for (const std::string options :
       {"-ksp_type gmg", "-ksp_type richardson", "-ksp_type preonly", "-ksp_max_it 2",
        "-ksp_norm_type none -ksp_max_it 20 -ksp_rtol 1e-30", "-ksp_rtol 1e-3", "-gmg_coarse_pc_type jacobi"}) {
    const OwnedKSP ksp = system.solver(options);
    const Options scope(options);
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

Problem random_box(Draw &draw) {
  const bool deep = draw.chance(0.5);
  Problem problem;
  problem.grid.size[0] = deep ? draw.integer(20, 70) : draw.integer(100, 900);
  problem.grid.size[2] = deep ? draw.integer(20, 70) : 1;
  problem.grid.size[1] = 101000 / (problem.grid.size[0] * problem.grid.size[2]) + draw.integer(1, 4);
  problem.grid.cell_centred = draw.chance(0.5);
  for (std::size_t d = 0; d < (deep ? 3 : 2); ++d) {
    problem.length[d] = problem.grid.size[d] * draw.real(0.7, 1.3);
    const bool periodic = draw.chance(0.25);
    for (const std::size_t side : {2 * d, 2 * d + 1})
      problem.sides[side] = periodic ? Side::Periodic : draw.among({Side::Dirichlet, Side::Neumann, Side::Robin});
  }
  if (deep && draw.chance(0.3)) problem.anisotropy[draw.integer(0, 2)] = draw.power_of_ten(-4, -1);
  problem.robin = draw.power_of_ten(-4, 2);
  problem.shift = draw.chance(0.3) ? draw.power_of_ten(-6, -1) : 0;
  problem.keep_fixed_columns = draw.chance(0.2);
  return problem;
}

// Two cycles are definite if one has no eigenvalue over 1 + 1 / 1.05.
TEST(TwoCycles, AreDefiniteWithAnyWalls) {
  int boxes = 0;
  int without_offer = 0;  // such as nearly one-dimensional ones
  for (const int seed : seeds(10, 0)) {
    Draw draw(seed);
    const Problem problem = random_box(draw);
    SCOPED_TRACE(text("seed ", seed, ": ", describe(problem.full_grid())));
    const System system(problem);
    const OwnedKSP one = system.solver("-ksp_type gmres" + kOneCycle);
    check(KSPSetComputeSingularValues(one, PETSC_TRUE));
    const Outcome by_one = system.solve(one);
    std::array<PetscReal, 100> real{};
    std::array<PetscReal, 100> imaginary{};
    PetscInt found = 0;
    check(KSPComputeEigenvalues(one, real.size(), real.data(), imaginary.data(), &found));
    EXPECT_LT(*std::max_element(real.begin(), real.end()), 1.4);

    const OwnedKSP two = system.solver(problem.keep_fixed_columns ? "-ksp_type gmres" : "");
    const Outcome by_two = system.solve(two);
    ++boxes;
    without_offer += offers_two_cycles(two) ? 0 : 1;
    EXPECT_TRUE(by_two.converged());
    EXPECT_LE(by_two.iterations, by_one.iterations);
  }
  EXPECT_LE(without_offer, 1 + boxes / 10);
}

// One point is too little for the samples to meet it.
TEST(TwoCycles, AreLeftOutBesideAPointThatStarsMayOvercorrect) {
  for (const Point &odd : {Point{0, 0, 0}, Point{1, 1, 0}, Point{330, 131, 0}, Point{165, 155, 0}, Point{97, 203, 0}}) {
    System system{Problem(kPlane, Side::Neumann)};
    check(MatSetNullSpace(system.matrix, nullptr));
    system.singular = false;
    system.reassemble([&, plain = Problem(kPlane, Side::Neumann).equations()](const Point &size, const Point &point,
                                                                              const AddEntry &add) {
      plain(size, point, add);
      if (point == odd) add({}, 0, 0, 10);
    });
    const OwnedKSP ksp = system.solver();
    EXPECT_TRUE(system.solve(ksp).converged());
    EXPECT_TRUE(contains(view_of(pc_of(ksp)), "coarse operator star"));
    EXPECT_FALSE(offers_two_cycles(ksp));
  }
  Problem speck(kPlane);
  speck.coefficient = [](const Position &at) { return std::hypot(at[0] - 0.3, at[1] - 0.6) < 0.005 ? 1e-6 : 1; };
  const System system(speck);
  const OwnedKSP ksp = system.solver();
  EXPECT_TRUE(system.solve(ksp).converged());
  EXPECT_FALSE(offers_two_cycles(ksp));
}

}  // namespace
}  // namespace gmg::test
