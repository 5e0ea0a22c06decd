#include "grid/messages.hpp"

#include <climits>
#include <set>

#include "support/communicator.hpp"

namespace gmg {
namespace {

constexpr std::size_t kLongestMessage = INT_MAX / 2;

std::vector<int> ghost_indices(const Partition &partition, const Point &place, int axis, int depth,
                               const GhostFilter &needs) {
  const Box box = partition.box_at(place);
  std::vector<int> indices;
  for (int step = 1; step <= depth; ++step)
    for (const bool upper : {false, true}) {
      const int index = upper ? box.end[axis] - 1 + step : box.begin[axis] - step;
      const bool exists = partition.periodic(axis) || (index >= 0 && index < partition.size()[axis]);
      if (exists && (!needs || needs(axis, place[axis], upper))) indices.push_back(index);
    }
  return indices;
}

// Along an axis, from this rank's box.
std::set<int> parts_within(const Partition &partition, int axis, int depth) {
  const std::vector<int> &cuts = partition.cuts()[axis];
  const int parts = partition.parts(axis);
  const int own = partition.place()[axis];
  std::set<int> near{own};
  for (const int direction : {-1, 1})
    for (int step = 1, gap = 0; step < parts && gap < depth; ++step) {
      const int part = modulo(own + direction * step, parts);
      near.insert(part);
      gap += cuts[part + 1] - cuts[part];
    }
  return near;
}

}  // namespace

Messages::Messages(MPI_Comm comm) : comm_(comm), rank_(rank_of(comm)), tag_(message_tag(comm)) {}

std::byte *Messages::Queue::add(int rank, std::size_t bytes) {
  if (used == messages.size()) messages.emplace_back();
  Message &message = messages[used++];
  message.rank = rank;
  message.bytes = bytes;
  if (message.storage.size() < bytes) message.storage.resize(bytes);
  return message.storage.data();
}

std::byte *Messages::to(int rank, std::size_t bytes) { return outgoing_.add(rank, bytes); }

const std::byte *Messages::from(int rank, std::size_t bytes) { return incoming_.add(rank, bytes); }

void Messages::exchange() {
  requests_.clear();
  for (std::size_t in = 0, out = 0; in < incoming_.used; ++in) {
    if (incoming_.messages[in].rank != rank_) continue;
    while (outgoing_.messages[out].rank != rank_) ++out;
    std::copy_n(outgoing_.messages[out++].storage.data(), incoming_.messages[in].bytes,
                incoming_.messages[in].storage.data());
  }
  for (const bool sending : {false, true}) {
    Queue &queue = sending ? outgoing_ : incoming_;
    for (std::size_t m = 0; m < queue.used; ++m) {
      Message &message = queue.messages[m];
      for (std::size_t done = 0; message.rank != rank_ && done < message.bytes; done += kLongestMessage) {
        const int count = static_cast<int>(std::min(kLongestMessage, message.bytes - done));
        std::byte *data = message.storage.data() + done;
        MPI_Request *request = &requests_.emplace_back();
        check_mpi(sending ? MPI_Isend(data, count, MPI_BYTE, message.rank, tag_, comm_, request)
                          : MPI_Irecv(data, count, MPI_BYTE, message.rank, tag_, comm_, request));
      }
    }
    queue.used = 0;
  }
  if (!requests_.empty())
    check_mpi(MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE));
}

std::vector<GhostLink> ghost_links(const Partition &partition, int axis, int depth, const GhostFilter &needs) {
  std::vector<GhostLink> links;
  if (!partition.active()) return links;
  const int size = partition.size()[axis];
  const auto owns = [&](const Box &box, int index) {
    return modulo(index, size) >= box.begin[axis] && modulo(index, size) < box.end[axis];
  };
  const std::vector<int> ghosts = ghost_indices(partition, partition.place(), axis, depth, needs);
  Point place = partition.place();
  for (const int part : parts_within(partition, axis, depth)) {
    place[axis] = part;
    const Box other = partition.box_at(place);
    GhostLink link{partition.rank_at(place), {}, {}};
    for (const int index : ghost_indices(partition, place, axis, depth, needs))
      if (owns(partition.box(), index)) link.owned.push_back(modulo(index, size));
    for (const int index : ghosts)
      if (owns(other, index)) link.ghosts.push_back(index);
    if (!link.owned.empty() || !link.ghosts.empty()) links.push_back(std::move(link));
  }
  return links;
}

}  // namespace gmg
