// Makes the fault of one rank that of all.
#pragma once
#include <cmath>
#include <functional>
#include <string>

#include "support/error.hpp"

namespace gmg::compare {

// The complaint of the lowest rank that has one; empty if none has. The others may be waiting for a rank that has
// failed, and never come: after `patience` seconds that rank calls `give_up`, which must end the run. Collective.
inline std::string first_complaint(std::string complaint, double patience = HUGE_VAL,
                                   const std::function<void()> &give_up = {}) {
  int rank = 0;
  int ranks = 0;
  check_mpi(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  check_mpi(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks == 1) return complaint;
  int first = complaint.empty() ? ranks : rank;
  MPI_Request vote = MPI_REQUEST_NULL;
  check_mpi(MPI_Iallreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, PETSC_COMM_WORLD, &vote));
  const double deadline = MPI_Wtime() + patience;
  for (int over = 0; over == 0 && !complaint.empty();) {
    check_mpi(MPI_Test(&vote, &over, MPI_STATUS_IGNORE));
    if (over == 0 && MPI_Wtime() > deadline) give_up();
  }
  check_mpi(MPI_Wait(&vote, MPI_STATUS_IGNORE));
  if (first == ranks) return {};
  int length = static_cast<int>(complaint.size());
  check_mpi(MPI_Bcast(&length, 1, MPI_INT, first, PETSC_COMM_WORLD));
  complaint.resize(length);
  check_mpi(MPI_Bcast(complaint.data(), length, MPI_CHAR, first, PETSC_COMM_WORLD));
  return complaint;
}

}  // namespace gmg::compare
