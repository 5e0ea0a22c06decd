// Highway compiles this file once for each instruction set, and picks one at run time.
#include "solve/krylov_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "solve/krylov_kernels.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gmg::HWY_NAMESPACE {
namespace {

namespace hn = hwy::HWY_NAMESPACE;

// All factors are real, so a complex number is just two of the reals R.
template <class R>
struct Loops {
  using Tag = hn::CappedTag<R, 16>;
  using Vector = hn::Vec<Tag>;
  static constexpr std::ptrdiff_t kLanes = hn::MaxLanes(Tag());
  static constexpr std::ptrdiff_t kParts = kComplex ? 2 : 1;

  // One vector of several arrays. In the last, lanes beyond their end read as zero, and are not changed.
  template <bool kLast>
  struct Place {
    HWY_INLINE Vector load(const void *array) const {
      const Vector values = hn::LoadU(Tag(), static_cast<const R *>(array) + i);
      return kLast ? hn::IfThenElseZero(hn::FirstN(Tag(), left), values) : values;
    }
    HWY_INLINE void store(Vector values, void *array) const {
      R *const to = static_cast<R *>(array) + i;
      hn::StoreU(kLast ? hn::IfThenElse(hn::FirstN(Tag(), left), values, hn::LoadU(Tag(), to)) : values, Tag(), to);
    }

    std::ptrdiff_t i;
    std::ptrdiff_t left;
  };

  template <class Work>
  static HWY_INLINE void for_vectors(std::ptrdiff_t length, const Work &work) {
    std::ptrdiff_t i = 0;
    for (; i + kLanes <= kParts * length; i += kLanes) work(Place<false>{i, kLanes});
    if (i < kParts * length) work(Place<true>{i, kParts * length - i});
  }
  static HWY_INLINE double total(Vector parts) { return hn::GetLane(hn::SumOfLanes(Tag(), parts)); }

  static double dot(std::ptrdiff_t length, const void *a, const void *b) {
    Vector sum = hn::Zero(Tag());
    for_vectors(length, [&](auto at) HWY_ATTR { sum = hn::MulAdd(at.load(a), at.load(b), sum); });
    return total(sum);
  }

  static void combine(std::ptrdiff_t length, const void *z, double beta, void *p) {
    const Vector factor = hn::Set(Tag(), static_cast<R>(beta));
    for_vectors(length, [&](auto at) HWY_ATTR {
      at.store(beta == 0 ? at.load(z) : hn::MulAdd(factor, at.load(p), at.load(z)), p);
    });
  }

  static void finish_product(std::ptrdiff_t length, const void *p, const void *r, void *q, double *sums) {
    Vector slope = hn::Zero(Tag());
    Vector curvature = hn::Zero(Tag());
    for_vectors(length, [&](auto at) HWY_ATTR {
      const Vector direction = at.load(p);
      const Vector residual = at.load(r);
      const Vector product = hn::Sub(residual, at.load(q));
      at.store(product, q);
      slope = hn::MulAdd(direction, residual, slope);
      curvature = hn::MulAdd(direction, product, curvature);
    });
    sums[0] += total(slope);
    sums[1] += total(curvature);
  }

  static double subtract(std::ptrdiff_t length, double alpha, const void *q, void *r) {
    const Vector factor = hn::Set(Tag(), static_cast<R>(alpha));
    Vector squares = hn::Zero(Tag());
    for_vectors(length, [&](auto at) HWY_ATTR {
      const Vector residual = hn::NegMulAdd(factor, at.load(q), at.load(r));
      at.store(residual, r);
      squares = hn::MulAdd(residual, residual, squares);
    });
    return total(squares);
  }
};

// The compiler vectorises this one.
template <class V>
void add_to_natural(int count, double alpha, const void *even_run, const void *odd_run, Scalar *HWY_RESTRICT natural) {
  const auto *HWY_RESTRICT even = static_cast<const V *>(even_run);
  const auto *HWY_RESTRICT odd = static_cast<const V *>(odd_run);
  for (std::ptrdiff_t m = 0; m < count / 2; ++m) {
    natural[2 * m] += alpha * Scalar(even[m]);
    natural[2 * m + 1] += alpha * Scalar(odd[m]);
  }
  if (count % 2 == 1) natural[count - 1] += alpha * Scalar(even[count / 2]);
}

double finish_residual(std::ptrdiff_t count, const Scalar *rhs, Scalar *product) {
  using L = Loops<double>;
  const auto *const b = reinterpret_cast<const double *>(rhs);
  auto *const r = reinterpret_cast<double *>(product);
  L::Vector parts = hn::Zero(L::Tag());
  std::ptrdiff_t i = 0;
  for (; i + L::kLanes <= L::kParts * count; i += L::kLanes) {
    const L::Place<false> at{i, L::kLanes};
    const L::Vector residual = hn::Sub(at.load(b), at.load(r));
    at.store(residual, r);
    parts = hn::MulAdd(residual, residual, parts);
  }
  double squares = L::total(parts);
  for (; i < L::kParts * count; ++i) {
    r[i] = b[i] - r[i];
    squares += r[i] * r[i];
  }
  return squares;
}

template <class V, class R>
constexpr KrylovKernels kTable{Loops<R>::dot,      Loops<R>::combine, Loops<R>::finish_product,
                               Loops<R>::subtract, add_to_natural<V>, finish_residual};

}  // namespace

const KrylovKernels *select_krylov_kernels(Precision vectors) {
  return vectors == Precision::Single ? &kTable<ShortScalar, float> : &kTable<Scalar, double>;
}

}  // namespace gmg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gmg {

HWY_EXPORT(select_krylov_kernels);

const KrylovKernels &krylov_kernels(Precision vectors) { return *HWY_DYNAMIC_DISPATCH(select_krylov_kernels)(vectors); }

}  // namespace gmg
#endif
