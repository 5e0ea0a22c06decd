// Arranges the pieces of a graph in one box.
#include <climits>
#include <cmath>
#include <numeric>
#include <set>

#include "embedding/pieces.hpp"
#include "embedding/placement.hpp"
#include "grid/deliver.hpp"

namespace gmg {
namespace {

constexpr int kMostCoordinates = 6;

int dot(const Point &a, const Point &b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

// The values that one of the lattice's coordinates takes on a piece.
struct Extent {
  int low = INT_MAX;
  int high = INT_MIN;

  void add(const Extent &other) { *this = {std::min(low, other.low), std::max(high, other.high)}; }
};
using Extents = std::array<Extent, kMostCoordinates>;

// What one rank has of a piece.
struct Part {
  PetscInt seed;
  int rank;
  int piece;
  Extents extents;
};

// One rank's edges of a piece that cross a seam alike.
struct Crossing {
  PetscInt seed;
  Point span;
  int edges;
};

// A piece, from all ranks.
struct Whole {
  Extents extents;
  std::map<Point, int> crossings;  // the number of edges with each span
};

// What one of the lattice's coordinates would be as an axis of a piece.
struct Axis {
  int period = 0;  // 0 if it sees no seam
  int length = 0;
  int crossings = 0;
};

// How a piece's points become the grid's.
struct Pose {
  std::array<Point, 3> coordinates{};
  Point low{};
  Point period{};  // 0 along other axes
  Point size{1, 1, 1};
  Point corner{};

  Point apply(const Point &point) const {
    Point moved{};
    for (int d = 0; d < 3; ++d) {
      moved[d] = dot(coordinates[d], point) - low[d];
      if (period[d] > 0) moved[d] %= period[d];
    }
    return moved + corner;
  }
};

std::vector<Extents> measure(const Lattice &lattice, const GraphLayout &layout, const Pieces &pieces) {
  std::vector<Extents> extents(pieces.seeds.size());
  const std::size_t coordinates = lattice.coordinates.size();
  for (int vertex = 0; vertex < static_cast<int>(pieces.of.size()); ++vertex)
    for (std::size_t c = 0; c < coordinates && pieces.of[vertex] != Pieces::kLoneVertex; ++c) {
      const int value = dot(lattice.coordinates[c], layout.point(vertex));
      Extent &extent = extents[pieces.of[vertex]][c];
      extent.low = std::min(extent.low, value);
      extent.high = std::max(extent.high, value);
    }
  return extents;
}

// Sends the crossings of each piece to the owner of its seed. Collective.
std::vector<Crossing> gather_crossings(const Graph &graph, const GraphLayout &layout, const Pieces &pieces) {
  std::map<std::pair<PetscInt, Point>, int> counts;
  for (const GraphLayout::Seam &seam : layout.seams()) ++counts[{pieces.seeds[pieces.of[seam.vertex]], seam.span}];
  std::map<int, std::vector<Crossing>> outgoing;
  for (const auto &[kind, edges] : counts)
    outgoing[graph.owner(kind.first)].push_back({kind.first, kind.second, edges});
  return deliver(graph.comm(), outgoing);
}

// An edge across a seam spans any number of periods of each axis, give or take its own step. So the period is the
// longest that divides all spans to within one.
Axis axis_along(const Point &coordinate, const Extent &extent, const std::map<Point, int> &crossings) {
  Axis axis{0, extent.high - extent.low + 1, 0};
  std::set<int> spans;
  for (const auto &[span, edges] : crossings)
    if (const int length = std::abs(dot(coordinate, span)); length > 1) {
      spans.insert(length);
      axis.crossings += edges;
    }
  if (spans.empty()) return axis;
  axis.period = *spans.begin() + 1;
  while (std::any_of(spans.begin(), spans.end(), [&](int span) { return (span + 1) % axis.period > 2; })) --axis.period;
  axis.length = axis.period;
  return axis;
}

// The sets of coordinates that number the lattice's points one to one.
std::vector<std::vector<int>> bases_of(const Lattice &lattice) {
  std::vector<std::vector<int>> bases;
  for (Directions set = 0; set < only(static_cast<int>(lattice.coordinates.size())); ++set) {
    if (count_of(set) != lattice.dimension) continue;
    std::vector<int> basis;
    std::array<Point, 3> m{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    for (Directions rest = set; rest != 0; rest &= rest - 1) {
      m[basis.size()] = lattice.coordinates[first_of(rest)];
      basis.push_back(first_of(rest));
    }
    int determinant = 0;
    for (int d = 0; d < 3; ++d)
      determinant += m[0][d] * (m[1][(d + 1) % 3] * m[2][(d + 2) % 3] - m[1][(d + 2) % 3] * m[2][(d + 1) % 3]);
    if (std::abs(determinant) == 1) bases.push_back(basis);
  }
  return bases;
}

// The true axes have the fewest periods, and the largest product of them: any others fold the piece onto itself. An
// ordered numbering keeps its lines; otherwise periodic and long axes go first, so that like pieces lie alike.
Pose choose_axes(const Lattice &lattice, const std::vector<std::vector<int>> &bases, const Whole &whole, bool ordered) {
  std::array<Axis, kMostCoordinates> axes;
  for (std::size_t c = 0; c < lattice.coordinates.size(); ++c)
    axes[c] = axis_along(lattice.coordinates[c], whole.extents[c], whole.crossings);
  const auto cost = [&](const std::vector<int> &basis) {
    int periods = 0;
    double product = 1;
    double crossings = 0;
    double volume = 1;
    for (const int c : basis) {
      periods += axes[c].period > 0 ? 1 : 0;
      product *= std::max(axes[c].period, 1);
      crossings += axes[c].crossings;
      volume *= axes[c].length;
    }
    return std::tuple(periods, -product, crossings, volume);
  };
  std::vector<int> basis =
      *std::min_element(bases.begin(), bases.end(), [&](const auto &a, const auto &b) { return cost(a) < cost(b); });
  const auto precedence = [&](int c) {
    const Point &coordinate = lattice.coordinates[c];
    return ordered ? std::pair(std::abs(coordinate[0]), std::abs(coordinate[1]))
                   : std::pair(axes[c].period, axes[c].length);
  };
  std::stable_sort(basis.begin(), basis.end(), [&](int a, int b) { return precedence(a) > precedence(b); });
  Pose pose;
  for (int d = 0; d < lattice.dimension; ++d) {
    pose.coordinates[d] = lattice.coordinates[basis[d]];
    pose.low[d] = whole.extents[basis[d]].low;
    pose.period[d] = axes[basis[d]].period;
    pose.size[d] = axes[basis[d]].length;
  }
  return pose;
}

// Each piece has grown in a frame of its own. All must have their periods on the same axes as the one that has the
// most, and be no longer there. Collective.
void align_periods(MPI_Comm comm, int dimension, const std::vector<Pose *> &poses) {
  const auto has_fewer = [](const Point &a, const Point &b) {
    return std::count(a.begin(), a.end(), 0) > std::count(b.begin(), b.end(), 0);
  };
  Point mine{};
  for (const Pose *pose : poses) mine = std::max(mine, pose->period, has_fewer);
  const std::vector<Point> all = from_all_ranks(comm, mine);
  const Point period = *std::max_element(all.begin(), all.end(), has_fewer);
  for (Pose *pose : poses) {
    Point order{0, 1, 2};
    const auto fits = [&] {
      for (int d = 0; d < dimension; ++d) {
        const int own = pose->period[order[d]];
        if (own > 0 ? own != period[d] : period[d] > 0 && pose->size[order[d]] > period[d]) return false;
      }
      return true;
    };
    // If no order fits, the last step restores the first.
    for (bool more = true; more && !fits();) more = std::next_permutation(order.begin(), order.begin() + dimension);
    const Pose grown = *pose;
    for (int d = 0; d < dimension; ++d) {
      pose->coordinates[d] = grown.coordinates[order[d]];
      pose->low[d] = grown.low[order[d]];
      pose->period[d] = grown.period[order[d]];
      pose->size[d] = grown.size[order[d]];
    }
  }
}

// Fills layers normal to `axis` with rows of boxes, the deepest first. Returns the depth of all layers.
double stack_in_layers(std::vector<Pose *> poses, const Point &section, int axis) {
  std::stable_sort(poses.begin(), poses.end(),
                   [&](const Pose *a, const Pose *b) { return a->size[axis] > b->size[axis]; });
  const int along = axis == 0 ? 1 : 0;
  const int across = 3 - axis - along;
  Point next{};
  Point end{};  // of the row and of the layer
  for (Pose *pose : poses) {
    if (next[along] + pose->size[along] > section[along]) {
      next[along] = 0;
      next[across] = end[across];
    }
    if (next[across] + pose->size[across] > section[across]) {
      next[along] = next[across] = end[across] = 0;
      next[axis] = end[axis];
    }
    pose->corner = next;
    for (int d = 0; d < 3; ++d) end[d] = std::max(end[d], next[d] + pose->size[d]);
    next[along] += pose->size[along];
  }
  return end[axis];
}

// The sum of each rank's value and those before it.
std::vector<double> running_sums(MPI_Comm comm, double value) {
  std::vector<double> sums = from_all_ranks(comm, value);
  std::partial_sum(sums.begin(), sums.end(), sums.begin());
  return sums;
}

// Each rank stacks the pieces whose seeds it owns, and the ranks' stacks follow one another. Returns the grid's size.
Point stack(const Graph &graph, int dimension, const std::vector<Pose *> &poses) {
  MPI_Comm comm = graph.comm();
  Point section{1, 1, 1};
  Point period{};
  for (const Pose *pose : poses)
    for (int d = 0; d < 3; ++d) {
      section[d] = std::max(section[d], pose->size[d]);
      period[d] = std::max(period[d], pose->period[d]);
    }
  reduce(comm, MPI_MAX, section.data(), section.size());
  reduce(comm, MPI_MAX, period.data(), period.size());
  // Stacking along the longest axis that has ends leaves the smallest layers partly empty.
  int axis = -1;
  for (int d = 0; d < dimension; ++d)
    if (period[d] == 0 && (axis < 0 || section[d] >= section[axis])) axis = d;
  if (axis < 0) axis = std::min(dimension, 2);

  const double depth = stack_in_layers(poses, section, axis);
  const std::vector<double> ends = running_sums(comm, depth);
  std::array<double, 3> size{1.0 * section[0], 1.0 * section[1], 1.0 * section[2]};
  const auto vertices = static_cast<double>(graph.total());
  size[axis] = std::max(ends.back(), std::ceil(vertices / (size[(axis + 1) % 3] * size[(axis + 2) % 3])));
  if (period[axis] > 0 && size[axis] > period[axis])
    throw Misfit("it is periodic along three axes, which leaves no room for the rows that are not connected to it");
  require_dense_enough(size, vertices);
  for (Pose *pose : poses) pose->corner[axis] += static_cast<int>(ends[rank_of(comm)] - depth);
  return {static_cast<int>(size[0]), static_cast<int>(size[1]), static_cast<int>(size[2])};
}

// Each rank keeps the books of one stretch of the grid's points. The n-th free point goes to the n-th lone vertex.
void place_lone_vertices(MPI_Comm comm, const Pieces &pieces, ArrangedPoints &arranged) {
  const std::vector<double> lone =
      running_sums(comm, static_cast<double>(std::count(pieces.of.begin(), pieces.of.end(), Pieces::kLoneVertex)));
  if (lone.back() == 0) return;
  const Box grid{{}, arranged.size};
  const std::ptrdiff_t stretch = (grid.count() - 1) / ranks_in(comm) + 1;
  const std::ptrdiff_t first = std::min(stretch * rank_of(comm), grid.count());
  std::vector<bool> used(std::min(stretch, grid.count() - first));
  std::map<int, std::vector<std::ptrdiff_t>> outgoing;
  for (std::size_t vertex = 0; vertex < pieces.of.size(); ++vertex) {
    if (pieces.of[vertex] == Pieces::kLoneVertex) continue;
    const std::ptrdiff_t index = grid.index(arranged.points[vertex]);
    if (index >= first && index < first + stretch) {
      used[index - first] = true;
    } else {
      outgoing[static_cast<int>(index / stretch)].push_back(index);
    }
  }
  for (const std::ptrdiff_t index : deliver(comm, std::exchange(outgoing, {}))) used[index - first] = true;

  const auto free = static_cast<double>(std::count(used.begin(), used.end(), false));
  double turn = running_sums(comm, free)[rank_of(comm)] - free;
  for (std::size_t n = 0; n < used.size() && turn < lone.back(); ++n)
    if (!used[n])
      outgoing[static_cast<int>(std::upper_bound(lone.begin(), lone.end(), turn++) - lone.begin())].push_back(
          first + static_cast<std::ptrdiff_t>(n));
  auto piece = pieces.of.begin();
  for (const std::ptrdiff_t index : deliver(comm, outgoing)) {
    piece = std::find(piece, pieces.of.end(), Pieces::kLoneVertex);
    const std::ptrdiff_t line = index / arranged.size[0];
    arranged.points[piece++ - pieces.of.begin()] = {static_cast<int>(index % arranged.size[0]),
                                                    static_cast<int>(line % arranged.size[1]),
                                                    static_cast<int>(line / arranged.size[1])};
  }
}

}  // namespace

ArrangedPoints arrange_pieces(const Graph &graph, const Lattice &lattice, const GraphLayout &layout,
                              const Pieces &pieces) {
  MPI_Comm comm = graph.comm();
  const std::vector<Extents> extents = measure(lattice, layout, pieces);
  std::map<int, std::vector<Part>> to_seeds;
  for (int piece = 0; piece < static_cast<int>(extents.size()); ++piece)
    to_seeds[graph.owner(pieces.seeds[piece])].push_back({pieces.seeds[piece], rank_of(comm), piece, extents[piece]});
  const std::vector<Part> parts = deliver(comm, to_seeds);

  std::map<PetscInt, Whole> wholes;
  for (const Part &part : parts)
    for (int c = 0; c < kMostCoordinates; ++c) wholes[part.seed].extents[c].add(part.extents[c]);
  for (const Crossing &crossing : gather_crossings(graph, layout, pieces))
    wholes[crossing.seed].crossings[crossing.span] += crossing.edges;
  const std::vector<std::vector<int>> bases = bases_of(lattice);
  std::map<PetscInt, Pose> pose_of_seed;
  std::vector<Pose *> to_stack;
  to_stack.reserve(wholes.size());
  for (const auto &[seed, whole] : wholes)
    to_stack.push_back(&(pose_of_seed[seed] = choose_axes(lattice, bases, whole, layout.ordered())));
  align_periods(comm, lattice.dimension, to_stack);
  ArrangedPoints arranged{stack(graph, lattice.dimension, to_stack), std::vector<Point>(graph.owned())};

  struct Reply {
    int piece;
    Pose pose;
  };
  std::map<int, std::vector<Reply>> replies;
  for (const Part &part : parts) replies[part.rank].push_back({part.piece, pose_of_seed[part.seed]});
  std::vector<Pose> poses(extents.size());
  for (const Reply &reply : deliver(comm, replies)) poses[reply.piece] = reply.pose;
  for (int vertex = 0; vertex < graph.owned(); ++vertex)
    if (pieces.of[vertex] != Pieces::kLoneVertex)
      arranged.points[vertex] = poses[pieces.of[vertex]].apply(layout.point(vertex));
  place_lone_vertices(comm, pieces, arranged);
  return arranged;
}

}  // namespace gmg
