#include "support/seeds.hpp"

#include <array>
#include <iostream>

#include "support/draw.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

std::string command_that_repeats(int seed) {
  const ::testing::TestInfo &test = *::testing::UnitTest::GetInstance()->current_test_info();
  std::array<char, PETSC_MAX_PATH_LEN> program{};
  check(PetscGetProgramName(program.data(), program.size()));
  return text("mpiexec -n ", world_size(), " ", program.data(), " --gtest_filter=", test.test_suite_name(), ".",
              test.name(), " -first_seed ", seed, " -last_seed ", seed);
}

int option_or(const char *name, int otherwise) {
  PetscInt value = otherwise;
  check(PetscOptionsGetInt(nullptr, nullptr, name, &value, nullptr));
  return static_cast<int>(value);
}

}  // namespace

bool failed_on_any_rank() { return on_any_rank(PETSC_COMM_WORLD, ::testing::Test::HasFailure()); }

Seeds::Seeds(int first, int last) : seed_(first), last_(last), announces_(has_option("-announce_seeds")) {}

int Seeds::operator*() const {
  if (announces_ && rank_of(PETSC_COMM_WORLD) == 0)
    std::cout << "Seed " << seed_ << ": " << command_that_repeats(seed_) << std::endl;
  return seed_;
}

void Seeds::operator++() {
  if (failed_on_any_rank()) {
    ADD_FAILURE() << "Seed " << seed_ << " failed. To repeat it:\n  " << command_that_repeats(seed_);
    seed_ = last_;
  }
  ++seed_;
}

Skips::~Skips() {
  const double expected = most_share_ * seeds_;
  EXPECT_LE(skipped_, 1 + expected + 2 * std::sqrt(expected)) << "of " << seeds_ << " seeds were skipped";
}

Seeds seeds(int usual, int first) {
  const int from = option_or("-first_seed", first);
  return {from, option_or("-last_seed", from + usual - 1)};
}

}  // namespace gmg::test
