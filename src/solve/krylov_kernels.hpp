// The vector work of the fused conjugate gradients, one stretch at a time.
#pragma once
#include <cstddef>

#include "support/precision.hpp"

namespace gmg {

// `length` counts scalars. Up to LineLayout::kSlack more may be read, and written back unchanged. Inner products give
// their real part.
struct KrylovKernels {
  double (*dot)(std::ptrdiff_t length, const void *a, const void *b);
  // p = z + beta p. If beta is 0, p is not read.
  void (*combine)(std::ptrdiff_t length, const void *z, double beta, void *p);
  // Turns r - A p in q into A p. Adds (p, r) to sums[0], and (p, q) to sums[1].
  void (*finish_product)(std::ptrdiff_t length, const void *p, const void *r, void *q, double *sums);
  // r -= alpha q. Returns (r, r).
  double (*subtract)(std::ptrdiff_t length, double alpha, const void *q, void *r);
  // Adds alpha times the elements of two runs, alternately, to `count` scalars.
  void (*add_to_natural)(int count, double alpha, const void *even, const void *odd, Scalar *natural);
  // Turns A x in r into b - A x, and returns (r, r). Like the last, it touches no more than `count` scalars.
  double (*finish_residual)(std::ptrdiff_t count, const Scalar *b, Scalar *r);
};

const KrylovKernels &krylov_kernels(Precision vectors);

}  // namespace gmg
