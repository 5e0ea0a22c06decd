// Sends items to ranks that do not know who will write to them.
#pragma once
#include <map>
#include <type_traits>
#include <vector>

#include "support/error.hpp"

namespace gmg::matrix {

// Collective on a PETSc object's communicator. The count that each sender has for this rank, given the reverse.
std::map<int, int> announce(MPI_Comm comm, const std::map<int, int> &counts);

// Collective likewise. `outgoing` is keyed by receiver. Returns the items for this rank, in the order of their senders.
template <class Item>
std::vector<Item> deliver(MPI_Comm comm, const std::map<int, std::vector<Item>> &outgoing) {
  static_assert(std::is_trivially_copyable_v<Item>);
  std::map<int, int> counts;
  for (const auto &[rank, items] : outgoing) counts[rank] = static_cast<int>(items.size());
  const std::map<int, int> incoming = announce(comm, counts);
  std::size_t total = 0;
  for (const auto &sender : incoming) total += sender.second;
  std::vector<Item> received(total);

  PetscMPIInt tag = 0;
  check(PetscCommGetNewTag(comm, &tag));
  MPI_Datatype type = MPI_DATATYPE_NULL;
  check_mpi(MPI_Type_contiguous(sizeof(Item), MPI_BYTE, &type));
  check_mpi(MPI_Type_commit(&type));
  std::vector<MPI_Request> requests(incoming.size() + outgoing.size());
  MPI_Request *request = requests.data();
  Item *next = received.data();
  for (const auto &sender : incoming) {
    check_mpi(MPI_Irecv(next, sender.second, type, sender.first, tag, comm, request++));
    next += sender.second;
  }
  for (const auto &parcel : outgoing)
    check_mpi(MPI_Isend(parcel.second.data(), counts[parcel.first], type, parcel.first, tag, comm, request++));
  check_mpi(MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE));
  check_mpi(MPI_Type_free(&type));
  return received;
}

}  // namespace gmg::matrix
