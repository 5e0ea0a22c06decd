#include "support/communicator.hpp"

#include <cstdint>

#include "support/attribute_key.hpp"

namespace gmg {

Communicator::Communicator(MPI_Comm comm) {
  check(PetscCommDuplicate(comm, &comm_, nullptr));
  message_tag(comm_);
}

// The tag is kept as an attribute of the communicator, in the place of a pointer.
int message_tag(MPI_Comm comm) {
  const int tag_key = attribute_key<Communicator>(MPI_COMM_NULL_DELETE_FN);
  void *attribute = nullptr;
  int found = 0;
  check_mpi(MPI_Comm_get_attr(comm, tag_key, static_cast<void *>(&attribute), &found));
  if (found != 0) return static_cast<int>(reinterpret_cast<std::intptr_t>(attribute));
  PetscMPIInt tag = 0;
  check(PetscCommGetNewTag(comm, &tag));
  // NOLINTNEXTLINE(performance-no-int-to-ptr): MPI stores attributes as pointers.
  check_mpi(MPI_Comm_set_attr(comm, tag_key, reinterpret_cast<void *>(static_cast<std::intptr_t>(tag))));
  return tag;
}

}  // namespace gmg
