#include "grid/deliver.hpp"

#include "support/reduce.hpp"

namespace gmg {

// A PETSc without MPI has no messages, not even to oneself, and no reason to wait for any.
std::map<int, std::size_t> announce(MPI_Comm comm, const std::map<int, std::size_t> &bytes) {
  if (ranks_in(comm) == 1) return bytes;
  std::vector<PetscMPIInt> receivers;
  std::vector<PetscInt64> sizes;
  for (const auto &[rank, size] : bytes) {
    receivers.push_back(rank);
    sizes.push_back(static_cast<PetscInt64>(size));
  }
  PetscMPIInt sender_count = 0;
  PetscMPIInt *senders = nullptr;
  PetscInt64 *sent = nullptr;
  check(PetscCommBuildTwoSided(comm, 1, MPIU_INT64, static_cast<PetscMPIInt>(receivers.size()), receivers.data(),
                               sizes.data(), &sender_count, &senders, &sent));
  std::map<int, std::size_t> incoming;
  for (int s = 0; s < sender_count; ++s) incoming[senders[s]] = sent[s];
  check(PetscFree(senders));
  check(PetscFree(sent));
  return incoming;
}

}  // namespace gmg
