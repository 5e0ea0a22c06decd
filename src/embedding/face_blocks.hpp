// Staggered systems that store all unknowns of one field, and then all of the next.
#pragma once
#include "embedding/placement.hpp"

namespace gmg {

// The fields are the velocities on the faces of cells, in the order of the axes or in its reverse, and perhaps a
// pressure before or after them. They divide the whole matrix, or each rank's rows, and each is numbered
// lexicographically. Along its own axis a velocity has a point more or less than the cells, or as many. Nothing, if a
// sample of the rows does not look like that; or if all fields have equally many points, which is for FieldBlocks.
// Collective.
std::optional<Placement> place_face_blocks(const AijRows &rows);

}  // namespace gmg
