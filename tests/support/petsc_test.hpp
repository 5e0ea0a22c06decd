// Scoped options and error capture for tests.
#pragma once
#include <gtest/gtest.h>
#include <petscsys.h>

#include <string>

#include "support/complaint.hpp"
#include "support/handle.hpp"

namespace gmg::test {

// Sets options in the global database, and removes them again.
class Options {
 public:
  explicit Options(const std::string &text) {
    check(PetscOptionsCreate(&options_));
    check(PetscOptionsInsertString(options_, text.c_str()));
    check(PetscOptionsPush(options_));
  }
  Options(const Options &) = delete;
  Options &operator=(const Options &) = delete;
  ~Options() {
    (void)PetscOptionsPop();
    (void)PetscOptionsDestroy(&options_);
  }

 private:
  PetscOptions options_ = nullptr;
};

// The ranks for which `member` holds, in the same order. The communicator is null on the others.
class RankGroup {
 public:
  explicit RankGroup(bool member) {
    check_mpi(MPI_Comm_split(PETSC_COMM_WORLD, member ? 0 : MPI_UNDEFINED, 0, &comm_));
  }
  RankGroup(RankGroup &&other) noexcept : comm_(std::exchange(other.comm_, MPI_COMM_NULL)) {}
  ~RankGroup() {
    if (comm_ != MPI_COMM_NULL) MPI_Comm_free(&comm_);
  }
  MPI_Comm get() const { return comm_; }

 private:
  MPI_Comm comm_ = MPI_COMM_NULL;
};

// The message of the PETSc error that `call` raises on this rank; empty if it raises none.
template <class Call>
std::string error_of(Call call) {
  return complaint_of(call).message;
}

inline bool has_option(const char *name) {
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, name, &given));
  return given == PETSC_TRUE;
}

// PETSc's own functions leak what they hold when an error passes through them, so such tests skip the leak check.
inline bool lists_leaks() { return has_option("-malloc_dump"); }

inline bool contains(const std::string &text, const std::string &part) { return text.find(part) != std::string::npos; }

}  // namespace gmg::test
