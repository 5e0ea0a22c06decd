// Highway compiles this file once for each instruction set, and the compiler vectorises its loops for that.
#include "smooth/tridiagonal_kernels.hpp"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "smooth/tridiagonal_kernels.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gmg::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

constexpr int kFastRuns = 2 * kFastLanes;

// Runs g_i = (kScales ? scale_i : 1) g_i - link_i g_previous over `steps` positions, from the element `at` on and in
// the direction of `step`. A few lanes keep their previous values in registers.
template <bool kScales, class V>
HWY_INLINE void recur(int lanes, std::ptrdiff_t at, std::ptrdiff_t step, int steps, const V *HWY_RESTRICT scale,
                      const V *HWY_RESTRICT link, V *HWY_RESTRICT g) {
  if (steps <= 0) return;
  const auto own = [=](std::ptrdiff_t i) HWY_ATTR { return kScales ? scale[i] * g[i] : g[i]; };
  if constexpr (!kComplex) {
    if (lanes == kFastLanes) {
      const hn::CappedTag<V, kFastLanes> tag;
      constexpr int kWidth = hn::MaxLanes(tag);
      hn::Vec<decltype(tag)> previous[kFastLanes / kWidth];
      for (std::ptrdiff_t v = 0; v < kFastLanes / kWidth; ++v) previous[v] = hn::LoadU(tag, g + at - step + v * kWidth);
      for (; steps > 0; --steps, at += step)
        for (std::ptrdiff_t v = 0, i = at; v < kFastLanes / kWidth; ++v, i += kWidth) {
          const auto given =
              kScales ? hn::Mul(hn::LoadU(tag, scale + i), hn::LoadU(tag, g + i)) : hn::LoadU(tag, g + i);
          previous[v] = hn::NegMulAdd(hn::LoadU(tag, link + i), previous[v], given);
          hn::StoreU(previous[v], tag, g + i);
        }
      return;
    }
  }
  for (; steps > 0; --steps, at += step) {
#pragma omp simd
    for (std::ptrdiff_t i = at; i < at + lanes; ++i) g[i] = own(i) - link[i] * g[i - step];
  }
}

template <class V>
void eliminate(const TridiagonalFactors &factors, int begin, int end, void *values) {
  const auto *inverse = static_cast<const V *>(factors.inverse_pivot);
  auto *g = static_cast<V *>(values);
  const std::ptrdiff_t lanes = factors.lanes;
  if (begin == 0 && end > 0) {
    for (std::ptrdiff_t i = 0; i < lanes; ++i) g[i] *= inverse[i];
    ++begin;
  }
  recur<true>(factors.lanes, begin * lanes, lanes, end - begin, inverse, static_cast<const V *>(factors.lower), g);
}

template <class V>
void substitute(const TridiagonalFactors &factors, int begin, int end, void *values) {
  const std::ptrdiff_t lanes = factors.lanes;
  recur<false, V>(factors.lanes, (end - 1) * lanes, -lanes, end - begin, nullptr, static_cast<const V *>(factors.upper),
                  static_cast<V *>(values));
}

template <class V, class Lanes>
HWY_INLINE void subtract_scaled(int length, Lanes lanes, const V *HWY_RESTRICT spike, const V *HWY_RESTRICT factors,
                                V *HWY_RESTRICT g) {
  for (std::ptrdiff_t at = 0; at < std::ptrdiff_t{length} * lanes; at += lanes) {
#pragma omp simd
    for (std::ptrdiff_t lane = 0; lane < lanes; ++lane) g[at + lane] -= spike[at + lane] * factors[lane];
  }
}

template <class V>
void subtract_spike(int length, int lanes, const void *spike, const void *factors, void *values) {
  const auto *from = static_cast<const V *>(spike);
  const auto *by = static_cast<const V *>(factors);
  auto *g = static_cast<V *>(values);
  if (lanes == kFastLanes) return subtract_scaled(length, std::integral_constant<int, kFastLanes>{}, from, by, g);
  subtract_scaled(length, lanes, from, by, g);
}

template <class V>
void add_weighted(int length, int lanes, const void *weights, const void *values, void *sums) {
  const auto *HWY_RESTRICT c = static_cast<const V *>(weights);
  const auto *HWY_RESTRICT g = static_cast<const V *>(values);
  auto *HWY_RESTRICT sum = static_cast<V *>(sums);
  for (std::ptrdiff_t at = 0; at < std::ptrdiff_t{length} * lanes; at += lanes) {
#pragma omp simd
    for (std::ptrdiff_t lane = 0; lane < lanes; ++lane) sum[lane] += c[at + lane] * g[at + lane];
  }
}

// Calls pair(element of a run, interleaved value). Where the count is known, the compiler transposes in registers.
template <int kCount, class V, class Value, class Pair>
HWY_INLINE std::ptrdiff_t pair_whole_positions(std::ptrdiff_t size, void *const *runs, Value *values, Pair pair) {
  std::array<V *, kCount> starts{};
  for (int r = 0; r < kCount; ++r) starts[r] = static_cast<V *>(runs[r]);
#pragma omp simd
  for (std::ptrdiff_t m = 0; m < size / kCount; ++m) {
#pragma GCC unroll 16
    for (int r = 0; r < kCount; ++r) pair(starts[r][m], values[m * kCount + r]);
  }
  return size / kCount;
}

template <class V, class Value, class Pair>
HWY_INLINE void pair_up(std::ptrdiff_t size, int count, void *const *runs, Value *values, Pair pair) {
  std::ptrdiff_t done = 0;
  if (count == 1) done = pair_whole_positions<1, V>(size, runs, values, pair);
  if (count == kFastRuns) done = pair_whole_positions<kFastRuns, V>(size, runs, values, pair);
  for (std::ptrdiff_t m = done; m * count < size; ++m)
    for (int r = 0; r < count && m * count + r < size; ++r) pair(static_cast<V *>(runs[r])[m], values[m * count + r]);
}

template <class V>
void interleave(std::ptrdiff_t size, int count, void *const *runs, void *values) {
  pair_up<V>(size, count, runs, static_cast<V *>(values), [](V in_run, V &value) HWY_ATTR { value = in_run; });
}

template <class V>
void add_to_runs(std::ptrdiff_t size, int count, void *const *runs, double weight, const void *values) {
  pair_up<V>(size, count, runs, static_cast<const V *>(values),
             [factor = static_cast<V>(weight)](V &in_run, V value) HWY_ATTR { in_run += factor * value; });
}

template <class V>
constexpr TridiagonalKernels kTable{eliminate<V>,    substitute<V>, subtract_spike<V>,
                                    add_weighted<V>, interleave<V>, add_to_runs<V>};

}  // namespace

const TridiagonalKernels *select_tridiagonal_kernels(Precision precision) {
  return precision == Precision::Single ? &kTable<ShortScalar> : &kTable<Scalar>;
}

void factorise(int length, int lanes, Scalar *lower, Scalar *diagonal, Scalar *upper) {
  for (std::ptrdiff_t at = 0; at < std::ptrdiff_t{length} * lanes; at += lanes) {
#pragma omp simd
    for (std::ptrdiff_t i = at; i < at + lanes; ++i) {
      const Scalar pivot = diagonal[i] - lower[i] * upper[i - lanes];
      const bool usable = std::abs(pivot) > kVanishingPivot * std::abs(diagonal[i]);
      const Scalar reciprocal = 1.0 / (usable ? pivot : Scalar{1});
      diagonal[i] = usable ? reciprocal : Scalar{};
      lower[i] *= diagonal[i];
      upper[i] *= diagonal[i];
    }
  }
}

}  // namespace gmg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gmg {

HWY_EXPORT(select_tridiagonal_kernels);
HWY_EXPORT(factorise);

const TridiagonalKernels &tridiagonal_kernels(Precision precision) {
  return *HWY_DYNAMIC_DISPATCH(select_tridiagonal_kernels)(precision);
}

void factorise_tridiagonal(int length, int lanes, const TridiagonalRows &rows) {
  HWY_DYNAMIC_DISPATCH(factorise)(length, lanes, rows.lower, rows.diagonal, rows.upper);
}

}  // namespace gmg
#endif
