/* -u'' = 2 with u = 0 at both ends, by -pc_type gmg. With -DUNMODIFIED, the program knows nothing of the plugin. */
#include <petscdmda.h>
#include <petscksp.h>
#ifndef UNMODIFIED
#include <petscgmg.h>
#endif

int main(int argc, char **argv) {
  const PetscInt n = 999;
  DM da;
  Mat A;
  Vec b, u;
  KSP ksp;
  PC pc;
  PetscInt first, end;
  PetscReal peak;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
#ifndef UNMODIFIED
  PetscCall(PCGMGRegister());
#endif
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, n, 1, 1, NULL, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateMatrix(da, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) {
    const PetscInt columns[] = {i - 1, i, i + 1 < n ? i + 1 : -1};
    const PetscScalar values[] = {-1, 2, -1};
    PetscCall(MatSetValues(A, 1, &i, 3, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(A, &u, &b));
  PetscCall(VecSet(b, 2.0 / ((n + 1) * (n + 1))));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, "gmg"));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 15));
  PetscCall(KSPSolve(ksp, b, u));
  PetscCall(VecNorm(u, NORM_INFINITY, &peak));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "u(1/2) = %.9f\n", (double)peak));
  PetscCheck(PetscAbsReal(peak - 0.25) < 1e-8, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "u(1/2) should be 1/4");

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&u));
  PetscCall(VecDestroy(&b));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
