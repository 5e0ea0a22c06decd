// The hot loops. Each works on runs of contiguous points, in the best instruction set that the CPU has.
#pragma once
#include <cstddef>
#include <cstdint>

#include "support/precision.hpp"

namespace gmg {

// One scalar stencil on `count` points, in difference form: (A x)_i = s_i x_i + sum_t a_ti (x_(i + offsets[t]) - x_i),
// where s is the row sum. Rounding a to float then leaves A's action on smooth vectors intact.
struct StencilRun {
  int count;
  int neighbours;
  const std::ptrdiff_t *offsets;
  const void *coefficients;  // s, then each a_t, `pitch` elements apart
  std::ptrdiff_t pitch;
  const void *x;
  const void *b;
};

struct Product {
  const void *coefficient;
  const void *value;
};

// `lanes` tridiagonal systems of `length` unknowns, stored as [position][lane] and factorised.
struct TridiagonalBatch {
  int length;
  int lanes;
  const void *lower;
  const void *inverse_pivot;
  const void *upper;  // divided by the pivot
};

// Kernels for one precision of vectors and one of coefficients. They may read, and write back unchanged, up to
// Layout::kSlack elements past the end of a run.
struct Kernels {
  // out = b - A x
  void (*residual)(const StencilRun &run, void *out);
  // x += weight * inverse * (b - A x)
  void (*relax)(const StencilRun &run, const void *inverse, double weight, void *x);
  // out[i] = (add ? out[i] : 0) + sum_t coefficient_t[start + i] * value_t[start + i]
  void (*accumulate)(int count, const Product *products, int terms, std::ptrdiff_t start, bool add, void *out);
  // Solves in place; the factors have the vectors' precision.
  void (*solve_tridiagonal)(const TridiagonalBatch &batch, void *values);
  // Deal scale * natural[i] alternately to two runs, and back.
  void (*split)(int count, const Scalar *natural, double scale, void *even, void *odd);
  void (*merge)(int count, const void *even, const void *odd, double scale, Scalar *natural);
};

// Single vectors need single coefficients.
const Kernels &kernels(Precision vectors, Precision coefficients);

// Loops of the set-up, over whole lines; they touch nothing beyond `count`.
struct SetupKernels {
  void (*narrow)(std::ptrdiff_t count, const Scalar *from, ShortScalar *to);
  void (*widen)(std::ptrdiff_t count, const ShortScalar *from, Scalar *to);
  // out = sum of the rows
  void (*add_rows)(std::ptrdiff_t count, const Scalar *const *rows, int terms, Scalar *out);
  // out = 1 where the rows' magnitudes add up to more than tolerance * |reference|, and 0 elsewhere
  void (*mark_nonzero)(std::ptrdiff_t count, const Scalar *const *rows, int terms, const Scalar *reference,
                       double tolerance, Scalar *out);
  // out = the real part of out * factor, limited to [0, 1]
  void (*scale_into_unit)(std::ptrdiff_t count, const Scalar *factor, Scalar *out);
  // out = out / divisor, or 0 where that is 0
  void (*divide)(std::ptrdiff_t count, const Scalar *divisor, Scalar *out);
  // The largest real or imaginary part, in magnitude.
  double (*largest)(std::ptrdiff_t count, const Scalar *values);
  std::uint64_t (*hash)(std::size_t bytes, const void *data);
};

const SetupKernels &setup_kernels();

// The name of the instruction set in use.
const char *instruction_set();

}  // namespace gmg
