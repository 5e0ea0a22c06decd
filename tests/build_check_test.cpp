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
      {{3, 18, false, 8, 8}, "runs PETSc 3.18 with real 64-bit scalars and 64-bit indices"}};
  for (const auto &[running, expected] : cases) {
    const std::string message = incompatibility(compiled, running);
    EXPECT_TRUE(contains(message, "built for PETSc 3.18 with real 64-bit scalars and 32-bit indices")) << message;
    EXPECT_TRUE(contains(message, expected)) << message;
    EXPECT_TRUE(contains(message, "PETSC_DIR")) << message;
  }
}

}  // namespace
}  // namespace gmg::test
