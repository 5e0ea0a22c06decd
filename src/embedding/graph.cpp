#include "embedding/graph.hpp"

#include <algorithm>
#include <climits>
#include <numeric>

#include "embedding/placement.hpp"
#include "grid/deliver.hpp"

namespace gmg {
namespace {

// Sorts a range, and returns the end of its distinct values.
template <class Iterator>
Iterator distinct(Iterator begin, Iterator end) {
  if (!std::is_sorted(begin, end)) std::sort(begin, end);
  return std::unique(begin, end);
}

// Whether a row has only the columns of the one before, as the fields of a point mostly do.
bool repeats_columns(const AijRows &rows, PetscInt row) {
  const PetscInt *const starts = rows.local().starts + row;
  const PetscInt *const columns = rows.local().columns;
  return rows.remote_length(row) == 0 &&
         std::equal(columns + starts[-1], columns + starts[0], columns + starts[0], columns + starts[1]);
}

std::uint64_t scrambled(std::uint64_t value) {
  value *= 0x9E3779B97F4A7C15ULL;
  return value ^ (value >> 32U);
}

}  // namespace

Graph::Graph(const AijRows &rows, int fields, bool stored_zeros) : comm_(rows.comm()), fields_(fields) {
  for (int rank = 0; rank <= ranks_in(comm_); ++rank) firsts_.push_back((rows.ranges()[rank] + fields - 1) / fields);
  first_ = firsts_[rank_of(comm_)];
  const PetscInt owned = firsts_[rank_of(comm_) + 1] - first_;
  agree_on_fit(comm_, owned > INT_MAX / 2 ? "a rank has too many rows to search" : "");
  owned_ = static_cast<int>(owned);
  std::vector<Edge> edges = link_own_rows(rows, stored_zeros);
  make_symmetric();
  link_ghosts(std::move(edges));
}

int Graph::index(PetscInt number) const {
  if (owns(number)) return static_cast<int>(number - first_);
  return owned_ + static_cast<int>(std::lower_bound(ghosts_.begin(), ghosts_.end(), number) - ghosts_.begin());
}

int Graph::owner(PetscInt number) const {
  return static_cast<int>(std::upper_bound(firsts_.begin(), firsts_.end(), number) - firsts_.begin()) - 1;
}

// Links the owned vertices among themselves. Returns the other edges that start at them, whichever rank has the entry.
std::vector<Graph::Edge> Graph::link_own_rows(const AijRows &rows, bool stored_zeros) {
  std::map<int, std::vector<Edge>> outgoing;
  std::vector<PetscInt> others;
  const CompressedRows &local = rows.local();
  starts_.resize(owned_ + 1);
  starts_[0] = 0;
  links_.resize(local.starts[rows.count()]);
  int *next = links_.data();
  for (PetscInt row = 0, vertex = rows.first() / fields_; row < rows.count(); ++vertex) {
    const bool own = owns(vertex);
    int *start = next;
    const auto link = [&](PetscInt column, PetscScalar value) {
      const PetscInt other = column / fields_;
      if (other == vertex || (!stored_zeros && value == PetscScalar{})) return;
      if (own && owns(other)) {
        if (next == start || next[-1] != other - first_) *next++ = static_cast<int>(other - first_);
      } else {
        others.push_back(other);
      }
    };
    if (fields_ == 1 && stored_zeros && rows.remote_length(row) == 0) {
      // The usual row is copied without a branch.
      for (PetscInt e = local.starts[row], end = local.starts[row + 1]; e < end; ++e) {
        const PetscInt column = local.columns[e];
        *next = static_cast<int>(column);
        next += column != row ? 1 : 0;
      }
      ++row;
    } else {
      for (const PetscInt first = row; row < rows.count() && rows.first() + row < (vertex + 1) * fields_; ++row)
        if (row == first || !stored_zeros || !repeats_columns(rows, row)) rows.for_entries(row, link);
      next = distinct(start, next);
    }
    if (own) starts_[vertex - first_ + 1] = static_cast<PetscInt>(next - links_.data());
    if (others.empty()) continue;
    std::for_each(others.begin(), distinct(others.begin(), others.end()), [&](PetscInt other) {
      outgoing[owner(vertex)].push_back({vertex, other});
      outgoing[owner(other)].push_back({other, vertex});
    });
    others.clear();
  }
  links_.resize(starts_.back());
  return deliver(comm_, outgoing);
}

// Most patterns are symmetric already. An antisymmetric checksum shows that without any random access.
void Graph::make_symmetric() {
  std::uint64_t checksum = 0;
  for (int vertex = 0; vertex < owned_; ++vertex) {
    std::array<std::uint64_t, 2> sums{};
    for (const int other : neighbours(vertex)) sums = {sums[0] + other, sums[1] + scrambled(other)};
    checksum += scrambled(vertex) * sums[0] - vertex * sums[1];
  }
  if (checksum == 0) return;
  std::vector<Edge> missing;
  for (int vertex = 0; vertex < owned_; ++vertex)
    for (const int other : neighbours(vertex))
      if (!std::binary_search(neighbours(other).begin(), neighbours(other).end(), vertex))
        missing.push_back({other, vertex});
  add_links(missing);
}

void Graph::link_ghosts(std::vector<Edge> edges) {
  std::sort(edges.begin(), edges.end(), [](const Edge &a, const Edge &b) { return a.from < b.from; });
  std::map<int, std::vector<Edge>> outgoing;
  std::vector<PetscInt> others;
  for (auto edge = edges.begin(); edge != edges.end();) {
    const PetscInt vertex = edge->from;
    others.clear();
    for (const int other : neighbours(index(vertex))) others.push_back(number(other));
    for (; edge != edges.end() && edge->from == vertex; ++edge) others.push_back(edge->to);
    others.erase(distinct(others.begin(), others.end()), others.end());
    // A dense row fits no lattice, and must not be copied to every rank.
    if (others.size() > kMostNeighbours) continue;
    int last = -1;
    for (const PetscInt neighbour : others) {
      if (owns(neighbour) || owner(neighbour) == last) continue;
      last = owner(neighbour);
      std::vector<Edge> &parcel = outgoing[last];
      for (const PetscInt other : others) parcel.push_back({vertex, other});
    }
  }
  const std::vector<Edge> of_ghosts = deliver(comm_, outgoing);
  edges.insert(edges.end(), of_ghosts.begin(), of_ghosts.end());
  for (const Edge &edge : edges)
    if (!owns(edge.to)) ghosts_.push_back(edge.to);
  ghosts_.erase(distinct(ghosts_.begin(), ghosts_.end()), ghosts_.end());
  for (Edge &edge : edges) edge = {index(edge.from), index(edge.to)};
  starts_.resize(size() + 1, starts_.back());
  add_links(edges);
}

void Graph::add_links(const std::vector<Edge> &edges) {
  if (edges.empty()) return;
  std::vector<PetscInt> ends(size() + 1);  // of each vertex's new links, once they are entered
  for (const Edge &edge : edges) ++ends[edge.from + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  std::vector<int> added(edges.size());
  for (const Edge &edge : edges) added[ends[edge.from]++] = static_cast<int>(edge.to);

  LargeVector<int> links;
  links.reserve(links_.size() + added.size());
  for (int vertex = 0; vertex < size(); ++vertex) {
    const auto start = static_cast<PetscInt>(links.size());
    links.insert(links.end(), neighbours(vertex).begin(), neighbours(vertex).end());
    starts_[vertex] = start;
    const PetscInt begin = vertex > 0 ? ends[vertex - 1] : 0;
    if (begin == ends[vertex]) continue;
    links.insert(links.end(), added.begin() + begin, added.begin() + ends[vertex]);
    links.erase(distinct(links.begin() + start, links.end()), links.end());
  }
  starts_.back() = static_cast<PetscInt>(links.size());
  links_ = std::move(links);
}

}  // namespace gmg
