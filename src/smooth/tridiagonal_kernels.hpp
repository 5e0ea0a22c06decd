// The hot loops of line relaxation. They work on many systems at once, stored as [position][lane], and touch nothing
// beyond them.
#pragma once
#include <cstddef>

#include "support/precision.hpp"

namespace gmg {

// The kernels are fastest on systems with this many lanes, or with very many.
constexpr int kFastLanes = 8;

// Both off-diagonals are divided by the pivot of their row.
struct TridiagonalFactors {
  int lanes;
  const void *lower;
  const void *inverse_pivot;
  const void *upper;
};

// For one precision of factors and values. Each half of Thomas's algorithm takes the positions begin <= i < end.
struct TridiagonalKernels {
  // Upwards: g_i = inverse_pivot_i g_i - lower_i g_(i-1), where g_(-1) = 0.
  void (*eliminate)(const TridiagonalFactors &factors, int begin, int end, void *values);
  // Downwards: g_i -= upper_i g_(i+1).
  void (*substitute)(const TridiagonalFactors &factors, int begin, int end, void *values);
  // g_i -= spike_i * factor, for `length` positions and one factor for each lane
  void (*subtract_spike)(int length, int lanes, const void *spike, const void *factors, void *values);
  // sum += weights_i * g_i, for `length` positions and one sum for each lane
  void (*add_weighted)(int length, int lanes, const void *weights, const void *values, void *sums);
  // values[i] = runs[i % count][i / count], for i < size
  void (*interleave)(std::ptrdiff_t size, int count, void *const *runs, void *values);
  // runs[i % count][i / count] += weight * values[i], for i < size
  void (*add_to_runs)(std::ptrdiff_t size, int count, void *const *runs, double weight, const void *values);
};

const TridiagonalKernels &tridiagonal_kernels(Precision precision);

// A pivot that is this small against its diagonal entry vanishes, and gets the reciprocal 0.
constexpr double kVanishingPivot = 1e-10;

struct TridiagonalRows {
  Scalar *lower;
  Scalar *diagonal;
  Scalar *upper;
};

// Replaces the first `length` positions by their factors. The upper factors of the position before them are given.
void factorise_tridiagonal(int length, int lanes, const TridiagonalRows &rows);

}  // namespace gmg
