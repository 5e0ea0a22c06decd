// Finds the grid of a matrix that is not a DMDA's own.
#pragma once
#include "embedding/embedding.hpp"
#include "embedding/given_grids.hpp"

namespace gmg {

// What the program has said about the grid. The same members are present on all ranks.
struct GridHints {
  DM da = nullptr;  // set up, on the matrix's ranks
  std::optional<NamedGrid> named;
  std::optional<Coordinates> coordinates;
  DM plex = nullptr;  // on the matrix's ranks
  DM stag = nullptr;  // likewise
};

// Takes a part of the DMDA, the DMStag, or the named grid, which must fit; or fields that are stored one after another.
// Else it takes the most compact stencil that the column offsets, the coordinates or the graph give; and last the nodes
// of a DMPlex. If there is no grid, and the matrix is too large for a direct solve, all ranks throw an OffGrid that
// says what was tried. Collective.
Embedding find_embedding(const AijRows &rows, const GridHints &hints);

}  // namespace gmg
