// The vector kernels against plain loops, in every instruction set that this CPU runs.
// ranks: 1
#include "stencil/kernels.hpp"

#include <hwy/targets.h>

#include <set>

#include "smooth/tridiagonal_kernels.hpp"
#include "stencil/setup_kernels.hpp"
#include "support/problem.hpp"

namespace gmg::test {
namespace {

// Lengths on both sides of one vector and of the unrolled loops, for vectors of up to 16 lanes.
constexpr std::array kCounts{0, 1, 2, 3, 7, 8, 9, 15, 16, 17, 31, 32, 33, 63, 64, 65, 90, 113, 131};
constexpr int kPitch = 200;
constexpr int kStart = 37;  // not aligned

// Rows of kPitch random numbers.
template <class T>
std::vector<T> random_rows(int rows, int seed) {
  std::vector<T> values(static_cast<std::size_t>(rows) * kPitch);
  for (int i = 0; i < rows * kPitch; ++i)
    values[i] = static_cast<T>(scalar(noise({i, 0, 0}, seed), noise({i, 1, 0}, seed)));
  return values;
}

// The `count` elements from kStart on are expected(i), and all others are as they were.
template <class T>
void expect_run(const std::vector<T> &after, const std::vector<T> &before, int count,
                const std::function<Scalar(int)> &expected) {
  const double tolerance = 200 * std::numeric_limits<decltype(std::abs(T{}))>::epsilon();
  for (int i = 0; i < static_cast<int>(after.size()); ++i) {
    const bool inside = i >= kStart && i < kStart + count;
    ASSERT_LE(std::abs(Scalar(after[i]) - (inside ? expected(i) : Scalar(before[i]))), inside ? tolerance : 0)
        << "element " << i - kStart << " of " << count;
  }
}

// Gives every point of a run's core the stencil of its first, and returns the table that describes the run.
template <class V, class C>
std::vector<V> make_uniform(std::vector<C> &a, int count, int neighbours, int lanes) {
  for (int row = 0; row < neighbours + 2; ++row)
    std::fill_n(&a[row * kPitch + kStart + lanes], count - 2 * lanes, a[row * kPitch + kStart + lanes]);
  std::vector<V> table(std::size_t{3} * lanes * (neighbours + 2));
  for (int column = 0; column < 3 * lanes; ++column) {
    const int i = kStart + (column < lanes ? column : column < 2 * lanes ? lanes : count - 3 * lanes + column);
    const auto entry = [&](int row) -> V & { return table[row * 3 * lanes + column]; };
    entry(kCentreRow) = a[i];
    entry(kInverseRow) = a[(neighbours + 1) * kPitch + i];
    for (int t = 0; t < neighbours; ++t) {
      entry(kFirstCouplingRow + t) = a[(t + 1) * kPitch + i];
      if (std::is_same_v<V, Scalar>) entry(kCentreRow) -= entry(kFirstCouplingRow + t);
    }
  }
  return table;
}

// Every other coupling is reached through the line before, which starts one row later.
template <class V, class C>
void check_stencil(const Kernels &kernel, int count, int neighbours, bool uniform) {
  std::vector<C> a = random_rows<C>(neighbours + 2, 1);
  const std::vector<V> table = uniform ? make_uniform<V>(a, count, neighbours, kernel.lanes) : std::vector<V>();
  const std::vector<V> x = random_rows<V>(neighbours + 1, 2);
  const std::vector<V> b = random_rows<V>(1, 3);
  const std::array lines{reinterpret_cast<const std::byte *>(&a[kPitch]),
                         reinterpret_cast<const std::byte *>(a.data())};
  std::vector<Coupling> couplings(neighbours);
  for (int t = 0; t < neighbours; ++t)
    couplings[t] = {-(t % 2), (t + 1 - t % 2) * kPitch + kStart, (t + 1) * kPitch + t % 3 - 1};
  const auto residual = [&](int i) {
    Scalar sum = Scalar(b[i]) - Scalar(a[i]) * Scalar(x[i]);
    for (int t = 0; t < neighbours; ++t)
      sum -= Scalar(a[(t + 1) * kPitch + i]) * (Scalar(x[i + couplings[t].neighbour]) - Scalar(x[i]));
    return sum;
  };
  const int inverse = (neighbours + 1) * kPitch;
  const StencilRun run{count, neighbours, couplings.data(), kStart, inverse + kStart, kPitch};
  std::vector<V> changed = x;
  uniform ? kernel.uniform_residual(run, table.data(), &x[kStart], &b[kStart], &changed[kStart])
          : kernel.residual(run, &lines[1], &x[kStart], &b[kStart], &changed[kStart]);
  expect_run(changed, x, count, residual);
  changed = x;
  const void *const table_of_line = uniform ? table.data() : nullptr;
  ReadAhead nothing;
  kernel.relax({1, 1, kPitch, &lines[1], {&run}, {kStart}, {&table_of_line}}, changed.data(), b.data(), 0.75, nothing);
  expect_run(changed, x, count, [&](int i) { return Scalar(x[i]) + 0.75 * Scalar(a[inverse + i]) * residual(i); });
}

// Fine values are in row 0 of `lines`, and parent [p][q] is its row 1 + 2p + q.
template <class V, class C>
void check_parents(const Kernels &kernel, int count, int z_count, int y_count) {
  const std::vector<C> weights = random_rows<C>(6, 21);
  const std::vector<V> before = random_rows<V>(5, 22);
  std::vector<V> lines = before;
  ParentLines parents{z_count, y_count, {}, {}, {}};
  for (int p = 0; p < 2; ++p)
    for (int q = 0; q < 2; ++q) {
      parents.z_weights[p] = reinterpret_cast<const std::byte *>(&weights[p * kPitch]);
      parents.y_weights[p][q] = reinterpret_cast<const std::byte *>(&weights[(2 + 2 * p + q) * kPitch]);
      parents.lines[p][q] = reinterpret_cast<std::byte *>(&lines[(1 + 2 * p + q) * kPitch]);
    }
  const auto weight = [&](int parent, int i) {
    if (parent / 2 >= z_count || parent % 2 >= y_count) return Scalar{};
    return Scalar(weights[parent / 2 * kPitch + i]) * (y_count == 1 ? 1.0 : Scalar(weights[(2 + parent) * kPitch + i]));
  };
  kernel.add_from_parents(count, parents, kStart, lines.data());
  expect_run(lines, before, count, [&](int i) {
    Scalar sum = before[i];
    for (int parent = 0; parent < 4; ++parent) sum += weight(parent, i) * Scalar(before[(1 + parent) * kPitch + i]);
    return sum;
  });
  kernel.add_to_parents(count, parents, kStart, before.data());
  for (int parent = 0; parent < 4; ++parent) {
    const int first = (1 + parent) * kPitch;
    const auto row = [first](const std::vector<V> &rows) {
      return std::vector<V>(&rows[first], &rows[first] + kPitch);
    };
    expect_run(row(lines), row(before), count,
               [&](int i) { return Scalar(before[first + i]) + weight(parent, i) * Scalar(before[i]); });
  }
}

// Row s sums the next s products.
template <class V, class C>
void check_sum_rows(const Kernels &kernel, int count, bool scaled) {
  const std::array terms{0, 1, 2, 3};
  const std::vector<C> a = random_rows<C>(6, 13);
  const std::vector<V> x = random_rows<V>(6, 14);
  const std::vector<V> before = random_rows<V>(4, 15);
  std::vector<ProductTerm> products(6);
  for (int t = 0; t < 6; ++t) products[t] = {&a[t * kPitch], &x[t * kPitch]};
  std::vector<V> after = before;
  const std::array<const void *, 4> factors{before.data(), before.data(), x.data(), before.data()};
  ReadAhead nothing;
  kernel.sum_rows(count, {4, terms.data(), products.data(), scaled ? factors.data() : nullptr}, kStart, kStart - 5,
                  &after[kStart], kPitch, nothing);
  for (int s = 0; s < 4; ++s) {
    const auto row = [s](const std::vector<V> &rows) {
      return std::vector<V>(&rows[s * kPitch], &rows[s * kPitch] + kPitch);
    };
    expect_run(row(after), row(before), count, [&](int i) {
      Scalar sum = 0;
      for (int t = s * (s - 1) / 2; t < s * (s + 1) / 2; ++t)
        sum += Scalar(a[t * kPitch + i]) * Scalar(x[t * kPitch + i - 5]);
      return scaled ? std::clamp(std::real(sum * Scalar(static_cast<const V *>(factors[s])[i])), 0.0, 1.0) : sum;
    });
  }
}

template <class V, class C>
void check_accumulate(const Kernels &kernel, int count, int terms, bool add) {
  const std::vector<C> a = random_rows<C>(terms, 4);
  const std::vector<V> x = random_rows<V>(terms, 5);
  const std::vector<V> before = random_rows<V>(1, 6);
  std::vector<ProductTerm> products(terms);
  for (int t = 0; t < terms; ++t) products[t] = {&a[t * kPitch], &x[t * kPitch]};
  std::vector<V> after = before;
  kernel.accumulate(count, products.data(), terms, kStart, add, &after[kStart]);
  expect_run(after, before, count, [&](int i) {
    Scalar sum = add ? Scalar(before[i]) : Scalar{};
    for (int t = 0; t < terms; ++t) sum += Scalar(a[t * kPitch + i]) * Scalar(x[t * kPitch + i]);
    return sum;
  });
}

// The right-hand side is a dominant matrix times a known solution. Each half of the solve is cut at `middle`.
template <class V>
void check_tridiagonal(const TridiagonalKernels &kernel, int length, int lanes, int middle) {
  const int count = length * lanes;
  std::vector<Scalar> matrix = random_rows<Scalar>(3, 7);
  Scalar *const lower = matrix.data();
  Scalar *const diagonal = lower + kPitch;
  Scalar *const upper = diagonal + kPitch;
  const std::vector<V> solution = random_rows<V>(1, 9);
  std::vector<V> values = solution;
  for (int i = kStart; i < kStart + count; ++i) {
    diagonal[i] += 5;
    values[i] = static_cast<V>(diagonal[i] * Scalar(solution[i]) +
                               (i - lanes >= kStart ? lower[i] * Scalar(solution[i - lanes]) : Scalar{}) +
                               (i + lanes < kStart + count ? upper[i] * Scalar(solution[i + lanes]) : Scalar{}));
  }
  std::vector<Scalar> after_zeros(lanes);
  after_zeros.insert(after_zeros.end(), upper + kStart, upper + kStart + count);
  const auto rows_from = [&](int at) {
    return TridiagonalRows{lower + kStart + at, diagonal + kStart + at, after_zeros.data() + lanes + at};
  };
  factorise_tridiagonal(middle, lanes, rows_from(0));
  factorise_tridiagonal(length - middle, lanes, rows_from(middle * lanes));
  std::copy_n(rows_from(0).upper, count, upper + kStart);
  const std::vector<V> stored(matrix.begin(), matrix.end());
  const TridiagonalFactors factors{lanes, &stored[kStart], &stored[kPitch + kStart], &stored[2 * kPitch + kStart]};
  kernel.eliminate(factors, 0, middle, &values[kStart]);
  kernel.eliminate(factors, middle, length, &values[kStart]);
  kernel.substitute(factors, middle, length - 1, &values[kStart]);
  kernel.substitute(factors, 0, std::min(middle, length - 1), &values[kStart]);
  expect_run(values, solution, count, [&](int i) { return Scalar(solution[i]); });

  std::vector<V> sums = solution;
  kernel.add_weighted(length, lanes, &stored[kStart], &solution[kStart], &sums[kStart]);
  expect_run(sums, solution, lanes, [&](int lane) {
    auto sum = Scalar(solution[lane]);
    for (int i = lane; i < kStart + count; i += lanes) sum += Scalar(stored[i]) * Scalar(solution[i]);
    return sum;
  });

  kernel.subtract_spike(length, lanes, &stored[kStart], stored.data(), &values[kStart]);
  expect_run(values, solution, count,
             [&](int i) { return Scalar(solution[i]) - Scalar(stored[i]) * Scalar(stored[(i - kStart) % lanes]); });
}

template <class V>
void check_interleaving(const TridiagonalKernels &kernel, int size, int count) {
  const std::vector<V> given = random_rows<V>(count, 13);
  const std::vector<V> before = random_rows<V>(size / kPitch + 2, 14);
  std::vector<V> rows = given;
  std::vector<V> values = before;
  std::vector<void *> runs(count);
  for (int r = 0; r < count; ++r) runs[r] = &rows[r * kPitch + kStart];
  kernel.interleave(size, count, runs.data(), &values[kStart]);
  expect_run(values, before, size,
             [&](int i) { return Scalar(given[(i - kStart) % count * kPitch + kStart + (i - kStart) / count]); });
  kernel.add_to_runs(size, count, runs.data(), -2, &values[kStart]);
  for (int i = 0; i < count * kPitch; ++i) {
    const int m = i % kPitch - kStart;
    ASSERT_EQ(rows[i], m >= 0 && m * count + i / kPitch < size ? -given[i] : given[i]) << i << " of " << size;
  }
}

template <class V>
void check_line_kernels(const TridiagonalKernels &kernel) {
  for (const int length : {0, 1, 2, 4})
    for (const int lanes : {0, 1, 3, kFastLanes, 17, 35})
      for (int middle = 0; middle <= length; ++middle) check_tridiagonal<V>(kernel, length, lanes, middle);
  for (const int count : {1, 2, 6, 2 * kFastLanes})
    for (const int positions : kCounts)
      for (const int more : {0, count / 2}) check_interleaving<V>(kernel, positions * count + more, count);
}

template <class V>
void check_split_and_merge(const Kernels &kernel, int count) {
  const std::vector<Scalar> natural = random_rows<Scalar>(1, 11);
  const std::vector<V> before = random_rows<V>(1, 12);
  std::vector<V> even = before;
  std::vector<V> odd = before;
  kernel.split(count, natural.data(), 3, &even[kStart], &odd[kStart]);
  expect_run(even, before, (count + 1) / 2, [&](int i) { return 3.0 * natural[2 * (i - kStart)]; });
  expect_run(odd, before, count / 2, [&](int i) { return 3.0 * natural[2 * (i - kStart) + 1]; });
  std::vector<Scalar> merged = natural;
  kernel.merge(count, even.data(), odd.data(), 0.5, &merged[kStart]);
  expect_run(merged, natural, count,
             [&](int i) { return 0.5 * Scalar(((i - kStart) % 2 == 0 ? even : odd)[(i - kStart) / 2]); });
}

template <class V, class C>
void check_kernels(Precision vectors, Precision coefficients) {
  const Kernels &kernel = kernels(vectors, coefficients);
  for (const int count : kCounts) {
    for (const int terms : {0, 1, 4, 6, 8, 26}) {
      check_stencil<V, C>(kernel, count, terms, false);
      if (count > 2 * kernel.lanes) check_stencil<V, C>(kernel, count, terms, true);
      for (const bool add : {false, true}) check_accumulate<V, C>(kernel, count, terms, add);
    }
    check_split_and_merge<V>(kernel, count);
    for (const bool scaled : {false, true}) check_sum_rows<V, C>(kernel, count, scaled);
    for (const int z_count : {1, 2})
      for (const int y_count : {1, 2}) check_parents<V, C>(kernel, count, z_count, y_count);
  }
}

template <class C>
void check_row_kernels(const RowKernels &kernel, int count) {
  const std::vector<C> stored = random_rows<C>(3, 1);
  const std::vector<Scalar> wide = random_rows<Scalar>(1, 2);
  const std::array<std::ptrdiff_t, 2> starts{kPitch, 2 * kPitch};
  const Rows rows{&stored[kStart], starts.data(), 2};
  const auto value = [&](int row, int i) { return Scalar(stored[row * kPitch + i]); };
  std::vector<Scalar> out = wide;
  kernel.add_rows(count, rows, &out[kStart]);
  expect_run(out, wide, count, [&](int i) { return value(1, i) + value(2, i); });
  kernel.mark_nonzero(count, rows, &stored[kStart], 2, &out[kStart]);
  expect_run(out, wide, count, [&](int i) {
    return std::abs(value(1, i)) + std::abs(value(2, i)) > 2 * std::abs(value(0, i)) ? 1.0 : 0.0;
  });

  std::vector<int> expected;
  for (int i = kStart; i < kStart + count; ++i)
    if (out[i] != Scalar{} && std::abs(value(0, i)) >= 0.5 * std::abs(wide[i])) expected.push_back(i - kStart);
  std::vector<int> found(count);
  found.resize(kernel.find_large(count, &stored[kStart], &wide[kStart], 0.5, &out[kStart], found.data()));
  EXPECT_EQ(found, expected);

  std::vector<C> high(count);
  std::vector<C> low(count);
  kernel.subtract(count, &stored[kStart], &wide[kStart], high.data(), low.data());
  for (int i = 0; i < count; ++i) out[kStart + i] = Scalar(high[i]) + Scalar(low[i]);
  expect_run(out, wide, count, [&](int i) { return value(0, i) - wide[i]; });
}

class EachTarget : public ::testing::TestWithParam<std::int64_t> {
 protected:
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }
};

INSTANTIATE_TEST_SUITE_P(Kernels, EachTarget, ::testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto &target) { return std::string(hwy::TargetName(target.param)); });

TEST_P(EachTarget, IsTheOneInUse) { EXPECT_STREQ(instruction_set(), hwy::TargetName(GetParam())); }

TEST_P(EachTarget, Double) { check_kernels<Scalar, Scalar>(Precision::Double, Precision::Double); }

TEST_P(EachTarget, SingleCoefficients) { check_kernels<Scalar, ShortScalar>(Precision::Double, Precision::Single); }

TEST_P(EachTarget, Single) { check_kernels<ShortScalar, ShortScalar>(Precision::Single, Precision::Single); }

TEST_P(EachTarget, TridiagonalSystems) {
  check_line_kernels<Scalar>(tridiagonal_kernels(Precision::Double));
  check_line_kernels<ShortScalar>(tridiagonal_kernels(Precision::Single));
}

TEST_P(EachTarget, StoredRows) {
  for (const int count : kCounts) {
    check_row_kernels<Scalar>(row_kernels(Precision::Double), count);
    check_row_kernels<ShortScalar>(row_kernels(Precision::Single), count);
  }
}

// The second run is empty in one pass and the first in the other.
TEST_P(EachTarget, DiagonalsAndRowSums) {
  constexpr int kSlots = 3;
  for (const int count : kCounts)
    for (const int run : {0, 1}) {
      std::vector<Scalar> before = random_rows<Scalar>(kSlots + 1, 2);
      before[kStart + 8] = 0;
      std::vector<Scalar> after = before;
      const auto complete = [&] {
        return setup_kernels().sum_and_invert(
            {{&after[kStart], &after[kStart]}, {run == 0 ? count : 0, run == 1 ? count : 0}, kSlots, kPitch}, 0.5);
      };
      const Diagonal seen = complete();
      Diagonal expected{HUGE_VAL, 0, count > 8, false};
      std::vector<Scalar> wanted = before;
      for (int i = kStart; i < kStart + count; ++i) {
        const Scalar sum = before[i] + before[kPitch + i] + before[2 * kPitch + i];
        wanted[i] = std::abs(sum) <= 0.5 * std::abs(before[i]) ? Scalar{} : sum;
        wanted[kSlots * kPitch + i] = before[i] == Scalar{} ? Scalar{} : 1.0 / before[i];
        if (before[i] != Scalar{}) expected.smallest = std::min(expected.smallest, std::abs(before[i]));
        expected.largest = std::max(expected.largest, std::abs(before[i]));
      }
      for (std::size_t i = 0; i < after.size(); ++i)
        ASSERT_LE(std::abs(after[i] - wanted[i]), 1e-14 * std::abs(wanted[i]));
      EXPECT_EQ(std::tie(seen.smallest, seen.largest, seen.singular_block, seen.not_finite),
                std::tie(expected.smallest, expected.largest, expected.singular_block, expected.not_finite));
      for (const double poison : {HUGE_VAL, std::nan("")}) {
        after[kPitch + kStart + 16] = poison;
        EXPECT_EQ(complete().not_finite, count > 16);
      }
    }
}

TEST_P(EachTarget, RowSumsOfBlocks) {
  const std::vector<Scalar> before = random_rows<Scalar>(1, 1);
  for (const int count : kCounts) {
    std::vector<Scalar> values = random_rows<Scalar>(1, 2);
    std::vector<Scalar> out = before;
    EXPECT_TRUE(setup_kernels().replace_by_sums(count, &values[kStart], 0.5, &out[kStart]));
    expect_run(out, before, count,
               [&](int i) { return std::abs(values[i]) <= 0.5 * std::abs(before[i]) ? Scalar{} : values[i]; });
    for (const double poison : {HUGE_VAL, std::nan("")}) {
      values[kStart + 16] = poison;
      EXPECT_EQ(setup_kernels().replace_by_sums(count, &values[kStart], 0.5, &out[kStart]), count <= 16);
    }
  }
}

TEST_P(EachTarget, FlagsAndMasks) {
  const std::vector<Scalar> before = random_rows<Scalar>(1, 1);
  std::vector<Scalar> values = random_rows<Scalar>(1, 2);
  for (int i = 0; i < kPitch; i += 3) values[i] = 0;
  for (const int count : kCounts) {
    std::array<bool, kPitch> flags{};
    setup_kernels().flag_zeros(count, &values[kStart], &flags[kStart]);
    for (int i = 0; i < kPitch; ++i) ASSERT_EQ(flags[i], i >= kStart && i < kStart + count && i % 3 == 0) << i;
    std::vector<Scalar> mask = before;
    setup_kernels().mask_flagged(count, &flags[kStart], &mask[kStart]);
    expect_run(mask, before, count, [](int i) { return i % 3 == 0 ? 0.0 : 1.0; });
  }
}

TEST_P(EachTarget, CompressedRows) {
  const std::vector<Scalar> pairs = random_rows<Scalar>(5, 1);
  const std::vector<Scalar> before = random_rows<Scalar>(1, 2);
  for (const int count : kCounts) {
    std::vector<Scalar> first = before;
    std::vector<Scalar> second = before;
    setup_kernels().gather_pairs(count, pairs.data(), 7, &first[kStart], &second[kStart]);
    expect_run(first, before, count, [&](int i) { return pairs[7 * (i - kStart)]; });
    expect_run(second, before, count, [&](int i) { return pairs[7 * (i - kStart) + 1]; });
    for (const int broken : {0, 5, 255, 256, 300, 1000}) {
      std::vector<PetscInt> columns(1100);
      for (int i = 0; i < 1100; ++i) columns[i] = i / 3 * 2 + i % 3 * 50 + (i == broken + 3 ? 1 : 0);
      EXPECT_EQ(setup_kernels().count_stepping(5 * count, &columns[3], 3, 2), std::min(5 * count, broken));
    }
  }
}

TEST_P(EachTarget, ConversionsAndQuotients) {
  const std::vector<Scalar> wide = random_rows<Scalar>(3, 1);
  const std::vector<ShortScalar> narrow = random_rows<ShortScalar>(1, 2);

  for (const int count : kCounts) {
    std::vector<ShortScalar> narrowed = narrow;
    setup_kernels().narrow(count, &wide[kStart], &narrowed[kStart]);
    expect_run(narrowed, narrow, count, [&](int i) { return wide[i]; });
    std::vector<Scalar> out = wide;
    setup_kernels().widen(count, &narrow[kStart], &out[kStart]);
    expect_run(out, wide, count, [&](int i) { return Scalar(narrow[i]); });
    std::vector<Scalar> factors(wide.size());
    for (std::size_t i = 0; i < factors.size(); ++i) factors[i] = static_cast<double>(i % 7) - 3;
    out = wide;
    setup_kernels().divide(count, &factors[kStart], &out[kStart]);
    expect_run(out, wide, count, [&](int i) { return i % 7 == 3 ? Scalar{} : wide[i] / factors[i]; });
  }
}

TEST_P(EachTarget, LargestAndHashSeeEveryElementAndNoOther) {
  for (const int count : kCounts) {
    std::vector<Scalar> values = random_rows<Scalar>(1, 1);
    const auto hash = [&] { return setup_kernels().hash(count * sizeof(Scalar), values.data()); };
    std::set<std::uint64_t> hashes{hash()};
    values[count] = 100;
    EXPECT_EQ(hashes.count(hash()), 1U);
    for (int i = 0; i < count; ++i) {
      const Scalar old = std::exchange(values[i], -7);
      EXPECT_EQ(setup_kernels().largest(count, values.data()), 7);
      EXPECT_TRUE(hashes.insert(hash()).second);
      values[i] = old;
    }
  }
}

TEST_P(EachTarget, SolvesInEitherPrecision) {
  Problem problem({70, 13, 9});
  problem.length = {7, 1.3, 0.9};
  problem.coefficient = [](const Position &at) { return 1 + at[0] * at[1] + at[2]; };
  for (const std::string options : {"", "-pc_gmg_precision single", "-pc_gmg_smoother line"}) {
    const Outcome outcome = solve(problem, options);
    EXPECT_TRUE(outcome.converged() && outcome.iterations <= 7 && outcome.error < 1e-7) << options << ": " << outcome;
  }
}

}  // namespace
}  // namespace gmg::test
