#include "matrix/line_kernel.hpp"

#include <hwy/cache_control.h>

#include <cstdint>
#include <type_traits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "matrix/line_kernel.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gmg::matrix::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

template <bool kConstant, class T>
void plain_line(int terms, const T *const *a, const T *const *x, int n, T *y) {
  for (int i = 0; i < n; ++i) {
    T sum = 0;
    for (int t = 0; t < terms; ++t) sum += a[t][kConstant ? 0 : i] * x[t][i];
    y[i] = sum;
  }
}

// With more terms than this, as systems have, the processor no longer prefetches all their arrays by itself.
constexpr int kTermsFollowed = 9;

// Asks for `bytes` that lie some way beyond `at`, perhaps past the end of its array.
HWY_INLINE void fetch_ahead(const void *at, std::size_t bytes) {
  constexpr std::size_t kDistance = 768;
  constexpr std::size_t kCacheLine = 64;
  for (std::size_t byte = 0; byte < bytes; byte += kCacheLine)
    hwy::Prefetch(reinterpret_cast<const char *>(reinterpret_cast<std::uintptr_t>(at) + kDistance + byte));
}

// Adds term (a, x) at position i to a sum.
template <bool kConstant, class D, class T>
HWY_INLINE hn::Vec<D> add_term(D d, const T *a, const T *x, std::ptrdiff_t i, hn::Vec<D> sum) {
  return hn::MulAdd(kConstant ? hn::Set(d, *a) : hn::LoadU(d, a + i), hn::LoadU(d, x + i), sum);
}

// For any number of terms. Four vectors at a time share the loads of the pointers and hide the latency of the sums.
// In this kernel and the next, the last step moves back to end at n, and computes some values a second time.
template <bool kConstant, class T>
void general_line(int terms, const T *const *a, const T *const *x, int n, T *HWY_RESTRICT y) {
  const hn::ScalableTag<T> d;
  const auto lanes = static_cast<std::ptrdiff_t>(hn::Lanes(d));
  if (n < lanes) return plain_line<kConstant>(terms, a, x, n, y);
  const std::ptrdiff_t last = n - lanes;
  for (std::ptrdiff_t i = 0; i < n; i += 4 * lanes) {
    const std::ptrdiff_t i0 = HWY_MIN(i, last);
    const std::ptrdiff_t i1 = HWY_MIN(i + lanes, last);
    const std::ptrdiff_t i2 = HWY_MIN(i + 2 * lanes, last);
    const std::ptrdiff_t i3 = HWY_MIN(i + 3 * lanes, last);
    auto sum0 = hn::Zero(d);
    auto sum1 = sum0;
    auto sum2 = sum0;
    auto sum3 = sum0;
    for (int t = 0; t < terms; ++t) {
      if (!kConstant && terms > kTermsFollowed) fetch_ahead(a[t] + i, 4 * lanes * sizeof(T));
      sum0 = add_term<kConstant>(d, a[t], x[t], i0, sum0);
      sum1 = add_term<kConstant>(d, a[t], x[t], i1, sum1);
      sum2 = add_term<kConstant>(d, a[t], x[t], i2, sum2);
      sum3 = add_term<kConstant>(d, a[t], x[t], i3, sum3);
    }
    hn::StoreU(sum0, d, y + i0);
    hn::StoreU(sum1, d, y + i1);
    hn::StoreU(sum2, d, y + i2);
    hn::StoreU(sum3, d, y + i3);
  }
}

// For a few constant terms, whose weights and pointers then stay in registers.
template <int kTerms, class T>
void unrolled_line(int /*terms*/, const T *const *a, const T *const *x, int n, T *HWY_RESTRICT y) {
  const hn::ScalableTag<T> d;
  const auto lanes = static_cast<std::ptrdiff_t>(hn::Lanes(d));
  if (n < lanes) return plain_line<true>(kTerms, a, x, n, y);
  T weights[kTerms];
  const T *sources[kTerms];
  for (int t = 0; t < kTerms; ++t) {
    weights[t] = *a[t];
    sources[t] = x[t];
  }
  for (std::ptrdiff_t next = 0; next < n; next += lanes) {
    const std::ptrdiff_t i = HWY_MIN(next, n - lanes);
    auto sum = hn::Zero(d);
#pragma GCC unroll 9
    for (int t = 0; t < kTerms; ++t) sum = add_term<true>(d, weights + t, sources[t], i, sum);
    hn::StoreU(sum, d, y + i);
  }
}

template <class T>
LineKernels kernels_for([[maybe_unused]] int terms) {
  if constexpr (std::is_same_v<T, float> || (std::is_same_v<T, double> && HWY_HAVE_FLOAT64)) {
    switch (terms) {
      case 5: return {general_line<false, T>, unrolled_line<5, T>};
      case 7: return {general_line<false, T>, unrolled_line<7, T>};
      case 9: return {general_line<false, T>, unrolled_line<9, T>};
      default: return {general_line<false, T>, general_line<true, T>};
    }
  } else {
    return {plain_line<false, T>, plain_line<true, T>};
  }
}

}  // namespace

void choose_kernels(int terms, LineKernels *kernels) { *kernels = kernels_for<PetscScalar>(terms); }

}  // namespace gmg::matrix::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gmg::matrix {

HWY_EXPORT(choose_kernels);

LineKernels line_kernels(int terms) {
  LineKernels kernels{};
  HWY_DYNAMIC_DISPATCH(choose_kernels)(terms, &kernels);
  return kernels;
}

}  // namespace gmg::matrix
#endif
