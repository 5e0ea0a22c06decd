// -Δu = δ(x - s) on the unit square: a point source at s, under a free surface y = 1 with du/dn = 0.
// The solution is that of the source and its mirror image s', u = -(ln |x - s| + ln |x - s'|) / 2π, and the other walls
// hold its values. One pass of full multigrid solves the problem twice: with coarse sources that are restricted from
// the fine one, and with operators and sources that this program discretises on each grid.
// The solvers have the options prefixes converged_, restricted_ and rediscretized_.
//
// ranks: 1 2
// test: -n 129
// test: -n 97
#include "example.h"

static const char help[] = "A point source under a free surface, by full multigrid.\n  -n <points on an axis>\n";

static const PetscReal source_x = 0.43, source_y = 0.79;

static PetscReal Distance(const Point *point, PetscReal x, PetscReal y) {
  return PetscHypotReal(point->x[0] - x, point->x[1] - y);
}

static PetscReal Solution(const Point *point) {
  return -PetscLogReal(Distance(point, source_x, source_y) * Distance(point, source_x, 2 - source_y)) / (2 * PETSC_PI);
}

// The source is shared bilinearly among the four points around it.
static PetscReal Source(const Point *point) {
  const PetscReal along_x = 1 - PetscAbsReal(point->x[0] - source_x) / point->h;
  const PetscReal along_y = 1 - PetscAbsReal(point->x[1] - source_y) / point->h;
  return along_x > 0 && along_y > 0 ? along_x * along_y : 0;
}

static int IsFixed(const DMDALocalInfo *grid, MatStencil at) { return at.i == 0 || at.i == grid->mx - 1 || at.j == 0; }

static PetscErrorCode GetGrid(KSP ksp, DMDALocalInfo *grid) {
  DM da;

  PetscFunctionBeginUser;
  PetscCall(KSPGetDM(ksp, &da));
  PetscCall(DMDAGetLocalInfo(da, grid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

// Each row is the flux out of a point's cell. A cell at the surface has half the height, and no flux through its top.
static PetscErrorCode Assemble(KSP ksp, PETSC_UNUSED Mat A, Mat P, PETSC_UNUSED void *context) {
  DMDALocalInfo grid;

  PetscFunctionBeginUser;
  PetscCall(GetGrid(ksp, &grid));
  for (PetscInt p = 0; p < OwnedPoints(&grid); p++) {
    const MatStencil at = OwnedPoint(&grid, p).at;
    const int fixed = IsFixed(&grid, at), surface = at.j == grid.my - 1;
    MatStencil columns[5] = {at};
    PetscScalar values[5] = {fixed ? 1 : 0};
    PetscInt count = 1;
    for (int side = 0; side < (surface ? 3 : 4) && !fixed; side++) {
      const PetscReal face = surface && side < 2 ? 0.5 : 1;
      columns[count] = Neighbour(at, side / 2, side % 2 ? 1 : -1);
      values[count++] = -face;
      values[0] += face;
    }
    PetscCall(MatSetValuesStencil(P, 1, &at, count, columns, values, INSERT_VALUES));
  }
  PetscCall(FinishAssembly(P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RightHandSide(KSP ksp, Vec b, PETSC_UNUSED void *context) {
  DMDALocalInfo grid;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(GetGrid(ksp, &grid));
  PetscCall(VecGetArray(b, &values));
  for (PetscInt p = 0; p < OwnedPoints(&grid); p++) {
    const Point point = OwnedPoint(&grid, p);
    values[p] = IsFixed(&grid, point.at) ? Solution(&point) : Source(&point);
  }
  PetscCall(VecRestoreArray(b, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum { CONVERGED, RESTRICTED, REDISCRETIZED } Method;

static PetscErrorCode Solve(DM da, Method method, Vec u) {
  const char *const prefixes[] = {"converged_", "restricted_", "rediscretized_"};
  KSP ksp;
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOptionsPrefix(ksp, prefixes[method]));
  PetscCall(KSPSetDM(ksp, da));
  PetscCall(KSPSetComputeOperators(ksp, Assemble, NULL));
  PetscCall(KSPSetComputeRHS(ksp, RightHandSide, NULL));
  PetscCall(UseGMG(ksp, method == CONVERGED ? KSPGCR : KSPPREONLY, 1e-12));
  PetscCall(KSPGetPC(ksp, &pc));
  if (method != CONVERGED) PetscCall(PCGMGSetCycle(pc, PC_GMG_CYCLE_FMG));
  if (method == REDISCRETIZED) {  // -pc_gmg_coarse_operator rediscretize -pc_gmg_fmg_rhs rediscretize
    PetscCall(PCGMGSetCoarseOperator(pc, PC_GMG_COARSE_OPERATOR_REDISCRETIZE));
    PetscCall(PCGMGSetFMGRHS(pc, PC_GMG_FMG_RHS_REDISCRETIZE));
  }
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, NULL, u));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetExact(DM da, Vec exact) {
  DMDALocalInfo grid;
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(VecGetArray(exact, &values));
  for (PetscInt p = 0; p < OwnedPoints(&grid); p++) {
    const Point point = OwnedPoint(&grid, p);
    values[p] = Solution(&point);
  }
  PetscCall(VecRestoreArray(exact, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

// Overwrites u. The largest difference would only show the singularity, and does not shrink with the spacing.
static PetscErrorCode MeanDifference(Vec u, Vec v, PetscReal *mean) {
  PetscInt size;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(u, &size));
  PetscCall(VecAXPY(u, -1, v));
  PetscCall(VecNorm(u, NORM_1, mean));
  *mean /= (PetscReal)size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv) {
  PetscInt n = 129;
  DM da;
  Vec converged, u;
  PetscReal error, restricted, rediscretized;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(CreateGrid(2, n, 1, DMDA_STENCIL_STAR, &da));
  PetscCall(DMCreateGlobalVector(da, &converged));
  PetscCall(DMCreateGlobalVector(da, &u));

  PetscCall(Solve(da, CONVERGED, converged));
  PetscCall(ViewSolution(da, converged, "u"));
  PetscCall(SetExact(da, u));
  PetscCall(MeanDifference(u, converged, &error));
  PetscCall(Solve(da, RESTRICTED, u));
  PetscCall(MeanDifference(u, converged, &restricted));
  PetscCall(Solve(da, REDISCRETIZED, u));
  PetscCall(MeanDifference(u, converged, &rediscretized));

  // A pass has done its job if it is nearer to the converged solution than that is to the exact one.
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Mean distances from the converged solution\n"));
  PetscCall(Verify("the exact solution", error, 1 / PetscSqr((PetscReal)(n - 1))));
  PetscCall(Verify("one pass, restricted source", restricted, error));
  PetscCall(Verify("one pass, rediscretized source", rediscretized, error));

  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&converged));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
