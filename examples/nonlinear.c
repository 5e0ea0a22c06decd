/* The nonlinear problem of Press et al., Numerical Recipes:
 *
 *     L(u) = u_xx + u_yy + u^2 = f  on the unit square,  u = 0 on the boundary,
 *
 * with 5 points, and f = 2 at the centre and 0 elsewhere. One pass of full multigrid with the book's components gives
 * L(u) = 1.8660 at the centre of 33 x 33 points. More cycles then solve the discrete equations.
 */
// ranks: 1 2
#include <petscdmda.h>
#include <petscgmg.h>

static PetscErrorCode Operator(DMDALocalInfo *info, void *solution, void *result, void *context) {
  PetscScalar **u = (PetscScalar **)solution, **L = (PetscScalar **)result;
  const PetscReal h = 1.0 / (info->mx - 1);

  (void)context;
  for (PetscInt j = info->ys; j < info->ys + info->ym; j++)
    for (PetscInt i = info->xs; i < info->xs + info->xm; i++) {
      if (i == 0 || j == 0 || i == info->mx - 1 || j == info->my - 1) {
        L[j][i] = u[j][i];
      } else {
        L[j][i] = (u[j][i - 1] + u[j][i + 1] + u[j - 1][i] + u[j + 1][i] - 4 * u[j][i]) / (h * h) + u[j][i] * u[j][i];
      }
    }
  return 0;
}

/* Makes the vector that is 1 at the centre and 0 elsewhere. */
static PetscErrorCode CreateCentre(DM da, PetscInt n, Vec *centre) {
  AO ordering;
  PetscInt index = n * n / 2;

  PetscCall(DMDAGetAO(da, &ordering));
  PetscCall(AOApplicationToPetsc(ordering, 1, &index));
  PetscCall(DMCreateGlobalVector(da, centre));
  PetscCall(VecSetValue(*centre, index, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(*centre));
  PetscCall(VecAssemblyEnd(*centre));
  return 0;
}

static PetscErrorCode UseTheBooksCycle(SNES snes, PetscInt levels) {
  PetscCall(SNESSetType(snes, SNESGMG));
  PetscCall(SNESGMGSetLevels(snes, levels)); /* down to 3 x 3 */
  PetscCall(SNESGMGSetCycle(snes, SNES_GMG_CYCLE_FMG));
  PetscCall(SNESGMGSetFMGInterpolation(snes, SNES_GMG_INTERPOLATION_LINEAR));
  PetscCall(SNESGMGSetSweeps(snes, 1, 1));
  PetscCall(SNESGMGSetRestriction(snes, SNES_GMG_RESTRICTION_HALF));
  PetscCall(SNESGMGSetSolutionRestriction(snes, SNES_GMG_RESTRICTION_HALF));
  PetscCall(SNESGMGSetReuseJacobian(snes, PETSC_FALSE));
  return 0;
}

static PetscErrorCode PrintRow(PetscInt levels) {
  const PetscInt n = (1 << levels) + 1;
  DM da;
  SNES snes;
  Vec centre, f, u, residual;
  PetscScalar r_pass, u_pass, u_converged;

  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, n, n, PETSC_DECIDE,
                         PETSC_DECIDE, 1, 1, NULL, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMDASNESSetFunctionLocal(da, INSERT_VALUES, Operator, NULL));
  PetscCall(CreateCentre(da, n, &centre));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(DMCreateGlobalVector(da, &f));
  PetscCall(VecAXPY(f, 2, centre));

  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, da));
  PetscCall(UseTheBooksCycle(snes, levels));
  PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_TRUE));
  PetscCall(SNESSetFromOptions(snes));

  /* One iteration, with no test for convergence, is the pass. */
  PetscCall(SNESSetNormSchedule(snes, SNES_NORM_FINAL_ONLY));
  PetscCall(SNESSetTolerances(snes, 0, 1e-10, 0, 1, 10000));
  PetscCall(SNESSolve(snes, f, u));
  PetscCall(SNESGetFunction(snes, &residual, NULL, NULL));
  PetscCall(VecDot(residual, centre, &r_pass));
  PetscCall(VecDot(u, centre, &u_pass));

  PetscCall(SNESSetNormSchedule(snes, SNES_NORM_ALWAYS));
  PetscCall(SNESSetTolerances(snes, 0, 1e-10, 0, 50, 10000));
  PetscCall(SNESSolve(snes, f, u));
  PetscCall(VecDot(u, centre, &u_converged));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%3d x %3d  %.4f  %.6e  %.8e\n", (int)n, (int)n,
                        (double)PetscRealPart(r_pass + 2), (double)PetscRealPart(u_pass),
                        (double)PetscRealPart(u_converged)));

  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&centre));
  PetscCall(VecDestroy(&f));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  return 0;
}

int main(int argc, char **argv) {
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(PCGMGRegister());
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "At the centre: L(u) and u after the pass, and u converged\n"));
  for (PetscInt levels = 5; levels <= 7; levels++) PetscCall(PrintRow(levels));
  PetscCall(PetscFinalize());
  return 0;
}
