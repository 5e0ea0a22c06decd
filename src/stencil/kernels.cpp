// Highway compiles this file once for each instruction set, and picks one at run time.
#include "stencil/kernels.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stencil/kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gmg::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

// A vector of real numbers of type V.
template <class V>
struct Pack {
  using Tag = hn::CappedTag<V, 16>;
  using Vector = hn::Vec<Tag>;
  static HWY_INLINE int lanes() { return static_cast<int>(hn::Lanes(Tag())); }
  static HWY_INLINE Vector all(double value) { return hn::Set(Tag(), static_cast<V>(value)); }
  template <class C>
  static HWY_INLINE Vector load(const C *from) {
    if constexpr (std::is_same_v<C, V>) {
      return hn::LoadU(Tag(), from);
    } else {
      return hn::PromoteTo(Tag(), hn::LoadU(hn::Rebind<C, Tag>(), from));
    }
  }
  static HWY_INLINE void store(Vector value, V *to) { hn::StoreU(value, Tag(), to); }
  static HWY_INLINE void store_first(int count, Vector value, V *to) {
    store(hn::IfThenElse(hn::FirstN(Tag(), count), value, load(to)), to);
  }
  static HWY_INLINE Vector minus(Vector a, Vector b) { return hn::Sub(a, b); }
  static HWY_INLINE Vector times(Vector a, Vector b) { return hn::Mul(a, b); }
  static HWY_INLINE Vector add_product(Vector sum, Vector a, Vector b) { return hn::MulAdd(a, b, sum); }
  static HWY_INLINE Vector subtract_product(Vector sum, Vector a, Vector b) { return hn::NegMulAdd(a, b, sum); }
};

// Complex numbers go one at a time. The product is written out, to avoid the library's checks for infinities.
template <class R>
struct Pack<std::complex<R>> {
  using Vector = std::complex<R>;
  static HWY_INLINE int lanes() { return 1; }
  static HWY_INLINE Vector all(double value) { return static_cast<R>(value); }
  template <class C>
  static HWY_INLINE Vector load(const C *from) {
    return Vector(*from);
  }
  static HWY_INLINE void store(Vector value, Vector *to) { *to = value; }
  static HWY_INLINE void store_first(int /*count*/, Vector value, Vector *to) { *to = value; }
  static HWY_INLINE Vector minus(Vector a, Vector b) { return a - b; }
  static HWY_INLINE Vector times(Vector a, Vector b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
  }
  static HWY_INLINE Vector add_product(Vector sum, Vector a, Vector b) { return sum + times(a, b); }
  static HWY_INLINE Vector subtract_product(Vector sum, Vector a, Vector b) { return sum - times(a, b); }
};

// Four vectors at a time hide the latency of the multiply-adds, and share the loads of each term's address.
template <class V, class C, bool kRelax>
HWY_INLINE void sweep(const StencilRun &run, const C *inverse, double weight, V *out) {
  using P = Pack<V>;
  const auto *const x = static_cast<const V *>(run.x);
  const auto *const b = static_cast<const V *>(run.b);
  const auto *const sums = static_cast<const C *>(run.coefficients);
  const std::ptrdiff_t *const offsets = run.offsets;
  const std::ptrdiff_t pitch = run.pitch;
  const std::ptrdiff_t n = P::lanes();
  const int count = run.count;
  const int neighbours = run.neighbours;
  const auto omega = P::all(weight);
  std::ptrdiff_t i = 0;
  for (; i + 4 * n <= count; i += 4 * n) {
    const C *a = sums + i;
    const auto x0 = P::load(x + i), x1 = P::load(x + i + n), x2 = P::load(x + i + 2 * n), x3 = P::load(x + i + 3 * n);
    auto r0 = P::subtract_product(P::load(b + i), P::load(a), x0);
    auto r1 = P::subtract_product(P::load(b + i + n), P::load(a + n), x1);
    auto r2 = P::subtract_product(P::load(b + i + 2 * n), P::load(a + 2 * n), x2);
    auto r3 = P::subtract_product(P::load(b + i + 3 * n), P::load(a + 3 * n), x3);
    for (int t = 0; t < neighbours; ++t) {
      a += pitch;
      const V *y = x + i + offsets[t];
      r0 = P::add_product(r0, P::load(a), P::minus(x0, P::load(y)));
      r1 = P::add_product(r1, P::load(a + n), P::minus(x1, P::load(y + n)));
      r2 = P::add_product(r2, P::load(a + 2 * n), P::minus(x2, P::load(y + 2 * n)));
      r3 = P::add_product(r3, P::load(a + 3 * n), P::minus(x3, P::load(y + 3 * n)));
    }
    if constexpr (kRelax) {
      r0 = P::add_product(x0, P::times(omega, P::load(inverse + i)), r0);
      r1 = P::add_product(x1, P::times(omega, P::load(inverse + i + n)), r1);
      r2 = P::add_product(x2, P::times(omega, P::load(inverse + i + 2 * n)), r2);
      r3 = P::add_product(x3, P::times(omega, P::load(inverse + i + 3 * n)), r3);
    }
    P::store(r0, out + i);
    P::store(r1, out + i + n);
    P::store(r2, out + i + 2 * n);
    P::store(r3, out + i + 3 * n);
  }
  for (; i < count; i += n) {
    const C *a = sums + i;
    const auto centre = P::load(x + i);
    auto r = P::subtract_product(P::load(b + i), P::load(a), centre);
    for (int t = 0; t < neighbours; ++t) {
      a += pitch;
      r = P::add_product(r, P::load(a), P::minus(centre, P::load(x + i + offsets[t])));
    }
    if constexpr (kRelax) r = P::add_product(centre, P::times(omega, P::load(inverse + i)), r);
    P::store_first(static_cast<int>(count - i), r, out + i);
  }
}

template <class V, class C>
void residual(const StencilRun &run, void *out) {
  sweep<V, C, false>(run, nullptr, 1, static_cast<V *>(out));
}

template <class V, class C>
void relax(const StencilRun &run, const void *inverse, double weight, void *x) {
  sweep<V, C, true>(run, static_cast<const C *>(inverse), weight, static_cast<V *>(x));
}

template <class V, class C>
void accumulate(int count, const Product *products, int terms, std::ptrdiff_t start, bool add, void *result) {
  using P = Pack<V>;
  auto *const out = static_cast<V *>(result);
  const std::ptrdiff_t n = P::lanes();
  const auto zero = P::all(0);
  std::ptrdiff_t i = 0;
  for (; i + 4 * n <= count; i += 4 * n) {
    auto s0 = add ? P::load(out + i) : zero, s1 = add ? P::load(out + i + n) : zero;
    auto s2 = add ? P::load(out + i + 2 * n) : zero, s3 = add ? P::load(out + i + 3 * n) : zero;
    for (int t = 0; t < terms; ++t) {
      const C *a = static_cast<const C *>(products[t].coefficient) + start + i;
      const V *y = static_cast<const V *>(products[t].value) + start + i;
      s0 = P::add_product(s0, P::load(a), P::load(y));
      s1 = P::add_product(s1, P::load(a + n), P::load(y + n));
      s2 = P::add_product(s2, P::load(a + 2 * n), P::load(y + 2 * n));
      s3 = P::add_product(s3, P::load(a + 3 * n), P::load(y + 3 * n));
    }
    P::store(s0, out + i);
    P::store(s1, out + i + n);
    P::store(s2, out + i + 2 * n);
    P::store(s3, out + i + 3 * n);
  }
  for (; i < count; i += n) {
    auto sum = add ? P::load(out + i) : zero;
    for (int t = 0; t < terms; ++t)
      sum = P::add_product(sum, P::load(static_cast<const C *>(products[t].coefficient) + start + i),
                           P::load(static_cast<const V *>(products[t].value) + start + i));
    P::store_first(static_cast<int>(count - i), sum, out + i);
  }
}

// The loops below are simple enough for the compiler, which vectorises them for this target.

template <class V>
void solve_tridiagonal(const TridiagonalBatch &batch, void *values) {
  const std::ptrdiff_t lanes = batch.lanes;
  const auto *lower = static_cast<const V *>(batch.lower);
  const auto *inverse = static_cast<const V *>(batch.inverse_pivot);
  const auto *upper = static_cast<const V *>(batch.upper);
  auto *g = static_cast<V *>(values);
  if (batch.length == 0) return;
  for (std::ptrdiff_t i = 0; i < lanes; ++i) g[i] *= inverse[i];
  for (std::ptrdiff_t at = lanes; at < batch.length * lanes; at += lanes) {
#pragma omp simd
    for (std::ptrdiff_t i = at; i < at + lanes; ++i) g[i] = (g[i] - lower[i] * g[i - lanes]) * inverse[i];
  }
  for (std::ptrdiff_t at = (batch.length - 2) * lanes; at >= 0 && lanes > 0; at -= lanes) {
#pragma omp simd
    for (std::ptrdiff_t i = at; i < at + lanes; ++i) g[i] -= upper[i] * g[i + lanes];
  }
}

template <class V>
void split(int count, const Scalar *HWY_RESTRICT natural, double scale, void *even_run, void *odd_run) {
  auto *HWY_RESTRICT even = static_cast<V *>(even_run);
  auto *HWY_RESTRICT odd = static_cast<V *>(odd_run);
  for (std::ptrdiff_t m = 0; m < count / 2; ++m) {
    even[m] = static_cast<V>(scale * natural[2 * m]);
    odd[m] = static_cast<V>(scale * natural[2 * m + 1]);
  }
  if (count % 2 == 1) even[count / 2] = static_cast<V>(scale * natural[count - 1]);
}

template <class V>
void merge(int count, const void *even_run, const void *odd_run, double scale, Scalar *HWY_RESTRICT natural) {
  const auto *HWY_RESTRICT even = static_cast<const V *>(even_run);
  const auto *HWY_RESTRICT odd = static_cast<const V *>(odd_run);
  for (std::ptrdiff_t m = 0; m < count / 2; ++m) {
    natural[2 * m] = scale * Scalar(even[m]);
    natural[2 * m + 1] = scale * Scalar(odd[m]);
  }
  if (count % 2 == 1) natural[count - 1] = scale * Scalar(even[count / 2]);
}

template <class From, class To>
void convert(std::ptrdiff_t count, const From *HWY_RESTRICT from, To *HWY_RESTRICT to) {
  for (std::ptrdiff_t i = 0; i < count; ++i) to[i] = static_cast<To>(from[i]);
}

void add_rows(std::ptrdiff_t count, const Scalar *const *rows, int terms, Scalar *out) {
  using P = Pack<Scalar>;
  const std::ptrdiff_t n = P::lanes();
  std::ptrdiff_t i = 0;
  for (; i + 2 * n <= count; i += 2 * n) {
    auto s0 = P::all(0), s1 = P::all(0);
    for (int t = 0; t < terms; ++t) {
      s0 = P::add_product(s0, P::all(1), P::load(rows[t] + i));
      s1 = P::add_product(s1, P::all(1), P::load(rows[t] + i + n));
    }
    P::store(s0, out + i);
    P::store(s1, out + i + n);
  }
  for (; i < count; ++i) {
    Scalar sum = 0;
    for (int t = 0; t < terms; ++t) sum += rows[t][i];
    out[i] = sum;
  }
}

void mark_nonzero(std::ptrdiff_t count, const Scalar *const *rows, int terms, const Scalar *reference, double tolerance,
                  Scalar *HWY_RESTRICT out) {
  std::fill_n(out, count, Scalar{});
  for (int t = 0; t < terms; ++t) {
    const Scalar *HWY_RESTRICT values = rows[t];
    for (std::ptrdiff_t i = 0; i < count; ++i) out[i] += std::abs(values[i]);
  }
  for (std::ptrdiff_t i = 0; i < count; ++i)
    out[i] = std::real(out[i]) > tolerance * std::abs(reference[i]) ? 1.0 : 0.0;
}

void scale_into_unit(std::ptrdiff_t count, const Scalar *HWY_RESTRICT factor, Scalar *HWY_RESTRICT out) {
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    const double product = std::real(out[i] * factor[i]);
    const double positive = product > 0 ? product : 0;
    out[i] = positive < 1 ? positive : 1;
  }
}

void divide(std::ptrdiff_t count, const Scalar *HWY_RESTRICT divisor, Scalar *HWY_RESTRICT out) {
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    const Scalar quotient = out[i] / (divisor[i] != Scalar{} ? divisor[i] : Scalar{1});
    out[i] = divisor[i] != Scalar{} ? quotient : Scalar{};
  }
}

double largest(std::ptrdiff_t count, const Scalar *values) {
  using P = Pack<double>;
  const auto *const parts = reinterpret_cast<const double *>(values);
  const std::ptrdiff_t total = kComplex ? 2 * count : count;
  const std::ptrdiff_t n = P::lanes();
  auto first = P::all(0), second = P::all(0);
  std::ptrdiff_t i = 0;
  for (; i + 2 * n <= total; i += 2 * n) {
    first = hn::Max(first, hn::Abs(P::load(parts + i)));
    second = hn::Max(second, hn::Abs(P::load(parts + i + n)));
  }
  double result = hn::GetLane(hn::MaxOfLanes(P::Tag(), hn::Max(first, second)));
  for (; i < total; ++i) result = std::max(result, std::abs(parts[i]));
  return result;
}

// Independent multiplicative hashes of interleaved words. `bytes` is a multiple of 4.
std::uint64_t hash(std::size_t bytes, const void *data) {
  constexpr std::size_t kStreams = 32;
  const auto mix = [](std::uint32_t state, std::uint32_t word) {
    return (state ^ (state >> 15U) ^ word) * 0x9E3779B1U;
  };
  std::array<std::uint32_t, kStreams> states{};
  const auto *const from = static_cast<const unsigned char *>(data);
  const auto word_at = [from](std::size_t index) {
    std::uint32_t word = 0;
    std::memcpy(&word, from + 4 * index, 4);
    return word;
  };
  const std::size_t words = bytes / 4;
  std::size_t done = 0;
  for (; done + kStreams <= words; done += kStreams) {
#pragma omp simd
    for (std::size_t s = 0; s < kStreams; ++s) states[s] = mix(states[s], word_at(done + s));
  }
  for (; done < words; ++done) states[done % kStreams] = mix(states[done % kStreams], word_at(done));
  std::uint64_t result = 0;
  for (const std::uint32_t state : states) result = (result ^ (result >> 29U) ^ state) * 0x9E3779B97F4A7C15ULL;
  return result;
}

template <class V, class C>
constexpr Kernels kTable{residual<V, C>, relax<V, C>, accumulate<V, C>, solve_tridiagonal<V>, split<V>, merge<V>};

const Kernels *select_kernels(Precision vectors, Precision coefficients) {
  if (vectors == Precision::Single) return &kTable<ShortScalar, ShortScalar>;
  return coefficients == Precision::Single ? &kTable<Scalar, ShortScalar> : &kTable<Scalar, Scalar>;
}

const SetupKernels *select_setup_kernels() {
  static constexpr SetupKernels kSetup{convert<Scalar, ShortScalar>,
                                       convert<ShortScalar, Scalar>,
                                       add_rows,
                                       mark_nonzero,
                                       scale_into_unit,
                                       divide,
                                       largest,
                                       hash};
  return &kSetup;
}

const char *target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace gmg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gmg {

HWY_EXPORT(select_kernels);
HWY_EXPORT(select_setup_kernels);
HWY_EXPORT(target_name);

const Kernels &kernels(Precision vectors, Precision coefficients) {
  return *HWY_DYNAMIC_DISPATCH(select_kernels)(vectors, coefficients);
}

const SetupKernels &setup_kernels() { return *HWY_DYNAMIC_DISPATCH(select_setup_kernels)(); }

const char *instruction_set() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

}  // namespace gmg
#endif
