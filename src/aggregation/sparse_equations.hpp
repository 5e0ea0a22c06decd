// The rows of a matrix as aggregation needs them.
#pragma once
#include "aggregation/sparse_operator.hpp"
#include "support/aij_rows.hpp"

namespace gmg {

// Row i of the operator is that of the matrix times `scale`, and times factors[i] if there are any.
struct RowWeights {
  double scale = 1;
  std::vector<double> factors;
};

struct SparseEquations {
  SparseOperator op;  // without the rows and columns of the border
  RowWeights weights;
  std::vector<PetscInt> border;  // the rows of all ranks that have entries, but no diagonal
  bool is_symmetric = true;      // the matrix, as it was given
  // `op` is a symmetric and diagonally dominant M-matrix, but for its couplings to fixed unknowns. That bounds the
  // rate.
  bool is_network = true;
};

// Throws UnsuitableOperator if the rows are not finite, or too many have no diagonal. Collective.
SparseEquations read_sparse_equations(const AijRows &rows);

}  // namespace gmg
