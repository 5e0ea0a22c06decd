// The connected pieces of a graph, and their places in one box.
#pragma once
#include "embedding/graph_layout.hpp"

namespace gmg {

// A piece that spans several ranks is one piece on each, or several.
struct Pieces {
  static constexpr int kLoneVertex = -1;

  std::vector<int> of;          // each owned vertex's piece, or kLoneVertex if it has no neighbour
  std::vector<PetscInt> seeds;  // the number of each piece's seed, which names it on all ranks
};

// Piece 0 is what has grown from the first seed. Collective.
Pieces find_pieces(const Graph &graph, const GraphLayout &layout, PetscInt first_seed);

struct ArrangedPoints {
  Point size;
  std::vector<Point> points;  // of the owned vertices
};

// Gives each grown piece the axes that make its box the smallest, rolls it up along periodic axes, and stacks the
// boxes. Lone vertices take points that are left free. Throws a Misfit if the box would be too empty. Collective.
ArrangedPoints arrange_pieces(const Graph &graph, const Lattice &lattice, const GraphLayout &layout,
                              const Pieces &pieces);

}  // namespace gmg
