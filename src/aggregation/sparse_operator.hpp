// An operator on unknowns that have no grid.
#pragma once
#include <vector>

#include "support/handle.hpp"
#include "support/large_vector.hpp"
#include "support/precision.hpp"
#include "support/prefetch.hpp"

namespace gmg {

// Each rank has one range of the global numbers.
class RowLayout {
 public:
  // Collective.
  RowLayout(MPI_Comm comm, int count);

  MPI_Comm comm() const { return layout_.get()->comm; }
  int count() const { return static_cast<int>(layout_.get()->n); }
  PetscInt first() const { return layout_.get()->rstart; }
  PetscInt total() const { return layout_.get()->N; }
  bool owns(PetscInt number) const { return number >= first() && number < first() + count(); }
  // Attaches consecutive leaves to the unknowns of these numbers. Collective.
  OwnedSF forest_to(const std::vector<PetscInt> &numbers) const;

 private:
  Handle<PetscLayout, PetscLayoutDestroy> layout_;
};

// A rank's own unknowns, and after them its ghosts: those of other ranks that it is linked to.
struct Unknowns {
  int size() const { return layout.count(); }
  int size_with_ghosts() const { return size() + static_cast<int>(ghosts.size()); }
  PetscInt number_of(int index) const { return index < size() ? layout.first() + index : ghosts[index - size()]; }
  // Collective.
  template <class T>
  void fetch_ghosts(const T *own, T *of_ghosts, MPI_Datatype type) const {
    if (forest.get() == nullptr) return;
    check(PetscSFBcastBegin(forest, type, own, of_ghosts, MPI_REPLACE));
    check(PetscSFBcastEnd(forest, type, own, of_ghosts, MPI_REPLACE));
  }
  // Fills the ghosts of an array. Collective.
  template <class T>
  void exchange(T *values, MPI_Datatype type) const {
    fetch_ghosts(values, values + size(), type);
  }

  RowLayout layout;
  std::vector<PetscInt> ghosts;  // their numbers, which ascend
  OwnedSF forest;                // null if no rank has any
};

// (A x)_i = ground_i x_i + the sum over j of link_ij (x_i - x_j). Rounding a link to float thus leaves the row sum as
// it is, and with it what the operator does to smooth errors. If i is linked to j, then j is to i, if only by a zero.
struct SparseOperator : Unknowns {
  explicit SparseOperator(RowLayout rows) : Unknowns{std::move(rows), {}, {}} {}

  PetscInt begin(int row) const { return starts[row]; }
  PetscInt end(int row) const { return starts[row + 1]; }
  // The links of A, or of its transpose, whose diagonal is the same.
  const ShortScalar *links(bool transposed) const { return transposed && !symmetric ? back.data() : link.data(); }
  // The link of the symmetric part.
  double strength(PetscInt entry) const { return (std::real(link[entry]) + std::real(links(true)[entry])) / 2; }
  [[gnu::always_inline]] void prefetch_link(std::ptrdiff_t entry) const {
    prefetch(to.data(), entry);
    prefetch(link.data(), entry);
    if (!symmetric) prefetch(back.data(), entry);
  }
  // `factors` has room for the ghosts. A symmetric operator must be so afterwards. Collective.
  void scale_rows(std::vector<double> &factors);

  bool symmetric = true;
  LargeVector<PetscInt> starts;
  LargeVector<int> to;
  LargeVector<ShortScalar> link;
  LargeVector<ShortScalar> back;  // link_ji, unless it is symmetric
  LargeVector<Scalar> ground;
  LargeVector<Scalar> diagonal;  // the ground plus all links
};

// Takes this rank's rows in order.
class SparseBuilder {
 public:
  // `neighbours` holds the numbers of all other ranks' unknowns that rows will be linked to, and any others. The rows
  // will have at most `most_links`.
  SparseBuilder(RowLayout rows, const std::vector<PetscInt> &neighbours, bool symmetric, std::size_t most_links);

  int index_of(PetscInt number) const;
  // Links to one unknown add up, and those to the row's own are dropped.
  void add(int to, Scalar link, Scalar back) {
    int &position = streamed(positions_.data(), to);
    if (position < 0) {
      position = count_++;
      row_[position] = {to, link, back};
    } else {
      row_[position].link += link;
      row_[position].back += back;
    }
  }
  void end_row(Scalar ground);
  // Collective.
  SparseOperator finish();

 private:
  struct Link {
    int to;
    Scalar link;
    Scalar back;
  };

  SparseOperator op_;
  int next_row_ = 0;
  PetscInt stored_ = 0;
  LargeVector<Link> row_;
  int count_ = 0;               // in `row_`
  LargeVector<int> positions_;  // of each unknown in `row_`, or -1
};

// A sum that is zero but for the rounding of terms of this `size` in all becomes zero.
inline Scalar without_rounding(Scalar sum, double size) {
  return std::abs(sum) > 8 * PETSC_MACHINE_EPSILON * size ? sum : Scalar{};
}

}  // namespace gmg
