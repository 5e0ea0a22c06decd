#include "aggregation/border.hpp"

#include <algorithm>
#include <numeric>

#include "support/reduce.hpp"
#include "support/unsuitable_operator.hpp"

namespace gmg {
namespace {

int local_rows(Mat matrix) {
  PetscInt rows = 0;
  check(MatGetLocalSize(matrix, &rows, nullptr));
  return static_cast<int>(rows);
}

// By halves, so that its rounding does not grow with the count.
Scalar dot(const Scalar *a, const Scalar *b, int count) {
  if (count <= 64) return std::inner_product(a, a + count, b, Scalar{});
  const int half = count / 2;
  return dot(a, b, half) + dot(a + half, b + half, count - half);
}

// Inverts in place. Rounding hides a zero pivot, but then huge terms cancel on the diagonal of S S^-1, however the rows
// and columns of S are scaled. A cycle that overflows is left to the trial.
bool invert_if_regular(SmallMatrix &matrix, int size) {
  constexpr double kMostCancellation = 1e-3 / PETSC_MACHINE_EPSILON;
  SmallMatrix given = matrix;
  bool regular = matrix.invert();
  for (int row = 0; row < size; ++row)
    for (int k = 0; k < size; ++k)
      regular = regular && !(std::abs(given[row * size + k] * matrix[k * size + row]) > kMostCancellation);
  return regular;
}

}  // namespace

Border::Border(Mat matrix, std::vector<PetscInt> rows)
    : layout_(PetscObjectComm(as_object(matrix)), local_rows(matrix)), numbers_(std::move(rows)) {
  OwnedVec unit;
  OwnedVec product;
  check(MatCreateVecs(matrix, unit.out(), product.out()));
  for (std::size_t k = 0; k < numbers_.size(); ++k) {
    check(VecSet(unit, 0));
    if (const VecWriter values(unit); local_row(k) >= 0) values.data()[local_row(k)] = 1;
    for (int transposed = 0; transposed < 2; ++transposed) {
      check((transposed != 0 ? MatMult : MatMultTranspose)(matrix, unit, product));
      const VecReader values(product);
      directions_[transposed].rows.emplace_back(values.data(), values.data() + layout_.count());
    }
  }
}

PetscInt Border::local_row(std::size_t k) const {
  return layout_.owns(numbers_[k]) ? numbers_[k] - layout_.first() : -1;
}

void Border::anchor(SparseOperator &op) const {
  for (const Values &constraint : directions_[0].rows) {
    int row = 0;
    while (row < op.size() && (constraint[row] == Scalar{} || op.diagonal[row] == Scalar{})) ++row;
    const auto number = static_cast<double>(row < op.size() ? op.number_of(row) : op.layout.total());
    if (reduced(layout_.comm(), MPI_MIN, number) != number || row == op.size()) continue;
    op.ground[row] += op.diagonal[row];
    op.diagonal[row] *= 2;
  }
}

Border::Values Border::misfits(const Direction &direction, const Scalar *x, const Scalar *b) const {
  Values sums;
  for (std::size_t k = 0; k < numbers_.size(); ++k)
    sums.push_back(dot(x, direction.rows[k].data(), layout_.count()) -
                   (b != nullptr && local_row(k) >= 0 ? b[local_row(k)] : Scalar{}));
  check_mpi(
      MPI_Allreduce(MPI_IN_PLACE, sums.data(), static_cast<int>(sums.size()), MPIU_SCALAR, MPIU_SUM, layout_.comm()));
  return sums;
}

void Border::prepare(bool transposed, const Cycle &cycle) {
  Direction &direction = directions_[transposed ? 1 : 0];
  if (!direction.responses.empty()) return;
  direction.inverse_schur.resize(static_cast<int>(numbers_.size()));
  int entry = 0;
  for (const Values &column : directions_[transposed ? 0 : 1].rows) {
    const PetscInt own = local_row(direction.responses.size());
    Values &response = direction.responses.emplace_back(layout_.count());
    cycle(column.data(), response.data());
    for (Scalar &value : response) value = -value;
    if (own >= 0) response[own] = 1;
    for (const Scalar sum : misfits(direction, response.data(), nullptr)) direction.inverse_schur[entry++] = sum;
  }
  if (invert_if_regular(direction.inverse_schur, static_cast<int>(numbers_.size()))) return;
  direction.responses.clear();
  throw UnsuitableOperator(PC_FACTOR_NUMERIC_ZEROPIVOT,
                           "The matrix is singular, since its rows without a diagonal depend on each other: leave "
                           "out a constraint that the others imply");
}

void Border::complete(const Scalar *b, Scalar *x, bool transposed) {
  Direction &direction = directions_[transposed ? 1 : 0];
  const Values sums = misfits(direction, x, b);
  const int count = static_cast<int>(sums.size());
  for (int k = 0; k < count; ++k) {
    Scalar multiplier = 0;
    for (int j = 0; j < count; ++j) multiplier -= direction.inverse_schur[j * count + k] * sums[j];
    for (int row = 0; row < layout_.count(); ++row) x[row] += multiplier * direction.responses[k][row];
  }
}

}  // namespace gmg
