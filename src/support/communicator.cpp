#include "support/communicator.hpp"

#include <cstdint>

namespace gmg {
namespace {

int tag_key = MPI_KEYVAL_INVALID;

PetscErrorCode free_tag_key() {
  return MPI_Comm_free_keyval(&tag_key) == MPI_SUCCESS ? static_cast<PetscErrorCode>(0) : PETSC_ERR_MPI;
}

}  // namespace

Communicator::Communicator(MPI_Comm comm) {
  check(PetscCommDuplicate(comm, &comm_, nullptr));
  message_tag(comm_);
}

// The tag is kept as an attribute of the communicator, in the place of a pointer.
int message_tag(MPI_Comm comm) {
  if (tag_key == MPI_KEYVAL_INVALID) {
    check_mpi(MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, MPI_COMM_NULL_DELETE_FN, &tag_key, nullptr));
    check(PetscRegisterFinalize(free_tag_key));
  }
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
