#include "aggregation/sparse_operator.hpp"

#include <algorithm>

#include "support/reduce.hpp"

namespace gmg {

RowLayout::RowLayout(MPI_Comm comm, int count) {
  check(PetscLayoutCreateFromSizes(comm, count, PETSC_DECIDE, 1, layout_.out()));
}

OwnedSF RowLayout::forest_to(const std::vector<PetscInt> &numbers) const {
  OwnedSF forest;
  check(PetscSFCreate(comm(), forest.out()));
  check(PetscSFSetGraphLayout(forest, layout_, static_cast<PetscInt>(numbers.size()), nullptr, PETSC_COPY_VALUES,
                              numbers.data()));
  return forest;
}

void SparseOperator::scale_rows(std::vector<double> &factors) {
  exchange(factors.data(), MPI_DOUBLE);
  for (int row = 0; row < size(); ++row) {
    diagonal[row] = ground[row] *= factors[row];
    for (PetscInt e = begin(row); e < end(row); ++e) {
      link[e] = static_cast<ShortScalar>(Scalar(link[e]) * factors[row]);
      diagonal[row] += Scalar(link[e]);
      if (!symmetric) back[e] = static_cast<ShortScalar>(Scalar(back[e]) * factors[to[e]]);
    }
  }
}

// Memory that is reserved here and never written costs nothing.
SparseBuilder::SparseBuilder(RowLayout rows, const std::vector<PetscInt> &neighbours, bool symmetric,
                             std::size_t most_links)
    : op_(std::move(rows)) {
  std::vector<PetscInt> &ghosts = op_.ghosts;
  std::copy_if(neighbours.begin(), neighbours.end(), std::back_inserter(ghosts),
               [&](PetscInt number) { return number >= 0 && !op_.layout.owns(number); });
  std::sort(ghosts.begin(), ghosts.end());
  ghosts.erase(std::unique(ghosts.begin(), ghosts.end()), ghosts.end());
  op_.symmetric = symmetric;
  op_.starts.resize(op_.size() + 1);
  op_.starts[0] = 0;
  op_.to.resize(most_links);
  op_.link.resize(op_.to.size());
  op_.back.resize(symmetric ? 0 : op_.to.size());
  op_.ground.resize(op_.size());
  op_.diagonal.resize(op_.size());
  row_.resize(op_.size_with_ghosts());
  positions_.assign(op_.size_with_ghosts(), -1);
}

int SparseBuilder::index_of(PetscInt number) const {
  if (op_.layout.owns(number)) return static_cast<int>(number - op_.layout.first());
  const std::vector<PetscInt> &ghosts = op_.ghosts;
  return op_.size() + static_cast<int>(std::lower_bound(ghosts.begin(), ghosts.end(), number) - ghosts.begin());
}

void SparseBuilder::end_row(Scalar ground) {
  const int row = next_row_++;
  Scalar diagonal = ground;
  for (int position = 0, count = std::exchange(count_, 0); position < count; ++position) {
    const Link &entry = row_[position];
    positions_[entry.to] = -1;
    if (entry.to == row) continue;
    op_.to[stored_] = entry.to;
    if (!op_.symmetric) op_.back[stored_] = static_cast<ShortScalar>(entry.back);
    diagonal += Scalar(op_.link[stored_++] = static_cast<ShortScalar>(entry.link));
  }
  op_.starts[row + 1] = stored_;
  op_.ground[row] = ground;
  op_.diagonal[row] = diagonal;
}

SparseOperator SparseBuilder::finish() {
  op_.to.resize(stored_);
  op_.link.resize(stored_);
  if (!op_.symmetric) op_.back.resize(stored_);
  if (on_any_rank(op_.layout.comm(), !op_.ghosts.empty())) op_.forest = op_.layout.forest_to(op_.ghosts);
  return std::move(op_);
}

}  // namespace gmg
