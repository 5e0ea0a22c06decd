#include "transfer/collapsed_stencils.hpp"

#include "support/thresholds.hpp"

#include <cmath>

namespace gmg {
namespace {

// Sides that differ by a smaller share of such a row sum do so by rounding, which must not decide how it is shared.
constexpr double kNoticeableImbalance = 1e-4;

}  // namespace

StencilCollapse::StencilCollapse(const Operator &op, const Point &factor)
    : op_(op),
      shape_(op.shape()),
      factor_(factor),
      count_(op.layout().row() / 2),
      kernels_(row_kernels(op.lines().precision())),
      sides_(op.dof()),
      moving_(op.dof()),
      couplings_(count_ + LineLayout::kSlack),
      side_sums_(6 * count_ + LineLayout::kSlack),
      positions_(count_) {
  for (int a = 0; a < op.dof(); ++a)
    for (int slot = shape_.first(a, a) + 1; slot < shape_.first(a, a + 1); ++slot) {
      const Point &offset = shape_[slot].offset;
      for (int d = 0; d < 3; ++d)
        if (offset[d] != 0) sides_[a][2 * d + (offset[d] > 0 ? 1 : 0)].push_back(slot * op.layout().row());
      for (int set = 1; set < 8; ++set)
        if (moves_along(offset, axes_in(set))) moving_[a][set].push_back(slot * op.layout().row());
    }
}

void StencilCollapse::operator()(int j, int k, CollapsedLine &line) {
  const LineLayout &layout = op_.layout();
  const auto lead = static_cast<int>(layout.at(layout.first(0)));
  line.refer_to(j, k);
  for (int a = 0; a < op_.dof(); ++a) {
    op_.mask_fixed(j, k, a, line.reciprocals(a));
    if constexpr (kComplex) make_real(a, line);
    for (int run = 0; run < 2; ++run) {
      const Axes between{factor_[0] == 2 && (layout.first(run) & 1) == 1, factor_[1] == 2 && (j & 1) == 1,
                         factor_[2] == 2 && (k & 1) == 1};
      if (set_of(between) != 0) collapse({a, between, {layout.first(run) - 2 * lead, j, k}, run * count_}, line);
    }
  }
}

// Weights are real. They come from the couplings' parts in phase with the diagonal.
void StencilCollapse::make_real(int a, CollapsedLine &line) const {
  for (std::ptrdiff_t i = 0; i < 2 * count_; ++i) {
    Scalar diagonal = line.value(shape_.first(a, a), i);
    for (int slot = shape_.first(a, a) + 1; slot < shape_.first(a, a + 1); ++slot) diagonal -= line.value(slot, i);
    const Scalar turn = diagonal == Scalar{} ? Scalar{1} : PetscConj(diagonal) / std::abs(diagonal);
    for (int slot = shape_.first(a, a); slot < shape_.first(a, a + 1); ++slot)
      line.change(slot, i, std::real(line.value(slot, i) * turn));
  }
}

void StencilCollapse::add_rows(const Run &run, const Starts &rows, const CollapsedLine &line, Scalar *sum) const {
  kernels_.add_rows(count_, {line.row(0, run.start), rows.data(), static_cast<int>(rows.size())}, sum);
}

StencilCollapse::Sides StencilCollapse::sides_of(const Run &run, int i, const CollapsedLine &line) const {
  Sides sides;
  with_type(op_.lines().precision(), [&](auto zero) {
    const auto *values = reinterpret_cast<const decltype(zero) *>(line.row(0, run.start + i));
    std::transform(
        sides_[run.component].begin(), sides_[run.component].end(), sides.begin(), [values](const Starts &rows) {
          return std::accumulate(rows.begin(), rows.end(), 0.0,
                                 [values](double sum, std::ptrdiff_t row) { return sum + std::real(values[row]); });
        });
  });
  return sides;
}

// The part of a row sum that should lower the weights. A row sum is what remains of couplings to Dirichlet points whose
// columns were dropped. The two sides of an axis that lost a coupling differ by it, so the sum is shared among the axes
// in proportion to those differences, and only the share of the axes of interpolation counts.
inline double StencilCollapse::absorption(const Run &run, int i, double sum, const Sides &sides,
                                          const CollapsedLine &line) const {
  const auto imbalance = [&](int d) { return std::abs(sides[2 * d] - sides[2 * d + 1]); };
  // If the field reacts with another, its row sum is mostly that reaction. A smooth error is in chemical equilibrium
  // and does not decay by it, so only couplings that are missing altogether on one side count.
  for (const Block &block : shape_.blocks_of(run.component)) {
    const bool reacts = block.column != block.row &&
                        std::abs(line.value(block.first, run.start + i)) > threshold::kNoticeableRowSum * std::abs(sum);
    if (!reacts) continue;
    const Point point = run.first + Point{2 * i, 0, 0};
    double dropped = 0;
    for (int d = 0; d < 3; ++d) {
      const bool inside = point[d] > 0 && point[d] + 1 < op_.partition().size()[d];
      if (run.between[d] && inside && (sides[2 * d] == 0 || sides[2 * d + 1] == 0)) dropped += imbalance(d);
    }
    return std::copysign(std::min(dropped, std::abs(sum)), sum);
  }
  double along = 0;
  double across = 0;
  for (int d = 0; d < 3; ++d) {
    along += run.between[d] ? imbalance(d) : 0;
    across += run.between[d] ? 0 : imbalance(d);
  }
  return across > kNoticeableImbalance * std::abs(sum) ? sum * along / (along + across) : sum;
}

// An equation with no coupling along the axes, such as a one-sided Neumann condition, is interpolated linearly: it
// gets equal couplings to its neighbours there. Returns their sum.
double StencilCollapse::couple_evenly(const Run &run, int i, CollapsedLine &line) const {
  const int a = run.component;
  double sum = 0;
  for (int slot = shape_.first(a, a) + 1; slot < shape_.first(a, a + 1); ++slot) {
    const Point &offset = shape_[slot].offset;
    if (!moves_along(offset, run.between)) continue;
    Point neighbour = run.first + Point{2 * i, 0, 0} + offset;
    const bool nearest = std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]) == 1;
    const double coupling = nearest && op_.partition().wrap(neighbour) ? 1 : 0;
    line.change(slot, run.start + i, coupling);
    sum += coupling;
  }
  return sum;
}

void StencilCollapse::collapse(const Run &run, CollapsedLine &line) {
  const int a = run.component;
  const int centre = shape_.first(a, a);
  const bool system = op_.dof() > 1;
  Scalar *couplings = couplings_.data();
  Scalar *reciprocals = line.reciprocals(a) + run.start;
  add_rows(run, moving_[a][set_of(run.between)], line, couplings);
  // In a system, any coupling may turn out to be noise.
  const int found = kernels_.find_large(count_, line.row(centre, run.start), couplings,
                                        system ? 0 : threshold::kNoticeableRowSum, reciprocals, positions_.data());
  // Along a wall, or with a strong reaction, all points have row sums.
  const bool many = !system && found > count_ / 8;
  for (int side = 0; side < 6 && many; ++side) add_rows(run, sides_[a][side], line, &side_sums_[side * count_]);
  for (int n = 0; n < found; ++n) {
    const int i = positions_[n];
    const double sum = std::real(line.value(centre, run.start + i));
    double coupling = std::real(couplings[i]);
    for (int slot = centre; system && slot < shape_.first(a, a + 1); ++slot)
      if (std::abs(coupling) < FixedPoints::noise(op_.dof()) * std::abs(line.value(slot, run.start + i))) coupling = 0;
    if (std::abs(sum) < threshold::kNoticeableRowSum * std::abs(coupling)) continue;
    if (coupling == 0) {
      couplings[i] = couple_evenly(run, i, line);
    } else if (std::signbit(coupling) != std::signbit(sum)) {
      Sides sides{};
      for (int side = 0; side < 6 && many; ++side) sides[side] = std::real(side_sums_[side * count_ + i]);
      couplings[i] -= absorption(run, i, sum, many ? sides : sides_of(run, i, line), line);
    }
  }
  setup_kernels().divide(count_, couplings, reciprocals);
}

}  // namespace gmg
