// Where the unknowns of finite elements on a DMPlex lie.
#pragma once
#include "embedding/given_grids.hpp"

namespace gmg {

// For each local row. Throws a Misfit unless the rows are the DM's, and all its fields have Lagrange elements.
// Collective.
Coordinates node_coordinates(const AijRows &rows, DM plex);

}  // namespace gmg
