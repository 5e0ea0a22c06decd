// Gives the vertices of a graph points on a lattice, outwards from a seed vertex.
#pragma once
#include <array>
#include <map>
#include <unordered_set>

#include "embedding/frame.hpp"

namespace gmg {

// A vertex lies in a free direction of each neighbour that has a point already. Mostly that leaves one point, and so
// the front advances by deduction alone. It does so on each rank as far as it can; then the ranks exchange the points
// of their ghosts. Only where no deduction is left does a vertex guess its frame: at the seed, and where arms are
// missing.
//
// The points are unrolled: round a periodic axis the front meets itself, and leaves edges that span a period.
class GraphLayout {
 public:
  struct Seam {
    int vertex;  // an owned end of the edge
    Point span;
  };

  // If the numbering is `ordered`, lexicographically or nearly so, guesses follow the distances between the numbers.
  // Each `attempt` guesses differently.
  GraphLayout(const Graph &graph, const Lattice &lattice, bool ordered, int attempt);

  // Places an owned vertex, and its neighbours around it. If they fit no frame, it returns false, and
  // grow() will throw.
  bool place_seed(int seed);
  // In an ordered numbering, the first seed must have all its arms. Its rank is `root`. Collective.
  bool place_first_seed(int seed, int root);
  // Places all vertices that are connected to a seed, or throws a Misfit. Collective.
  void grow();

  bool ordered() const { return ordered_; }
  // On this rank, after the seeds.
  int guesses() const { return guesses_; }
  // Of messages between the ranks.
  int rounds() const { return rounds_; }
  bool placed(int vertex) const { return (spots_[vertex].state & kPlaced) != 0; }
  const Point &point(int vertex) const { return spots_[vertex].point; }
  const std::vector<Seam> &seams() const { return seams_; }

 private:
  static constexpr std::uint32_t kPlaced = only(kDirections);
  static constexpr std::uint32_t kWaiting = kPlaced << 1U;  // some neighbours could not be placed from it yet
  static constexpr std::uint32_t kBorder = kPlaced << 2U;   // it is another rank's ghost
  static constexpr std::uint32_t kUnsent = kPlaced << 3U;   // that rank is yet to hear of a change
  struct Spot {
    Point point{};
    std::uint32_t state = 0;  // the directions that neighbours have taken, and the flags above
  };
  struct Update {
    PetscInt number;
    Spot spot;
  };

  Directions free_arms(int vertex) const { return lattice_.arms & ~spots_[vertex].state; }
  Directions options_for(int vertex, int anchor) const;
  void place(int vertex, const Point &point);
  void place_with_line(int vertex, const Point &point);
  void note_change(int vertex);
  void deduce_from(int vertex);
  bool deduce();
  // The compiler would drop the call of a function that only prefetches.
  [[gnu::always_inline]] void fetch_ahead() const;
  int confidence(int vertex) const;
  int best_confidence();
  // Free choices could contradict each other, so the ranks take turns at them.
  bool is_free_choice(int confidence) const { return !ordered_ && confidence < lattice_.dimension; }
  bool has_updates() const { return !changed_.empty() || !outgoing_.empty(); }
  int occupied_neighbours(int vertex, const Point &at) const;
  double guess_cost(int vertex, int neighbour, int direction) const;
  double order_mismatch(int vertex, int neighbour, int direction) const;
  void survey_faces();
  bool guess_at(int vertex);
  void guess_down_to(int confidence);
  void exchange_updates();
  void complain(int vertex);

  const Graph &graph_;
  const Lattice &lattice_;
  bool ordered_;
  int attempt_;
  int guesses_ = 0;
  int rounds_ = 0;
  bool is_first_piece_ = true;
  FrameSearch frames_;
  LargeVector<Spot> spots_;
  LargeVector<int> front_;  // vertices to deduce from, from head_ on
  std::size_t head_ = 0;
  std::array<std::vector<int>, 4> waiting_;  // by the confidence of a guess there
  std::vector<int> changed_;                 // vertices with kUnsent
  std::map<int, std::vector<Update>> outgoing_;
  std::array<double, kDirections> strides_{};  // how the first seed's neighbours' numbers differ from its own
  // Of the vertices that touch each other rank, the share that has an owned neighbour in each direction.
  std::map<int, std::array<double, kDirections>> inward_shares_;
  // The points of the placed vertices that lack an arm, which are all that a guess can meet. The first attempt in an
  // ordered numbering does without.
  std::unordered_set<std::uint64_t> occupied_;
  std::vector<Seam> seams_;
  std::string complaint_;
};

}  // namespace gmg
