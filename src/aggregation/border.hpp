// A few rows without a diagonal that constrain the other unknowns, as a multiplier for the mean does.
#pragma once
#include <array>
#include <functional>

#include "aggregation/sparse_operator.hpp"
#include "stencil/small_matrix.hpp"

namespace gmg {

// With M for the inverse of A, it turns K = [A B; C D] into the exact inverse of [M^-1 B; C D], by the dense Schur
// complement. All of this is collective.
class Border {
 public:
  using Values = std::vector<Scalar>;
  // x = M b, or the transpose. It is zero on the border.
  using Cycle = std::function<void(const Scalar *b, Scalar *x)>;

  Border(Mat matrix, std::vector<PetscInt> rows);

  // A may be singular without its constraints. This ties one unknown of each to the ground, which costs a Krylov method
  // a step at most.
  void anchor(SparseOperator &op) const;
  // Does nothing the second time. Throws UnsuitableOperator if the constraints depend on each other.
  void prepare(bool transposed, const Cycle &cycle);
  // Turns x = M b into the result.
  void complete(const Scalar *b, Scalar *x, bool transposed);

 private:
  struct Direction {
    std::vector<Values> rows;       // of the border, in K or in its transpose
    std::vector<Values> responses;  // e_k - M K e_k
    SmallMatrix inverse_schur{0};   // by columns
  };

  // The products of the border's rows with x, less the border's entries of b unless that is null.
  Values misfits(const Direction &direction, const Scalar *x, const Scalar *b) const;
  // Of row `k` of the border on this rank; else -1.
  PetscInt local_row(std::size_t k) const;

  RowLayout layout_;
  std::vector<PetscInt> numbers_;
  std::array<Direction, 2> directions_;
};

}  // namespace gmg
