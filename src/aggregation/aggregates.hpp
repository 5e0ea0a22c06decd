// Which unknowns become one on the next coarser level.
#pragma once
#include "aggregation/sparse_operator.hpp"

namespace gmg {

// Disjoint sets of one rank's unknowns.
struct Aggregates {
  static constexpr int kNone = -1;

  int count() const { return static_cast<int>(starts.size()) - 1; }

  LargeVector<int> of;  // each unknown; kNone if the smoother alone solves for it
  LargeVector<int> starts;
  LargeVector<int> members;
};

// Pairs, and then pairs of pairs, each formed only if it keeps the two-grid rate bounded. Collective.
Aggregates form_aggregates(const SparseOperator &op);

}  // namespace gmg
