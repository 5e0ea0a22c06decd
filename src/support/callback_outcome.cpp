#include "support/callback_outcome.hpp"

#include <list>
#include <memory>

#include "support/attribute_key.hpp"

namespace gmg {

#ifdef PETSC_HAVE_MPIUNI

void run_callback(MPI_Comm /*comm*/, const std::string & /*name*/, const std::function<PetscErrorCode()> &callback) {
  check(callback());
}

#else

namespace {

using Voters = std::shared_ptr<const MPI_Comm>;

// A reduction that need not be waited for. It has its own communicator, where it cannot meet those of the callback.
struct Vote {
  Voters voters;  // Open MPI crashes if it is freed before the end
  int failed = 0;
  MPI_Request request = MPI_REQUEST_NULL;
};

// A rank that has failed leaves its vote here, where MPI goes on with it.
std::list<Vote> votes;

bool is_over(Vote &vote) {
  int over = 0;
  check_mpi(MPI_Test(&vote.request, &over, MPI_STATUS_IGNORE));
  return over != 0;
}

void free_duplicate(MPI_Comm *duplicate) {
  const std::unique_ptr<MPI_Comm> owner(duplicate);
  int finalized = 0;
  MPI_Finalized(&finalized);
  if (finalized == 0) MPI_Comm_free(duplicate);
}

int release_voters(MPI_Comm /*comm*/, int /*key*/, void *attribute, void * /*context*/) {
  delete static_cast<Voters *>(attribute);
  return MPI_SUCCESS;
}

// A duplicate, which is made once and kept as an attribute.
Voters voters_of(MPI_Comm comm) {
  const int voters_key = attribute_key<Voters>(release_voters);
  Voters *voters = nullptr;
  int found = 0;
  check_mpi(MPI_Comm_get_attr(comm, voters_key, static_cast<void *>(&voters), &found));
  if (found != 0) return *voters;
  MPI_Comm duplicate = MPI_COMM_NULL;
  check_mpi(MPI_Comm_dup(comm, &duplicate));
  voters = new Voters(new MPI_Comm(duplicate), free_duplicate);
  check_mpi(MPI_Comm_set_attr(comm, voters_key, voters));
  return *voters;
}

}  // namespace

void run_callback(MPI_Comm comm, const std::string &name, const std::function<PetscErrorCode()> &callback) {
  const Voters voters = voters_of(comm);
  votes.remove_if(is_over);

  const PetscErrorCode code = callback();
  Vote &vote = votes.emplace_back(Vote{voters, code != 0 ? 1 : 0});
  check_mpi(MPI_Iallreduce(MPI_IN_PLACE, &vote.failed, 1, MPI_INT, MPI_MAX, *voters, &vote.request));
  check(code);
  check_mpi(MPI_Wait(&vote.request, MPI_STATUS_IGNORE));
  if (vote.failed != 0) throw Error(PETSC_ERR_USER, text("The program's ", name, " failed on another rank"));
}

#endif

}  // namespace gmg
