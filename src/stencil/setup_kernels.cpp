// Highway compiles this file once for each instruction set, and picks one at run time.
#include "stencil/setup_kernels.hpp"

#include <algorithm>
#include <array>
#include <cstring>
#include <limits>

#include "support/hash_index.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "stencil/setup_kernels.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include "stencil/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gmg::HWY_NAMESPACE {
namespace {

using Wide = Simd<Scalar>;

// The sum of the rows; or, with kMarks, whether that of their magnitudes exceeds a share of the reference's.
template <class C, bool kMarks>
struct RowTotal {
  template <int kWidth>
  HWY_INLINE void block(std::ptrdiff_t i, std::ptrdiff_t last) const {
    Block<Scalar, kWidth> sum;
    for (auto &vector : sum.vectors) vector = Wide::all(0);
    for (int t = 0; t < rows.count; ++t) {
      const C *const row = opaque(static_cast<const C *>(rows.line) + i + rows.starts[t]);
      for (int v = 0; v < kWidth; ++v) {
        const auto values = Wide::load(row + v * Wide::kLanes);
        sum.vectors[v] = Wide::plus(sum.vectors[v], kMarks ? Wide::magnitude(values) : values);
      }
    }
    for (int v = 0; kMarks && v < kWidth; ++v)
      sum.vectors[v] = Wide::exceeds(
          sum.vectors[v], Wide::times(Wide::all(share), Wide::magnitude(Wide::load(reference + i + v * Wide::kLanes))));
    sum.store(out + i, last);
  }

  Rows rows;
  const C *reference;
  double share;
  Scalar *out;
};

template <class C>
void add_rows(std::ptrdiff_t count, Rows rows, Scalar *out) {
  for_blocks<Scalar>(count, RowTotal<C, false>{rows, nullptr, 0, out});
}

template <class C>
void mark_nonzero(std::ptrdiff_t count, Rows rows, const void *reference, double tolerance, Scalar *out) {
  for_blocks<Scalar>(count, RowTotal<C, true>{rows, static_cast<const C *>(reference), tolerance, out});
}

template <class C>
void subtract(std::ptrdiff_t count, const void *row, const Scalar *HWY_RESTRICT subtrahend, void *high_row,
              void *low_row) {
  const auto *HWY_RESTRICT values = static_cast<const C *>(row);
  auto *HWY_RESTRICT high = static_cast<C *>(high_row);
  auto *HWY_RESTRICT low = static_cast<C *>(low_row);
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    const Scalar difference = Scalar(values[i]) - subtrahend[i];
    high[i] = static_cast<C>(difference);
    low[i] = static_cast<C>(difference - Scalar(high[i]));
  }
}

template <class C>
int find_large(std::ptrdiff_t count, const void *row, const Scalar *reference, double share, const Scalar *mask,
               int *positions) {
  int found = 0;
  for (std::ptrdiff_t i = 0; i < count; i += Wide::kLanes) {
    const auto small = Wide::exceeds(Wide::times(Wide::all(share), Wide::magnitude(Wide::load(reference + i))),
                                     Wide::magnitude(Wide::load(static_cast<const C *>(row) + i)));
    const auto large = Wide::times(Wide::load(mask + i), Wide::minus(Wide::all(1), small));
    if (!Wide::any_nonzero(large)) continue;
    std::array<Scalar, Wide::kLanes> flags{};
    Wide::store(large, flags.data());
    for (std::ptrdiff_t lane = 0; lane < std::min(Wide::kLanes, count - i); ++lane)
      if (flags[lane] != Scalar{}) positions[found++] = static_cast<int>(i + lane);
  }
  return found;
}

template <class C>
SideCounts compare_sides(std::ptrdiff_t count, const SideRows &rows, double jump_ratio) {
  using P = Simd<C>;
  using Real = decltype(std::abs(C{}));
  const auto zero = P::all(0), huge = P::all(std::numeric_limits<Real>::max());
  const auto ratio = P::all(static_cast<Real>(jump_ratio)), rounding = P::all(Real{1} + 1e-6F);
  auto coupled = zero, jumps = zero, varying = zero, inverses = zero, sums = zero, gaps = zero, largest = zero,
       negative = zero, wrong = zero;
  auto least = huge, weakest = huge;
  const auto unless_zero = [&](auto value) HWY_ATTR { return P::plus(value, P::minus(huge, P::where(value, huge))); };
  for (std::ptrdiff_t i = 0; i < count; i += P::kLanes) {
    const auto load = [i](const void *row) HWY_ATTR { return P::load(static_cast<const C *>(row) + i); };
    const auto owned = P::first(std::min(count - i, P::kLanes), load(rows.owned));
    const auto inverse = P::where(owned, load(rows.inverses));
    auto any = zero, jump = zero, gap = zero;
    for (int side = 0; side < 6; side += 2) {
      const auto lower = P::where(owned, load(rows.sides[side])), upper = P::where(owned, load(rows.sides[side + 1]));
      const auto weak = P::smaller(P::magnitude(lower), P::magnitude(upper));
      const auto strong = P::larger(P::magnitude(lower), P::magnitude(upper));
      const auto to_lower = load(rows.inward[side]), to_upper = load(rows.inward[side + 1]);
      wrong = P::larger(wrong, P::larger(P::times(lower, inverse), P::times(upper, inverse)));
      any = P::larger(any, strong);
      weakest = P::smaller(weakest, unless_zero(P::times(weak, P::magnitude(inverse))));
      jump = P::larger(jump, P::where(weak, P::exceeds(strong, P::times(ratio, weak))));
      gap = P::plus(gap, P::minus(to_lower, P::where(P::magnitude(lower), to_lower)));
      gap = P::plus(gap, P::minus(to_upper, P::where(P::magnitude(upper), to_upper)));
      if (side > 0) continue;
      const auto inner = P::times(P::times(to_lower, to_upper), weak);
      varying = P::plus(varying, P::where(inner, P::exceeds(strong, P::times(rounding, weak))));
    }
    const auto free = P::exceeds(any, zero);
    coupled = P::plus(coupled, free);
    jumps = P::plus(jumps, jump);
    gaps = P::plus(gaps, P::where(P::where(owned, P::plus(free, load(rows.off_wall))), gap));
    const auto size = P::where(free, P::magnitude(inverse));
    inverses = P::plus(inverses, size);
    largest = P::larger(largest, size);
    least = P::smaller(least, unless_zero(size));
    const auto sum = P::where(free, load(rows.row_sums));
    sums = P::larger(sums, P::magnitude(sum));
    negative = P::larger(negative, P::minus(zero, P::times(sum, inverse)));
  }
  return {P::total(coupled),
          P::total(jumps),
          P::total(varying),
          P::total(inverses),
          -P::greatest(P::minus(zero, least)),
          P::greatest(largest),
          -P::greatest(P::minus(zero, weakest)),
          P::greatest(negative),
          P::greatest(wrong),
          P::any_nonzero(sums),
          P::any_nonzero(gaps)};
}

struct Division {
  template <int kWidth>
  HWY_INLINE void block(std::ptrdiff_t i, std::ptrdiff_t last) const {
    Block<Scalar, kWidth> result;
    for (int v = 0; v < kWidth; ++v)
      result.vectors[v] =
          Wide::quotient(Wide::load(out + i + v * Wide::kLanes), Wide::load(divisor + i + v * Wide::kLanes));
    result.store(out + i, last);
  }

  const Scalar *divisor;
  Scalar *out;
};

void divide(std::ptrdiff_t count, const Scalar *divisor, Scalar *out) {
  for_blocks<Scalar>(count, Division{divisor, out});
}

// The least size is followed as the greatest of its negative. Infinities and NaNs leave a NaN in `poison`.
Diagonal sum_and_invert(const ScalarLine &line, double tolerance) {
  const auto zero = Wide::all(0);
  const auto lowest = Wide::all(std::numeric_limits<double>::lowest());
  auto negative_least = lowest, largest = zero, zeros = zero, poison = zero;
  for (int run = 0; run < 2; ++run)
    for (std::ptrdiff_t i = 0; i < line.counts[run]; i += Wide::kLanes) {
      const std::ptrdiff_t valid = std::min(line.counts[run] - i, Wide::kLanes);
      Scalar *const first = line.centres[run] + i;
      const auto centre = Wide::first(valid, Wide::load(first));
      auto sum = centre;
      for (int slot = 1; slot < line.slots; ++slot) sum = Wide::plus(sum, Wide::load(first + slot * line.row));
      sum = Wide::first(valid, sum);
      const auto size = Wide::magnitude(centre);
      const auto vanishes = Wide::minus(Wide::all(1), Wide::exceeds(size, zero));
      negative_least = Wide::larger(negative_least, Wide::minus(Wide::times(vanishes, lowest), size));
      largest = Wide::larger(largest, size);
      zeros = Wide::larger(zeros, Wide::first(valid, vanishes));
      poison = Wide::add_product(poison, sum, zero);
      const auto counts = Wide::exceeds(Wide::magnitude(sum), Wide::times(Wide::all(tolerance), size));
      Wide::store_first(valid, Wide::add_product(zero, sum, counts), first);
      Wide::store_first(valid, Wide::quotient(Wide::all(1), centre), first + line.slots * line.row);
    }
  const double greatest = Wide::greatest(largest);
  return {greatest > 0 ? -Wide::greatest(negative_least) : std::numeric_limits<double>::infinity(), greatest,
          Wide::greatest(zeros) > 0, Wide::any_nonzero(poison)};
}

// The loops below are simple enough for the compiler, which vectorises them for this target.

template <class From, class To>
void convert(std::ptrdiff_t count, const From *HWY_RESTRICT from, To *HWY_RESTRICT to) {
  for (std::ptrdiff_t i = 0; i < count; ++i) to[i] = static_cast<To>(from[i]);
}

void flag_zeros(std::ptrdiff_t count, const Scalar *HWY_RESTRICT values, bool *HWY_RESTRICT flags) {
  for (std::ptrdiff_t i = 0; i < count; ++i) flags[i] = values[i] == Scalar{};
}

// Read as bytes, since the compiler does not vectorise loads of bool.
void mask_flagged(std::ptrdiff_t count, const bool *flags, Scalar *HWY_RESTRICT mask) {
  const auto *HWY_RESTRICT bytes = reinterpret_cast<const unsigned char *>(flags);
  for (std::ptrdiff_t i = 0; i < count; ++i) mask[i] = 1 - bytes[i];
}

bool replace_by_sums(std::ptrdiff_t count, const Scalar *HWY_RESTRICT sums, double tolerance,
                     Scalar *HWY_RESTRICT out) {
  std::int64_t not_finite = 0;
  for (std::ptrdiff_t i = 0; i < count; ++i) {
    const double size = std::abs(sums[i]);
    not_finite |= size <= std::numeric_limits<double>::max() ? 0 : 1;
    out[i] = size <= tolerance * std::abs(out[i]) ? Scalar{} : sums[i];
  }
  return not_finite == 0;
}

void gather_pairs(std::ptrdiff_t count, const Scalar *HWY_RESTRICT pairs, std::ptrdiff_t stride,
                  Scalar *HWY_RESTRICT first, Scalar *HWY_RESTRICT second) {
#pragma GCC unroll 8
  for (std::ptrdiff_t m = 0; m < count; ++m) {
    first[m] = pairs[m * stride];
    second[m] = pairs[m * stride + 1];
  }
}

// All elements pass, as a rule, so the search for the first that does not comes second.
std::ptrdiff_t count_stepping(std::ptrdiff_t count, const PetscInt *values, std::ptrdiff_t distance, PetscInt step) {
  constexpr std::ptrdiff_t kStretch = 256;
  for (std::ptrdiff_t done = 0; done < count; done += kStretch) {
    const std::ptrdiff_t end = std::min(count, done + kStretch);
    PetscInt difference = 0;
    for (std::ptrdiff_t i = done; i < end; ++i) difference |= (values[i] - values[i - distance]) ^ step;
    if (difference == 0) continue;
    while (values[done] - values[done - distance] == step) ++done;
    return done;
  }
  return count;
}

double largest(std::ptrdiff_t count, const Scalar *values) {
  using P = Simd<double>;
  const auto *const parts = reinterpret_cast<const double *>(values);
  const std::ptrdiff_t total = kComplex ? 2 * count : count;
  const std::ptrdiff_t n = P::kLanes;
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

// Words are mixed with their positions one by one, so that no step waits for the one before.
std::uint64_t hash(std::size_t bytes, const void *data) {
  constexpr std::uint32_t kGolden = 0x9E3779B1U;
  const auto *const from = static_cast<const unsigned char *>(data);
  std::uint32_t sum = 0;
  std::uint32_t parity = 0;
  std::uint32_t salt = 0;
  for (std::size_t at = 0; at < bytes; at += sizeof sum, salt += kGolden) {
    std::uint32_t word = 0;
    std::memcpy(&word, from + at, sizeof word);
    word = ((word ^ (word >> 15U)) + salt) * kGolden;
    sum += word ^ (word >> 13U);
    parity ^= word;
  }
  return mixed(mixed(1, sum), parity);
}

template <class C>
constexpr RowKernels kRowKernels{add_rows<C>, mark_nonzero<C>, subtract<C>, find_large<C>, compare_sides<C>};

}  // namespace

const RowKernels *select_row_kernels(Precision rows) {
  return rows == Precision::Single ? &kRowKernels<ShortScalar> : &kRowKernels<Scalar>;
}

const SetupKernels *select_setup_kernels() {
  static constexpr SetupKernels kSetup{divide,
                                       sum_and_invert,
                                       convert<Scalar, ShortScalar>,
                                       convert<ShortScalar, Scalar>,
                                       flag_zeros,
                                       mask_flagged,
                                       replace_by_sums,
                                       gather_pairs,
                                       count_stepping,
                                       largest,
                                       hash};
  return &kSetup;
}

}  // namespace gmg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gmg {

HWY_EXPORT(select_row_kernels);
HWY_EXPORT(select_setup_kernels);

const RowKernels &row_kernels(Precision rows) { return *HWY_DYNAMIC_DISPATCH(select_row_kernels)(rows); }

const SetupKernels &setup_kernels() { return *HWY_DYNAMIC_DISPATCH(select_setup_kernels)(); }

}  // namespace gmg
#endif
