// -Δu = f on the unit square, with u = 0 on the boundary and u = x (1 - x) y (1 - y), on which differences are exact.
// gmg runs as a PCSHELL, and the program supplies the smoother of every level: Jacobi's method with each row's absolute
// sum for its diagonal (l1-Jacobi), which converges for any positive definite matrix.
//
// ranks: 1 2
#include "example.h"

static const char help[] = "Poisson's equation by gmg as a PCSHELL, with the program's own smoother.\n  -n <points>\n";

enum { MOST_LEVELS = 32 };

// What the smoother keeps for each level. It holds as long as the matrix is not changed.
typedef struct {
  Vec sums[MOST_LEVELS], step[MOST_LEVELS];
} Smoother;

static PetscErrorCode SumRows(Mat A, Vec sums) {
  PetscInt first, end;
  PetscScalar *sum;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  PetscCall(VecGetArray(sums, &sum));
  for (PetscInt row = first; row < end; row++) {
    PetscInt count;
    const PetscScalar *values;
    PetscCall(MatGetRow(A, row, &count, NULL, &values));
    sum[row - first] = 0;
    for (PetscInt e = 0; e < count; e++) sum[row - first] += PetscAbsScalar(values[e]);
    PetscCall(MatRestoreRow(A, row, &count, NULL, &values));
  }
  PetscCall(VecRestoreArray(sums, &sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

// All points change at once, so there is no order to reverse.
static PetscErrorCode Smooth(PetscInt level, Mat A, Vec b, Vec x, PetscInt sweeps, PETSC_UNUSED PetscBool reversed,
                             void *ctx) {
  Smoother *smoother = (Smoother *)ctx;

  PetscFunctionBeginUser;
  PetscCheck(level < MOST_LEVELS, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "Too many levels: raise MOST_LEVELS");
  if (!smoother->sums[level]) {
    PetscCall(MatCreateVecs(A, &smoother->step[level], &smoother->sums[level]));
    PetscCall(SumRows(A, smoother->sums[level]));
  }
  for (PetscInt sweep = 0; sweep < sweeps; sweep++) {
    PetscCall(MatResidual(A, b, x, smoother->step[level]));
    PetscCall(VecPointwiseDivide(smoother->step[level], smoother->step[level], smoother->sums[level]));
    PetscCall(VecAXPY(x, 1, smoother->step[level]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Parabola(PetscReal x) { return x * (1 - x); }
static PetscReal Solution(const Point *point) { return Parabola(point->x[0]) * Parabola(point->x[1]); }
static PetscReal Source(const Point *point) { return 2 * (Parabola(point->x[0]) + Parabola(point->x[1])); }

int main(int argc, char **argv) {
  PetscInt n = 100, iterations;
  Smoother smoother = {{NULL}, {NULL}};
  DM da;
  Mat A;
  Vec b, u, exact;
  KSP ksp;
  PC pc;
  PetscReal error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(CreateGrid(2, n, 1, DMDA_STENCIL_STAR, &da));
  PetscCall(DMCreateMatrix(da, &A));
  PetscCall(AssembleLaplacian(da, 1, A));
  PetscCall(CreateField(da, Source, &b));
  PetscCall(CreateField(da, Solution, &exact));
  PetscCall(DMCreateGlobalVector(da, &u));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCG));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 50));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCGMGSetShell(pc));
  PetscCall(PCGMGSetLevelSmoother(pc, PETSC_DEFAULT, Smooth, &smoother));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));

  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations\n", iterations));
  PetscCall(MaxDifference(u, exact, &error));
  PetscCall(Verify("error", error, 1e-9));

  PetscCall(KSPDestroy(&ksp));
  for (int level = 0; level < MOST_LEVELS; level++) {
    PetscCall(VecDestroy(&smoother.sums[level]));
    PetscCall(VecDestroy(&smoother.step[level]));
  }
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
