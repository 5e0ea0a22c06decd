// The map between the program's equations A x = b and those that the cycle solves.
#pragma once
#include <petscsf.h>

#include <optional>
#include <string>

#include "grid/partition.hpp"
#include "stencil/row_values.hpp"
#include "support/handle.hpp"

namespace gmg {

// Adds multiples of some entries of a natural array, on any rank, to others. No entry is both read and changed.
class SparseUpdate {
 public:
  struct Term {
    std::ptrdiff_t target;  // in this rank's array
    Point point;            // the source's, which may be a ghost
    int field;
    Scalar weight;
  };

  // All of these are collective.
  SparseUpdate(const Partition &partition, int dof, const std::vector<Term> &terms);
  void apply(Scalar *values) const;
  void apply_transpose(Scalar *values) const;

 private:
  struct Product {
    std::ptrdiff_t target;
    std::ptrdiff_t source;
    Scalar weight;
  };

  std::vector<Product> local_;
  std::vector<Product> remote_;  // their sources are places in `received_`
  OwnedSF forest_;               // null if no rank has a remote source
  mutable std::vector<Scalar> received_;
};

// One step of Gaussian elimination, of constraints C that do not refer to each other, into the other equations I.
struct Elimination {
  std::vector<std::ptrdiff_t> rows;  // C, in a natural array
  std::vector<Scalar> inverses;      // of their diagonal D
  SparseUpdate substitution;         // b_I -= A_IC D^-1 b_C
  SparseUpdate recovery;             // x_C -= D^-1 A_CI x_I
  mutable std::vector<Scalar> held;  // D^-1 b_C, while the cycle runs
};

// The equations of each point are permuted, constraints are eliminated, and the rest are scaled, in this order. An
// exact solve between transform_rhs() and transform_solution() makes an exact solve of the program's equations, or of
// their transpose.
struct RowTransform {
  bool is_identity() const { return !sources && eliminations.empty() && !factors; }
  // The cycle's right-hand side: the program's own, or else it is put into `scratch`. Collective.
  const Scalar *transform_rhs(const Scalar *b, std::vector<Scalar> &scratch, bool transposed) const;
  // Turns the cycle's solution into the program's. Collective.
  void transform_solution(Scalar *x, bool transposed) const;
  // Gives the eliminated unknowns of `x` the values that their constraints imply if b = 0. Collective.
  void recover(Scalar *x) const;
  void clear_eliminated(Scalar *x) const;
  // For the view.
  std::vector<std::string> describe() const;

  std::size_t unknowns = 0;               // on this rank
  std::optional<RowValues<int>> sources;  // which of its point's equations each row holds
  std::vector<Elimination> eliminations;
  double eliminated = 0;  // rows, on all ranks
  std::optional<RowFactors> factors;
  bool restores_symmetry = false;
};

}  // namespace gmg
