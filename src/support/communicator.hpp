// Ownership of an MPI communicator.
#pragma once
#include <utility>

#include "support/reduce.hpp"

namespace gmg {

class Communicator {
 public:
  Communicator() = default;
  Communicator(Communicator &&other) noexcept : comm_(std::exchange(other.comm_, MPI_COMM_NULL)) {}
  Communicator &operator=(Communicator &&other) noexcept {
    std::swap(comm_, other.comm_);
    return *this;
  }
  ~Communicator() {
    if (comm_ != MPI_COMM_NULL && comm_ != PETSC_COMM_SELF) MPI_Comm_free(&comm_);
  }

  // The ranks of `parent` for which `member` holds, in the same order; null on the others. Collective.
  static Communicator subset(MPI_Comm parent, bool member) {
    Communicator result;
    check_mpi(MPI_Comm_split(parent, member ? 0 : MPI_UNDEFINED, rank_of(parent), &result.comm_));
    return result;
  }
  static Communicator self() {
    Communicator result;
    result.comm_ = PETSC_COMM_SELF;
    return result;
  }
  MPI_Comm get() const { return comm_; }

 private:
  MPI_Comm comm_ = MPI_COMM_NULL;
};

}  // namespace gmg
