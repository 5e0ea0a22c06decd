// -Δu - k² (1 - 0.1i) u = f on the unit square with u = 0 on the boundary: damped waves of wavenumber k.
// Multigrid cannot solve this directly. It preconditions GMRES through the shifted Laplacian -Δ - k² (1 - i).
// The source is made from a ring of waves, which the solve must give back.
//
// requires: complex
// ranks: 1 2
#include "example.h"

static const char help[] = "Helmholtz's equation by the shifted Laplacian.\n  -n <points on an axis>\n";
static const PetscReal wavenumber = 20;

static PetscReal Ring(const Point *point) {
  const PetscReal r = PetscHypotReal(point->x[0] - 0.4, point->x[1] - 0.5);
  return PetscCosReal(wavenumber * r) * PetscExpReal(-10 * r * r);
}

static PetscErrorCode CreateOperator(DM da, PetscReal damping, Mat *A) {
  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(da, A));
  PetscCall(AssembleLaplacian(da, 1, *A));
  PetscCall(MatShift(*A, -wavenumber * wavenumber * (1 - damping * PETSC_i)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv) {
  PetscInt n = 65;
  DM da;
  Mat A, shifted;
  Vec f, u, exact;
  PetscReal error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(CreateGrid(2, n, 1, DMDA_STENCIL_STAR, &da));
  PetscCall(CreateOperator(da, 0.1, &A));
  PetscCall(CreateOperator(da, 1, &shifted));
  PetscCall(CreateField(da, Ring, &exact));
  PetscCall(DMCreateGlobalVector(da, &f));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(MatMult(A, exact, f));

  PetscCall(SolveWithGMG(KSPGMRES, A, shifted, f, u));
  PetscCall(ViewSolution(da, u, "wave"));
  PetscCall(MaxDifference(u, exact, &error));
  PetscCall(Verify("error", error, 1e-7));

  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&f));
  PetscCall(VecDestroy(&exact));
  PetscCall(MatDestroy(&shifted));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
