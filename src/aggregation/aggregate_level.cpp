#include "aggregation/aggregate_level.hpp"

#include <algorithm>
#include <tuple>

#include "support/aij_builder.hpp"

namespace gmg {
namespace {

using Sums = SlicedOperator::Lanes<Scalar>;
constexpr int kLanes = SlicedOperator::kLanes;

// Products of links with x. It holds the arrays in locals, which the compiler knows that stores to x do not change.
class LinkSums {
 public:
  LinkSums(const SlicedOperator::Links &part, bool transposed, const Scalar *x)
      : starts_(part.starts.data()),
        to_(part.to.data()),
        links_(transposed && !part.back.empty() ? part.back.data() : part.link.data()),
        x_(x) {}

  [[gnu::always_inline]] void add(std::size_t slice, Sums &sums) const {
#ifdef PETSC_USE_COMPLEX
    for (std::size_t column = starts_[slice]; column < starts_[slice + 1]; ++column)
      for (int lane = 0; lane < kLanes; ++lane) sums[lane] += Scalar(links_[column][lane]) * x_[to_[column][lane]];
#else
    // Wider vectors gain nothing, since the loads of x take most of the time.
    using Pair [[gnu::vector_size(2 * sizeof(double))]] = double;
    static_assert(kLanes == 4);
    Pair low{sums[0], sums[1]};
    Pair high{sums[2], sums[3]};
    for (std::size_t column = starts_[slice]; column < starts_[slice + 1]; ++column) {
      const auto &[to, links] = std::tie(to_[column], links_[column]);
      low += Pair{links[0], links[1]} * Pair{x_[to[0]], x_[to[1]]};
      high += Pair{links[2], links[3]} * Pair{x_[to[2]], x_[to[3]]};
    }
    sums = {low[0], low[1], high[0], high[1]};
#endif
  }

 private:
  const std::size_t *starts_;
  const SlicedOperator::Lanes<int> *to_;
  const SlicedOperator::Lanes<ShortScalar> *links_;
  const Scalar *x_;
};

class Sweep {
 public:
  Sweep(AggregateLevel &level, bool transposed)
      : op_(level.op),
        earlier_(op_.earlier(), transposed, level.x.data()),
        later_(op_.later(), transposed, level.x.data()),
        b_(level.b.data()),
        x_(level.x.data()) {}

  // Solves the equations of a slice. From zero, later slices add nothing yet.
  template <bool kFromZero>
  [[gnu::always_inline]] void relax(std::size_t slice) const {
    const auto rows = op_.rows(slice);
    Sums sums;
    for (int lane = 0; lane < kLanes; ++lane) sums[lane] = b_[rows[lane]];
    earlier_.add(slice, sums);
    if (!kFromZero) later_.add(slice, sums);
    const Sums inverses = op_.inverses(slice);
    for (int lane = 0; lane < kLanes; ++lane) x_[rows[lane]] = inverses[lane] * sums[lane];
  }

  // One sweep from zero leaves only what later unknowns add to a row.
  [[gnu::always_inline]] Sums residual(std::size_t slice, bool after_first_sweep) const {
    Sums sums{};
    later_.add(slice, sums);
    if (after_first_sweep) return sums;
    earlier_.add(slice, sums);
    for (int lane = 0; lane < kLanes; ++lane) {
      const int row = op_.rows(slice)[lane];
      sums[lane] += b_[row] - op_.diagonal(row) * x_[row];
    }
    return sums;
  }

 private:
  const SlicedOperator &op_;
  LinkSums earlier_;
  LinkSums later_;
  const Scalar *b_;
  Scalar *x_;
};

}  // namespace

AggregateLevel::AggregateLevel(SparseOperator matrix)
    : op(std::move(matrix)), x(op.spare() + 1, Scalar{}), b(op.spare() + 1, Scalar{}) {}

void AggregateLevel::smooth_from_zero(int sweeps, bool transposed) {
  const Sweep pass(*this, transposed);
  // A NaN in b may have reached the spare.
  x.back() = b.back() = 0;
  if (sweeps == 0) return std::fill(x.begin(), x.end(), Scalar{});
  for (std::size_t slice = 0; slice < op.slices(); ++slice) pass.relax<true>(slice);
  for (int sweep = 1; sweep < sweeps; ++sweep) {
    op.exchange(x.data(), MPIU_SCALAR);
    for (std::size_t slice = 0; slice < op.slices(); ++slice) pass.relax<false>(slice);
  }
}

void AggregateLevel::smooth_back(int sweeps, bool transposed) {
  const Sweep pass(*this, transposed);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    op.exchange(x.data(), MPIU_SCALAR);
    for (std::size_t slice = op.slices(); slice-- > 0;) pass.relax<false>(slice);
  }
}

void AggregateLevel::restrict_residual(int sweeps, bool transposed, AggregateLevel &coarse) {
  const Sweep pass(*this, transposed);
  LargeVector<Scalar> &target = gathering.get() != nullptr ? parcel : coarse.b;
  std::fill(target.begin(), target.end(), Scalar{});
  op.exchange(x.data(), MPIU_SCALAR);
  for (std::size_t slice = 0; slice < op.slices(); ++slice) {
    const Sums sums = pass.residual(slice, sweeps == 1);
    for (int lane = 0; lane < kLanes; ++lane) target[aggregate_of[op.rows(slice)[lane]]] += sums[lane];
  }
  target.back() = 0;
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
  for (int row = 0, rows = op.size(); row < rows; ++row) x[row] += correction[aggregate_of[row]];
}

void AggregateLevel::mix_in_residual(double of_b, double of_residual, bool transposed) {
  const Sweep pass(*this, transposed);
  op.exchange(x.data(), MPIU_SCALAR);
  for (std::size_t slice = 0; slice < op.slices(); ++slice) {
    const Sums sums = pass.residual(slice, false);
    for (int lane = 0; lane < kLanes; ++lane) {
      Scalar &value = b[op.rows(slice)[lane]];
      value = of_b * value + of_residual * sums[lane];
    }
  }
}

void AggregateLevel::connect(const Aggregates &aggregates, const AggregateLevel &coarse) {
  const int none = gathering.get() != nullptr ? aggregates.count() : coarse.op.spare();
  if (gathering.get() != nullptr) parcel.resize(none + 1);
  aggregate_of.assign(op.spare() + 1, none);
  for (int row = 0; row < op.size(); ++row)
    if (aggregates.of[row] != Aggregates::kNone) aggregate_of[row] = aggregates.of[row];
}

OwnedMat AggregateLevel::interpolation_matrix(const AggregateLevel &coarse) const {
  AijBuilder builder;
  for (int row = 0; row < op.size(); ++row) {
    if (aggregate_of[row] != aggregate_of.back()) builder.add(first_aggregate + aggregate_of[row], 1);
    builder.end_row();
  }
  return builder.build(op.layout.comm(), coarse.op.size(), 1);
}

std::size_t AggregateLevel::bytes() const {
  return op.bytes() + (x.size() + b.size() + parcel.size()) * sizeof(Scalar) + aggregate_of.size() * sizeof(int);
}

}  // namespace gmg
