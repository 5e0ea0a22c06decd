// Ownership of an MPI communicator.
#pragma once
#include "support/reduce.hpp"

namespace gmg {

// A reference to the communicator that PETSc's objects use in place of a program's, with its message_tag() drawn.
class Communicator {
 public:
  // Collective.
  explicit Communicator(MPI_Comm comm);
  Communicator(const Communicator &) = delete;
  Communicator &operator=(const Communicator &) = delete;
  ~Communicator() { (void)PetscCommDestroy(&comm_); }

  MPI_Comm get() const { return comm_; }

 private:
  MPI_Comm comm_ = MPI_COMM_NULL;
};

// The tag of our messages on one of PETSc's communicators. PETSc hands it out, so no other message has it. Only the
// first call on a communicator is collective.
int message_tag(MPI_Comm comm);

}  // namespace gmg
