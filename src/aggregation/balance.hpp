// Gives a sparse operator's rows a common sign and scale. Coarse equations are sums of fine ones, which is right only
// if those are weighted alike.
#pragma once
#include "aggregation/sparse_operator.hpp"

namespace gmg {

struct Balance {
  std::vector<double> factors;  // of this rank's rows
  bool gives_symmetry;
};

// Makes the diagonal positive. Then it scales the rows so that they are symmetric, if factors of moderate range do
// that; or else divides them by their diagonals, if that evens them out. Collective.
Balance balance_rows(SparseOperator &op);

}  // namespace gmg
