// Runs GoogleTest inside PETSc. Every rank runs every test; ranks other than 0 print failures only.
#include <gtest/gtest.h>
#include <petscgmg.h>

int main(int argc, char **argv) {
  if (PetscInitialize(&argc, &argv, nullptr, nullptr) != 0) return 1;
  int rank = 0;
  MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
  ::testing::GTEST_FLAG(brief) = rank != 0;
  ::testing::InitGoogleTest(&argc, argv);
  if (PCGMGRegister() != 0) return 1;
  const int failed = RUN_ALL_TESTS();
  return PetscFinalize() != 0 ? 1 : failed;
}
