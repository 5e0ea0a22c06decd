#include "support/error.hpp"

#include <climits>

#include "support/reduce.hpp"

namespace gmg {

std::string first_complaint(MPI_Comm comm, const std::string &complaint) {
  const int speaker = reduced(comm, MPI_MIN, complaint.empty() ? INT_MAX : rank_of(comm));
  if (speaker == INT_MAX) return "";
  std::string message = complaint;
  int length = static_cast<int>(message.size());
  check_mpi(MPI_Bcast(&length, 1, MPI_INT, speaker, comm));
  message.resize(length);
  check_mpi(MPI_Bcast(message.data(), length, MPI_CHAR, speaker, comm));
  return message;
}

void agree(MPI_Comm comm, PetscErrorCode code, const std::string &complaint) {
  if (const std::string first = first_complaint(comm, complaint); !first.empty()) throw Error(code, first);
}

}  // namespace gmg
