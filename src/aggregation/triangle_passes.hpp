// The passes over the stored triangle of a SlicedOperator, A = D - L - U - G.
#pragma once
#include <algorithm>
#include <cstdint>
#include <utility>

#include "aggregation/sliced_operator.hpp"
#include "support/prefetch.hpp"

namespace gmg {

// A vector of rows or of aggregates, seen from the places.
template <class Value>
struct Mapped {
  Value &operator[](std::ptrdiff_t place) const { return values[index_of[place]]; }

  Value *values;
  const int *index_of;
};

// The aggregates come in about the order of their members' places.
template <class Value>
struct OfAggregates : Mapped<Value> {
  static constexpr int kPaceBits = 20;

  OfAggregates(Mapped<Value> vector, int aggregates, int places)
      : Mapped<Value>(vector), pace((std::int64_t{aggregates} << kPaceBits) / std::max(places, 1)) {}

  std::int64_t pace;  // aggregates a place, in fixed point
};

template <class Value>
[[gnu::always_inline]] inline void prefetch(const Mapped<Value> &vector, std::ptrdiff_t place) {
  prefetch(vector.index_of, place);
}

template <class Value>
[[gnu::always_inline]] inline void prefetch_aggregates(const OfAggregates<Value> &vector, std::ptrdiff_t place) {
  prefetch(vector.values, place * vector.pace >> vector.kPaceBits);
}
inline void prefetch_aggregates(const Scalar * /*of_places*/, std::ptrdiff_t /*place*/) {}

// Each pass gathers a row's product with L, and scatters its share of the product with U, while the links are in the
// cache. With `transposed`, the matrices are those of the transposed operator. Vectors are indexed by places. None is
// collective.
class TrianglePasses {
 public:
  TrianglePasses(const SlicedOperator &op, bool transposed)
      : places_(op.places()),
        reach_(op.reach() + kPlacesAhead),
        columns_(op.triangle().to.size()),
        counts_(op.triangle().columns.data()),
        to_(op.triangle().to.data()),
        lower_(op.triangle().link.data()),
        upper_(op.triangle().back.empty() ? lower_ : op.triangle().back.data()),
        diagonal_(op.diagonal()),
        inverses_(op.inverses()) {
    if (transposed) std::swap(lower_, upper_);
  }

  // For x = (D - L)^-1 scale b: y = D x, and sums += U x.
  template <class Rhs, class Sums>
  void forward(Rhs b, double scale, Scalar *y, Sums sums) const {
    for (Slice slice{0, 0, 0}; slice.first < places_; slice.first += kLanes) {
      slice.begin = std::exchange(slice.end, slice.end + counts_[slice.first / kLanes]);
      prefetch_operator(slice, kPlacesAhead);
      prefetch(y, slice.first + kPlacesAhead);
      prefetch(b, slice.first + kPlacesAhead);
      prefetch(sums, slice.first + kPlacesAhead);
      prefetch_aggregates(sums, std::min(slice.first + kReachesOfAggregates * reach_, places_));
      Values values;
      for (int lane = 0; lane < kLanes; ++lane) values[lane] = scale * b[slice.first + lane];
      gather(slice, values, [&](int to) { return inverses_[to] * y[to]; });
      for (int lane = 0; lane < kLanes; ++lane) y[slice.first + lane] = values[lane];
      for (int lane = 0; lane < kLanes; ++lane) values[lane] *= inverses_[slice.first + lane];
      scatter(slice, values, sums);
    }
  }

  // x = (D - U)^-1 (y + L v), which uses up y. x may be y.
  template <class Given, class Solution>
  void backward(Scalar *y, Given v, Solution x) const {
    for (Slice slice{places_ - kLanes, columns_, columns_}; slice.first >= 0; slice.first -= kLanes) {
      slice.end = std::exchange(slice.begin, slice.begin - counts_[slice.first / kLanes]);
      prefetch_operator(slice, -kPlacesAhead);
      const std::ptrdiff_t linked = std::max<std::ptrdiff_t>(slice.first - kReachesOfLinks * reach_, 0);
      prefetch(y, linked);
      prefetch(v, linked);
      prefetch_aggregates(v, std::max<std::ptrdiff_t>(slice.first - kReachesOfAggregates * reach_, 0));
      prefetch(x, slice.first - kPlacesAhead);
      // The caller's x has a stream for each lane, and they take turns.
      prefetch(&x[slice.first + slice.first / kLanes % kLanes], -kPlacesAhead / kLanes);
      Values values{};
      gather(slice, values, [&](int to) { return v[to]; });
      for (int lane = 0; lane < kLanes; ++lane)
        values[lane] = inverses_[slice.first + lane] * (y[slice.first + lane] + values[lane]);
      for (int lane = 0; lane < kLanes; ++lane) x[slice.first + lane] = values[lane];
      scatter(slice, values, y);
    }
  }

  // b = of_b b - of_product (D - L - U) x
  void subtract_product(Scalar *b, double of_b, const Scalar *x, double of_product) const {
    for (Slice slice{0, 0, 0}; slice.first < places_; slice.first += kLanes) {
      slice.begin = std::exchange(slice.end, slice.end + counts_[slice.first / kLanes]);
      Values values;
      for (int lane = 0; lane < kLanes; ++lane) values[lane] = -diagonal_[slice.first + lane] * x[slice.first + lane];
      gather(slice, values, [&](int to) { return x[to]; });
      for (int lane = 0; lane < kLanes; ++lane)
        b[slice.first + lane] = of_b * b[slice.first + lane] + of_product * values[lane];
      for (int lane = 0; lane < kLanes; ++lane) values[lane] = of_product * x[slice.first + lane];
      scatter(slice, values, b);
    }
  }

 private:
  static constexpr int kLanes = SlicedOperator::kLanes;
  // The hardware does not keep so many streams coming from memory, least of all backwards. Half or twice this does as
  // well.
  static constexpr std::ptrdiff_t kPlacesAhead = 256;
  // A pass first meets a place at the far end of some link, and an aggregate at any of its members. On a large level
  // that is a wait for memory, and no row tells where the next will be. So all are fetched in order, so many reaches
  // ahead.
  static constexpr std::ptrdiff_t kReachesOfLinks = 2;
  static constexpr std::ptrdiff_t kReachesOfAggregates = 6;
  using Values = SlicedOperator::Lanes<Scalar>;

  // Its first place, and its range of columns.
  struct Slice {
    std::ptrdiff_t first;
    std::size_t begin;
    std::size_t end;
  };

  // The operator's arrays, at so many places from a slice. Columns are reckoned at two a slice.
  [[gnu::always_inline]] void prefetch_operator(const Slice &slice, std::ptrdiff_t places) const {
    prefetch(counts_, (slice.first + places) / kLanes);
    prefetch(inverses_, slice.first + places);
    prefetch(to_ + slice.begin, places / 2);
    prefetch(lower_ + slice.begin, places / 2);
    prefetch(upper_ + slice.begin, places / 2);
  }

  template <class ValueAt>
  [[gnu::always_inline]] void gather(const Slice &slice, Values &sums, ValueAt &&value_at) const {
    for (std::size_t column = slice.begin; column < slice.end; ++column)
      for (int lane = 0; lane < kLanes; ++lane)
        sums[lane] += Scalar(lower_[column][lane]) * value_at(to_[column][lane]);
  }

  template <class Sums>
  [[gnu::always_inline]] void scatter(const Slice &slice, const Values &values, const Sums &sums) const {
    for (std::size_t column = slice.begin; column < slice.end; ++column) {
      Values terms;
#pragma omp simd
      for (int lane = 0; lane < kLanes; ++lane) terms[lane] = Scalar(upper_[column][lane]) * values[lane];
      for (int lane = 0; lane < kLanes; ++lane) sums[to_[column][lane]] += terms[lane];
    }
  }

  std::ptrdiff_t places_;
  std::ptrdiff_t reach_;  // at least kPlacesAhead
  std::size_t columns_;
  const int *counts_;
  const SlicedOperator::Lanes<int> *to_;
  const SlicedOperator::Lanes<ShortScalar> *lower_;
  const SlicedOperator::Lanes<ShortScalar> *upper_;
  const Scalar *diagonal_;
  const Scalar *inverses_;
};

}  // namespace gmg
