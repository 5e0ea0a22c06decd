// -Δu = λu: the four lowest modes of a drum of 1 by 3/4, with SLEPc. In LOBPCG a gmg cycle is the preconditioner;
// with -shift_invert, Krylov-Schur runs on the inverse operator, which CG with gmg applies.
// On the grid, λ = (4 / h²) (sin²(pπh / 2) + sin²(qπh / 1.5)) for whole numbers p and q.
//
// requires: slepc
// ranks: 1 2
// test: -n 65
// test: -n 65 -shift_invert
#include <slepceps.h>

#include "example.h"

static const char help[] = "Modes of a drum.\n  -n <points along x, 1 more than a multiple of 4>\n  -shift_invert\n";
enum { MODES = 4 };
static const int half_waves[MODES][2] = {{1, 1}, {2, 1}, {1, 2}, {3, 1}};

static PetscErrorCode ChooseMethod(EPS eps, PetscBool shift_invert) {
  ST st;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(EPSGetST(eps, &st));
  PetscCall(EPSSetType(eps, shift_invert ? EPSKRYLOVSCHUR : EPSLOBPCG));
  PetscCall(STSetType(st, shift_invert ? STSINVERT : STPRECOND));
  if (shift_invert) PetscCall(EPSSetTarget(eps, 0));
  PetscCall(EPSSetWhichEigenpairs(eps, shift_invert ? EPS_TARGET_MAGNITUDE : EPS_SMALLEST_REAL));
  PetscCall(STGetKSP(st, &ksp));
  PetscCall(UseGMG(ksp, shift_invert ? KSPCG : KSPPREONLY, 1e-11));
  PetscFunctionReturn(PETSC_SUCCESS);
}

// Leaves the last mode in u.
static PetscErrorCode VerifyModes(EPS eps, PetscReal h, Vec u) {
  PetscInt converged, iterations;
  PetscReal error = 0;

  PetscFunctionBeginUser;
  PetscCall(EPSGetConverged(eps, &converged));
  PetscCheck(converged >= MODES, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "Only %d modes converged", (int)converged);
  PetscCall(EPSGetIterationNumber(eps, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d iterations\n", (int)iterations));
  for (int mode = 0; mode < MODES; mode++) {
    const PetscReal sx = PetscSinReal(half_waves[mode][0] * PETSC_PI * h / 2);
    const PetscReal sy = PetscSinReal(half_waves[mode][1] * PETSC_PI * h / 1.5);
    PetscScalar value;
    PetscCall(EPSGetEigenpair(eps, mode, &value, NULL, u, NULL));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %12.6f\n", (double)PetscRealPart(value)));
    error += PetscAbsScalar(value * h * h / (4 * (sx * sx + sy * sy)) - 1);
  }
  PetscCall(Verify("relative errors of the eigenvalues, added up", error, 1e-8));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv) {
  PetscInt n = 129;
  PetscBool shift_invert = PETSC_FALSE;
  DM da;
  Mat A;
  Vec u;
  EPS eps;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, help));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetBool(NULL, NULL, "-shift_invert", &shift_invert, NULL));
  PetscCheck(n > 16 && n % 4 == 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-n must be one of 17, 21, 25, ...");
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, n, n / 4 * 3 + 1,
                         PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateMatrix(da, &A));
  PetscCall(AssembleLaplacian(da, 1, A));  // The boundary rows add the eigenvalue 4 / h², far above these modes.
  PetscCall(DMCreateGlobalVector(da, &u));

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetDimensions(eps, MODES, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(ChooseMethod(eps, shift_invert));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));
  PetscCall(VerifyModes(eps, 1 / (PetscReal)(n - 1), u));
  PetscCall(ViewSolution(da, u, "mode"));

  PetscCall(EPSDestroy(&eps));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscCall(SlepcFinalize());
  return 0;
}
