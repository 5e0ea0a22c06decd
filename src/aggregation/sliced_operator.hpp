// A sparse operator in the storage that Gauss-Seidel sweeps are fastest on.
#pragma once
#include <array>

#include "aggregation/sparse_operator.hpp"

namespace gmg {

// A sweep row by row waits for each row's result, and mispredicts each row's length. So the rows are cut into kLanes
// stretches, which a sweep goes through side by side. A *slice* holds the next row of each, no two of them linked, and
// their links are padded to equal counts.
//
// Ghosts keep their old values in a sweep. A row that is coupled strongly to them has a link to itself too, which
// changes nothing in A but damps the sweep (l1 Gauss-Seidel).
class SlicedOperator : public Unknowns {
 public:
  static constexpr int kLanes = 4;
  template <class T>
  using Lanes = std::array<T, kLanes>;

  // Of each slice, either to the rows of earlier slices or to all others. A column has one link of each row.
  struct Links {
    LargeVector<std::size_t> starts;
    LargeVector<Lanes<int>> to;
    LargeVector<Lanes<ShortScalar>> link;
    LargeVector<Lanes<ShortScalar>> back;  // empty if the operator is symmetric
  };

  explicit SlicedOperator(SparseOperator op);

  // The index that pads slices and links. Arrays have room for it, and hold zero there.
  int spare() const { return size_with_ghosts(); }
  std::size_t slices() const { return rows_.size(); }
  const Lanes<int> &rows(std::size_t slice) const { return rows_[slice]; }
  // Of the diagonal, or zero where there is none.
  const Lanes<Scalar> &inverses(std::size_t slice) const { return inverses_[slice]; }
  Scalar diagonal(int row) const { return diagonal_[row]; }
  const Links &earlier() const { return earlier_; }
  const Links &later() const { return later_; }
  // On this rank, without the padding.
  std::size_t links() const { return links_; }

  // Calls visit(row, to, link) for each link.
  template <class Visit>
  void for_links(Visit &&visit) const {
    for (const Links *part : {&earlier_, &later_})
      for (std::size_t slice = 0; slice < slices(); ++slice)
        for (std::size_t column = part->starts[slice]; column < part->starts[slice + 1]; ++column)
          for (int lane = 0; lane < kLanes; ++lane)
            if (const int to = part->to[column][lane]; to != spare())
              visit(rows_[slice][lane], to, Scalar(part->link[column][lane]));
  }
  // Collective.
  OwnedMat as_matrix(double factor) const;
  std::size_t bytes() const;

 private:
  LargeVector<int> form_slices(const SparseOperator &op);
  void fill_slices(const SparseOperator &op, const LargeVector<int> &slice_of);

  std::size_t links_;
  LargeVector<Scalar> diagonal_;
  LargeVector<Lanes<int>> rows_;
  LargeVector<Lanes<Scalar>> inverses_;
  Links earlier_;
  Links later_;
};

}  // namespace gmg
