#include "aggregation/aggregate_level.hpp"

#include <algorithm>

#include "aggregation/triangle_passes.hpp"
#include "support/aij_builder.hpp"

namespace gmg {

AggregateLevel::AggregateLevel(SparseOperator matrix, const SweepWindows &windows)
    : op(std::move(matrix), windows), x_(op.places() + kSinks, Scalar{}), of_ghosts_(op.ghosts.size()) {
  if (!op.ghosts.empty()) by_rows_.resize(op.size());
}

void AggregateLevel::connect(const Aggregates &aggregates, PetscInt first_aggregate, AggregateLevel *coarse,
                             OwnedSF forest) {
  first_aggregate_ = first_aggregate;
  coarse_ = coarse;
  gathering_ = std::move(forest);
  if (coarse != nullptr) {
    coarse->b_.assign(coarse->x_.size(), Scalar{});
    if (gathering_.get() != nullptr) coarse->by_rows_.resize(coarse->op.size());
  }
  const bool direct = is_linked_directly();
  first_sink_ = direct ? coarse->op.places() : aggregates.count();
  if (!direct) parcel_.resize(first_sink_ + kSinks);
  LargeVector<int> place_of(direct ? aggregates.count() : 0);
  for (int place = 0; direct && place < first_sink_; ++place) place_of[coarse->op.rows()[place]] = place;
  aggregate_of_.resize(op.places());
  for (int place = 0; place < op.places(); ++place) {
    const int aggregate = op.is_idle(place) ? Aggregates::kNone : aggregates.of[op.rows()[place]];
    if (aggregate == Aggregates::kNone) {
      aggregate_of_[place] = first_sink_ + place % kSinks;
    } else {
      aggregate_of_[place] = direct ? place_of[aggregate] : aggregate;
    }
  }
}

// Calls take(place, (G v)_place) on the seam, for the v that value_at(place) gives.
template <class ValueAt, class Take>
void AggregateLevel::across_seam(bool transposed, ValueAt &&value_at, Take &&take) {
  const SlicedOperator::Seam &seam = op.seam();
  const Mapped<Scalar> own{by_rows_.data(), op.rows()};
  for (const auto &row : seam.rows) own[row.place] = value_at(row.place);
  op.fetch_ghosts(by_rows_.data(), of_ghosts_.data(), MPIU_SCALAR);
  auto next = seam.links.begin();
  for (const auto &row : seam.rows) {
    Scalar sum = row.damping * own[row.place];
    for (const auto end = next + row.links; next != end; ++next)
      sum += Scalar(transposed ? next->back : next->link) * of_ghosts_[next->ghost];
    take(row.place, sum);
  }
}

// For x = (D - L)^-1 scale b: sums += (U + G) x. `x_` becomes D x, plus G x if the cycle `turns` to a backward sweep.
template <class Rhs, class Sums>
void AggregateLevel::sweep_down(bool transposed, Rhs b, double scale, Sums sums, bool turns) {
  TrianglePasses(op, transposed).forward(b, scale, x_.data(), sums);
  across_seam(
      transposed, [&](int place) { return op.inverses()[place] * x_[place]; },
      [&](int place, Scalar sum) {
        sums[place] += sum;
        if (turns) x_[place] += sum;
      });
}

// x = (D - U)^-1 (`x_` + (L + G) v)
template <class Given, class Solution>
void AggregateLevel::sweep_up(bool transposed, Given v, Solution x) {
  across_seam(
      transposed, [&](int place) { return v[place]; }, [&](int place, Scalar sum) { x_[place] += sum; });
  TrianglePasses(op, transposed).backward(x_.data(), v, x);
}

// A sweep solves (D - L) x = t, for t = b + (U + G) x_old. It leaves the residual (U + G) x + (b - t), and a backward
// sweep needs b + (L + G) x = (D + G) x + (b - t). In the first sweep t is b; without any it is zero.
template <class Rhs>
void AggregateLevel::smooth_down(const AggregateSweeps &sweeps, Rhs b, double scale) {
  LargeVector<Scalar> &target = is_linked_directly() ? coarse_->b_ : parcel_;
  std::fill(target.begin(), target.end(), Scalar{});
  const OfAggregates<Scalar> sums{{target.data(), aggregate_of_.data()}, first_sink_, op.places()};
  const bool turns = sweeps.post > 0;
  if (sweeps.pre == 1) return sweep_down(sweeps.transposed, b, scale, sums, turns);

  const auto add_rest = [&](int place, Scalar rest) {
    sums[place] += rest;
    if (turns) x_[place] += rest;
  };
  if (sweeps.pre == 0) {
    std::fill(x_.begin(), x_.end(), Scalar{});
    for (int place = 0; place < op.places(); ++place) add_rest(place, scale * b[place]);
    return;
  }
  earlier_.resize(op.places());
  later_.resize(op.places());
  for (int place = 0; place < op.places(); ++place) earlier_[place] = scale * b[place];
  for (int sweep = 1; sweep < sweeps.pre; ++sweep) {
    for (int place = 0; place < op.places(); ++place) later_[place] = scale * b[place];
    sweep_down<const Scalar *>(sweeps.transposed, earlier_.data(), 1, later_.data(), false);
    std::swap(earlier_, later_);
  }
  sweep_down<const Scalar *>(sweeps.transposed, earlier_.data(), 1, sums, turns);
  for (int place = 0; place < op.places(); ++place) add_rest(place, scale * b[place] - earlier_[place]);
}

template <class Rhs, class Solution>
void AggregateLevel::smooth_up(const AggregateSweeps &sweeps, Rhs b, double scale, Solution x) {
  const OfAggregates<const Scalar> correction{
      {(is_linked_directly() ? coarse_->x_ : parcel_).data(), aggregate_of_.data()}, first_sink_, op.places()};
  if (sweeps.post == 0) {
    for (int place = 0; place < op.places(); ++place) x[place] = op.inverses()[place] * x_[place] + correction[place];
    return;
  }
  sweep_up(sweeps.transposed, correction, x);
  for (int sweep = 1; sweep < sweeps.post; ++sweep) {
    earlier_.resize(op.places());
    for (int place = 0; place < op.places(); ++place) {
      earlier_[place] = x[place];
      x_[place] = scale * b[place];
    }
    sweep_up<const Scalar *>(sweeps.transposed, earlier_.data(), x);
  }
}

void AggregateLevel::descend(const AggregateSweeps &sweeps, const OuterEquations *outer) {
  if (outer != nullptr) {
    smooth_down(sweeps, Mapped<const Scalar>{outer->b, op.rows()}, outer->scale);
  } else {
    smooth_down<const Scalar *>(sweeps, b_.data(), 1);
  }
  if (gathering_.get() == nullptr) return;
  check(PetscSFReduceBegin(gathering_, MPIU_SCALAR, parcel_.data(), coarse_->by_rows_.data(), MPI_REPLACE));
  check(PetscSFReduceEnd(gathering_, MPIU_SCALAR, parcel_.data(), coarse_->by_rows_.data(), MPI_REPLACE));
  for (int place = 0; place < coarse_->op.places(); ++place)
    coarse_->b_[place] = coarse_->by_rows_[coarse_->op.rows()[place]];
}

void AggregateLevel::ascend(const AggregateSweeps &sweeps, const OuterEquations *outer) {
  std::fill(parcel_.begin(), parcel_.end(), Scalar{});
  if (gathering_.get() != nullptr) {
    for (int place = 0; place < coarse_->op.places(); ++place)
      coarse_->by_rows_[coarse_->op.rows()[place]] = coarse_->x_[place];
    check(PetscSFBcastBegin(gathering_, MPIU_SCALAR, coarse_->by_rows_.data(), parcel_.data(), MPI_REPLACE));
    check(PetscSFBcastEnd(gathering_, MPIU_SCALAR, coarse_->by_rows_.data(), parcel_.data(), MPI_REPLACE));
  }
  if (outer != nullptr) {
    smooth_up(sweeps, Mapped<const Scalar>{outer->b, op.rows()}, outer->scale, Mapped<Scalar>{outer->x, op.rows()});
  } else {
    smooth_up<const Scalar *>(sweeps, b_.data(), 1, x_.data());
  }
}

void AggregateLevel::subtract_product(double of_b, double of_product, bool transposed) {
  TrianglePasses(op, transposed).subtract_product(b_.data(), of_b, x_.data(), of_product);
  across_seam(
      transposed, [&](int place) { return x_[place]; }, [&](int place, Scalar sum) { b_[place] += of_product * sum; });
}

OwnedMat AggregateLevel::interpolation_matrix() const {
  std::vector<int> indices(op.size());
  for (int place = 0; place < op.places(); ++place) indices[op.rows()[place]] = aggregate_of_[place];
  AijBuilder builder;
  for (const int index : indices) {
    if (index < first_sink_)
      builder.add(first_aggregate_ + (is_linked_directly() ? coarse_->op.rows()[index] : index), 1);
    builder.end_row();
  }
  return builder.build(op.layout.comm(), coarse_->op.size(), 1);
}

std::size_t AggregateLevel::bytes() const {
  return op.bytes() + bytes_of(b_, x_, by_rows_, of_ghosts_, earlier_, later_, parcel_, aggregate_of_);
}

}  // namespace gmg
