// Loops over an operator's runs, for set-up work that needs its coefficients as the matrix has them.
#pragma once
#include "stencil/operator.hpp"

namespace gmg {

// Calls visit(first point, count) for the runs of an owned line.
template <class Visit>
void for_runs(const LineLayout &layout, int j, int k, Visit &&visit) {
  for (int run = 0; run < 2; ++run) visit(Point{layout.first(run), j, k}, layout.count(run));
}

// The coefficients of one block on a run.
class BlockRows {
 public:
  explicit BlockRows(const Operator &op) : op_(op), length_(op.layout().row() / 2) {}

  // Calls visit(offset, values) for each slot of block (row, column), if there is one. The values are those of `first`
  // and the count - 1 later points of its run, which may be ghosts.
  template <class Visit>
  void for_slots(const Point &first, int count, int row, int column, Visit &&visit) {
    const Shape &shape = op_.shape();
    const int centre = shape.first(row, column);
    const int end = shape.first(row, column + 1);
    if (centre == end) return;
    values_.resize(2 * length_);
    Scalar *const central = values_.data();
    Scalar *const values = central + length_;
    with_type(op_.precision(), [&](auto zero) {
      std::copy_n(op_.lines().run<decltype(zero)>(first, centre), count, central);
      for (int slot = centre + 1; slot < end; ++slot) {
        const auto *const stored = op_.lines().run<decltype(zero)>(first, slot);
        for (int m = 0; m < count; ++m) central[m] -= values[m] = stored[m];
        visit(shape[slot].offset, static_cast<const Scalar *>(values));
      }
    });
    visit(Point{}, static_cast<const Scalar *>(central));
  }

 private:
  const Operator &op_;
  std::ptrdiff_t length_;
  std::vector<Scalar> values_;
};

// For lines that are computed from fields, and so cannot be told alike beforehand.
inline void describe_by_place(int j, int k, LineMemo &memo) {
  memo.add(j);
  memo.add(k);
}

}  // namespace gmg
