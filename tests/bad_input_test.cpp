// Bad input raises an error or a failed reason on every rank, and the solver works again afterwards.
// ranks: 1 3
#include "support/draw.hpp"
#include "support/reduce.hpp"

#if defined(__GLIBC__)
#include <malloc.h>
#endif

namespace gmg::test {
namespace {

const Problem kProblem({19, 16, 1}, Side::Robin);

void expect_error(const std::function<void()> &call, const std::string &cause, const std::string &remedy) {
  const std::string message = error_of(call);
  EXPECT_TRUE(contains(message, cause) && contains(message, remedy))
      << "'" << message << "' lacks '" << cause << "' or '" << remedy << "'";
}

void expect_set_up_error(KSP ksp, const std::string &cause, const std::string &remedy) {
  expect_error([&] { check(PCSetUp(pc_of(ksp))); }, cause, remedy);
}

void expect_solves(const System &system, KSP ksp) {
  const Outcome outcome = system.solve(ksp);
  EXPECT_TRUE(outcome.converged() && outcome.error < 1e-6) << outcome;
}

OwnedMat identity(PetscInt local_rows) {
  OwnedMat matrix;
  check(MatCreateAIJ(PETSC_COMM_WORLD, local_rows, local_rows, PETSC_DETERMINE, PETSC_DETERMINE, 1, nullptr, 0, nullptr,
                     matrix.out()));
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  check(MatShift(matrix, 1));
  return matrix;
}

PetscInt local_size(Vec vec) {
  PetscInt size = 0;
  check(VecGetLocalSize(vec, &size));
  return size;
}

// The last rank alone changes one entry of the matrix's last row.
void set_in_last_row(Mat matrix, PetscInt column_from_end, PetscScalar value) {
  PetscInt size = 0;
  check(MatGetSize(matrix, &size, nullptr));
  check(MatSetOption(matrix, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  if (rank_of(PETSC_COMM_WORLD) == world_size() - 1)
    check(MatSetValue(matrix, size - 1, size - 1 - column_from_end, value, INSERT_VALUES));
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
}

TEST(BadInput, NoGridAndNoEntries) {
  const System system(kProblem);
  check(MatSetDM(system.matrix, nullptr));
  const OwnedMat shell = matrix_free(system.matrix);
  const OwnedKSP ksp = solver_for(shell);
  expect_set_up_error(ksp, "needs a DMDA", "assembled Pmat");
  check(MatSetDM(shell, system.da));
  expect_solves(system, ksp);
}

// The DMDA is then no help, and the grid is found from the matrix.
TEST(BadInput, MatrixOfAnotherSizeOrOwnership) {
  const System system(kProblem);
  const int rank = rank_of(PETSC_COMM_WORLD);
  for (const int more_rows : {-1, rank == 0 ? 1 : rank == 1 ? -1 : 0}) {
    const OwnedMat matrix = identity(local_size(system.b) + more_rows);
    const OwnedKSP ksp = solver_for(matrix);
    check(PCSetDM(pc_of(ksp), system.da));
    OwnedVec b;
    OwnedVec x;
    check(MatCreateVecs(matrix, x.out(), b.out()));
    check(VecSetRandom(b, nullptr));
    check(KSPSolve(ksp, b, x));
    EXPECT_LT(relative_difference(x, b), 1e-8);
  }
}

TEST(BadInput, EntryOutsideTheStencil) {
  const System system(kProblem);
  const OwnedKSP ksp = system.solver("-ksp_type gcr");
  expect_solves(system, ksp);
  set_in_last_row(system.matrix, 3, -0.1);
  check(MatMult(system.matrix, system.exact, system.b));
  expect_solves(system, ksp);
}

// Aggregation would take it, but has no such smoother.
TEST(BadInput, EntryBeyondTheWidestStencil) {
  const System system(Problem({19, 24, 1}, Side::Robin));
  const OwnedKSP ksp = system.solver("-pc_gmg_smoother rbgs");
  expect_solves(system, ksp);
  set_in_last_row(system.matrix, 19 * 24 - 1, -0.1);
  expect_set_up_error(ksp, "limit on the stencil width", "Pmat without such entries");
  expect_error([&] { check(PCApply(pc_of(ksp), system.b, system.x)); }, "ended in an error", "set the operators again");
  set_in_last_row(system.matrix, 19 * 24 - 1, 0);
  expect_solves(system, ksp);
}

TEST(BadInput, MatrixFreeOperatorWiderThanTheStencil) {
  const System system(kProblem);
  set_in_last_row(system.matrix, 300, -0.5);
  const OwnedMat shell = matrix_free(system.matrix);
  const OwnedKSP ksp = system.solver();
  check(KSPSetOperators(ksp, shell, shell));
  expect_set_up_error(ksp, "outside the DMDA's stencil", "assembled Pmat");
}

TEST(BadInput, UnassembledMatrix) {
  const System system(kProblem);
  const OwnedKSP ksp = system.solver();
  if (rank_of(PETSC_COMM_WORLD) == 0) check(MatSetValue(system.matrix, 0, 0, 0, ADD_VALUES));
  expect_set_up_error(ksp, "not assembled", "MatAssemblyEnd()");
}

TEST(BadInput, ImpossibleOptions) {
  if (lists_leaks()) GTEST_SKIP();
  const System system(kProblem);
  const std::vector<std::array<std::string, 3>> cases{{"-pc_gmg_levels 0", "-pc_gmg_levels", "at least 1"},
                                                      {"-pc_gmg_levels 30", "room for", "lower -pc_gmg_levels"},
                                                      {"-pc_gmg_pre -5", "-pc_gmg_pre", "at least 0"},
                                                      {"-pc_gmg_post -5", "-pc_gmg_post", "at least 0"},
                                                      {"-pc_gmg_pre 0 -pc_gmg_post 0", "without smoothing", "positive"},
                                                      {"-pc_gmg_omega 2", "-pc_gmg_omega", "between 0 and 2"},
                                                      {"-pc_gmg_omega 0", "-pc_gmg_omega", "between 0 and 2"},
                                                      {"-pc_gmg_coarsen xw", "'xw'", "axes such as"},
                                                      {"-pc_gmg_coarsen z", "2D grid lacks", "leave that axis out"}};
  for (const auto &bad : cases) expect_error([&] { system.solve(bad[0]); }, bad[1], bad[2]);
}

TEST(BadInput, UnknownNames) {
  if (lists_leaks()) GTEST_SKIP();
  const System system(kProblem);
  expect_error([&] { system.solve("-pc_gmg_cycle zigzag"); }, "zigzag", "fmg");
  expect_error([&] { system.solve("-pc_gmg_smoother sandpaper"); }, "sandpaper", "rbgs");
  expect_error([&] { system.solve("-pc_gmg_precision half"); }, "half", "single");
  expect_error([&] { system.solve("-gmg_coarse_pc_type nonesuch"); }, "coarsest grid", "-gmg_coarse_");
}

TEST(BadInput, RefusedSettingKeepsTheOldOne) {
  const System system(kProblem);
  const OwnedKSP ksp = system.solver();
  PC pc = pc_of(ksp);
  check(PCGMGSetOmega(pc, 1.125));
  check(PCGMGSetCycle(pc, PC_GMG_CYCLE_W));
  check(PCGMGSetCoarsen(pc, "full"));
  expect_error([&] { check(PCGMGSetOmega(pc, std::nan(""))); }, "omega", "between 0 and 2");
  expect_error([&] { check(PCGMGSetCycle(pc, static_cast<PCGMGCycle>(7))); }, "-pc_gmg_cycle cannot be 7",
               "named values");
  expect_error([&] { check(PCGMGSetCoarsen(pc, nullptr)); }, "coarsen", "auto");
  expect_error([&] { check(PCGMGSetLevels(nullptr, 2)); }, "null", "create");
  expect_solves(system, ksp);
  for (const char *kept : {"omega 1.125", "cycle w", "coarsen full"}) EXPECT_PRED2(contains, view_of(pc), kept);
}

struct BadEntry {
  PetscInt column_from_end;
  double value;
  const char *cause;
};

TEST(BadInput, ZeroDiagonalOrNaNSetsTheFailedReason) {
  for (const BadEntry &bad : {BadEntry{0, 0, "zero on its diagonal"}, BadEntry{0, std::nan(""), "NaN"},
                              BadEntry{1, std::nan(""), "NaN"}, BadEntry{1, HUGE_VAL, "Inf"}})
    for (const std::string options : {"", "-ksp_type gmres", "-ksp_type preonly", "-pc_gmg_precision single"}) {
      SCOPED_TRACE(text(bad.cause, " ", options));
      System system(kProblem);
      const OwnedKSP ksp = system.solver(options);
      set_in_last_row(system.matrix, bad.column_from_end, bad.value);
      EXPECT_EQ(system.solve(ksp.get()).reason, KSP_DIVERGED_PC_FAILED);
      PCFailedReason reason = PC_NOERROR;
      check(PCGetFailedReason(pc_of(ksp), &reason));
      EXPECT_EQ(reason, bad.value == 0 ? PC_FACTOR_NUMERIC_ZEROPIVOT : PC_FACTOR_OTHER);
      EXPECT_TRUE(contains(view_of(pc_of(ksp)), bad.cause));

      system.reassemble(kProblem.equations());
      check(KSPSetOperators(ksp, system.matrix, system.matrix));
      const Outcome outcome = system.solve(ksp.get());
      EXPECT_TRUE(outcome.converged() && outcome.error < (contains(options, "preonly") ? 0.5 : 1e-6)) << outcome;
    }
}

TEST(BadInput, FailureIsAnErrorOnRequest) {
  const System system(kProblem);
  set_in_last_row(system.matrix, 0, 0);
  expect_error([&] { system.solve("-ksp_error_if_not_converged"); }, "zero on its diagonal", "identity row");
}

TEST(BadInput, NaNInTheRightHandSideLeavesNoTrace) {
  for (const std::string options :
       {"", "-pc_gmg_smoother line", "-pc_gmg_precision single", "-pc_gmg_method aggregation"}) {
    const System system(kProblem);
    const OwnedKSP ksp = system.solver(options);
    const OwnedVec bad = system.new_vector();
    check(VecSet(bad, std::nan("")));
    check(PCApply(pc_of(ksp), bad, system.x));
    EXPECT_TRUE(std::isnan(norm(system.x)));
    expect_solves(system, ksp);
  }
}

#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
double bytes_in_use() {
  const struct mallinfo2 info = mallinfo2();
  return static_cast<double>(info.uordblks + info.hblkhd);
}

// The coefficients change the hierarchy too. Ranks that outnumber the cores make each solve slow, so they do fewer.
TEST(Memory, RepeatedSetUpsDoNotGrowIt) {
  if (bytes_in_use() == 0) GTEST_SKIP() << "another allocator, such as a sanitizer's, has replaced glibc's";
  constexpr int kPeriod = 10;
  const int rounds = world_size() == 1 ? 1000 : 100;
  Problem problem({13, 12, 1});
  System system(problem);
  const OwnedKSP ksp = system.solver("-ksp_rtol 1e-4");
  double settled = 0;
  for (int round = 0; round < rounds; ++round) {
    if (round == 3 * kPeriod) settled = bytes_in_use();
    problem.anisotropy[round % 2] = std::pow(3, round % kPeriod - 5);
    problem.coefficient = [=](const Position &at) { return 2 + std::sin(round + at[0] + at[1]); };
    system.reassemble(problem.equations());
    ASSERT_TRUE(system.solve(ksp.get()).converged());
  }
  EXPECT_LT(bytes_in_use() - settled, 32768);
}
#endif

}  // namespace
}  // namespace gmg::test
