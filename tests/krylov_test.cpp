// -ksp_type gmg, against PETSc's Krylov methods, a direct solve and the true residual.
// ranks: 1 3
// soak: 20%
#include <numeric>

#include "support/draw.hpp"
#include "support/precision.hpp"
#include "support/reduce.hpp"
#include "support/renumbering.hpp"

namespace gmg::test {
namespace {

const std::string kGmg = "-ksp_type gmg ";
const std::string kFused = "conjugate gradients, fused with the cycle";
const std::string kPlain = "conjugate gradients";
const std::string kFlexible = "flexible GMRES";

Problem varying(const Point &size, Side side = Side::Dirichlet) {
  Problem problem(size, side);
  problem.coefficient = [](const Position &x) { return std::exp(std::sin(5 * x[0] + 3 * x[1] * x[1] + 2 * x[2])); };
  return problem;
}

Problem convective(const Point &size) {
  Problem problem = varying(size);
  problem.velocity = [](const Position &x) { return Position{40 * x[1], -20, 0}; };
  return problem;
}

std::string last_solve(KSP ksp) {
  const std::string view = printed_by(PETSC_COMM_WORLD, [&](PetscViewer viewer) { return KSPView(ksp, viewer); });
  const std::string label = "last solve: ";
  const std::size_t start = view.find(label) + label.size();
  return view.substr(start, view.find('\n', start) - start);
}

std::vector<double> history_of(const System &system, KSP ksp) {
  const PetscReal *norms = nullptr;
  PetscInt count = 0;
  PetscInt iterations = 0;
  check(KSPSetResidualHistory(ksp, nullptr, 200, PETSC_TRUE));
  EXPECT_TRUE(system.solve(ksp).converged());
  check(KSPGetResidualHistory(ksp, &norms, &count));
  check(KSPGetIterationNumber(ksp, &iterations));
  // In some releases, PETSc's GMRES enters the norm twice at a restart.
  std::vector<double> history(norms, norms + count);
  for (std::size_t restart = 31; has_type(ksp, KSPFGMRES) && count > iterations + 1 && restart < history.size();
       restart += 30)
    history.erase(history.begin() + static_cast<std::ptrdiff_t>(restart));
  return history;
}

void expect_history(const System &system, const std::string &options, const std::string &reference,
                    const std::string &method, Mat amat = nullptr) {
  SCOPED_TRACE(options + " against " + reference);
  const OwnedKSP ours = system.solver(kGmg + options);
  const OwnedKSP theirs = system.solver(options + " -ksp_type " + reference);
  for (KSP ksp : {ours.get(), theirs.get()})
    if (amat != nullptr) check(KSPSetOperators(ksp, amat, system.matrix));
  const std::vector<double> norms = history_of(system, ours);
  const std::vector<double> expected = history_of(system, theirs);
  EXPECT_EQ(last_solve(ours), method);
  ASSERT_EQ(norms.size(), expected.size());
  for (std::size_t i = 0; i < norms.size(); ++i) EXPECT_NEAR(norms[i] / expected[i], 1, 1e-3) << "iteration " << i;
}

// Real symmetric matrices must say so where scalars are complex.
void declare_symmetric(Mat matrix) {
  check(MatSetOption(matrix, MAT_SYMMETRIC, PETSC_TRUE));
  check(MatSetOption(matrix, MAT_HERMITIAN, PETSC_TRUE));
}

System symmetric_system(const Problem &problem) {
  System system(problem);
  if (kComplex) declare_symmetric(system.matrix);
  if (system.singular) system.attach_null_space();
  return system;
}

OwnedMat shifted(Mat matrix, double shift) {
  OwnedMat copy;
  check(MatDuplicate(matrix, MAT_COPY_VALUES, copy.out()));
  check(MatShift(copy, shift));
  return copy;
}

TEST(Krylov, FollowsPetscsConjugateGradients) {
  for (const char *type : {MATAIJ, MATGMGSTENCIL})
    for (Problem problem : {varying({41, 30, 1}), varying({14, 13, 15}, Side::Neumann),
                            varying({33, 26, 1}, Side::Periodic), Problem({70, 21, 1})}) {
      problem.grid.matrix_type = type;
      expect_history(symmetric_system(problem), "", "cg", kFused);
    }
  const System system(varying({41, 30, 1}));
  const OwnedMat amat = shifted(system.matrix, 0.01);
  expect_history(system, "", "fgmres", kFlexible, amat);
  declare_symmetric(amat);
  expect_history(system, "", "cg", kPlain, amat);
}

TEST(Krylov, FollowsPetscsFlexibleMethods) {
  expect_history(System(convective({41, 30, 1})), "", "fgmres", kFlexible);
  expect_history(System(convective({12, 11, 13})), "", "gcr", kFlexible);
  expect_history(System(varying({41, 30, 1})), "-pc_gmg_cycle f", "fgmres", kFlexible);
  expect_history(System(varying({41, 30, 1})), "-pc_gmg_pre 0 -pc_gmg_post 2", "fgmres", kFlexible);
  // This one passes a restart.
  expect_history(System(varying({19, 17, 1})), "-pc_type jacobi -ksp_max_it 190", "fgmres", kFlexible);
}

// The first has float coefficients even in double precision. A smooth right-hand side makes their rounding count most.
TEST(Krylov, ReachesTolerancesFarBelowFloat) {
  for (const Problem &problem : {varying({257, 257, 1}), Problem({200, 90, 1})})
    for (const char *precision : {"double", "single"}) {
      const System system = symmetric_system(problem);
      check(VecSet(system.b, 1));
      const std::string options = text("-ksp_rtol 1e-10 -pc_gmg_precision ", precision);
      const OwnedKSP ksp = system.solver(kGmg + options);
      const Outcome outcome = system.solve(ksp);
      EXPECT_TRUE(outcome.converged());
      EXPECT_LE(outcome.residual, 1e-10);
      EXPECT_LE(outcome.iterations, system.solve(options).iterations);
      EXPECT_EQ(last_solve(ksp), kFused);
    }
}

TEST(Krylov, SaysSoWhenRoundingIsAboveTheTolerance) {
  for (const Problem &problem : {varying({41, 30, 1}), convective({41, 30, 1})}) {
    const Outcome outcome = System(problem).solve(kGmg + "-ksp_rtol 1e-19 -ksp_max_it 1000");
    EXPECT_EQ(outcome.reason, KSP_DIVERGED_BREAKDOWN);
    EXPECT_LT(outcome.residual, 1e-14);
    EXPECT_LT(outcome.iterations, 60);
  }
}

TEST(Krylov, LeavesConjugateGradientsOnAnIndefiniteMatrix) {
  const System system(varying({21, 21, 1}));
  const OwnedVec diagonal = system.new_vector();
  PetscReal largest = 0;
  check(MatGetDiagonal(system.matrix, diagonal));
  check(VecNorm(diagonal, NORM_INFINITY, &largest));
  const OwnedMat amat = shifted(system.matrix, -0.01 * largest);
  declare_symmetric(amat);
  const OwnedKSP ksp = system.solver(kGmg);
  check(KSPSetOperators(ksp, amat, system.matrix));
  EXPECT_TRUE(system.solve(ksp).converged());
  check(MatMult(amat, system.x, diagonal));
  EXPECT_LE(relative_difference(diagonal, system.b), 1e-8);
  EXPECT_PRED2(contains, last_solve(ksp), kPlain + "; then " + kFlexible);
}

TEST(Krylov, SolvesTheNewMatrixWithAReusedPreconditioner) {
  const System system = symmetric_system(varying({41, 30, 1}));
  const OwnedKSP ksp = system.solver(kGmg + "-ksp_reuse_preconditioner");
  EXPECT_TRUE(system.solve(ksp).converged());
  check(MatScale(system.matrix, 3));
  const Outcome outcome = system.solve(ksp);
  EXPECT_TRUE(outcome.converged());
  EXPECT_LE(outcome.residual, 1e-8);
  EXPECT_FALSE(contains(last_solve(ksp), "fused"));
}

TEST(Krylov, FusesWithoutADmdaIfTheRowsAreInPlace) {
  for (const Order order : {Order::Boxes, Order::Scattered}) {
    System system(varying({41, 30, 1}));
    const Renumbered renumbered(system, {order});
    if (kComplex) declare_symmetric(renumbered.matrix);
    const OwnedKSP ksp = solver_for(renumbered.matrix, kGmg);
    const Outcome outcome = renumbered.solve(ksp);
    EXPECT_LE(outcome.residual, 1e-8);
    EXPECT_EQ(outcome.iterations, renumbered.solve().iterations);
    EXPECT_EQ(last_solve(ksp), order == Order::Boxes ? kFused : kPlain);
  }
}

struct Observer {
  const System &system;
  bool applies_pc;
  std::vector<PetscInt> iterations{};
};

PetscErrorCode observe(KSP ksp, PetscInt iteration, PetscReal reported, void *context) {
  auto &observer = *static_cast<Observer *>(context);
  const System &system = observer.system;
  const OwnedVec copy = system.new_vector();
  const OwnedVec product = system.new_vector();
  Vec solution = nullptr;
  OwnedVec residual;
  observer.iterations.push_back(iteration);
  check(KSPBuildSolution(ksp, nullptr, &solution));
  check(KSPBuildSolution(ksp, copy, nullptr));
  check(MatMult(system.matrix, copy, product));
  EXPECT_NEAR(relative_difference(product, system.b) * norm(system.b) / reported, 1, 0.05);
  EXPECT_NEAR(norm(solution), norm(copy), 1e-12 * norm(copy));
  check(KSPBuildResidual(ksp, nullptr, nullptr, residual.out()));
  EXPECT_NEAR(norm(residual) / reported, 1, 0.05);
  return observer.applies_pc ? PCApply(pc_of(ksp), residual, copy) : static_cast<PetscErrorCode>(0);
}

TEST(Krylov, ShowsMonitorsEachIterate) {
  for (const Problem &problem : {varying({41, 30, 1}), varying({30, 30, 1}, Side::Neumann), convective({41, 30, 1})})
    for (const bool applies_pc : {false, true}) {
      const System system(problem);
      if (system.singular) system.attach_null_space();
      const std::string options = kGmg + "-pc_gmg_precision single -ksp_pc_side right";
      const OwnedKSP ksp = system.solver(options);
      Observer observer{system, applies_pc};
      check(KSPMonitorSet(ksp, observe, &observer, nullptr));
      const Outcome outcome = system.solve(ksp);
      EXPECT_LE(outcome.residual, 1e-8);
      std::vector<PetscInt> expected(system.solve(options).iterations + 1);
      std::iota(expected.begin(), expected.end(), 0);
      EXPECT_EQ(observer.iterations, expected);
    }
}

TEST(Krylov, GivesTheUsersTestTheTrueResidualLast) {
  struct Record {
    double tolerance;
    double last;
  };
  const auto test = [](KSP, PetscInt, PetscReal reported, KSPConvergedReason *reason, void *context) {
    auto &record = *static_cast<Record *>(context);
    record.last = reported;
    *reason = reported < record.tolerance ? KSP_CONVERGED_HAPPY_BREAKDOWN : KSP_CONVERGED_ITERATING;
    return static_cast<PetscErrorCode>(0);
  };
  for (const Problem &problem : {varying({41, 30, 1}), convective({41, 30, 1})})
    for (const double reduction : {1e-1, 1e-11}) {
      const System system(problem);
      const OwnedKSP ksp = system.solver(kGmg + "-pc_gmg_precision single");
      Record record{reduction * norm(system.b), 0};
      check(KSPSetConvergenceTest(ksp, test, &record, nullptr));
      const Outcome outcome = system.solve(ksp);
      EXPECT_EQ(outcome.reason, KSP_CONVERGED_HAPPY_BREAKDOWN);
      EXPECT_LT(outcome.residual, reduction);
      EXPECT_NEAR(record.last / (outcome.residual * norm(system.b)), 1, 1e-12);
    }
}

TEST(Krylov, GivesTheRightReasons) {
  for (const Problem &problem : {varying({41, 30, 1}), convective({41, 30, 1})}) {
    const System system(problem);
    const Outcome cut_short = system.solve(kGmg + "-ksp_max_it 2");
    EXPECT_EQ(cut_short.reason, KSP_DIVERGED_ITS);
    EXPECT_EQ(cut_short.iterations, 2);
    EXPECT_LT(cut_short.residual, 0.1);
    const Outcome counted = system.solve(kGmg + "-ksp_max_it 40 -ksp_norm_type none");
    EXPECT_EQ(counted.reason, KSP_CONVERGED_ITS);
    EXPECT_LT(counted.residual, 1e-13);

    const OwnedKSP ksp = system.solver(kGmg);
    check(VecSet(system.b, 0));
    EXPECT_TRUE(system.solve(ksp).converged());
    EXPECT_EQ(norm(system.x), 0);
    VecWriter(system.b).data()[0] = rank_of(PETSC_COMM_WORLD) == 0 ? std::nan("") : 0;
    EXPECT_EQ(system.solve(ksp).reason, KSP_DIVERGED_NANORINF);
    check(VecSet(system.b, 1));
    EXPECT_TRUE(system.solve(ksp).converged());
    check(MatDiagonalSet(system.matrix, system.new_vector(), INSERT_VALUES));
    EXPECT_EQ(system.solve(ksp).reason, KSP_DIVERGED_PC_FAILED);
  }
}

TEST(Krylov, ChoosesItsPreconditionerUnlessTheProgramHas) {
  const System system(varying({21, 21, 1}));
  const auto solver = [&](const std::string &options, const char *programs_pc) {
    const Options scope(options);
    OwnedKSP ksp;
    check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
    check(KSPSetOptionsPrefix(ksp, "a_"));
    check(KSPSetOperators(ksp, system.matrix, system.matrix));
    if (programs_pc != nullptr) check(PCSetType(pc_of(ksp), programs_pc));
    check(options.empty() ? KSPSetType(ksp, KSPGMG) : KSPSetFromOptions(ksp));
    EXPECT_TRUE(system.solve(ksp).converged());
    return ksp;
  };
  PetscInt levels = 0;
  check(PCGMGGetLevels(pc_of(solver("-a_ksp_type gmg -a_pc_gmg_levels 2", nullptr)), &levels));
  EXPECT_EQ(levels, 2);
  EXPECT_TRUE(has_type(pc_of(solver("", nullptr)), PCGMG));
  EXPECT_TRUE(has_type(pc_of(solver("", PCBJACOBI)), PCBJACOBI));
  EXPECT_TRUE(has_type(pc_of(solver("-a_ksp_type gmg", PCJACOBI)), PCJACOBI));
  EXPECT_TRUE(has_type(pc_of(solver("-a_ksp_type gmg -a_pc_type bjacobi", nullptr)), PCBJACOBI));
}

TEST(Krylov, KeepsTheNullSpacePartOfAnInitialGuess) {
  const System system = symmetric_system(varying({30, 27, 1}, Side::Neumann));
  const auto expect_kept = [&](const std::string &options, const std::string &method) {
    const OwnedKSP ksp = system.solver(kGmg + "-ksp_initial_guess_nonzero " + options);
    PetscScalar sum = 0;
    check(VecSet(system.x, 2));
    EXPECT_LE(system.solve(ksp).residual, 1e-8);
    check(VecSum(system.x, &sum));
    EXPECT_NEAR(PetscRealPart(sum), 2 * 30 * 27, 1e-9);
    EXPECT_EQ(last_solve(ksp), method);
  };
  expect_kept("", kFused);
  expect_kept("-pc_gmg_cycle f", kFlexible);

  const OwnedVec constant = system.new_vector();
  Handle<MatNullSpace, MatNullSpaceDestroy> space;
  Vec basis = constant;
  check(VecSet(constant, 1 / std::sqrt(30.0 * 27)));
  check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &basis, space.out()));
  check(MatSetNullSpace(system.matrix, space));
  expect_kept("", kPlain);
}

Problem random_problem(Draw &draw, int seed) {
  const bool deep = draw.chance(0.3);
  Problem problem = varying({draw.integer(9, deep ? 14 : 45), draw.integer(9, deep ? 12 : 30), deep ? 9 : 1});
  for (int d = 0; d < 3; ++d)
    problem.sides[2 * d] = problem.sides[2 * d + 1] =
        d < problem.grid.axes() && draw.chance(0.25) ? Side::Periodic : draw.among({Side::Dirichlet, Side::Neumann});
  problem.shift = 1;
  problem.grid.cell_centred = draw.chance(0.5);
  problem.grid.matrix_type = draw.among<const char *>({MATAIJ, MATGMGSTENCIL});
  problem.grid.ownership_seed = seed;
  problem.anisotropy[draw.integer(0, 1)] = draw.among({1.0, 1.0, 100.0});
  problem.scale = draw.among({1.0, -1.0}) * draw.among({1.0, 1e-20, 1e20});
  problem.keep_fixed_columns = draw.chance(0.15);
  problem.divide_by_volume = draw.chance(0.15);
  if (draw.chance(0.2)) problem.velocity = convective({}).velocity;
  return problem;
}

TEST(Krylov, AgreesWithADirectSolve) {
  for (const int seed : seeds(40 / world_size())) {
    Draw draw(seed);
    const Problem problem = random_problem(draw, seed);
    const System system(problem);
    const auto solve = draw.chance(0.3) ? KSPSolveTranspose : KSPSolve;
    const OwnedVec b = system.random_vector(seed);
    const OwnedVec expected = system.new_vector();
    const OwnedKSP direct = system.solver("-ksp_type preonly -pc_type redundant");
    OwnedMat aij;
    check(MatConvert(system.matrix, MATAIJ, MAT_INITIAL_MATRIX, aij.out()));
    if (Mat same = aij; solve == KSPSolveTranspose) check(MatTranspose(same, MAT_INPLACE_MATRIX, &same));
    check(MatScale(aij, 1 / problem.scale));
    check(KSPSetOperators(direct, aij, aij));
    check(KSPSolve(direct, b, expected));
    check(VecScale(expected, 1 / problem.scale));

    const std::string options =
        text(kGmg, "-ksp_rtol 1e-10 -pc_gmg_precision ", draw.among({"double", "single"}),
             draw.among({"", "", " -pc_gmg_cycle w", " -pc_gmg_smoother jacobi", " -pc_gmg_smoother gs"}),
             // A rough guess may have a residual beyond PETSc's default threshold of divergence.
             draw.chance(0.4) ? " -ksp_initial_guess_nonzero -ksp_divtol 1e30" : "");
    SCOPED_TRACE(describe(problem.full_grid()) + ", " + options);
    const OwnedKSP ksp = system.solver(options);
    const OwnedMat shell = matrix_free(system.matrix);
    if (solve == KSPSolve && draw.chance(0.15)) check(KSPSetOperators(ksp, shell, system.matrix));
    check(VecPointwiseMult(system.x, expected, system.random_vector(seed + 1)));
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check(solve(ksp, b, system.x));
    check(KSPGetConvergedReason(ksp, &reason));
    EXPECT_EQ(reason, KSP_CONVERGED_RTOL) << last_solve(ksp);
    EXPECT_LT(relative_difference(system.x, expected), 1e-6);
    check((solve == KSPSolve ? MatMult : MatMultTranspose)(system.matrix, system.x, expected));
    EXPECT_LE(relative_difference(expected, b), 1e-10);
  }
}

}  // namespace
}  // namespace gmg::test
