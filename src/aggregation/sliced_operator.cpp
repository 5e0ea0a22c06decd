#include "aggregation/sliced_operator.hpp"

#include <algorithm>
#include <limits>

#include "support/aij_builder.hpp"

namespace gmg {
namespace {

constexpr int kUnplaced = std::numeric_limits<int>::max();

// The link to itself that a row needs.
double damping_of(const SparseOperator &op, const SlicedOperator &sliced, int row) {
  double to_ghosts = 0;
  for (PetscInt e = op.begin(row); e < op.end(row) && !sliced.ghosts.empty(); ++e)
    if (op.to[e] >= sliced.size()) to_ghosts += std::abs(op.link[e]);
  const double excess = to_ghosts - std::abs(sliced.diagonal(row)) / 2;
  return excess > 0 ? std::copysign(excess, std::real(sliced.diagonal(row))) : 0;
}

}  // namespace

// Both storages exist for a while, which is the peak of a set-up's memory. So nothing is copied that can be moved.
SlicedOperator::SlicedOperator(SparseOperator op)
    : Unknowns(std::move(static_cast<Unknowns &>(op))), links_(op.to.size()), diagonal_(std::move(op.diagonal)) {
  op.ground = LargeVector<Scalar>();
  diagonal_.resize(spare() + 1, Scalar{});
  fill_slices(op, form_slices(op));
}

// A row that is linked to one in the slice waits for the next. Returns the slice of each unknown.
LargeVector<int> SlicedOperator::form_slices(const SparseOperator &op) {
  LargeVector<int> slice_of(size_with_ghosts(), kUnplaced);
  Lanes<int> next{};
  Lanes<int> ends{};
  for (int lane = 0; lane < kLanes; ++lane) {
    next[lane] = lane == 0 ? 0 : ends[lane - 1];
    ends[lane] = static_cast<int>(std::int64_t{size()} * (lane + 1) / kLanes);
  }
  rows_.reserve(size() / kLanes + size() / 64 + kLanes);
  for (Links *part : {&earlier_, &later_}) {
    part->starts.reserve(rows_.capacity() + 1);
    part->starts.push_back(0);
  }
  for (int slice = 0; next != ends; ++slice) {
    Lanes<int> &rows = rows_.emplace_back();
    PetscInt most_earlier = 0;
    PetscInt most_later = 0;
    for (int lane = 0; lane < kLanes; ++lane) {
      rows[lane] = spare();
      const int row = next[lane];
      if (row == ends[lane]) continue;
      PetscInt earlier = 0;
      bool waits = false;
      for (PetscInt e = op.begin(row); e < op.end(row); ++e) {
        earlier += slice_of[op.to[e]] < slice ? 1 : 0;
        waits |= slice_of[op.to[e]] == slice;
      }
      if (waits) continue;
      slice_of[rows[lane] = next[lane]++] = slice;
      most_earlier = std::max(most_earlier, earlier);
      most_later =
          std::max(most_later, op.end(row) - op.begin(row) - earlier + (damping_of(op, *this, row) != 0 ? 1 : 0));
    }
    earlier_.starts.push_back(earlier_.starts.back() + most_earlier);
    later_.starts.push_back(later_.starts.back() + most_later);
  }
  return slice_of;
}

void SlicedOperator::fill_slices(const SparseOperator &op, const LargeVector<int> &slice_of) {
  Lanes<int> padding{};
  padding.fill(spare());
  for (Links *part : {&earlier_, &later_}) {
    part->to.assign(part->starts.back(), padding);
    part->link.assign(part->starts.back(), {});
    part->back.assign(op.symmetric ? 0 : part->starts.back(), {});
  }
  inverses_.resize(slices());
  for (std::size_t slice = 0; slice < slices(); ++slice)
    for (int lane = 0; lane < kLanes; ++lane) {
      const int row = rows_[slice][lane];
      inverses_[slice][lane] = 0;
      if (row == spare()) continue;
      const std::array<Links *, 2> parts{&earlier_, &later_};
      std::array<std::size_t, 2> columns{earlier_.starts[slice], later_.starts[slice]};
      const auto store = [&](int to, ShortScalar link, ShortScalar back) {
        const int side = slice_of[to] < slice_of[row] ? 0 : 1;
        const std::size_t column = columns[side]++;
        parts[side]->to[column][lane] = to;
        parts[side]->link[column][lane] = link;
        if (!op.symmetric) parts[side]->back[column][lane] = back;
      };
      for (PetscInt e = op.begin(row); e < op.end(row); ++e) store(op.to[e], op.link[e], op.links(true)[e]);
      const double damping = damping_of(op, *this, row);
      const auto self = static_cast<ShortScalar>(damping);
      if (damping != 0) store(row, self, self);
      diagonal_[row] += Scalar(self);
      if (diagonal_[row] != Scalar{}) inverses_[slice][lane] = 1.0 / diagonal_[row];
    }
}

OwnedMat SlicedOperator::as_matrix(double factor) const {
  std::vector<std::vector<std::pair<int, Scalar>>> links(size());
  for_links([&](int row, int to, Scalar link) { links[row].emplace_back(to, link); });
  AijBuilder builder;
  for (int row = 0; row < size(); ++row) {
    builder.add(number_of(row), factor * diagonal_[row]);
    for (const auto &[to, link] : links[row]) builder.add(number_of(to), -factor * link);
    builder.end_row();
  }
  return builder.build(layout.comm(), size(), 1);
}

std::size_t SlicedOperator::bytes() const {
  std::size_t sum = ghosts.size() * sizeof(PetscInt) + slices() * (sizeof(rows_[0]) + sizeof(inverses_[0])) +
                    diagonal_.size() * sizeof(Scalar);
  for (const Links *part : {&earlier_, &later_})
    sum += part->starts.size() * sizeof(std::size_t) + part->to.size() * sizeof(Lanes<int>) +
           (part->link.size() + part->back.size()) * sizeof(Lanes<ShortScalar>);
  return sum;
}

}  // namespace gmg
