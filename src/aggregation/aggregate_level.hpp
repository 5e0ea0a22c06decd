// One level of aggregation, with the steps of a cycle on it.
#pragma once
#include "aggregation/aggregates.hpp"
#include "aggregation/sliced_operator.hpp"

namespace gmg {

// How each level of a cycle is smoothed: by Gauss-Seidel, forwards from zero and then backwards.
struct AggregateSweeps {
  int pre;
  int post;
  bool transposed;
};

// A x = scale b, in vectors that go by rows and do not overlap.
struct OuterEquations {
  const Scalar *b;
  double scale;
  Scalar *x;
};

// The finest level works on `outer` equations. Coarser ones get a null `outer` and use their own vectors, which go by
// places. All steps are collective.
class AggregateLevel {
 public:
  AggregateLevel(SparseOperator matrix, const SweepWindows &windows);

  // Call it once. The last level has no `coarse` one. Without a `forest` from this rank's aggregates to their new
  // owner, they stay. It is not collective.
  void connect(const Aggregates &aggregates, PetscInt first_aggregate, AggregateLevel *coarse, OwnedSF forest);

  // Smooths, and sums the residual into the coarser level's right-hand side.
  void descend(const AggregateSweeps &sweeps, const OuterEquations *outer);
  // Adds the coarser level's solution, and smooths.
  void ascend(const AggregateSweeps &sweeps, const OuterEquations *outer);
  // b = of_b b - of_product A x, for its own vectors.
  void subtract_product(double of_b, double of_product, bool transposed);

  // P, whose columns are the coarser level's unknowns.
  OwnedMat interpolation_matrix() const;
  std::size_t bytes() const;

  SlicedOperator op;
  int ranks = 1;  // that may have rows
  bool revisited = false;

 private:
  // Unknowns that are in no aggregate send their residuals to so many places in turn, lest each sum wait for the last.
  static constexpr int kSinks = 16;

  bool is_linked_directly() const { return coarse_ != nullptr && gathering_.get() == nullptr; }
  template <class ValueAt, class Take>
  void across_seam(bool transposed, ValueAt &&value_at, Take &&take);
  template <class Rhs, class Sums>
  void sweep_down(bool transposed, Rhs b, double scale, Sums sums, bool turns);
  template <class Given, class Solution>
  void sweep_up(bool transposed, Given v, Solution x);
  template <class Rhs>
  void smooth_down(const AggregateSweeps &sweeps, Rhs b, double scale);
  template <class Rhs, class Solution>
  void smooth_up(const AggregateSweeps &sweeps, Rhs b, double scale, Solution x);

  LargeVector<Scalar> b_;        // both with room for the sinks
  LargeVector<Scalar> x_;        // between the legs of a cycle, it holds what a backward sweep starts from
  LargeVector<Scalar> by_rows_;  // what is sent and received
  std::vector<Scalar> of_ghosts_;
  LargeVector<Scalar> earlier_;  // both only for more than one sweep in a direction
  LargeVector<Scalar> later_;

  AggregateLevel *coarse_ = nullptr;
  OwnedSF gathering_;
  LargeVector<Scalar> parcel_;     // the aggregates' values, unless it is linked directly
  LargeVector<int> aggregate_of_;  // each place, as an index of the coarser level's vectors or of the parcel
  int first_sink_ = 0;
  PetscInt first_aggregate_ = 0;
};

}  // namespace gmg
