// -μ Δu - (λ + μ) grad div u = f: plane strain of a unit square that is clamped on every side.
// Two unknowns at each point and a nine-point stencil. The load makes both components of u equal sin πx sin πy.
//
// ranks: 1 2
#include "example.h"

static const char help[] = "Linear elasticity.\n  -n <points on an axis>\n";
static const PetscReal mu = 1, lambda = 1.5;  // Poisson's ratio is 0.3

static PetscReal Displacement(const Point *point) {
  return PetscSinReal(PETSC_PI * point->x[0]) * PetscSinReal(PETSC_PI * point->x[1]);
}

static PetscReal Load(const Point *point) {
  const PetscReal mixed = PetscCosReal(PETSC_PI * point->x[0]) * PetscCosReal(PETSC_PI * point->x[1]);
  return PetscSqr(PETSC_PI * point->h) * ((lambda + 3 * mu) * Displacement(point) - (lambda + mu) * mixed);
}

// h² times the coupling of component `row` to component `column` of the point (di, dj) away.
static PetscReal Stiffness(PetscInt row, PetscInt column, int di, int dj) {
  if (row != column) return -(lambda + mu) * di * dj / 4;
  if (di == 0 && dj == 0) return 2 * lambda + 6 * mu;
  if (di != 0 && dj != 0) return 0;
  return (row == 0) == (di != 0) ? -(lambda + 2 * mu) : -mu;
}

static PetscErrorCode Assemble(DM da, Mat A) {
  DMDALocalInfo grid;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &grid));
  for (PetscInt unknown = 0; unknown < 2 * OwnedPoints(&grid); unknown++) {
    MatStencil row = OwnedPoint(&grid, unknown / 2).at;
    row.c = unknown % 2;
    for (int entry = 0; entry < 18; entry++) {
      const int di = entry / 2 % 3 - 1, dj = entry / 6 - 1;
      const MatStencil column = {0, row.j + dj, row.i + di, entry % 2};
      const PetscScalar value = Stiffness(row.c, column.c, di, dj);
      const int coupled = (di == 0 && dj == 0) || (IsInterior(&grid, row) && IsInterior(&grid, column));
      if (coupled) PetscCall(MatSetValuesStencil(A, 1, &row, 1, &column, &value, INSERT_VALUES));
    }
  }
  PetscCall(FinishAssembly(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv) {
  PetscInt n = 97;
  DM da;
  Mat A;
  Vec f, u, exact;
  PetscReal error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(CreateGrid(2, n, 2, DMDA_STENCIL_BOX, &da));
  PetscCall(DMCreateMatrix(da, &A));
  PetscCall(Assemble(da, A));
  PetscCall(CreateField(da, Load, &f));
  PetscCall(CreateField(da, Displacement, &exact));
  PetscCall(DMCreateGlobalVector(da, &u));

  PetscCall(SolveWithGMG(KSPCG, A, A, f, u));
  PetscCall(ViewSolution(da, u, "displacement"));
  PetscCall(MaxDifference(u, exact, &error));
  // Second differences of sin πx are out by a part in 12 / (πh)², and the mixed difference by four times as much.
  PetscCall(Verify("error", error, PetscSqr(PETSC_PI / (PetscReal)(n - 1)) / 3));

  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&f));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
