// A solve meets its tolerance or says that it did not; and one that is right, or claims nothing, is left alone.
// ranks: 1 3
// soak: 5%
#include "support/draw.hpp"
#include "support/medium.hpp"
#include "support/walled_box.hpp"

namespace gmg::test {
namespace {

constexpr const char *kSingle = "-pc_gmg_precision single -ksp_rtol 1e-12 ";
constexpr const char *kAdvice = " -ksp_type fgmres -ksp_norm_type unpreconditioned";

// The default test behind a function of the user's, whose claim nobody can know.
OwnedKSP unwatched(OwnedKSP ksp) {
  void *context = nullptr;
  check(KSPConvergedDefaultCreate(&context));
  const auto test = [](KSP solver, PetscInt step, PetscReal size, KSPConvergedReason *reason, void *data) {
    return KSPConvergedDefault(solver, step, size, reason, data);
  };
  check(KSPSetConvergenceTest(ksp, test, context, KSPConvergedDefaultDestroy));
  return ksp;
}

TEST(FalseClaims, InSinglePrecisionEndWithADivergedReasonAndOneMessage) {
  const System system(Problem({65, 65, 1}));
  for (const std::string norm : {"preconditioned", "unpreconditioned"}) {
    const std::string options = kSingle + ("-ksp_type gmres -ksp_norm_type " + norm);
    const Outcome claimed = system.solve(unwatched(system.solver(options)).get());
    ASSERT_TRUE(claimed.converged() && claimed.residual > 1e-8) << claimed;

    const OwnedKSP ksp = system.solver(options);
    testing::internal::CaptureStderr();
    for (int solve = 0; solve < 2; ++solve) EXPECT_EQ(system.solve(ksp.get()).reason, KSP_DIVERGED_BREAKDOWN);
    const std::string printed = testing::internal::GetCapturedStderr();
    EXPECT_EQ(std::count(printed.begin(), printed.end(), '\n'), rank_of(PETSC_COMM_WORLD) == 0 ? 1 : 0) << printed;
    EXPECT_TRUE(printed.empty() || contains(printed, kAdvice)) << printed;
    for (const char *advice : {kAdvice, " -pc_gmg_precision double"}) {
      const Outcome advised = system.solve(options + advice);
      EXPECT_TRUE(advised.converged() && advised.residual < 1e-10) << advice << ": " << advised;
    }
  }
}

TEST(FalseClaims, OfATransposedSolveAreFound) {
  Problem problem({40, 40, 1});
  problem.velocity = vortex(30);
  const System system(problem);
  for (const std::string precision : {"single", "double"}) {
    const OwnedKSP ksp = system.solver(kLeftGmres + ("-ksp_rtol 1e-12 -pc_gmg_precision " + precision));
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check(KSPSolveTranspose(ksp, system.b, system.x));
    check(KSPGetConvergedReason(ksp, &reason));
    EXPECT_EQ(reason, precision == "single" ? KSP_DIVERGED_BREAKDOWN : KSP_CONVERGED_RTOL);
  }
}

// The unknown of the small column outweighs all others in the preconditioned residual.
TEST(FalseClaims, OfATransposedSolveWithAScaledRowAreFound) {
  Medium medium({33, 33, 1});
  medium.scaled_row = {5, 15, 0};
  medium.row_scale = 1e-10;
  const System system = medium.system();
  for (const bool solution_is_even : {true, false}) {
    check(VecSet(system.exact, 1));
    check(solution_is_even ? MatMultTranspose(system.matrix, system.exact, system.b) : VecSet(system.b, 1));
    const OwnedKSP ksp = system.solver(kLeftGmres);
    check(KSPSolveTranspose(ksp, system.b, system.x));
    check(MatMultTranspose(system.matrix, system.x, system.exact));
    EXPECT_TRUE(!system.outcome_of(ksp).converged() || relative_difference(system.exact, system.b) < 1e-5);
  }
}

TEST(FalseClaims, OfGcrAtItsLimitAreFoundUnlessTheCountIsMeant) {
  const System system(Problem({33, 33, 1}));
  const std::string slow = "-ksp_type gcr -pc_gmg_levels 1 -pc_gmg_coarse_sweeps 1 -ksp_max_it ";
  EXPECT_EQ(system.solve(slow + "25").reason, KSP_DIVERGED_ITS);
  EXPECT_EQ(system.solve(slow + "25 -ksp_converged_maxits").reason, KSP_CONVERGED_ITS);
  EXPECT_EQ(system.solve(slow + "3").reason, KSP_CONVERGED_ITS);
}

TEST(RightSolves, StayRightWhenAMonitorChangesTheLimits) {
  const System system(Problem({320, 320, 1}));
  const OwnedKSP ksp = system.solver("-ksp_type gmres -ksp_pc_side right");
  const auto lower_limit = [](KSP solver, PetscInt step, PetscReal, void *) {
    return KSPSetTolerances(solver, 1e-8, 0, 1e4, step < 2 ? 100 : 15);
  };
  check(KSPMonitorSet(ksp, lower_limit, nullptr, nullptr));
  const Outcome outcome = system.solve(ksp);
  EXPECT_TRUE(outcome.converged() && outcome.residual < 1e-8) << outcome;
  EXPECT_EQ(outcome.residual, system.solve("-ksp_type gmres -ksp_pc_side right").residual);
}

TEST(RightSolves, StayRightWhenTheTestIsPutOff) {
  const System system(Problem({64, 64, 1}));
  for (const std::string method : {"gmg", "gmg -pc_gmg_pre 1 -pc_gmg_post 2", "cg", "fgmres"})
    for (const char *delay : {" -ksp_check_norm_iteration 20", " -ksp_min_it 20"}) {
      const Outcome outcome = system.solve("-ksp_type " + method + delay);
      EXPECT_TRUE(outcome.converged() && outcome.residual < 1e-8) << method << delay << ": " << outcome;
    }
}

// These vectors lack many of PETSc's operations. The tolerance is so tight that the check goes all its way.
TEST(RightSolves, StayRightOnNestedVectors) {
  const System system = Medium({64, 64, 1}).with_body({{10, 10, 0}, {30, 40, 1}}, 1e6).system();
  Mat block = system.matrix;
  OwnedMat nest;
  check(MatCreateNest(PETSC_COMM_WORLD, 1, nullptr, 1, nullptr, &block, nest.out()));
  check(MatNestSetVecType(nest, VECNEST));
  for (const char *method : {"cg", "gmres"}) {
    OwnedVec x;
    OwnedVec b;
    check(MatCreateVecs(nest, x.out(), b.out()));
    check(VecSet(b, 1));
    const OwnedKSP ksp = system.solver(text("-ksp_rtol 1e-10 -ksp_norm_type preconditioned -ksp_type ", method));
    check(KSPSetOperators(ksp, nest, system.matrix));
    check(KSPSolve(ksp, b, x));
    Vec inner = nullptr;
    check(VecNestGetSubVec(x, 0, &inner));
    check(VecCopy(inner, system.x));
    const Outcome outcome = system.outcome_of(ksp);
    EXPECT_TRUE(outcome.converged() && outcome.residual < 1e-5) << outcome;
  }
}

#if PETSC_VERSION_GE(3, 20, 0)
TEST(SolvesWithoutAClaim, AtATargetForTheObjectiveAreLeftAlone) {
  const System system(Problem({33, 33, 1}));
  const OwnedKSP ksp = system.solver(kSingle + std::string("-ksp_norm_type preconditioned"));
  check(KSPCGSetObjectiveTarget(ksp, -1e-9));
  const Outcome outcome = system.solve(ksp);
  EXPECT_TRUE(outcome.reason == KSP_CONVERGED_ATOL && outcome.residual > 1e-6) << outcome;
}
#endif

OwnedKSP solver_with(const System &system, Mat amat, Mat pmat, const std::string &options) {
  OwnedKSP ksp = system.solver(kLeftGmres + options);
  check(KSPSetOperators(ksp, amat, pmat));
  return ksp;
}

// B r is all in the constant, and one step removes that.
TEST(FalseClaims, BehindANearlySingularPreconditionerAreFound) {
  Problem problem({33, 33, 1}, Side::Neumann);
  problem.shift = 1e-9;
  const System nearly_singular(problem);
  problem.shift = 10;
  const System system(problem);
  check(VecShift(system.exact, 1));
  check(MatMult(system.matrix, system.exact, system.b));
  const OwnedMat shell = matrix_free(system.matrix);
  for (Mat amat : {system.matrix.get(), shell.get()}) {
    const Outcome outcome = system.solve(solver_with(system, amat, nearly_singular.matrix, "-ksp_rtol 1e-7").get());
    EXPECT_TRUE(outcome.reason == KSP_DIVERGED_BREAKDOWN && outcome.error > 0.01) << outcome;
  }
}

TEST(SolvesWithoutAClaim, AreLeftAlone) {
  const System system(Problem({33, 33, 1}));
  for (const char *options : {"-ksp_type preonly", "-ksp_type gmres -ksp_convergence_test skip -ksp_max_it 2",
                              "-ksp_type richardson -ksp_norm_type none -ksp_max_it 1",
                              "-ksp_type gmres -ksp_converged_maxits -ksp_max_it 2"})
    EXPECT_EQ(system.solve(kSingle + std::string(options)).reason, KSP_CONVERGED_ITS) << options;
}

TEST(RightSolves, WithAnotherAmatStayRight) {
  const System system(Problem({33, 33, 1}));
  for (const double scale : {1e-12, 1e12})
    for (const char *options : {"", "-ksp_type cg -ksp_norm_type natural", "-ksp_rtol 1e-15"}) {
      Problem problem({33, 33, 1});
      problem.scale = scale;
      problem.shift = 5;
      const System other(problem);
      const Outcome outcome = system.solve(solver_with(system, system.matrix, other.matrix, options).get());
      EXPECT_TRUE(outcome.converged() && outcome.error < 1e-6) << options << ": " << outcome;
    }
}

// Differences of a function are no more accurate than 1e-8 or so.
TEST(RightSolves, WithADifferencedAmatStayRight) {
  const System system(Problem({33, 33, 1}));
  const auto function = [](void *matrix, Vec in, Vec out) { return MatMult(static_cast<Mat>(matrix), in, out); };
  PetscInt rows = 0;
  OwnedMat amat;
  check(VecGetLocalSize(system.b, &rows));
  check(MatCreateMFFD(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, amat.out()));
  check(MatMFFDSetFunction(amat, function, system.matrix.get()));
  check(MatMFFDSetBase(amat, system.exact, nullptr));
  check(MatAssemblyBegin(amat, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(amat, MAT_FINAL_ASSEMBLY));
  const Outcome outcome = system.solve(solver_with(system, amat, system.matrix, "-ksp_rtol 1e-13").get());
  EXPECT_TRUE(outcome.converged() && outcome.residual > 1e-11 && outcome.error < 1e-5) << outcome;
}

TEST(RightSolves, OfAnInconsistentSystemStayRight) {
  Problem problem({33, 33, 1}, Side::Neumann);
  problem.velocity = vortex(20);
  problem.divide_by_volume = true;
  const System system(problem);
  system.attach_null_space();
  check(VecShift(system.b, 1e-3));
  const Outcome outcome = system.solve(kLeftGmres);
  EXPECT_TRUE(outcome.converged() && outcome.residual > 1e-6) << outcome;
}

// The same solve with and without the watch: it may object only to a solution that is off by more than its tolerance.
TEST(RandomSolves, MeetTheirToleranceOrSaySo) {
  for (const int seed : seeds(world_size() == 1 ? 120 : 20)) {
    Draw draw(seed);
    WalledBox box({draw.integer(16, 40), draw.integer(16, 40), 1}, Ghost::Odd);
    for (int wall = 1; wall < 4; ++wall) box.ghosts[wall] = static_cast<Ghost>(draw.integer(0, 5));
    box.has_ghost_rows = draw.chance(0.5);
    const double contrast = draw.power_of_ten(0, 6);
    box.coefficient = [=](const Position &at) {
      return noise({static_cast<int>(7 * at[0]), static_cast<int>(7 * at[1]), 0}, seed) > 0 ? contrast : 1;
    };
    box.velocity = vortex(draw.among({0.0, 100.0}));
    if (draw.chance(0.3)) box.mask = [](const Position &at) { return std::hypot(at[0] - 0.4, at[1] - 0.6) < 0.2; };
    const System system(box.grid(), with_rows_scaled(box.equations(), random_scale(seed, draw.among({0, 6}))));
    const double tolerance = draw.power_of_ten(-15, -4);
    const double guess = draw.among({0.0, 0.0, 1.0, 1e6});
    const std::string norm = draw.among({"preconditioned", "unpreconditioned"});
    const std::string options =
        text("-ksp_type ", draw.among({"gmres", "bcgs", "tfqmr", "lgmres", "richardson"}), " -ksp_norm_type ", norm,
             " -ksp_max_it 40 -ksp_divtol 1e30 -ksp_rtol ", tolerance, " -pc_gmg_precision ",
             draw.among({"single", "double"}), guess > 0 ? " -ksp_initial_guess_nonzero" : "");
    const auto run = [&](const OwnedKSP &ksp) {
      check(VecAXPBY(system.x, guess, 0, system.random_vector(seed)));
      return system.solve(ksp.get());
    };
    const Outcome plain = run(unwatched(system.solver(options)));
    const Outcome watched = run(system.solver(options));
    SCOPED_TRACE(text(options, ": ", plain));
    if (!plain.converged() || std::min(plain.residual, norm == "preconditioned" ? plain.error : 1) < 10 * tolerance) {
      EXPECT_EQ(watched.reason, plain.reason);
    } else if (watched.converged()) {
      // The condition number may stand between the backward error and either of these.
      EXPECT_LT(std::min(plain.residual, plain.error), 1e4 * std::max(tolerance, 1e-13) * (1 + guess));
    }
  }
}

}  // namespace
}  // namespace gmg::test
