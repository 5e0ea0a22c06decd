// du/dt = Δu on the unit square with u = 0 on the boundary, by TS's Crank-Nicolson; gmg solves for each step.
// The solution is u = exp(-2π²t) sin πx sin πy + exp(-13π²t) sin 3πx sin 2πy.
//
// ranks: 1 2
#include <petscts.h>

#include "example.h"

static const char help[] = "Implicit heat flow.\n  -n <points on an axis>\n";
static const PetscReal end_time = 0.01;

static PetscReal Solution(const Point *point, PetscReal t) {
  const PetscReal x = PETSC_PI * point->x[0], y = PETSC_PI * point->x[1], decay = PETSC_PI * PETSC_PI * t;
  return PetscExpReal(-2 * decay) * PetscSinReal(x) * PetscSinReal(y) +
         PetscExpReal(-13 * decay) * PetscSinReal(3 * x) * PetscSinReal(2 * y);
}

static PetscReal AtStart(const Point *point) { return Solution(point, 0); }
static PetscReal AtEnd(const Point *point) { return Solution(point, end_time); }

static PetscErrorCode Integrate(DM da, Mat laplacian, Vec u, PetscReal *step) {
  TS ts;
  KSP ksp;
  PetscInt steps, iterations;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, da));
  PetscCall(TSSetProblemType(ts, TS_LINEAR));
  PetscCall(TSSetType(ts, TSCN));
  PetscCall(TSSetRHSFunction(ts, NULL, TSComputeRHSFunctionLinear, NULL));
  PetscCall(TSSetRHSJacobian(ts, laplacian, laplacian, TSComputeRHSJacobianConstant, NULL));
  PetscCall(TSSetTimeStep(ts, end_time / 20));
  PetscCall(TSSetMaxTime(ts, end_time));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSGetKSP(ts, &ksp));
  PetscCall(UseGMG(ksp, KSPCG, 1e-8));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSGetTimeStep(ts, step));
  PetscCall(TSSolve(ts, u));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSGetKSPIterations(ts, &iterations));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d steps, %d iterations in all\n", (int)steps, (int)iterations));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv) {
  PetscInt n = 100;
  DM da;
  Mat laplacian;
  Vec u, exact;
  PetscReal step, error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(CreateGrid(2, n, 1, DMDA_STENCIL_STAR, &da));
  PetscCall(DMCreateMatrix(da, &laplacian));
  PetscCall(AssembleLaplacian(da, -1, laplacian));
  PetscCall(CreateField(da, AtStart, &u));
  PetscCall(CreateField(da, AtEnd, &exact));

  PetscCall(Integrate(da, laplacian, u, &step));
  PetscCall(ViewSolution(da, u, "temperature"));
  PetscCall(MaxDifference(u, exact, &error));
  // To leading order the two modes are out by 2.3 h² and 490 dt² together.
  PetscCall(Verify("error", error, 3 / PetscSqr((PetscReal)(n - 1)) + 600 * step * step));

  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&laplacian));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
