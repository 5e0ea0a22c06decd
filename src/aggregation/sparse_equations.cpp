#include "aggregation/sparse_equations.hpp"

#include <algorithm>
#include <array>
#include <cfloat>
#include <cstring>

#include "aggregation/balance.hpp"
#include "support/hash_index.hpp"
#include "support/limits.hpp"
#include "support/reduce.hpp"
#include "support/thresholds.hpp"
#include "support/unsuitable_operator.hpp"

namespace gmg {
namespace {

// Of the largest link. It leaves float room for sums above, and for a contrast of 1e50 below.
constexpr int kTopExponent = 40;

struct RowSurvey {
  std::vector<PetscInt> border;
  double largest_link = 0;
  bool has_negative_diagonal = false;
  bool has_positive_diagonal = false;
  bool is_symmetric = true;
};

// The bits of a value, rounded to about the digits of a float.
std::uint64_t leading_bits(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof(bits));
  return value == 0 ? 0 : (bits + (1U << 27)) >> 28;
}

// Those of a_ij and a_ji cancel if the two are equal. That tests symmetry at every entry, without a transpose.
std::uint64_t signed_hash(PetscInt row, PetscInt column, Scalar value) {
  const std::uint64_t place = (static_cast<std::uint64_t>(std::min(row, column)) << 32U) + std::max(row, column);
  const std::uint64_t hash = mixed(mixed(place, leading_bits(std::real(value))), leading_bits(std::imag(value)));
  return row < column ? hash : -hash;
}

std::vector<PetscInt> whole_border(MPI_Comm comm, const std::vector<PetscInt> &own) {
  const int count =
      reduced(comm, MPI_SUM, static_cast<int>(std::min<std::size_t>(own.size(), limits::kBorderRows + 1)));
  if (count > limits::kBorderRows)
    throw UnsuitableOperator(
        PC_FACTOR_NUMERIC_ZEROPIVOT,
        text("The matrix has zeros on its diagonal, and no staggered grid was found. Without one, gmg takes at most ",
             limits::kBorderRows, " such rows. ", kOtherSaddlePoints));
  std::vector<PetscInt> border;
  if (count == 0) return border;
  std::array<PetscInt, limits::kBorderRows> padded{};
  padded.fill(-1);
  std::copy(own.begin(), own.end(), padded.begin());
  for (const auto &part : from_all_ranks(comm, padded))
    std::copy_if(part.begin(), part.end(), std::back_inserter(border), [](PetscInt row) { return row >= 0; });
  return border;
}

RowSurvey survey_rows(const AijRows &rows) {
  std::vector<PetscInt> border;
  unsigned long long asymmetry = 0;
  std::array<double, 4> found{};
  auto &[largest, not_finite, negative, positive] = found;
  for (PetscInt row = 0; row < rows.count(); ++row) {
    const PetscInt number = rows.first() + row;
    Scalar diagonal = 0;
    double size = 0;
    rows.for_entries(row, [&](PetscInt column, Scalar value) {
      if (column == number) {
        diagonal = value;
      } else if (value != Scalar{}) {
        size += std::abs(value);
        asymmetry += signed_hash(number, column, value);
      }
    });
    largest = std::max(largest, size);
    if (!std::isfinite(size + std::abs(diagonal))) not_finite = 1;
    if (diagonal == Scalar{} && size > 0) border.push_back(number);
    if (diagonal != Scalar{} && size > 0) (std::real(diagonal) < 0 ? negative : positive) = 1;
  }
  reduce(rows.comm(), MPI_MAX, found.data(), found.size());
  if (not_finite > 0)
    throw UnsuitableOperator(PC_FACTOR_OTHER,
                             "The matrix holds a NaN or an Inf: check the coefficients that it is assembled from");
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, &asymmetry, 1, MPI_UNSIGNED_LONG_LONG, MPI_SUM, rows.comm()));
  return {whole_border(rows.comm(), border), largest, negative > 0, positive > 0, asymmetry == 0};
}

std::size_t entries_of(const AijRows &rows) {
  return std::size_t{1} * rows.local().starts[rows.count()] + (rows.remote() ? rows.remote()->starts[rows.count()] : 0);
}

// `columns` are the rows of the transpose, unless the matrix is symmetric.
SparseOperator operator_of(const AijRows &rows, const AijRows *columns, const std::vector<PetscInt> &border,
                           double scale) {
  std::vector<PetscInt> neighbours(rows.remote_columns(), rows.remote_columns() + rows.remote_count());
  if (columns != nullptr)
    neighbours.insert(neighbours.end(), columns->remote_columns(), columns->remote_columns() + columns->remote_count());
  SparseBuilder builder(RowLayout(rows.comm(), static_cast<int>(rows.count())), neighbours, columns == nullptr,
                        entries_of(rows) + (columns != nullptr ? entries_of(*columns) : 0));
  const auto is_inner = [&](PetscInt number) {
    return border.empty() || !std::binary_search(border.begin(), border.end(), number);
  };
  for (PetscInt row = 0; row < rows.count(); ++row) {
    const PetscInt number = rows.first() + row;
    Scalar sum = 0;
    double size = 0;
    const auto add_link = [&](PetscInt column, Scalar value) {
      if (value == Scalar{} || !is_inner(column)) return;
      sum += value;
      size += std::abs(value);
      if (column != number) builder.add(builder.index_of(column), -scale * value, 0);
    };
    const auto add_back = [&](PetscInt column, Scalar value) {
      if (value != Scalar{} && is_inner(column)) builder.add(builder.index_of(column), 0, -scale * value);
    };
    if (is_inner(number)) rows.for_entries(row, add_link);
    if (is_inner(number) && columns != nullptr) columns->for_entries(row, add_back);
    builder.end_row(scale * without_rounding(sum, size));
  }
  return builder.finish();
}

SparseOperator operator_with_back_links(const AijRows &rows, const std::vector<PetscInt> &border, double scale) {
  OwnedMat transpose;
  check(MatTranspose(rows.matrix(), MAT_INITIAL_MATRIX, transpose.out()));
  const AijRows columns(transpose);
  return operator_of(rows, &columns, border, scale);
}

bool is_dominant_m_matrix(const SparseOperator &op) {
  bool dominant = true;
  for (int row = 0; row < op.size() && dominant; ++row) {
    const double least = -threshold::kNegligibleCoupling * std::abs(op.diagonal[row]);
    const auto counts = [&](Scalar term) { return std::real(term) >= least && std::imag(term) == 0; };
    dominant = op.begin(row) == op.end(row) ||
               (counts(op.ground[row]) && std::all_of(&op.link[op.begin(row)], op.link.data() + op.end(row), counts));
  }
  return !on_any_rank(op.layout.comm(), !dominant);
}

}  // namespace

SparseEquations read_sparse_equations(const AijRows &rows) {
  const RowSurvey survey = survey_rows(rows);
  const bool mixed_signs = survey.has_negative_diagonal && survey.has_positive_diagonal;
  const double size = std::isnormal(survey.largest_link) ? survey.largest_link : 1;
  const double scale = std::ldexp(survey.has_negative_diagonal && !mixed_signs ? -1.0 : 1.0,
                                  std::min(kTopExponent - std::ilogb(size), DBL_MAX_EXP - 1));
  const bool symmetric = survey.is_symmetric && !mixed_signs;
  SparseEquations equations{symmetric ? operator_of(rows, nullptr, survey.border, scale)
                                      : operator_with_back_links(rows, survey.border, scale),
                            {scale, {}},
                            survey.border,
                            survey.is_symmetric};
  if (!symmetric) {
    Balance balance = balance_rows(equations.op);
    equations.weights.factors = std::move(balance.factors);
    equations.is_network = balance.gives_symmetry;
  }
  equations.is_network = equations.is_network && is_dominant_m_matrix(equations.op);
  return equations;
}

}  // namespace gmg
