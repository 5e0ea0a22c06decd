#include "matrix/deliver.hpp"

namespace gmg::matrix {

std::map<int, int> announce(MPI_Comm comm, const std::map<int, int> &counts) {
  std::vector<PetscMPIInt> receivers;
  std::vector<int> sizes;
  for (const auto &[rank, count] : counts) {
    receivers.push_back(rank);
    sizes.push_back(count);
  }
  PetscMPIInt sender_count = 0;
  PetscMPIInt *senders = nullptr;
  int *sent = nullptr;
  check(PetscCommBuildTwoSided(comm, 1, MPI_INT, static_cast<PetscMPIInt>(receivers.size()), receivers.data(),
                               sizes.data(), &sender_count, &senders, &sent));
  std::map<int, int> incoming;
  for (int s = 0; s < sender_count; ++s) incoming[senders[s]] = sent[s];
  check(PetscFree(senders));
  check(PetscFree(sent));
  return incoming;
}

}  // namespace gmg::matrix
