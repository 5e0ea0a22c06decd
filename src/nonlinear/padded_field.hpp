// A scalar field on a rank's box, with layers around it for the neighbours' values.
#pragma once
#include <vector>

#include "grid/partition.hpp"
#include "support/buffer.hpp"

namespace gmg::fas {

class PaddedField {
 public:
  // Every rank's box must be at least as wide as the padding. Beyond a wall the padding stays zero.
  PaddedField(const Partition &grid, const Point &padding);

  // The first point of one of the rank's x-lines.
  PetscScalar *line(int j, int k) { return values_.as<PetscScalar>() + padded_.index({grid_.box().begin[0], j, k}); }
  std::ptrdiff_t distance(const Point &offset) const { return padded_.index(padded_.begin + offset); }
  void zero() { std::fill_n(values_.as<PetscScalar>(), padded_.count(), PetscScalar{0}); }
  // The points of the box that lie more than `depth` paddings from any side that has a neighbour.
  Box core(int depth) const;
  // Collective.
  void exchange();

 private:
  int neighbour(int axis, int side) const;
  void shift(int axis, int side);

  const Partition &grid_;
  Point padding_;
  Box padded_;
  Buffer values_;
  std::vector<PetscScalar> message_;
};

}  // namespace gmg::fas
