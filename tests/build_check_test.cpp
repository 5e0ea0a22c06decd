// ranks: 1
#include "petsc/build_check.hpp"

#include "support/petsc_test.hpp"

namespace gmg::test {
namespace {

TEST(BuildCheck, FindsThePetscThatItIsLinkedTo) {
  EXPECT_EQ(incompatibility(compiled_build(), running_build()), "");
  EXPECT_EQ(require_matching_petsc(), 0);
}

TEST(BuildCheck, NamesEachDifferenceAndTheRemedy) {
  const PetscBuild compiled{3, 18, false, 8, 4};
  const std::pair<PetscBuild, std::string> cases[] = {
      {{3, 19, false, 8, 4}, "runs PETSc 3.19 with real 64-bit scalars and 32-bit indices"},
      {{3, 18, true, 8, 4}, "runs PETSc 3.18 with complex 64-bit scalars and 32-bit indices"},
      {{3, 18, false, 4, 4}, "runs PETSc 3.18 with real 32-bit scalars and 32-bit indices"},
      {{3, 18, false, 8, 4, true}, "runs PETSc 3.18 with real 64-bit scalars and 32-bit indices, for GPUs"},
      {{3, 18, false, 8, 8}, "runs PETSc 3.18 with real 64-bit scalars and 64-bit indices"}};
  for (const auto &[running, expected] : cases) {
    const std::string message = incompatibility(compiled, running);
    EXPECT_TRUE(contains(message, "built for PETSc 3.18 with real 64-bit scalars and 32-bit indices")) << message;
    EXPECT_TRUE(contains(message, expected)) << message;
    EXPECT_TRUE(contains(message, "PETSC_DIR")) << message;
  }
}

TEST(BuildCheck, RefusesAnMpiOfTheOtherFamilyOnly) {
  const std::string open_mpi = "Open MPI v4.1.4, package: built beside MPICH, ident: 4.1.4";
  const std::string mpich = "MPICH Version: 4.3.1\nMPICH configure: --prefix=/not/Open MPI";
  EXPECT_TRUE(contains(incompatibility(MpiFamily::Mpich, open_mpi), "MPICH family, but this program runs Open MPI v4"));
  EXPECT_TRUE(contains(incompatibility(MpiFamily::OpenMpi, mpich), "runs MPICH Version: 4.3.1. Rebuild"));
  EXPECT_EQ(incompatibility(MpiFamily::OpenMpi, open_mpi), "");
  EXPECT_EQ(incompatibility(MpiFamily::Mpich, mpich), "");
  EXPECT_EQ(incompatibility(MpiFamily::OpenMpi, "A vendor's MPI 2.0"), "");
  EXPECT_EQ(incompatibility(MpiFamily::Unknown, mpich), "");
}

}  // namespace
}  // namespace gmg::test
