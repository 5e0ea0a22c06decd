// The operators of coarser levels. All of this is collective.
#pragma once
#include "aggregation/aggregates.hpp"

namespace gmg {

// P^T A P for the P that is constant on each aggregate: links between aggregates add up, and those to unknowns that are
// left out become grounds.
SparseOperator join_aggregates(const SparseOperator &op, const Aggregates &aggregates);

// The same rows under the same numbers, on every `stride`th rank.
SparseOperator gather_rows(const SparseOperator &op, int stride);

}  // namespace gmg
