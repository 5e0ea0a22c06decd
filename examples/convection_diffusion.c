// -Δu / Pe + w · grad u = 0 on the unit square, in the circling wind w = (Y (1 - X²), -X (1 - Y²)) with X = 2x - 1
// and Y = 2y - 1. One wall is hot (u = 1) and three are cold. Upwind differences; GMRES.
// The problem's four quarter turns add up to u = 1, so u = 1/4 at the centre, on the grid too.
//
// ranks: 1 2
#include "example.h"

static const char help[] = "Heat in a circling wind.\n  -n <points on an axis, odd>\n  -peclet <Pe>\n";

static PetscErrorCode Assemble(const DMDALocalInfo *grid, PetscReal peclet, Mat A, Vec b) {
  PetscScalar *wall;

  PetscFunctionBeginUser;
  PetscCall(VecGetArray(b, &wall));
  for (PetscInt p = 0; p < OwnedPoints(grid); p++) {
    const Point point = OwnedPoint(grid, p);
    const PetscReal X = 2 * point.x[0] - 1, Y = 2 * point.x[1] - 1, wind[2] = {Y * (1 - X * X), -X * (1 - Y * Y)};
    MatStencil columns[5] = {point.at};
    PetscScalar values[5] = {point.on_boundary ? 1 : 0};
    for (int side = 0; side < 4 && !point.on_boundary; side++) {
      const int axis = side / 2, step = side % 2 ? 1 : -1;
      columns[side + 1] = Neighbour(point.at, axis, step);
      values[side + 1] = -1 / peclet - point.h * PetscMax(-step * wind[axis], 0);
      values[0] -= values[side + 1];
    }
    PetscCall(MatSetValuesStencil(A, 1, &point.at, point.on_boundary ? 1 : 5, columns, values, INSERT_VALUES));
    wall[p] = point.at.i == grid->mx - 1 ? 1 : 0;
  }
  PetscCall(VecRestoreArray(b, &wall));
  PetscCall(FinishAssembly(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal AtCentre(const Point *point) {
  return PetscAbsReal(point->x[0] - 0.5) + PetscAbsReal(point->x[1] - 0.5) < point->h / 2 ? 1 : 0;
}

int main(int argc, char **argv) {
  PetscInt n = 129;
  PetscReal peclet = 500;
  DM da;
  DMDALocalInfo grid;
  Mat A;
  Vec b, u, probe;
  PetscScalar centre;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-peclet", &peclet, NULL));
  PetscCheck(n % 2 == 1 && peclet > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-n must be odd and -peclet positive");
  PetscCall(CreateGrid(2, n, 1, DMDA_STENCIL_STAR, &da));
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(DMCreateMatrix(da, &A));
  PetscCall(DMCreateGlobalVector(da, &b));
  PetscCall(DMCreateGlobalVector(da, &u));

  PetscCall(Assemble(&grid, peclet, A, b));
  PetscCall(SolveWithGMG(KSPGMRES, A, A, b, u));
  PetscCall(ViewSolution(da, u, "temperature"));
  PetscCall(CreateField(da, AtCentre, &probe));
  PetscCall(VecDot(u, probe, &centre));
  PetscCall(Verify("error at the centre", PetscAbsScalar(centre - 0.25), 1e-6));

  PetscCall(VecDestroy(&probe));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
