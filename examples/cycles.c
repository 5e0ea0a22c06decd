// -Δu = f on the unit square, with u = 0 on the boundary and the solution u = sin(πx) sin(2πy) e^x.
// Four iterations on their own, without a Krylov method: Gauss-Seidel alone, two grids, V-cycles, and full multigrid.
// Relaxation stalls once the error is smooth; a coarse grid removes that error; V-cycles do so at a cost that is linear
// in the points; and one pass of full multigrid is about as accurate as the grid allows.
// The solvers have the options prefixes relax_, two_, v_ and fmg_: try -v_pc_gmg_analyze or -relax_ksp_monitor.
//
// ranks: 1 2
#include "example.h"

static const char help[] = "Relaxation, two grids, V-cycles and full multigrid.\n  -n <points on an axis>\n";

typedef struct {
  const char *name, *prefix;
  PetscBool multigrid;
  PetscInt levels;
  PCGMGCycle cycle;
  PetscInt most_iterations;
} Method;

typedef struct {
  PetscReal factor;  // the mean reduction of the residual in an iteration
  PetscReal error;
} Result;

static PetscReal Solution(const Point *point) {
  return PetscSinReal(PETSC_PI * point->x[0]) * PetscSinReal(2 * PETSC_PI * point->x[1]) * PetscExpReal(point->x[0]);
}

static PetscReal Source(const Point *point) {
  const PetscReal angle = PETSC_PI * point->x[0];
  return ((5 * PETSC_PI * PETSC_PI - 1) * PetscSinReal(angle) - 2 * PETSC_PI * PetscCosReal(angle)) *
         PetscSinReal(2 * PETSC_PI * point->x[1]) * PetscExpReal(point->x[0]);
}

static PetscErrorCode CreateSolver(const Method *method, Mat A, KSP *ksp) {
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, method->prefix));
  PetscCall(KSPSetOperators(*ksp, A, A));
  PetscCall(KSPSetType(*ksp, KSPRICHARDSON));
  PetscCall(KSPSetNormType(*ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(KSPSetTolerances(*ksp, 1e-9, PETSC_DEFAULT, PETSC_DEFAULT, method->most_iterations));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(PCSetType(pc, method->multigrid ? PCGMG : PCSOR));
  // Each setter ignores the other type of PC.
  PetscCall(PCSORSetSymmetric(pc, SOR_LOCAL_FORWARD_SWEEP));
  PetscCall(PCGMGSetLevels(pc, method->levels));
  PetscCall(PCGMGSetCycle(pc, method->cycle));
  PetscCall(KSPSetFromOptions(*ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

// Iterates from zero, and prints a row of the table.
static PetscErrorCode Run(const Method *method, Mat A, Vec b, Vec exact, Result *result) {
  KSP ksp;
  Vec u, residual;
  PetscInt iterations;
  PetscReal first, last;

  PetscFunctionBeginUser;
  PetscCall(MatCreateVecs(A, &u, &residual));
  PetscCall(CreateSolver(method, A, &ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(MatResidual(A, b, u, residual));
  PetscCall(VecNorm(b, NORM_2, &first));
  PetscCall(VecNorm(residual, NORM_2, &last));
  PetscCall(MaxDifference(u, exact, &result->error));
  result->factor = PetscPowReal(last / first, 1 / (PetscReal)iterations);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-16s %10d %10.1e %8.4f %10.2e\n", method->name, (int)iterations,
                        (double)(last / first), (double)result->factor, (double)result->error));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&residual));
  PetscCall(VecDestroy(&u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv) {
  enum { RELAXATION, TWO_GRIDS, V_CYCLES, FULL_MULTIGRID, METHODS };
  const Method methods[METHODS] = {{"Gauss-Seidel", "relax_", PETSC_FALSE, PETSC_DECIDE, PC_GMG_CYCLE_V, 200},
                                   {"two grids", "two_", PETSC_TRUE, 2, PC_GMG_CYCLE_V, 200},
                                   {"V-cycles", "v_", PETSC_TRUE, PETSC_DECIDE, PC_GMG_CYCLE_V, 200},
                                   {"full multigrid", "fmg_", PETSC_TRUE, PETSC_DECIDE, PC_GMG_CYCLE_FMG, 1}};
  Result results[METHODS];
  PetscInt n = 129;
  DM da;
  Mat A;
  Vec b, exact;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(CreateGrid(2, n, 1, DMDA_STENCIL_STAR, &da));
  PetscCall(DMCreateMatrix(da, &A));
  PetscCall(AssembleLaplacian(da, 1, A));
  PetscCall(CreateField(da, Source, &b));
  PetscCall(CreateField(da, Solution, &exact));

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "method           iterations   residual   factor  max error\n"));
  for (int m = 0; m < METHODS; m++) PetscCall(Run(&methods[m], A, b, exact, &results[m]));
  PetscCall(Verify("factor of two grids", results[TWO_GRIDS].factor, 0.2));
  PetscCall(Verify("factor of V-cycles", results[V_CYCLES].factor, 0.2));
  PetscCall(Verify("error of one full pass", results[FULL_MULTIGRID].error, 1.2 * results[V_CYCLES].error));

  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
