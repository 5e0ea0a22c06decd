// Highway compiles this file once for each instruction set, and picks one at run time.
#include "stencil/star_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stencil/star_kernels.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include "stencil/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gmg::HWY_NAMESPACE {
namespace {

// Sets out[i] to result(i), in vectors that are aligned in `guide`. Most other arrays of a packed level then are too.
template <class V, class Result>
HWY_INLINE void store_aligned(std::ptrdiff_t count, const V *guide, V *out, const Result &result) {
  using P = Simd<V>;
  const auto skipped = static_cast<std::ptrdiff_t>(reinterpret_cast<std::uintptr_t>(guide) / sizeof(V) % P::kLanes);
  const auto wanted = hn::AndNot(hn::FirstN(typename P::Tag(), skipped),
                                 hn::FirstN(typename P::Tag(), std::min(skipped + count, P::kLanes)));
  P::store(hn::IfThenElse(wanted, result(-skipped), P::load(out - skipped)), out - skipped);
  std::ptrdiff_t i = P::kLanes - skipped;
  for (; i + P::kLanes <= count; i += P::kLanes) P::store(result(i), out + i);
  if (i < count) P::store_first(count - i, result(i), out + i);
}

// The two neighbours along x lie side by side, which saves a register.
template <class V, class C, int kAxes>
class Star {
 public:
  using P = Simd<V>;
  using Vector = typename P::Vector;

  HWY_INLINE Star(const StarRun &run, const V *x) : ground_(static_cast<const C *>(run.ground)), x_(x) {
    for (int d = 0; d < kAxes; ++d) {
      lower_links_[d] = opaque(ground_ + run.offsets->lower_links[d]);
      upper_links_[d] = opaque(ground_ + run.offsets->upper_links[d]);
      lower_[d] = opaque(x + run.offsets->lower_neighbours[d]);
      upper_[d] = d == 0 ? lower_[0] + 1 : opaque(x + run.offsets->upper_neighbours[d]);
    }
  }

  HWY_INLINE Vector diagonal(std::ptrdiff_t i) const {
    Vector sum = P::load(ground_ + i);
    for (int d = 0; d < kAxes; ++d)
      sum = P::plus(sum, P::plus(P::load(lower_links_[d] + i), P::load(upper_links_[d] + i)));
    return sum;
  }
  // Adds the neighbours' values times their links.
  HWY_INLINE Vector plus_inflow(Vector sum, std::ptrdiff_t i) const {
    for (int d = 0; d < kAxes; ++d) {
      sum = P::add_product(sum, P::load(lower_links_[d] + i), P::load(lower_[d] + i));
      sum = P::add_product(sum, P::load(upper_links_[d] + i), P::load(upper_[d] + i));
    }
    return sum;
  }
  // The product in difference form, but for the sign.
  HWY_INLINE Vector outflow(std::ptrdiff_t i) const {
    const Vector centre = P::load(x_ + i);
    Vector sum = P::times(P::load(ground_ + i), centre);
    for (int d = 0; d < kAxes; ++d) {
      sum = P::add_product(sum, P::load(lower_links_[d] + i), P::minus(centre, P::load(lower_[d] + i)));
      sum = P::add_product(sum, P::load(upper_links_[d] + i), P::minus(centre, P::load(upper_[d] + i)));
    }
    return sum;
  }

 private:
  const C *ground_;
  const V *x_;
  const C *lower_links_[kAxes];
  const C *upper_links_[kAxes];
  const V *lower_[kAxes];
  const V *upper_[kAxes];
};

// A point's new value is the mean of its neighbours', up to the rounding of the inverse. That is no worse than the
// vectors' own, unless these are more precise: then the residual is taken in difference form.
template <class V, class C, int kAxes, Zeros kZeros>
HWY_NOINLINE void relax_run(const StarRun &run, V *x, const V *b, V weight) {
  using P = Simd<V>;
  const C *const inverse = static_cast<const C *>(run.inverse);
  const Star<V, C, kAxes> star(run, x);
  const auto sign = P::all(static_cast<V>(run.sign));
  store_aligned(run.count, x, x, [&](std::ptrdiff_t i) HWY_ATTR {
    const auto source = P::times(sign, P::load(b + i));
    const auto step = P::times(P::all(weight), P::load(inverse + i));
    if (kZeros == Zeros::BothColours) return P::times(step, source);
    if (kZeros == Zeros::OwnColour) return P::times(step, star.plus_inflow(source, i));
    if (!std::is_same_v<V, C>) return P::add_product(P::load(x + i), step, P::minus(source, star.outflow(i)));
    return P::add_product(P::times(P::all(1 - weight), P::load(x + i)), step, star.plus_inflow(source, i));
  });
}

template <class V, class C, int kAxes>
void relax(const StarRun &run, void *x, const void *b, double weight, Zeros zeros) {
  const bool forgets = zeros == Zeros::OwnColour || (std::is_same_v<V, C> && weight == 1);
  (zeros == Zeros::BothColours ? relax_run<V, C, 1, Zeros::BothColours>
   : forgets                   ? relax_run<V, C, kAxes, Zeros::OwnColour>
             : relax_run<V, C, kAxes, Zeros::None>)(run, static_cast<V *>(x), static_cast<const V *>(b),
                                                    static_cast<V>(weight));
}

template <class V, class C, int kAxes>
void residual(const StarRun &run, const void *x, const void *rhs, void *out) {
  using P = Simd<V>;
  const V *const b = static_cast<const V *>(rhs);
  const Star<V, C, kAxes> star(run, static_cast<const V *>(x));
  const auto sign = P::all(static_cast<V>(run.sign));
  store_aligned(run.count, b, static_cast<V *>(out),
                [&](std::ptrdiff_t i) HWY_ATTR { return P::subtract_product(P::load(b + i), sign, star.outflow(i)); });
}

template <class V, class C>
void add_weighted(std::ptrdiff_t count, const void *first, const void *second, const void *values, void *sums) {
  using P = Simd<V>;
  V *const out = static_cast<V *>(sums);
  const auto add = [=](const auto &weight) HWY_ATTR {
    store_aligned(count, out, out, [=](std::ptrdiff_t i) HWY_ATTR {
      return P::add_product(P::load(out + i), weight(i), P::load(static_cast<const V *>(values) + i));
    });
  };
  const auto one = [=](std::ptrdiff_t i) HWY_ATTR { return P::load(static_cast<const C *>(first) + i); };
  if (second == nullptr) return add(one);
  add([=](std::ptrdiff_t i) HWY_ATTR { return P::times(one(i), P::load(static_cast<const C *>(second) + i)); });
}

template <class C, int kAxes>
void invert(const StarRun &run, void *inverse) {
  using P = Simd<C>;
  C *const out = static_cast<C *>(inverse);
  const Star<C, C, kAxes> star(run, out);
  store_aligned(run.count, out, out,
                [&](std::ptrdiff_t i) HWY_ATTR { return P::quotient(P::all(1), star.diagonal(i)); });
}

// The last vector overlaps the one before.
template <class To, class From>
void copy_runs(std::ptrdiff_t count, const RunCopy *copies, int runs, const void *from, void *to) {
  using P = Simd<std::common_type_t<To, From>>;
  for (const RunCopy *copy = copies; copy != copies + runs; ++copy) {
    const From *const in = static_cast<const From *>(from) + copy->from;
    To *const out = static_cast<To *>(to) + copy->to;
    const auto factor = static_cast<From>(copy->factor);
    const auto copy_at = [=](std::ptrdiff_t i) HWY_ATTR {
      const auto values = P::times(P::all(factor), P::load(in + i));
      if constexpr (sizeof(To) < sizeof(From)) {
        const hn::Rebind<To, typename P::Tag> narrow;
        hn::StoreU(hn::DemoteTo(narrow, values), narrow, out + i);
      } else {
        P::store(values, out + i);
      }
    };
    if (count < P::kLanes) {
      for (std::ptrdiff_t i = 0; i < count; ++i) out[i] = static_cast<To>(factor * in[i]);
      continue;
    }
    for (std::ptrdiff_t i = 0; i < count - P::kLanes; i += P::kLanes) copy_at(i);
    copy_at(count - P::kLanes);
  }
}

template <class V, class C, int kAxes>
constexpr StarKernels kStarTable{relax<V, C, kAxes>,
                                 residual<V, C, kAxes>,
                                 add_weighted<V, C>,
                                 invert<C, kAxes>,
                                 {copy_runs<C, double>, copy_runs<C, float>}};

template <class V, class C>
const StarKernels *star_table(int axes) {
  return axes == 2 ? &kStarTable<V, C, 2> : &kStarTable<V, C, 3>;
}

}  // namespace

const StarKernels *select_star_kernels(int axes, Precision vectors, Precision coefficients) {
  if (vectors == Precision::Single) return star_table<float, float>(axes);
  return coefficients == Precision::Single ? star_table<double, float>(axes) : star_table<double, double>(axes);
}

}  // namespace gmg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gmg {

HWY_EXPORT(select_star_kernels);

const StarKernels &star_kernels(int axes, Precision vectors, Precision coefficients) {
  return *HWY_DYNAMIC_DISPATCH(select_star_kernels)(axes, vectors, coefficients);
}

}  // namespace gmg
#endif
