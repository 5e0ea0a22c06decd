// Which rank is to own which box of a grid that the program has not split.
#pragma once
#include "embedding/placement.hpp"

namespace gmg {

// The ways to arrange the ranks along three axes, as those of a DMDA, in which the rows couple ranks that follow one
// another along each. Collective.
std::vector<Point> coupled_arrangements(const AijRows &rows);

// The split that boxes of these sizes make, one for each rank, if they fit together in that arrangement.
std::optional<Cuts> joined_cuts(const std::vector<Point> &boxes, const Point &parts);

// Boxes of nearly equal size.
Cuts even_cuts(const Point &size, const Point &parts = {1, 1, 1});

// The boxes that the ranks' rows lie in, if those split the grid; otherwise boxes with little surface. Collective.
Cuts choose_cuts(MPI_Comm comm, const Placement &placement);

}  // namespace gmg
