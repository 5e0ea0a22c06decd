// The loops of a packed star. Each takes one run of a span, margins included, and may read, and write back unchanged,
// up to LineLayout::kSlack elements beyond either end. They exist for real numbers only.
#pragma once
#include <array>

#include "stencil/level_operator.hpp"

namespace gmg {

// Where the points of a run find their stencil, in elements from their own place.
struct StarOffsets {
  std::array<std::ptrdiff_t, 3> lower_links;  // in the network, from the ground
  std::array<std::ptrdiff_t, 3> upper_links;
  std::array<std::ptrdiff_t, 3> lower_neighbours;  // in a field
  std::array<std::ptrdiff_t, 3> upper_neighbours;
};

// (A x)_i = sign (ground_i x_i + the sum of link (x_i - x_neighbour)).
struct StarRun {
  std::ptrdiff_t count;
  const StarOffsets *offsets;
  const void *ground;
  const void *inverse;  // of the ground plus the links
  double sign;
};

// `factor` times a run of a stored line goes to a packed line. Positions count elements.
struct RunCopy {
  std::ptrdiff_t from;
  std::ptrdiff_t to;
  double factor;
};

// Kernels for 2 or 3 axes, one precision of vectors and one of coefficients.
struct StarKernels {
  // x += weight * (b - A x) / diagonal
  void (*relax)(const StarRun &run, void *x, const void *b, double weight, Zeros zeros);
  void (*residual)(const StarRun &run, const void *x, const void *b, void *out);
  // out += first * second * values, where `second` may be null
  void (*add_weighted)(std::ptrdiff_t count, const void *first, const void *second, const void *values, void *out);

  // In the precision of the coefficients: what StarRun::inverse is to hold, or 0 where that is infinite.
  void (*invert)(const StarRun &run, void *out);
  // Into the precision of the coefficients; one for each Precision of the source.
  std::array<void (*)(std::ptrdiff_t count, const RunCopy *copies, int runs, const void *from, void *to), 2> copy_runs;
};

const StarKernels &star_kernels(int axes, Precision vectors, Precision coefficients);

}  // namespace gmg
