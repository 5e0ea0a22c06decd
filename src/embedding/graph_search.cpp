#include "embedding/graph_search.hpp"

#include <numeric>

#include "embedding/pieces.hpp"

namespace gmg {
namespace {

// A lattice with too few arms for more than this share of the vertices is not worth a complaint.
constexpr double kOutlierShare = 0.1;
// Of the lattices that fit the seed, so many are grown.
constexpr int kMostLattices = 2;
// A channel that is one point wide may turn any way. If a growth fails after few such guesses, others may be luckier.
constexpr int kMostAttempts = 12;
constexpr int kMostGuesses = 200;
// A small graph affords more, however many guesses it takes: until so many vertices have been grown in all.
constexpr double kCheapVertices = 2e5;
constexpr int kMostCheapAttempts = 64;
// Ranks take turns at their guesses, of which a vertex with more neighbours leaves more. No attempt is repeated once
// those that failed have taken so many rounds for each neighbour of the mean vertex.
constexpr int kMostRoundsPerNeighbour = 500;
// After so many vertices with flawless surroundings, the search for one that is also numbered in order ends.
constexpr int kMostFlawlessSeeds = 2000;

struct Seed {
  int degree = -1;
  bool in_order = false;  // it has the neighbours that a lexicographic numbering would give it, or all but one
  int surroundings = 0;   // the degrees of its neighbours
  bool inside_rank = false;
  int vertex = 0;
  PetscInt number = 0;

  auto merit() const { return std::tuple(degree, in_order, inside_rank, surroundings); }
  bool operator<(const Seed &other) const { return merit() < other.merit(); }
};

Seed rate(const Graph &graph, int vertex) {
  Seed seed{graph.degree(vertex), false, 0, !graph.touches_ghosts(vertex), vertex, graph.number(vertex)};
  int balance = 0;
  int adjacent = 0;
  for (const int other : graph.neighbours(vertex)) {
    const PetscInt distance = graph.number(other) - seed.number;
    balance += distance > 0 ? 1 : -1;
    adjacent += std::abs(distance) == 1 ? 1 : 0;
    seed.surroundings += graph.degree(other);
  }
  const int unpaired = seed.degree % 2;
  seed.in_order = std::abs(balance) == unpaired && adjacent + unpaired >= 2;
  return seed;
}

class GraphSearch {
 public:
  GraphSearch(const AijRows &rows, int fields, bool stored_zeros)
      : rows_(rows), fields_(fields), graph_(rows, fields, stored_zeros) {
    for (int vertex = 0; vertex < graph_.owned(); ++vertex)
      ++with_degree_[std::min(graph_.degree(vertex), kMostNeighbours + 1)];
    reduce(graph_.comm(), MPI_SUM, with_degree_.data(), with_degree_.size());
  }

  Embedding run() {
    const double coupled = vertices_beyond(0);
    std::optional<Seed> seed;
    int grown = 0;
    for (const Lattice &lattice : known_lattices()) {
      const double outliers = vertices_beyond(lattice.degree());
      if (outliers > 0) {
        if (outliers <= kOutlierShare * coupled || lattice.degree() == kMostNeighbours) note_outlier(lattice);
        continue;
      }
      if (!seed) seed = best_seed();
      const int seeded = seeded_;
      if (seed->in_order && seed->degree + 1 >= lattice.degree())
        if (std::optional<Embedding> found = try_to_grow(lattice, *seed, true)) return std::move(*found);
      if (std::optional<Embedding> found = try_to_grow(lattice, *seed, false)) return std::move(*found);
      if (laid_out_ || (seeded_ > seeded && ++grown == kMostLattices)) break;
    }
    if (complaint_.empty())
      complaint_ =
          text("the neighbours of row ", seed->number * fields_, " are not coupled as those of a grid point are");
    throw Misfit(complaint_);
  }

 private:
  double vertices_beyond(int degree) const {
    return std::accumulate(with_degree_.begin() + degree + 1, with_degree_.end(), 0.0);
  }

  double mean_degree() const {
    double ends = 0;
    for (int degree = 0; degree <= kMostNeighbours; ++degree) ends += vertices_beyond(degree);
    return ends / vertices_beyond(0);
  }

  // Names the vertex with the most neighbours.
  void note_outlier(const Lattice &lattice) {
    if (!complaint_.empty()) return;
    Seed worst;
    for (int vertex = 0; vertex < graph_.owned(); ++vertex)
      if (graph_.degree(vertex) > worst.degree)
        worst = {graph_.degree(vertex), false, 0, false, vertex, graph_.number(vertex)};
    worst = best_of_ranks(worst);
    complaint_ = text("row ", worst.number * fields_, " couples to ", worst.degree, " other points, where ",
                      lattice.name, " have ", lattice.degree());
  }

  Seed best_of_ranks(const Seed &mine) const {
    const std::vector<Seed> seeds = from_all_ranks(graph_.comm(), mine);
    return *std::max_element(seeds.begin(), seeds.end());
  }

  // The search starts amid the rank's vertices, away from the seams of an ordered numbering.
  Seed best_seed() const {
    int degree = kMostNeighbours;
    while (degree > 0 && with_degree_[degree] == 0) --degree;
    Seed best;
    int flawless = 0;
    for (int n = 0; n < graph_.owned() && flawless < kMostFlawlessSeeds; ++n) {
      const int vertex = (n + graph_.owned() / 2) % graph_.owned();
      if (graph_.degree(vertex) < degree) continue;
      const Seed seed = rate(graph_, vertex);
      best = std::max(best, seed);
      if (seed.surroundings < degree * degree || !seed.inside_rank) continue;
      flawless += seed.in_order ? kMostFlawlessSeeds : 1;
    }
    return best_of_ranks(best);
  }

  // An order is worth a second attempt, which avoids the points that are taken, but none that guesses at random.
  bool is_worth_repeating(int attempts, double guesses, bool ordered) const {
    if (guesses == 0 || rounds_ > kMostRoundsPerNeighbour * mean_degree()) return false;
    if (ordered) return attempts < 2;
    const bool cheap = attempts < kMostCheapAttempts && attempts * static_cast<double>(graph_.total()) < kCheapVertices;
    return cheap || (attempts < kMostAttempts && guesses <= kMostGuesses);
  }

  std::optional<Embedding> try_to_grow(const Lattice &lattice, const Seed &seed, bool ordered) {
    for (int attempt = 0;; ++attempt) {
      GraphLayout layout(graph_, lattice, ordered, attempt);
      if (!layout.place_first_seed(seed.vertex, graph_.owner(seed.number))) break;
      ++seeded_;
      try {
        return grow(lattice, layout, seed.number);
      } catch (const Misfit &misfit) {
        if (complaint_.empty()) complaint_ = misfit.what();
      }
      rounds_ += layout.rounds();
      const double guesses = reduced(graph_.comm(), MPI_SUM, static_cast<double>(layout.guesses()));
      if (!is_worth_repeating(attempt + 1, guesses, ordered)) break;
    }
    return std::nullopt;
  }

  Embedding grow(const Lattice &lattice, GraphLayout &layout, PetscInt first_seed) {
    layout.grow();
    const Pieces pieces = find_pieces(graph_, layout, first_seed);
    for (const PetscInt seed : pieces.seeds)
      if (graph_.owner(seed) == rank_of(graph_.comm()) && !layout.placed(graph_.index(seed)))
        layout.place_seed(graph_.index(seed));
    layout.grow();
    laid_out_ = true;
    ArrangedPoints arranged = arrange_pieces(graph_, lattice, layout, pieces);
    if (fields_ > 1) {
      // The first rows may belong to the last vertex of an earlier rank.
      const std::vector<Point> lasts =
          from_all_ranks(graph_.comm(), arranged.points.empty() ? Point{} : arranged.points.back());
      if (rows_.count() > 0 && rows_.first() % fields_ != 0)
        arranged.points.insert(arranged.points.begin(), lasts[graph_.owner(rows_.first() / fields_)]);
    }
    return {rows_, place_at_points(rows_, arranged.size, fields_, arranged.points,
                                   text("was found from the matrix's graph, of ", lattice.name))};
  }

  const AijRows &rows_;
  int fields_;
  Graph graph_;
  std::array<double, kMostNeighbours + 2> with_degree_{};  // counts of all ranks' vertices; the last has all beyond
  int seeded_ = 0;
  int rounds_ = 0;
  bool laid_out_ = false;  // a lattice has taken all vertices, so that a larger one would only fold them
  std::string complaint_;
};

bool stores_zeros(const AijRows &rows) {
  bool found = false;
  for (PetscInt row = 0; row < rows.count() && !found; ++row)
    rows.for_entries(row, [&](PetscInt /*column*/, PetscScalar value) { found = found || value == PetscScalar{}; });
  return on_any_rank(rows.comm(), found);
}

}  // namespace

// Stored zeros mostly complete the pattern, as in finite elements and at eliminated walls. But they may lie anywhere.
Embedding embed_by_graph(const AijRows &rows, int fields) {
  try {
    return GraphSearch(rows, fields, true).run();
  } catch (const Misfit &) {
    if (!stores_zeros(rows)) throw;
  }
  return GraphSearch(rows, fields, false).run();
}

}  // namespace gmg
