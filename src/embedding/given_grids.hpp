// Placements from what the program has said about its grid. All of this is collective, and throws a Misfit.
#pragma once
#include "embedding/placement.hpp"

namespace gmg {

struct NamedGrid {
  std::vector<int> sizes;  // of one to three axes
  std::optional<Axes> periodic;
  std::optional<std::vector<Point>> points;  // of the local rows
};

// As PCSetCoordinates() takes them: for each local row, or for each block of rows.
struct Coordinates {
  int dimension = 0;
  std::vector<PetscReal> values;
};

// Without points, the rows are the whole grid's, in order.
Placement place_on_named_grid(const AijRows &rows, const NamedGrid &grid);

// For coordinates that are a tensor product, or part of one.
Placement place_by_coordinates(const AijRows &rows, const Coordinates &coordinates);

// The rows are those of a DMStag's vectors. Each unknown has the point of the cell whose lower sides it lies on. The
// fields go by the dimension of their places, with x-faces before y-faces.
Placement place_on_dmstag(const AijRows &rows, DM stag);

// For the rows of an active-set method's submatrix, or of a split that has some of the DMDA's fields.
Placement place_on_part_of(const AijRows &rows, DM da);

}  // namespace gmg
