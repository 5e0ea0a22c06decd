// The stated limits, which docs/limits.md lists. Past one, every rank gets an error that names it.
#pragma once

namespace gmg::limits {

// Of any count of sweeps or cycles. Time grows in proportion to it.
constexpr int kSweeps = 1000000;

// Of the points along one axis, whose indices are ints.
constexpr int kAxisPoints = 536870911;

// Of a grid's points for each point that has a row, where no DMDA gives the grid. Storage follows the whole grid. The
// tightest rocks that conduct have pores in about one cell of twenty.
constexpr int kPointsPerUsedPoint = 50;

// Of the rows of a matrix without a grid that the coarsest level's solver takes whole, whatever its equations are.
constexpr int kRowsWithoutGrid = 400;

// Of the rows without a diagonal that constrain the other unknowns. Each takes a cycle to set up, and four vectors.
constexpr int kBorderRows = 32;

// Of the fields at a point. Chemistry and radiation codes bring hundreds. If all of them couple, the central block has
// the square of this many entries, and its inverse takes the cube in operations, at each point.
constexpr int kFields = 4096;

// Of the distance, in points along any axis, from an equation to an unknown that it uses. Differences of order 32 reach
// this far. An entry beyond it leaves the grid.
constexpr int kStencilWidth = 16;

// A grid has room for fewer, and the error for more than that says how many. This only keeps the count in an int.
constexpr int kLevels = 1000000;

// The unknowns in the cross-section of a coarsest grid that PETSc's own LU is to factorise. Time grows with the cube of
// their number, and is minutes at this one.
constexpr int kDirectCrossSection = 2000;

}  // namespace gmg::limits
