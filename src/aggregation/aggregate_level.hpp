// One level of aggregation, with the steps of a cycle on it.
#pragma once
#include "aggregation/aggregates.hpp"
#include "aggregation/sliced_operator.hpp"

namespace gmg {

// All steps are collective. With `transposed`, they are those of the transposed operator.
struct AggregateLevel {
  explicit AggregateLevel(SparseOperator matrix);

  // Call it once, when `gathering` is set. It is not collective.
  void connect(const Aggregates &aggregates, const AggregateLevel &coarse);

  // Forward Gauss-Seidel from x = 0.
  void smooth_from_zero(int sweeps, bool transposed);
  // Backward Gauss-Seidel.
  void smooth_back(int sweeps, bool transposed);
  // Sums the residual that so many sweeps from zero have left into the coarse level's b.
  void restrict_residual(int sweeps, bool transposed, AggregateLevel &coarse);
  void add_correction(const AggregateLevel &coarse);
  // b = of_b b + of_residual (b - A x)
  void mix_in_residual(double of_b, double of_residual, bool transposed);

  // P, whose columns are the coarse level's unknowns.
  OwnedMat interpolation_matrix(const AggregateLevel &coarse) const;
  std::size_t bytes() const;

  SlicedOperator op;
  LargeVector<Scalar> x;  // both with room for the ghosts and the spare
  LargeVector<Scalar> b;
  int ranks = 1;  // that may have rows
  bool revisited = false;

  // The way to the next coarser level.
  LargeVector<int> aggregate_of;  // each unknown and the spare; if it has none, the last index of what they go to
  OwnedSF gathering;              // from this rank's aggregates to their new owner; null if they stay
  LargeVector<Scalar> parcel;     // their values on that way
  PetscInt first_aggregate = 0;
};

}  // namespace gmg
