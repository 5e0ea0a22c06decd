/* What the examples share: a grid on the unit cube, fields from formulas, the Laplacian, and reports. */
#ifndef EXAMPLE_H
#define EXAMPLE_H

#include <petscdmda.h>
#include <petscgmg.h>
#include <petscksp.h>

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

/* A grid point. The spacing is 1 / (points along x - 1) on every axis. */
typedef struct {
  MatStencil at;
  PetscInt dim;
  PetscReal h, x[3];
  int on_boundary;
} Point;

static inline PetscInt OwnedPoints(const DMDALocalInfo *grid) { return grid->xm * grid->ym * grid->zm; }

/* This rank's point number p, in the order of a global vector. */
static inline Point OwnedPoint(const DMDALocalInfo *grid, PetscInt p) {
  const PetscInt size[3] = {grid->mx, grid->my, grid->mz};
  const PetscInt index[3] = {grid->xs + p % grid->xm, grid->ys + p / grid->xm % grid->ym,
                             grid->zs + p / (grid->xm * grid->ym)};
  Point point = {{index[2], index[1], index[0], 0}, grid->dim, 1 / (PetscReal)(grid->mx - 1), {0, 0, 0}, 0};
  for (int axis = 0; axis < 3 && axis < grid->dim; axis++) {
    point.x[axis] = point.h * (PetscReal)index[axis];
    point.on_boundary |= index[axis] == 0 || index[axis] == size[axis] - 1;
  }
  return point;
}

static inline MatStencil Neighbour(MatStencil at, int axis, int step) {
  *(axis == 0 ? &at.i : axis == 1 ? &at.j : &at.k) += step;
  return at;
}

static inline int IsInterior(const DMDALocalInfo *grid, MatStencil at) {
  return at.i > 0 && at.i < grid->mx - 1 && (grid->dim < 2 || (at.j > 0 && at.j < grid->my - 1)) &&
         (grid->dim < 3 || (at.k > 0 && at.k < grid->mz - 1));
}

/* n points on each axis, unless -da_grid_x and the like say otherwise. */
static inline PetscErrorCode CreateGrid(PetscInt dim, PetscInt n, PetscInt dof, DMDAStencilType stencil, DM *da) {
  PetscFunctionBeginUser;
  PetscCheck(dim >= 1 && dim <= 3 && n >= 3, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "A grid needs 1 to 3 dimensions and at least 3 points on an axis");
  PetscCall(DMDACreate(PETSC_COMM_WORLD, da));
  PetscCall(DMSetDimension(*da, dim));
  PetscCall(DMDASetSizes(*da, n, dim > 1 ? n : 1, dim > 2 ? n : 1));
  PetscCall(DMDASetDof(*da, dof));
  PetscCall(DMDASetStencilType(*da, stencil));
  PetscCall(DMDASetStencilWidth(*da, 1));
  PetscCall(DMSetFromOptions(*da));
  PetscCall(DMSetUp(*da));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A new vector whose every component is formula(point) inside the grid, and zero on its boundary. */
static inline PetscErrorCode CreateField(DM da, PetscReal (*formula)(const Point *), Vec *field) {
  DMDALocalInfo grid;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(DMCreateGlobalVector(da, field));
  PetscCall(VecGetArray(*field, &values));
  for (PetscInt p = 0; p < OwnedPoints(&grid); p++) {
    const Point point = OwnedPoint(&grid, p);
    for (PetscInt c = 0; c < grid.dof; c++) values[p * grid.dof + c] = point.on_boundary ? 0 : formula(&point);
  }
  PetscCall(VecRestoreArray(*field, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode FinishAssembly(Mat A) {
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* -scale Δu by second differences, with u = 0 on the boundary: boundary rows and columns keep only their diagonal. */
static inline PetscErrorCode AssembleLaplacian(DM da, PetscReal scale, Mat A) {
  DMDALocalInfo grid;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &grid));
  for (PetscInt p = 0; p < OwnedPoints(&grid); p++) {
    const Point point = OwnedPoint(&grid, p);
    const PetscReal coupling = scale / (point.h * point.h);
    MatStencil columns[7] = {point.at};
    PetscScalar values[7] = {2 * (PetscReal)grid.dim * coupling};
    PetscInt count = 1;
    for (int side = 0; side < 2 * grid.dim && !point.on_boundary; side++) {
      columns[count] = Neighbour(point.at, side / 2, side % 2 ? 1 : -1);
      if (IsInterior(&grid, columns[count])) values[count++] = -coupling;
    }
    PetscCall(MatSetValuesStencil(A, 1, &point.at, count, columns, values, INSERT_VALUES));
  }
  PetscCall(FinishAssembly(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes gmg the preconditioner of the given Krylov method, and a failure to converge an error. */
static inline PetscErrorCode UseGMG(KSP ksp, KSPType method, PetscReal tolerance) {
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPSetType(ksp, method));
  PetscCall(KSPSetTolerances(ksp, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, 200));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCGMG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves A u = b, preconditioned by gmg on P. The plugin finds the DMDA on a matrix from DMCreateMatrix(). */
static inline PetscErrorCode SolveWithGMG(KSPType method, Mat A, Mat P, Vec b, Vec u) {
  KSP ksp;
  PetscInt iterations;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, P));
  PetscCall(UseGMG(ksp, method, 1e-10));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations\n", iterations));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode MaxDifference(Vec u, Vec v, PetscReal *difference) {
  Vec work;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(u, &work));
  PetscCall(VecWAXPY(work, -1, u, v));
  PetscCall(VecNorm(work, NORM_INFINITY, difference));
  PetscCall(VecDestroy(&work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Prints a measure of error, and fails the program if it is over the bound. */
static inline PetscErrorCode Verify(const char *what, PetscReal error, PetscReal bound) {
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: %.2e (at most %.2e)\n", what, (double)error, (double)bound));
  PetscCheck(error <= bound, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The answer is wrong: %s is over its bound", what);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* NOLINTBEGIN(modernize-use-nullptr): C includes this file too. */
/* Obeys -view_solution vtk:FILE.vts, for ParaView or plot.py. */
static inline PetscErrorCode ViewSolution(DM da, Vec u, const char *name) {
  DMDALocalInfo grid;
  PetscBool wanted;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-view_solution", &wanted));
  if (!wanted) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDAGetLocalInfo(da, &grid));
  const PetscReal h = 1 / (PetscReal)(grid.mx - 1);
  PetscCall(DMDASetUniformCoordinates(da, 0, 1, 0, h * (PetscReal)(grid.my - 1), 0, h * (PetscReal)(grid.mz - 1)));
  PetscCall(PetscObjectSetName((PetscObject)u, name));
  PetscCall(VecViewFromOptions(u, NULL, "-view_solution"));
  PetscFunctionReturn(PETSC_SUCCESS);
}
/* NOLINTEND(modernize-use-nullptr) */

#endif
