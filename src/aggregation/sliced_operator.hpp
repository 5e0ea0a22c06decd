// A sparse operator in the storage that Gauss-Seidel sweeps are fastest on.
#pragma once
#include <array>

#include "aggregation/sparse_operator.hpp"
#include "aggregation/sweep_windows.hpp"

namespace gmg {

// A sweep row by row waits for each row's result, and mispredicts each row's length. So each window of rows is cut into
// kLanes stretches, which a sweep goes through side by side. A *slice* holds the next row of each, no two of them
// linked. The *places* number the lanes of all slices. Arrays that links lead into go by places, so that the lanes
// share cache lines.
//
// In that order A = D - L - U - G. Only L is stored, and beside each of its links the one that leads back, which is
// U's. G has the links to ghosts, whose values stay as they are in a sweep. A row that is coupled strongly to them has
// a term in both D and G, which changes nothing in A but damps the sweep (l1 Gauss-Seidel).
class SlicedOperator : public Unknowns {
 public:
  static constexpr int kLanes = SweepWindows::kLanes;
  template <class T>
  using Lanes = std::array<T, kLanes>;

  // L, column after column of each slice. Rows with fewer links have zeros that lead into the slice before.
  struct Triangle {
    LargeVector<int> columns;  // how many each slice has
    LargeVector<Lanes<int>> to;
    LargeVector<Lanes<ShortScalar>> link;
    LargeVector<Lanes<ShortScalar>> back;  // empty if the operator is symmetric
  };

  // G, for the rows that are linked to ghosts.
  struct Seam {
    struct Row {
      int place;
      int links;
      double damping;
    };
    struct Link {
      int ghost;
      ShortScalar link;
      ShortScalar back;
    };
    std::vector<Row> rows;
    std::vector<Link> links;
  };

  SlicedOperator(SparseOperator op, const SweepWindows &windows);

  int places() const { return static_cast<int>(rows_.size()); }
  // Of each place. In a slice with too few rows, the first places are idle: they repeat the last row, but have no links
  // and no inverse. So what is stored by rows in the order of places comes out right.
  const int *rows() const { return rows_.data(); }
  bool is_idle(int place) const { return place % kLanes < kLanes - 1 && rows_[place] == rows_[place | (kLanes - 1)]; }
  // How many places a row's farthest link mostly reaches over.
  int reach() const { return reach_; }
  const Triangle &triangle() const { return triangle_; }
  const Seam &seam() const { return seam_; }
  // D, with the damping.
  const Scalar *diagonal() const { return diagonal_.data(); }
  // Of D, or zero where that is.
  const Scalar *inverses() const { return inverses_.data(); }
  // Of this rank's rows.
  std::size_t links() const { return links_; }

  // Calls visit(row, to, link) for each entry of L, U and G that is not zero.
  template <class Visit>
  void for_links(Visit &&visit) const {
    const auto unless_zero = [&](int row, int to, Scalar link) {
      if (link != Scalar{}) visit(row, to, link);
    };
    const auto &[columns, to, links, back] = triangle_;
    std::size_t column = 0;
    for (int first = 0; first < places(); first += kLanes)
      for (const std::size_t end = column + columns[first / kLanes]; column < end; ++column)
        for (int lane = 0; lane < kLanes; ++lane) {
          const int row = rows_[first + lane];
          const int other = rows_[to[column][lane]];
          unless_zero(row, other, Scalar(links[column][lane]));
          unless_zero(other, row, Scalar((back.empty() ? links : back)[column][lane]));
        }
    auto next = seam_.links.begin();
    for (const auto &[place, count, damping] : seam_.rows) {
      unless_zero(rows_[place], rows_[place], damping);
      for (const auto end = next + count; next != end; ++next)
        unless_zero(rows_[place], size() + next->ghost, Scalar(next->link));
    }
  }
  // Collective.
  OwnedMat as_matrix(double factor) const;
  std::size_t bytes() const;

 private:
  LargeVector<int> form_slices(const SparseOperator &op, int window);
  void slice_window(const SparseOperator &op, int begin, int end, LargeVector<int> &place_of);
  void fill_triangle(const SparseOperator &op, const LargeVector<int> &place_of);
  void fill_seam(const SparseOperator &op, const LargeVector<int> &place_of);

  std::size_t links_;
  int reach_;
  LargeVector<Scalar> diagonal_;
  LargeVector<Scalar> inverses_;
  LargeVector<int> rows_;
  Triangle triangle_;
  Seam seam_;
};

}  // namespace gmg
