// One round of point-to-point messages.
#pragma once
#include <functional>
#include <vector>

#include "grid/partition.hpp"

namespace gmg {

// Keeps its buffers from round to round. The messages between two ranks, or from one to itself, match in their order.
class Messages {
 public:
  // `comm` is one of PETSc's. Not collective if it is a Partition's: see message_tag().
  explicit Messages(MPI_Comm comm);

  // Room for a message to `rank`, to be filled before exchange(). Empty messages are not sent.
  std::byte *to(int rank, std::size_t bytes);
  // Where the message from `rank` will be after exchange(), until the next round.
  const std::byte *from(int rank, std::size_t bytes);
  void exchange();

 private:
  struct Message {
    int rank = 0;
    std::size_t bytes = 0;
    std::vector<std::byte> storage;
  };
  struct Queue {
    std::vector<Message> messages;
    std::size_t used = 0;
    std::byte *add(int rank, std::size_t bytes);
  };

  MPI_Comm comm_;
  int rank_;
  int tag_;
  Queue outgoing_;
  Queue incoming_;
  std::vector<MPI_Request> requests_;
};

// The layers of one axis that this rank trades with one rank, which may be itself.
struct GhostLink {
  int rank = 0;
  std::vector<int> owned;   // indices that are ghosts of the other rank
  std::vector<int> ghosts;  // indices, beyond the grid if periodic, that the other rank owns
};

// Whether the boxes at one place along an axis need their ghosts on one side. If it is empty, all do.
using GhostFilter = std::function<bool(int axis, int part, bool upper)>;

// Ghosts may reach past several thin boxes, and more than once around a periodic axis.
std::vector<GhostLink> ghost_links(const Partition &partition, int axis, int depth, const GhostFilter &needs = {});

// The lines that a layer normal to y or z consists of: with its y-ghosts if normal to z, so that corners get filled.
inline Box layer_of(const Box &owned, const Point &depth, int axis, int index) {
  Box layer = axis == 2 ? owned.grown({0, depth[1], 0}) : owned;
  layer.begin[axis] = index;
  layer.end[axis] = index + 1;
  return layer;
}

}  // namespace gmg
