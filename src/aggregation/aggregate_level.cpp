#include "aggregation/aggregate_level.hpp"

#include <algorithm>

#include "support/aij_builder.hpp"

namespace gmg {
namespace {

// The arrays that a pass reads, in locals, which the compiler knows that stores to x do not change.
class LinkSums {
 public:
  LinkSums(const SparseOperator &op, bool transposed, const Scalar *x)
      : starts_(op.starts.data()), to_(op.to.data()), links_(op.links(transposed)), x_(x) {}

  // Each adds some of a row's links times x to `sum`. Rows are stored so that the nearest unknowns come last: a sweep
  // has only just found those.
  Scalar earlier(std::ptrdiff_t row, Scalar sum) const { return over(starts_[2 * row], starts_[2 * row + 1], sum); }
  Scalar later(std::ptrdiff_t row, Scalar sum) const { return over(starts_[2 * row + 1], starts_[2 * row + 2], sum); }
  Scalar all(std::ptrdiff_t row, Scalar sum) const { return over(starts_[2 * row], starts_[2 * row + 2], sum); }

 private:
  Scalar over(PetscInt begin, PetscInt end, Scalar sum) const {
    for (PetscInt e = begin; e < end; ++e) sum += Scalar(links_[e]) * x_[to_[e]];
    return sum;
  }

  const PetscInt *starts_;
  const int *to_;
  const ShortScalar *links_;
  const Scalar *x_;
};

}  // namespace

AggregateLevel::AggregateLevel(SparseOperator matrix)
    : op(std::move(matrix)), inverse(op.size()), x(op.size_with_ghosts()), b(op.size()) {
  for (int row = 0; row < op.size(); ++row) inverse[row] = op.diagonal[row] == Scalar{} ? 0 : 1.0 / op.diagonal[row];
}

void AggregateLevel::smooth_from_zero(int sweeps, bool transposed) {
  if (sweeps == 0) return std::fill(x.begin(), x.end(), Scalar{});
  const LinkSums sums(op, transposed, x.data());
  const int rows = op.size();
  for (int row = 0; row < rows; ++row) x[row] = inverse[row] * sums.earlier(row, b[row]);
  for (int sweep = 1; sweep < sweeps; ++sweep) {
    op.exchange(x.data(), MPIU_SCALAR);
    for (int row = 0; row < rows; ++row) x[row] = inverse[row] * sums.all(row, b[row]);
  }
}

void AggregateLevel::smooth_back(int sweeps, bool transposed) {
  const LinkSums sums(op, transposed, x.data());
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    op.exchange(x.data(), MPIU_SCALAR);
    for (int row = op.size() - 1; row >= 0; --row) x[row] = inverse[row] * sums.all(row, b[row]);
  }
}

// One sweep from zero leaves only what later unknowns add to a row.
void AggregateLevel::restrict_residual(int sweeps, bool transposed, AggregateLevel &coarse) {
  const LinkSums sums(op, transposed, x.data());
  LargeVector<Scalar> &target = gathering.get() != nullptr ? parcel : coarse.b;
  std::fill(target.begin(), target.end(), Scalar{});
  op.exchange(x.data(), MPIU_SCALAR);
  for (int row = 0, rows = op.size(); row < rows; ++row)
    if (aggregate_of[row] != Aggregates::kNone)
      target[aggregate_of[row]] += sweeps == 1 ? sums.later(row, 0) : sums.all(row, b[row] - op.diagonal[row] * x[row]);
  if (gathering.get() == nullptr) return;
  check(PetscSFReduceBegin(gathering, MPIU_SCALAR, parcel.data(), coarse.b.data(), MPI_REPLACE));
  check(PetscSFReduceEnd(gathering, MPIU_SCALAR, parcel.data(), coarse.b.data(), MPI_REPLACE));
}

void AggregateLevel::add_correction(const AggregateLevel &coarse) {
  const Scalar *correction = coarse.x.data();
  if (gathering.get() != nullptr) {
    check(PetscSFBcastBegin(gathering, MPIU_SCALAR, correction, parcel.data(), MPI_REPLACE));
    check(PetscSFBcastEnd(gathering, MPIU_SCALAR, correction, parcel.data(), MPI_REPLACE));
    correction = parcel.data();
  }
  for (int row = 0, rows = op.size(); row < rows; ++row)
    if (aggregate_of[row] != Aggregates::kNone) x[row] += correction[aggregate_of[row]];
}

void AggregateLevel::mix_in_residual(double of_b, double of_residual, bool transposed) {
  const LinkSums sums(op, transposed, x.data());
  op.exchange(x.data(), MPIU_SCALAR);
  for (int row = 0, rows = op.size(); row < rows; ++row)
    b[row] = of_b * b[row] + of_residual * sums.all(row, b[row] - op.diagonal[row] * x[row]);
}

OwnedMat AggregateLevel::interpolation_matrix(const AggregateLevel &coarse) const {
  AijBuilder builder;
  for (const int aggregate : aggregate_of) {
    if (aggregate != Aggregates::kNone) builder.add(first_aggregate + aggregate, 1);
    builder.end_row();
  }
  return builder.build(op.layout.comm(), coarse.op.size(), 1);
}

std::size_t AggregateLevel::bytes() const {
  return op.bytes() + (inverse.size() + x.size() + b.size() + parcel.size()) * sizeof(Scalar) +
         aggregate_of.size() * sizeof(int);
}

}  // namespace gmg
