// The hot loops of the set-up. Like those of the cycle, they may read, and write back unchanged, up to
// LineLayout::kSlack elements past `count`, unless they say otherwise.
#pragma once
#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "support/precision.hpp"

namespace gmg {

// Some rows of a line, by the positions where they start.
struct Rows {
  const void *line;
  const std::ptrdiff_t *starts;
  int count;
};

// One field's equations on a line. Flags are 0 or 1, in the precision of the rest.
struct SideRows {
  std::array<const void *, 6> sides;   // the sums of the couplings backwards and forwards along x, then y and z
  std::array<const void *, 6> inward;  // flags where a side leads to a point off the walls, and so should not be zero
  const void *owned;                   // flags the points that count
  const void *off_wall;
  const void *row_sums;
  const void *inverses;  // of the diagonal
};

// Of the points that have a coupling.
struct SideCounts {
  double coupled;
  double jumps;     // the sides of some axis differ by more than the given ratio, and neither is zero
  double varying;   // both sides along x lead inward, and differ by more than the rounding of float
  double inverses;  // their sum, and their extremes
  double least_inverse;
  double largest_inverse;
  double weakest;       // the least side that is not zero, over the diagonal
  double negative_sum;  // the largest of minus the row sum over the diagonal
  double wrong_sign;    // the largest side over the diagonal
  bool has_row_sum;
  bool has_gap;  // an inward side is zero, other than at a fixed point on a wall
};

// Loops that read stored rows of one precision.
struct RowKernels {
  // out = sum of the rows
  void (*add_rows)(std::ptrdiff_t count, Rows rows, Scalar *out);
  // out = 1 where the rows' magnitudes add up to more than tolerance * |reference|, and 0 elsewhere
  void (*mark_nonzero)(std::ptrdiff_t count, Rows rows, const void *reference, double tolerance, Scalar *out);
  // high + low = row - subtrahend, where high is that value rounded to the rows' precision
  void (*subtract)(std::ptrdiff_t count, const void *row, const Scalar *subtrahend, void *high, void *low);
  // Lists the positions where `mask` is not 0 and |row| >= share * |reference|. Returns their number.
  int (*find_large)(std::ptrdiff_t count, const void *row, const Scalar *reference, double share, const Scalar *mask,
                    int *positions);
  SideCounts (*compare_sides)(std::ptrdiff_t count, const SideRows &rows, double jump);
};

const RowKernels &row_kernels(Precision rows);

// What was seen on the diagonal.
struct Diagonal {
  double smallest = std::numeric_limits<double>::infinity();  // of the nonzero magnitudes
  double largest = 0;
  bool singular_block = false;
  bool not_finite = false;  // anywhere in the operator
};

// The two runs of a line that has a row for each slot of a scalar stencil, the central one first, and one row more.
struct ScalarLine {
  std::array<Scalar *, 2> centres;
  std::array<int, 2> counts;
  int slots;
  std::ptrdiff_t row;
};

struct SetupKernels {
  // out = out / divisor, or 0 where that is 0
  void (*divide)(std::ptrdiff_t count, const Scalar *divisor, Scalar *out);
  // Puts the diagonal's reciprocal, or 0, in the last row; and in its place the row sum, or 0 where that is at most
  // `tolerance` times the diagonal.
  Diagonal (*sum_and_invert)(const ScalarLine &line, double tolerance);

  // The loops below touch nothing beyond `count`.

  void (*narrow)(std::ptrdiff_t count, const Scalar *from, ShortScalar *to);
  void (*widen)(std::ptrdiff_t count, const ShortScalar *from, Scalar *to);
  // flags = (values == 0), and back: mask = flags ? 0 : 1
  void (*flag_zeros)(std::ptrdiff_t count, const Scalar *values, bool *flags);
  void (*mask_flagged)(std::ptrdiff_t count, const bool *flags, Scalar *mask);
  // out = sums, or 0 where |sums| <= tolerance * |out|. Returns whether all sums are finite.
  bool (*replace_by_sums)(std::ptrdiff_t count, const Scalar *sums, double tolerance, Scalar *out);
  // first[m] = pairs[m * stride], and second[m] is the element after that
  void (*gather_pairs)(std::ptrdiff_t count, const Scalar *pairs, std::ptrdiff_t stride, Scalar *first, Scalar *second);
  // How many leading elements of `values` exceed the one `distance` before them by `step`.
  std::ptrdiff_t (*count_stepping)(std::ptrdiff_t count, const PetscInt *values, std::ptrdiff_t distance,
                                   PetscInt step);
  // The largest real or imaginary part, in magnitude.
  double (*largest)(std::ptrdiff_t count, const Scalar *values);
  // `bytes` is a multiple of 4.
  std::uint64_t (*hash)(std::size_t bytes, const void *data);
};

const SetupKernels &setup_kernels();

}  // namespace gmg
