#include "embedding/graph_layout.hpp"

#include <cmath>

#include "embedding/placement.hpp"
#include "grid/deliver.hpp"
#include "stencil/matrix_reader.hpp"
#include "support/hash_index.hpp"

namespace gmg {
namespace {

// Points are unrolled, so an edge across a periodic seam spans the period less one. Spans of 2 and 3 also come from a
// misplaced vertex, so a period must be at least 5.
constexpr int kShortestSeam = 4;
constexpr int kAlongLine = direction_of({1, 0, 0});
// A guess takes the direction of least cost, which is a sum of these. The first is for one that contradicts an ordered
// numbering.
constexpr double kOutOfOrder = 100;
// Row numbers jump by any amount between ranks, so their distance may add only this much for another rank's vertex.
constexpr double kMostMismatchAcrossRanks = 1;
constexpr double kTieBreak = 0.01;
// For each placed vertex that would lie next to the guessed one without an edge to it.
constexpr double kFalseNeighbour = 2;
// Later attempts add up to this much at random.
constexpr double kRandomCost = 3;
// The front is fetched into the cache in stages, this many vertices apart.
constexpr std::size_t kFetchDistance = 6;
constexpr int kMostFetchedNeighbours = 8;
// A rank tells its neighbours of the front about so many times as it passes, so that they can work meanwhile.
constexpr int kReportsOfFront = 32;
constexpr int kFewestBetweenReports = 1000;

std::uint64_t key_of(const Point &point) { return mixed(mixed(mixed(1, point[0]), point[1]), point[2]); }

}  // namespace

GraphLayout::GraphLayout(const Graph &graph, const Lattice &lattice, bool ordered, int attempt)
    : graph_(graph),
      lattice_(lattice),
      ordered_(ordered),
      attempt_(attempt),
      frames_(graph, lattice),
      spots_(graph.size()) {
  front_.reserve(2 * spots_.size());
  for (int vertex = 0; vertex < graph.owned() && graph.size() > graph.owned(); ++vertex)
    if (graph.touches_ghosts(vertex)) spots_[vertex].state = kBorder;
}

void GraphLayout::complain(int vertex) {
  if (complaint_.empty())
    complaint_ =
        text("among ", lattice_.name, ", row ", graph_.row(vertex), " has no place next to all its neighbours");
}

// The directions from the placed vertex `anchor` in which its neighbour may lie. Neighbours beyond a seam say nothing.
inline Directions GraphLayout::options_for(int vertex, int anchor) const {
  const Point origin = point(anchor);
  Directions options = free_arms(anchor);
  for (const int other : graph_.neighbours(vertex)) {
    if (!placed(other) || other == anchor) continue;
    const Point step = point(other) - origin;
    if (reach_of(step) <= 2) options &= moved(free_arms(other), step);
    // Placing it there checks the other neighbours.
    if ((options & (options - 1)) == 0) break;
  }
  return options;
}

inline void GraphLayout::note_change(int vertex) {
  std::uint32_t &state = spots_[vertex].state;
  if ((state & (kWaiting | kBorder)) == 0) return;
  if ((state & kWaiting) != 0) front_.push_back(vertex);
  state &= ~kWaiting;
  if ((state & (kBorder | kUnsent)) != kBorder) return;
  state |= kUnsent;
  changed_.push_back(vertex);
}

void GraphLayout::place(int vertex, const Point &at) {
  Directions taken = 0;
  for (const int other : graph_.neighbours(vertex)) {
    if (!placed(other)) continue;
    const Point step = point(other) - at;
    if (const int reach = reach_of(step); reach <= 1) {
      const int direction = direction_of(step);
      // Between two ghosts, the updates of one may have told of this edge already.
      const bool ours = std::min(vertex, other) < graph_.owned();
      if (ours && ((free_arms(other) & only(opposite(direction))) == 0 || (taken & only(direction)) != 0))
        complain(vertex);
      taken |= only(direction);
      spots_[other].state |= only(opposite(direction));
    } else if (reach < kShortestSeam) {
      complain(vertex);
    } else if (std::min(vertex, other) < graph_.owned()) {
      seams_.push_back({std::min(vertex, other), step});
    }
    note_change(other);
  }
  spots_[vertex] = {at, spots_[vertex].state | taken | kPlaced | kWaiting};
  note_change(vertex);
  if ((attempt_ == 0 && ordered_) || graph_.degree(vertex) == lattice_.degree()) return;
  // Two vertices on one point end the attempt at once. Only later pieces may overlap by chance.
  if (!occupied_.insert(key_of(at)).second && is_first_piece_ && !ordered_) complain(vertex);
}

// In an ordered numbering, the next vertex continues the line if it has all its arms, each one further on. Following
// lines keeps to the order of memory.
void GraphLayout::place_with_line(int vertex, const Point &at) {
  place(vertex, at);
  if (!ordered_) return;
  const int degree = lattice_.degree();
  for (const int step : {1, -1})
    for (int next = vertex + step; next >= 0 && next < graph_.owned() && !placed(next); next += step) {
      const Graph::Neighbours before = graph_.neighbours(next - step);
      const Graph::Neighbours after = graph_.neighbours(next);
      if (before.size() != degree || after.size() != degree) break;
      int differs = 0;
      int adjacent = 0;
      for (int n = 0; n < degree; ++n) {
        differs |= after.from[n] - before.from[n] - step;
        adjacent |= before.from[n] == next ? 1 : 0;
      }
      if (differs != 0 || adjacent == 0) break;
      place(next, at + Point{next - vertex, 0, 0});
    }
}

void GraphLayout::deduce_from(int vertex) {
  const Graph::Neighbours neighbours = graph_.neighbours(vertex);
  if (count_of(lattice_.arms & spots_[vertex].state) == neighbours.size()) return;
  bool waits = false;
  bool advanced = false;
  for (const int other : neighbours) {
    if (placed(other)) continue;
    const Directions options = other < graph_.owned() ? options_for(other, vertex) : ~Directions{};
    if (options == 0) return complain(other);
    if ((options & (options - 1)) != 0) {
      waits = true;
      continue;
    }
    place_with_line(other, point(vertex) + offset_of(first_of(options)));
    advanced = true;
  }
  if (!waits) return;
  if (advanced) return front_.push_back(vertex);
  spots_[vertex].state |= kWaiting;
  if (vertex < graph_.owned()) waiting_[confidence(vertex)].push_back(vertex);
}

// In a numbering without order each vertex misses the cache, and each miss tells where the next will be.
inline void GraphLayout::fetch_ahead() const {
  if (ordered_ || head_ + 5 * kFetchDistance >= front_.size()) return;
  const auto ahead = [&](int stage) { return front_[head_ + stage * kFetchDistance]; };
  graph_.fetch_start(ahead(5));
  __builtin_prefetch(&spots_[ahead(5)]);
  __builtin_prefetch(graph_.neighbours(ahead(4)).from);
  // With more neighbours, most are shared with the vertices before, and asking for them costs more than it saves.
  if (lattice_.degree() > kMostFetchedNeighbours) return;
  for (const int other : graph_.neighbours(ahead(3))) {
    graph_.fetch_start(other);
    __builtin_prefetch(&spots_[other]);
  }
  for (const int other : graph_.neighbours(ahead(2))) {
    __builtin_prefetch(graph_.neighbours(other).from);
    __builtin_prefetch(graph_.neighbours(other).to - 1);
  }
  for (const int other : graph_.neighbours(ahead(1)))
    if (!placed(other))
      for (const int next : graph_.neighbours(other)) __builtin_prefetch(&spots_[next]);
}

// Returns false if it pauses for an exchange. In an ordered numbering, whole lines are placed too fast for that to pay.
bool GraphLayout::deduce() {
  const std::size_t pause = head_ + std::max(graph_.owned() / kReportsOfFront, kFewestBetweenReports);
  for (; head_ < front_.size() && complaint_.empty(); ++head_) {
    if (head_ >= pause && !ordered_ && has_updates()) return false;
    fetch_ahead();
    deduce_from(front_[head_]);
  }
  front_.clear();
  head_ = 0;
  return true;
}

// With an order, a guess is safe if it is about this rank's own numbers. Without, it is the safer the more axes the
// vertex knows.
int GraphLayout::confidence(int vertex) const {
  if (ordered_) {
    const Graph::Neighbours neighbours = graph_.neighbours(vertex);
    const auto is_open = [&](int other) { return other < graph_.owned() && !placed(other); };
    return std::any_of(neighbours.begin(), neighbours.end(), is_open) ? 1 : 0;
  }
  const Directions taken = lattice_.arms & spots_[vertex].state;
  int axes = 0;
  for (const Point &axis : {Point{1, 0, 0}, Point{0, 1, 0}, Point{0, 0, 1}})
    axes += moved(moved(moved(taken, axis), Point{} - axis - axis), axis) != taken ? 1 : 0;
  return axes;
}

// Of the vertices that still wait; -1 if none does.
int GraphLayout::best_confidence() {
  for (int level = static_cast<int>(waiting_.size()) - 1; level >= 0; --level)
    for (std::vector<int> &vertices = waiting_[level]; !vertices.empty(); vertices.pop_back())
      if ((spots_[vertices.back()].state & kWaiting) != 0 && confidence(vertices.back()) == level) return level;
  return -1;
}

// The placed vertices that would be next to `vertex` at this point, as far as they are known.
int GraphLayout::occupied_neighbours(int vertex, const Point &at) const {
  Directions occupied = 0;
  for (const int other : graph_.neighbours(vertex))
    if (const Point step = point(other) - at; placed(other) && reach_of(step) <= 1)
      occupied |= moved((spots_[other].state & lattice_.arms) | only(direction_of({})), step);
  for (Directions arms = lattice_.arms; arms != 0 && !occupied_.empty(); arms &= arms - 1)
    if (occupied_.count(key_of(at + offset_of(first_of(arms)))) > 0) occupied |= only(first_of(arms));
  return count_of(occupied & lattice_.arms);
}

double GraphLayout::guess_cost(int vertex, int neighbour, int direction) const {
  const Point at = point(vertex) + offset_of(direction);
  double cost =
      kFalseNeighbour * occupied_neighbours(neighbour, at) + (occupied_.count(key_of(at)) > 0 ? kOutOfOrder : 0);
  if (attempt_ > 1) {
    const std::uint64_t hash = mixed(mixed(mixed(attempt_, graph_.number(neighbour)), direction), 0);
    cost += kRandomCost * std::ldexp(static_cast<double>(hash), -64);
  }
  // Channels tend to go straight on.
  if (!ordered_) return cost + ((spots_[vertex].state & only(opposite(direction))) != 0 ? 0 : 1);
  const double mismatch = order_mismatch(vertex, neighbour, direction);
  if (neighbour < graph_.owned()) return cost + mismatch;
  // Across the face of a box the distance says little. But the face lies where its vertices have no own neighbours.
  // Where few vertices leave a tie, later ranks lie forward, and a face that spoils the distances is normal to x.
  const bool forward = graph_.number(neighbour) > graph_.number(vertex);
  cost += kTieBreak * ((forward != (strides_[direction] > 0) ? 2 : 0) + (std::abs(strides_[direction]) != 1 ? 1 : 0));
  const auto face = inward_shares_.find(graph_.owner(graph_.number(neighbour)));
  return cost + std::min(mismatch, kMostMismatchAcrossRanks) +
         (face != inward_shares_.end() ? face->second[direction] : 0);
}

// How far the distance between two numbers is from that which the first seed has in this direction.
double GraphLayout::order_mismatch(int vertex, int neighbour, int direction) const {
  const double ratio = static_cast<double>(graph_.number(neighbour) - graph_.number(vertex)) / strides_[direction];
  return ratio <= 0 || (std::abs(strides_[direction]) == 1 && ratio != 1) ? kOutOfOrder : std::abs(std::log(ratio));
}

void GraphLayout::survey_faces() {
  std::map<int, int> vertices;
  for (int vertex = 0; vertex < graph_.owned() && graph_.size() > graph_.owned(); ++vertex) {
    if (!graph_.touches_ghosts(vertex)) continue;
    std::array<double, kDirections> inward{};
    for (const int other : graph_.neighbours(vertex)) {
      if (other >= graph_.owned()) break;
      std::pair<double, int> best{kOutOfOrder, direction_of({})};
      for (Directions arms = lattice_.arms; arms != 0; arms &= arms - 1)
        best = std::min(best, {order_mismatch(vertex, other, first_of(arms)), first_of(arms)});
      inward[best.second] = 1;
    }
    graph_.for_neighbouring_ranks(vertex, [&](int rank) {
      const int count = ++vertices[rank];
      std::array<double, kDirections> &shares = inward_shares_[rank];
      for (int direction = 0; direction < kDirections; ++direction)
        shares[direction] += (inward[direction] - shares[direction]) / count;
    });
  }
}

// A ghost is placed by its owner, which gets the guess as a proposal. With an order, ghosts wait for a later guess.
bool GraphLayout::guess_at(int vertex) {
  const Graph::Neighbours neighbours = graph_.neighbours(vertex);
  FrameOptions options{};
  for (int n = 0; n < neighbours.size(); ++n) {
    const int other = neighbours.from[n];
    const Point step = point(other) - point(vertex);
    options[n] = !placed(other)        ? options_for(other, vertex)
                 : reach_of(step) <= 1 ? only(direction_of(step))
                                       : free_arms(vertex);
  }
  const std::optional<Frame> frame =
      frames_.find(vertex, options, [&](int other, int direction) { return guess_cost(vertex, other, direction); });
  if (!frame) return false;
  const bool proposes = !ordered_ || confidence(vertex) == 0;
  // Without an order, only the safest part of a frame is taken; the rest may then follow by deduction.
  const bool takes_all = ordered_ || confidence(vertex) == 0;
  const auto risk = [&](int n) {
    return std::tuple(placed(neighbours.from[n]), count_of(options[n]), -graph_.degree(neighbours.from[n]));
  };
  int safest = 0;
  for (int n = 1; n < neighbours.size(); ++n) safest = risk(n) < risk(safest) ? n : safest;
  for (int n = 0; n < neighbours.size(); ++n) {
    const int other = neighbours.from[n];
    const Point at = point(vertex) + offset_of((*frame)[n]);
    if (placed(other) || !(takes_all || n == safest)) continue;
    if (other < graph_.owned()) {
      place(other, at);
    } else if (proposes) {
      outgoing_[graph_.owner(graph_.number(other))].push_back({graph_.number(other), {at, 0}});
    }
  }
  return true;
}

void GraphLayout::guess_down_to(int confidence) {
  for (int level = 0; deduce() && complaint_.empty() && (level = best_confidence()) >= confidence;) {
    const int vertex = waiting_[level].back();
    waiting_[level].pop_back();
    ++guesses_;
    if (!guess_at(vertex)) complain(vertex);
    if (is_free_choice(level) && has_updates()) return;
  }
}

bool GraphLayout::place_seed(int seed) {
  // Pieces grow apart from each other, as a rule, so that they do not crowd each other's guesses.
  const auto spread = static_cast<int>(key_of({seed, 0, 0}) >> 48U);
  place(seed, {spread, 0, 0});
  if (guess_at(seed)) return true;
  complain(seed);
  return false;
}

// The neighbours' numbers rise as the directions do, though for simplices perhaps only after a shear.
bool GraphLayout::place_first_seed(int seed, int root) {
  const bool mine = rank_of(graph_.comm()) == root;
  if (mine && ordered_) {
    std::vector<PetscInt> distances;
    for (const int other : graph_.neighbours(seed)) distances.push_back(graph_.number(other) - graph_.number(seed));
    std::sort(distances.begin(), distances.end());
    if (static_cast<int>(distances.size()) < lattice_.degree()) {
      // The side that has all its arms stands for both.
      const bool forward = distances[distances.size() / 2] > 0;
      distances.erase(std::remove_if(distances.begin(), distances.end(),
                                     [&](PetscInt distance) { return (distance > 0) != forward; }),
                      distances.end());
      for (std::size_t n = distances.size(); n-- > 0;) distances.push_back(-distances[n]);
      std::sort(distances.begin(), distances.end());
    }
    Directions arms = lattice_.arms;
    for (const PetscInt distance : distances)
      strides_[first_of(std::exchange(arms, arms & (arms - 1)))] = static_cast<double>(distance);
  }
  bool seeded = !mine || place_seed(seed);
  if (mine && ordered_ && seeded) {
    for (const int other : graph_.neighbours(seed))
      if (placed(other))
        strides_[direction_of(point(other) - point(seed))] =
            static_cast<double>(graph_.number(other) - graph_.number(seed));
    seeded = strides_[kAlongLine] == 1;
  }
  check_mpi(MPI_Bcast(strides_.data(), kDirections, MPI_DOUBLE, root, graph_.comm()));
  if (on_any_rank(graph_.comm(), !seeded)) return false;
  if (ordered_) survey_faces();
  return true;
}

void GraphLayout::exchange_updates() {
  for (const int vertex : std::exchange(changed_, {})) {
    Spot &spot = spots_[vertex];
    spot.state &= ~kUnsent;
    graph_.for_neighbouring_ranks(vertex, [&](int rank) { outgoing_[rank].push_back({graph_.number(vertex), spot}); });
  }
  for (const Update &update : deliver(graph_.comm(), std::exchange(outgoing_, {}))) {
    const int vertex = graph_.index(update.number);
    if (!placed(vertex)) place(vertex, update.spot.point);
    const Directions taken = update.spot.state & free_arms(vertex);
    spots_[vertex].state |= taken;
    if (taken != 0) note_change(vertex);
  }
}

void GraphLayout::grow() {
  MPI_Comm comm = graph_.comm();
  const int safe = ordered_ ? 1 : static_cast<int>(waiting_.size());
  for (;; ++rounds_) {
    guess_down_to(safe);
    const int mine = best_confidence();
    std::array<int, 3> any{complaint_.empty() ? 0 : 1, has_updates() ? 1 : 0, mine};
    reduce(comm, MPI_MAX, any.data(), any.size());
    const auto [failed, updates, best] = any;
    if (failed != 0) agree_on_fit(comm, complaint_);
    if (updates != 0) {
      exchange_updates();
      continue;
    }
    is_first_piece_ = is_first_piece_ && best >= 0;
    if (best < 0) return;
    if (!is_free_choice(best) || rank_of(comm) == reduced(comm, MPI_MIN, mine == best ? rank_of(comm) : ranks_in(comm)))
      guess_down_to(best);
  }
}

}  // namespace gmg
