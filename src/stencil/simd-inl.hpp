// Vectors for the kernels. Highway reads this header once for each instruction set, hence its toggling guard.
#if defined(GMG_STENCIL_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef GMG_STENCIL_SIMD_INL
#undef GMG_STENCIL_SIMD_INL
#else
#define GMG_STENCIL_SIMD_INL
#endif

#include <hwy/highway.h>

#include <complex>
#include <cstddef>
#include <utility>

HWY_BEFORE_NAMESPACE();
namespace gmg::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// A vector of real numbers of type V.
template <class V>
struct Simd {
  using Tag = hn::CappedTag<V, 16>;
  using Vector = hn::Vec<Tag>;
  static constexpr std::ptrdiff_t kLanes = hn::MaxLanes(Tag());

  static HWY_INLINE Vector all(V value) { return hn::Set(Tag(), value); }
  template <class C>
  static HWY_INLINE Vector load(const C *from) {
    if constexpr (std::is_same_v<C, V>) {
      return hn::LoadU(Tag(), from);
    } else {
      return hn::PromoteTo(Tag(), hn::LoadU(hn::Rebind<C, Tag>(), from));
    }
  }
  static HWY_INLINE void store(Vector value, V *to) { hn::StoreU(value, Tag(), to); }
  static HWY_INLINE void store_first(std::ptrdiff_t count, Vector value, V *to) {
    store(hn::IfThenElse(hn::FirstN(Tag(), count), value, load(to)), to);
  }
  // With zeros in the other lanes.
  static HWY_INLINE Vector first(std::ptrdiff_t count, Vector a) {
    return hn::IfThenElseZero(hn::FirstN(Tag(), count), a);
  }
  static HWY_INLINE double greatest(Vector a) { return hn::GetLane(hn::MaxOfLanes(Tag(), a)); }
  static HWY_INLINE Vector plus(Vector a, Vector b) { return hn::Add(a, b); }
  static HWY_INLINE Vector minus(Vector a, Vector b) { return hn::Sub(a, b); }
  static HWY_INLINE Vector times(Vector a, Vector b) { return hn::Mul(a, b); }
  static HWY_INLINE Vector add_product(Vector sum, Vector a, Vector b) { return hn::MulAdd(a, b, sum); }
  static HWY_INLINE Vector subtract_product(Vector sum, Vector a, Vector b) { return hn::NegMulAdd(a, b, sum); }
  static HWY_INLINE Vector magnitude(Vector a) { return hn::Abs(a); }
  static HWY_INLINE Vector larger(Vector a, Vector b) { return hn::Max(a, b); }
  static HWY_INLINE Vector smaller(Vector a, Vector b) { return hn::Min(a, b); }
  // a where `flags` are positive, and 0 elsewhere, even if a is a NaN.
  static HWY_INLINE Vector where(Vector flags, Vector a) { return hn::IfThenElseZero(hn::Gt(flags, all(0)), a); }
  static HWY_INLINE double total(Vector a) { return hn::GetLane(hn::SumOfLanes(Tag(), a)); }
  // 1 where a > b, and 0 elsewhere.
  static HWY_INLINE Vector exceeds(Vector a, Vector b) { return hn::IfThenElseZero(hn::Gt(a, b), all(1)); }
  static HWY_INLINE bool any_nonzero(Vector a) { return !hn::AllTrue(Tag(), hn::Eq(a, all(0))); }
  // Limited to [0, 1]; a NaN gives 0.
  static HWY_INLINE Vector into_unit(Vector a) { return hn::IfThenElseZero(hn::Gt(a, all(0)), hn::Min(a, all(1))); }
  // a / b, or 0 where b is 0.
  static HWY_INLINE Vector quotient(Vector a, Vector b) {
    const auto zero = hn::Eq(b, all(0));
    return hn::IfThenZeroElse(zero, hn::Div(a, hn::IfThenElse(zero, all(1), b)));
  }
};

// Complex numbers go one at a time, and are ordered by their real parts. The product is written out, to avoid the
// library's checks for infinities.
template <class R>
struct Simd<std::complex<R>> {
  using Vector = std::complex<R>;
  static constexpr std::ptrdiff_t kLanes = 1;

  static HWY_INLINE Vector all(Vector value) { return value; }
  template <class C>
  static HWY_INLINE Vector load(const C *from) {
    return Vector(*from);
  }
  static HWY_INLINE void store(Vector value, Vector *to) { *to = value; }
  static HWY_INLINE void store_first(std::ptrdiff_t /*count*/, Vector value, Vector *to) { *to = value; }
  static HWY_INLINE Vector first(std::ptrdiff_t /*count*/, Vector a) { return a; }
  static HWY_INLINE double greatest(Vector a) { return a.real(); }
  static HWY_INLINE Vector plus(Vector a, Vector b) { return a + b; }
  static HWY_INLINE Vector minus(Vector a, Vector b) { return a - b; }
  static HWY_INLINE Vector times(Vector a, Vector b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  }
  static HWY_INLINE Vector add_product(Vector sum, Vector a, Vector b) { return sum + times(a, b); }
  static HWY_INLINE Vector subtract_product(Vector sum, Vector a, Vector b) { return sum - times(a, b); }
  static HWY_INLINE Vector magnitude(Vector a) { return std::abs(a); }
  static HWY_INLINE Vector larger(Vector a, Vector b) { return a.real() > b.real() ? a : b; }
  static HWY_INLINE Vector smaller(Vector a, Vector b) { return a.real() > b.real() ? b : a; }
  static HWY_INLINE Vector where(Vector flags, Vector a) { return flags.real() > 0 ? a : Vector{}; }
  static HWY_INLINE double total(Vector a) { return a.real(); }
  static HWY_INLINE Vector exceeds(Vector a, Vector b) { return R(a.real() > b.real() ? 1 : 0); }
  static HWY_INLINE bool any_nonzero(Vector a) { return a != Vector{}; }
  static HWY_INLINE Vector into_unit(Vector a) { return a.real() > 0 ? std::min(a.real(), R{1}) : R{0}; }
  static HWY_INLINE Vector quotient(Vector a, Vector b) { return b != Vector{} ? a / b : Vector{}; }
};

// Hides how an address came about. GCC would otherwise keep an index for each vector of a block, and run out of
// registers.
template <class T>
HWY_INLINE T *opaque(T *address) {
  __asm__("" : "+r"(address));
  return address;
}

// Sets out[i] to result(i), a vector at a time.
template <class V, class Result>
HWY_INLINE void store_each(std::ptrdiff_t count, V *out, const Result &result) {
  using P = Simd<V>;
  std::ptrdiff_t i = 0;
  for (; i + P::kLanes <= count; i += P::kLanes) P::store(result(i), out + i);
  if (i < count) P::store_first(count - i, result(i), out + i);
}

// Some vectors in a row, which are worked on together. That hides the latency of their sums, and shares the loads of
// each term's address. Of the last vector only `last` elements count.
template <class V, int kWidth>
struct Block {
  using P = Simd<V>;

  HWY_INLINE void store(V *to, std::ptrdiff_t last) const {
    for (int v = 0; v + 1 < kWidth; ++v) P::store(vectors[v], to + v * P::kLanes);
    V *const end = to + (kWidth - 1) * P::kLanes;
    last == P::kLanes ? P::store(vectors[kWidth - 1], end) : P::store_first(last, vectors[kWidth - 1], end);
  }

  typename P::Vector vectors[kWidth];
};

// Covers `count` elements by calls of work.template block<width>(first element, elements in the last vector). The last
// block takes what is left, since a lone vector would wait for each of its sums: grids often have 2^n + 1 points.
template <class V, class Work>
HWY_INLINE void for_blocks(std::ptrdiff_t count, const Work &work) {
  constexpr std::ptrdiff_t kLanes = Simd<V>::kLanes;
  std::ptrdiff_t i = 0;
  for (; count - i > (kLanes == 1 ? 5 : 9 * kLanes); i += 6 * kLanes) work.template block<6>(i, kLanes);
  if constexpr (kLanes == 1) {  // the rest is so few points that it needs no code of its own
    for (; i < count; ++i) work.template block<1>(i, 1);
  } else {
    if (count - i > 7 * kLanes) work.template block<4>(std::exchange(i, i + 4 * kLanes), kLanes);
    const std::ptrdiff_t vectors = (count - i + kLanes - 1) / kLanes;
    const std::ptrdiff_t last = count - i - (vectors - 1) * kLanes;
    switch (vectors) {
      case 1: return work.template block<1>(i, last);
      case 2: return work.template block<2>(i, last);
      case 3: return work.template block<3>(i, last);
      case 4: return work.template block<4>(i, last);
      case 5: return work.template block<5>(i, last);
      case 6: return work.template block<6>(i, last);
      case 7: return work.template block<7>(i, last);
      default: return;
    }
  }
}

}  // namespace gmg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
