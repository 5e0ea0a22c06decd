// Finding the connected pieces.
#include "embedding/pieces.hpp"

#include "grid/deliver.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// The best seed of a piece has the most vertices around it.
struct Candidate {
  int surroundings = 0;
  PetscInt number = 0;

  bool operator<(const Candidate &other) const {
    return std::pair(surroundings, number) < std::pair(other.surroundings, other.number);
  }
};

Candidate candidate(const Graph &graph, int vertex) {
  Candidate result{0, graph.number(vertex)};
  for (const int other : graph.neighbours(vertex)) result.surroundings += kMostNeighbours + graph.degree(other);
  return result;
}

// Pieces that touch across ranks hand on their best candidates until all have the same.
void agree_on_seeds(const Graph &graph, const Pieces &pieces, const std::vector<int> &border,
                    std::vector<Candidate> &best) {
  struct Offer {
    PetscInt to;
    Candidate candidate;
  };
  std::vector<bool> changed(best.size(), true);
  for (;;) {
    std::map<int, std::vector<Offer>> outgoing;
    for (const int vertex : border)
      for (const int other : graph.neighbours(vertex))
        if (other >= graph.owned() && changed[pieces.of[vertex]])
          outgoing[graph.owner(graph.number(other))].push_back({graph.number(other), best[pieces.of[vertex]]});
    if (!on_any_rank(graph.comm(), !outgoing.empty())) return;
    changed.assign(best.size(), false);
    for (const Offer &offer : deliver(graph.comm(), outgoing)) {
      const int piece = pieces.of[graph.index(offer.to)];
      if (!(best[piece] < offer.candidate)) continue;
      best[piece] = offer.candidate;
      changed[piece] = true;
    }
  }
}

}  // namespace

Pieces find_pieces(const Graph &graph, const GraphLayout &layout, PetscInt first_seed) {
  Pieces pieces{std::vector<int>(graph.owned(), Pieces::kLoneVertex), {}};
  std::vector<Candidate> best{{0, first_seed}};
  std::vector<int> border;
  std::vector<int> open;
  for (int start = 0; start < graph.owned(); ++start) {
    if (layout.placed(start)) pieces.of[start] = 0;
    if (pieces.of[start] != Pieces::kLoneVertex || graph.degree(start) == 0) continue;
    const int piece = pieces.of[start] = static_cast<int>(best.size());
    best.emplace_back();
    for (open = {start}; !open.empty();) {
      const int vertex = open.back();
      open.pop_back();
      best.back() = std::max(best.back(), candidate(graph, vertex));
      if (graph.touches_ghosts(vertex)) border.push_back(vertex);
      for (const int other : graph.neighbours(vertex))
        if (other < graph.owned() && std::exchange(pieces.of[other], piece) != piece) open.push_back(other);
    }
  }
  agree_on_seeds(graph, pieces, border, best);
  for (const Candidate &seed : best) pieces.seeds.push_back(seed.number);
  return pieces;
}

}  // namespace gmg
