#include "aggregation/sparse_operator.hpp"

#include <algorithm>

#include "support/aij_builder.hpp"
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

OwnedMat SparseOperator::as_matrix(double factor) const {
  AijBuilder builder;
  for (int row = 0; row < size(); ++row) {
    builder.add(number_of(row), factor * diagonal[row]);
    for (PetscInt e = begin(row); e < end(row); ++e) builder.add(number_of(to[e]), -factor * Scalar(link[e]));
    builder.end_row();
  }
  return builder.build(layout.comm(), size(), 1);
}

std::size_t SparseOperator::bytes() const {
  return (starts.size() + ghosts.size()) * sizeof(PetscInt) + to.size() * sizeof(int) +
         (link.size() + back.size()) * sizeof(ShortScalar) + 2 * ground.size() * sizeof(Scalar);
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
  op_.starts.resize(std::size_t{2} * op_.size() + 1);
  op_.starts[0] = 0;
  op_.to.resize(most_links + op_.size());
  op_.link.resize(op_.to.size());
  op_.back.resize(symmetric ? 0 : op_.to.size());
  op_.ground.resize(op_.size());
  op_.diagonal.resize(op_.size());
  row_.resize(op_.size_with_ghosts());
  places_.assign(op_.size_with_ghosts(), -1);
}

int SparseBuilder::index_of(PetscInt number) const {
  if (op_.layout.owns(number)) return static_cast<int>(number - op_.layout.first());
  const std::vector<PetscInt> &ghosts = op_.ghosts;
  return op_.size() + static_cast<int>(std::lower_bound(ghosts.begin(), ghosts.end(), number) - ghosts.begin());
}

// Returns the link as it is rounded.
inline Scalar SparseBuilder::store(const Link &entry) {
  op_.to[stored_] = entry.to;
  if (!op_.symmetric) op_.back[stored_] = static_cast<ShortScalar>(entry.back);
  return op_.link[stored_++] = static_cast<ShortScalar>(entry.link);
}

void SparseBuilder::end_row(Scalar ground) {
  const int row = next_row_++;
  Scalar diagonal = ground;
  double to_ghosts = 0;
  for (int place = 0; place < count_; ++place)
    if (row_[place].to < row) diagonal += store(row_[place]);
  op_.starts[std::size_t{2} * row + 1] = stored_;
  for (int place = std::exchange(count_, 0) - 1; place >= 0; --place) {
    const Link &entry = row_[place];
    places_[entry.to] = -1;
    if (entry.to > row) diagonal += store(entry);
    if (entry.to >= op_.size()) to_ghosts += std::abs(entry.link);
  }
  if (const double excess = to_ghosts - std::abs(diagonal) / 2; excess > 0) {
    const double damping = std::copysign(excess, std::real(diagonal));
    diagonal += store({row, damping, damping});
  }
  op_.starts[std::size_t{2} * row + 2] = stored_;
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
