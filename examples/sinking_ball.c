// A stiff, heavy ball sinks through a viscous fluid between free-slip walls:
//   -div(η (grad u + grad uᵀ)) + grad p = -ρ e_z,   div u = 0,
// with the velocities on the faces of a DMStag's cells and the pressure in them. gmg solves the whole saddle point.
// Two things are known of the answer: the ball moves as one rigid body, and it loses potential energy as fast as the
// fluid dissipates it.
//
// ranks: 1 2
// requires: real
// test: -n 16
#include <petscdmstag.h>

#include "example.h"

static const char help[] = "A sinking ball.\n  -n <cells on an axis>\n  -contrast <of the viscosity>\n";
static const DMStagStencilLocation lower_face[3] = {DMSTAG_LEFT, DMSTAG_DOWN, DMSTAG_BACK};
static PetscInt n = 32;
static PetscReal contrast = 1e4;

// Field 3 is the pressure.
static DMStagStencil Unknown(MatStencil cell, int field) {
  const DMStagStencil unknown = {field < 3 ? lower_face[field] : DMSTAG_ELEMENT, cell.i, cell.j, cell.k, 0};
  return unknown;
}

static PetscInt Index(MatStencil cell, int axis) { return axis == 0 ? cell.i : axis == 1 ? cell.j : cell.k; }

// At the cell's centre, moved to its lower sides along the axes a and b; 3 is no axis.
static int InBall(MatStencil cell, int a, int b) {
  PetscReal square = 0;
  for (int axis = 0; axis < 3; axis++)
    square += PetscSqr(((PetscReal)Index(cell, axis) + (axis == a || axis == b ? 0 : 0.5)) / (PetscReal)n - 0.5);
  return square < 0.2 * 0.2;
}

static PetscErrorCode Add(DM dm, Mat A, DMStagStencil row, DMStagStencil column, PetscScalar value) {
  return DMStagMatSetValuesStencil(dm, A, 1, &row, 1, &column, &value, ADD_VALUES);
}

// Adds weight times the difference along d of velocity c, from the cell before to this one.
static PetscErrorCode AddDifference(DM dm, Mat A, DMStagStencil row, MatStencil cell, int c, int d, PetscReal weight) {
  PetscFunctionBeginUser;
  PetscCall(Add(dm, A, row, Unknown(cell, c), weight));
  PetscCall(Add(dm, A, row, Unknown(Neighbour(cell, d, -1), c), -weight));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddMomentum(DM dm, Mat A, Vec b, MatStencil cell, int c) {
  const DMStagStencil row = Unknown(cell, c);
  const PetscReal per_h = (PetscReal)n;
  const PetscScalar force = c == 2 && InBall(cell, c, 3) ? -1 : 0;

  PetscFunctionBeginUser;
  if (Index(cell, c) % n == 0) PetscFunctionReturn(Add(dm, A, row, row, 1));
  PetscCall(DMStagVecSetValuesStencil(dm, b, 1, &row, &force, INSERT_VALUES));
  for (int side = 0; side < 6; side++) {
    const int d = side / 2;
    const PetscReal sign = side % 2 ? 1 : -1;
    const MatStencil upper = Neighbour(cell, d, side % 2), centre = Neighbour(upper, d, -1);
    if (d != c && Index(upper, d) % n == 0) continue;
    const int stiff = d == c ? InBall(centre, 3, 3) : InBall(upper, c, d);
    const PetscReal weight = -sign * (stiff ? contrast : 1) * per_h * per_h;
    PetscCall(AddDifference(dm, A, row, upper, c, d, weight));
    PetscCall(AddDifference(dm, A, row, upper, d, c, weight));
    if (d == c) PetscCall(Add(dm, A, row, Unknown(centre, 3), sign * per_h));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

// The pressure of the first cell is zero.
static PetscErrorCode Assemble(DM dm, const DMDALocalInfo *cells, Mat A, Vec b) {
  PetscFunctionBeginUser;
  for (PetscInt p = 0; p < OwnedPoints(cells); p++) {
    const MatStencil cell = OwnedPoint(cells, p).at;
    const DMStagStencil pressure = Unknown(cell, 3);
    const int pinned = cell.i + cell.j + cell.k == 0;
    if (pinned) PetscCall(Add(dm, A, pressure, pressure, 1));
    for (int c = 0; c < 3; c++) {
      PetscCall(AddMomentum(dm, A, b, cell, c));
      if (Index(cell, c) == n - 1) PetscCall(AddMomentum(dm, A, b, Neighbour(cell, c, 1), c));
      if (!pinned) PetscCall(AddDifference(dm, A, pressure, Neighbour(cell, c, 1), c, c, (PetscReal)n));
    }
  }
  PetscCall(FinishAssembly(A));
  PetscCall(VecAssemblyBegin(b));
  PetscCall(VecAssemblyEnd(b));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Difference(DM dm, Vec local, MatStencil cell, int c, int d, PetscScalar *difference) {
  const DMStagStencil ends[2] = {Unknown(cell, c), Unknown(Neighbour(cell, d, -1), c)};
  PetscScalar values[2];

  PetscFunctionBeginUser;
  PetscCall(DMStagVecGetValuesStencil(dm, local, 2, ends, values));
  *difference = (values[0] - values[1]) * (PetscReal)n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

// Adds up the dissipation in the fluid and in the ball, and sets the vertical velocity in each cell.
static PetscErrorCode Survey(DM dm, Vec x, const DMDALocalInfo *cells, PetscReal dissipation[2], Vec sinking) {
  Vec local;
  PetscScalar *speeds;

  PetscFunctionBeginUser;
  PetscCall(DMGetLocalVector(dm, &local));
  PetscCall(DMGlobalToLocal(dm, x, INSERT_VALUES, local));
  PetscCall(VecGetArray(sinking, &speeds));
  for (PetscInt p = 0; p < OwnedPoints(cells); p++) {
    const MatStencil cell = OwnedPoint(cells, p).at;
    const DMStagStencil face = Unknown(cell, 2);
    PetscCall(DMStagVecGetValuesStencil(dm, local, 1, &face, &speeds[p]));
    for (int c = 0; c < 3; c++) {
      const int d = (c + 1) % 3, centre_in = InBall(cell, 3, 3), edge_in = InBall(cell, c, d);
      PetscScalar stretch, shear[2];
      PetscCall(Difference(dm, local, Neighbour(cell, c, 1), c, c, &stretch));
      dissipation[centre_in] += 2 * (centre_in ? contrast : 1) * stretch * stretch;
      if (Index(cell, c) == 0 || Index(cell, d) == 0) continue;
      PetscCall(Difference(dm, local, cell, c, d, &shear[0]));
      PetscCall(Difference(dm, local, cell, d, c, &shear[1]));
      dissipation[edge_in] += (edge_in ? contrast : 1) * PetscSqr(shear[0] + shear[1]);
    }
  }
  PetscCall(VecRestoreArray(sinking, &speeds));
  PetscCall(DMRestoreLocalVector(dm, &local));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dissipation, 2, MPIU_REAL, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv) {
  const DMBoundaryType wall = DM_BOUNDARY_NONE;
  const PetscInt *widths[3];
  PetscInt ranks[3];
  DM da, dm;
  DMDALocalInfo cells;
  Mat A;
  Vec b, x, sinking;
  PetscScalar power;
  PetscReal dissipation[2] = {0, 0};

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-contrast", &contrast, NULL));
  // The DMDA of the cells is for the picture. The DMStag has the same ownership.
  PetscCall(CreateGrid(3, n, 1, DMDA_STENCIL_STAR, &da));
  PetscCall(DMDAGetLocalInfo(da, &cells));
  PetscCall(
      DMDAGetInfo(da, NULL, NULL, NULL, NULL, &ranks[0], &ranks[1], &ranks[2], NULL, NULL, NULL, NULL, NULL, NULL));
  PetscCall(DMDAGetOwnershipRanges(da, &widths[0], &widths[1], &widths[2]));
  PetscCall(DMStagCreate3d(PETSC_COMM_WORLD, wall, wall, wall, n, n, n, ranks[0], ranks[1], ranks[2], 0, 0, 1, 1,
                           DMSTAG_STENCIL_BOX, 1, widths[0], widths[1], widths[2], &dm));
  PetscCall(DMSetMatrixPreallocateOnly(dm, PETSC_TRUE));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateMatrix(dm, &A));
  PetscCall(DMCreateGlobalVector(dm, &b));
  PetscCall(VecDuplicate(b, &x));
  PetscCall(Assemble(dm, &cells, A, b));

  PetscCall(SolveWithGMG(KSPFGMRES, A, A, b, x));
  PetscCall(DMCreateGlobalVector(da, &sinking));
  PetscCall(Survey(dm, x, &cells, dissipation, sinking));
  PetscCall(ViewSolution(da, sinking, "vertical velocity"));
  PetscCall(VecDot(b, x, &power));
  PetscCall(Verify("misfit of the energy balance", PetscAbsReal((dissipation[0] + dissipation[1]) / power - 1), 1e-7));
  // The ball's strain rate is about 1 / contrast of the fluid's.
  PetscCall(Verify("the ball's share of the dissipation", dissipation[1] / power, 2 / contrast));

  PetscCall(VecDestroy(&sinking));
  PetscCall(VecDestroy(&x));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&dm));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
