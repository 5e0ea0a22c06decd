// -Δu = f on the unit interval, square or cube, with u = 0 on the boundary: CG with gmg, and CG with PETSc's PCMG.
// The solution is u = g(x) g(y) g(z) with g = x (1 - x) e^x. Rows are scaled by the cell volume, as PCMG needs.
// The solver with PCMG has the options prefix pcmg_.
//
// ranks: 1 2
// test: -dim 1 -n 1025
// test: -dim 2 -n 129
// test: -dim 3 -n 33
// test: -dim 3 -n 30
#include "example.h"

static const char help[] = "Poisson's equation by gmg and by PCMG.\n  -dim <1, 2 or 3>\n  -n <points on an axis>\n";

static PetscReal Solution(const Point *point) {
  PetscReal u = 1;
  for (int axis = 0; axis < point->dim; axis++)
    u *= point->x[axis] * (1 - point->x[axis]) * PetscExpReal(point->x[axis]);
  return u;
}

// -g'' / g = (3 + x) / (1 - x)
static PetscReal Source(const Point *point) {
  PetscReal sum = 0;
  for (int axis = 0; axis < point->dim; axis++) sum += (3 + point->x[axis]) / (1 - point->x[axis]);
  return sum * Solution(point) * PetscPowRealInt(point->h, point->dim);
}

static PetscErrorCode Assemble(DM da, Mat A) {
  DMDALocalInfo grid;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(AssembleLaplacian(da, PetscPowRealInt((PetscReal)(grid.mx - 1), -grid.dim), A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

// PCMG calls this on each of its grids. The finest matrix is assembled beforehand, outside both timings.
static PetscErrorCode AssembleCoarse(KSP ksp, PETSC_UNUSED Mat A, Mat P, void *finest) {
  DM da;

  PetscFunctionBeginUser;
  PetscCall(KSPGetDM(ksp, &da));
  if (P != (Mat)finest) PetscCall(Assemble(da, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

// PCMG halves the number of cells. Returns 0 if that stops short of a grid small enough to factor.
static PetscInt LevelsOfPCMG(PetscInt n) {
  PetscInt levels = 1;
  for (; n % 2 == 1 && n > 9; n = (n + 1) / 2) levels++;
  return n <= 17 ? levels : 0;
}

static PetscErrorCode UsePCMG(KSP ksp, Mat A, PetscInt levels) {
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPSetOptionsPrefix(ksp, "pcmg_"));
  PetscCall(KSPSetComputeOperators(ksp, AssembleCoarse, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, levels, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

// Times set-up and solve, and prints a row of the table. With pcmg_levels = 0 the preconditioner is gmg.
static PetscErrorCode Solve(DM da, Mat A, Vec b, Vec u, Vec exact, PetscInt pcmg_levels, PetscReal *error) {
  KSP ksp;
  PC pc;
  PCType type;
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(UseGMG(ksp, KSPCG, 1e-8));
  if (pcmg_levels > 0) {
    PetscCall(KSPSetDM(ksp, da));
    PetscCall(UsePCMG(ksp, A, pcmg_levels));
  }
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetFromOptions(ksp));

  const double start = MPI_Wtime();
  PetscCall(KSPSolve(ksp, b, u));
  const double seconds = MPI_Wtime() - start;

  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGetType(pc, &type));
  PetscCall(MaxDifference(u, exact, error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%-8s %10d %18.3f %11.2e\n", type, (int)iterations, seconds, (double)*error));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv) {
  PetscInt dim = 3, n = 65;
  DM da;
  Mat A;
  Vec b, u, exact;
  PetscReal error, pcmg_error = 0;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-dim", &dim, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(CreateGrid(dim, n, 1, DMDA_STENCIL_STAR, &da));
  PetscCall(DMCreateMatrix(da, &A));
  PetscCall(Assemble(da, A));
  PetscCall(CreateField(da, Source, &b));
  PetscCall(CreateField(da, Solution, &exact));
  PetscCall(DMCreateGlobalVector(da, &u));

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Poisson's equation on %d^%d points, by CG to 1e-8\n", (int)n, (int)dim));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "-pc_type iterations set-up + solve (s)   max error\n"));
  PetscCall(Solve(da, A, b, u, exact, 0, &error));
  PetscCall(ViewSolution(da, u, "u"));
  if (LevelsOfPCMG(n) > 0) {
    PetscCall(Solve(da, A, b, u, exact, LevelsOfPCMG(n), &pcmg_error));
  } else {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "mg       cannot coarsen this grid far enough\n"));
  }
  // The maximum principle bounds the error by max |g''''| h² / 96, which is under h² / 2.
  PetscCall(Verify("error", PetscMax(error, pcmg_error), 0.5 / PetscSqr((PetscReal)(n - 1)) + 1e-8));

  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
