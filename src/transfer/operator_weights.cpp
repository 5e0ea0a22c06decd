#include "transfer/operator_weights.hpp"

#include <cmath>

namespace gmg {
namespace {

// A row sum below this share of the couplings is dropped, so that constants are interpolated exactly.
constexpr double kNoticeableSum = 0.02;

Axes axes_of(const Point &offset) { return {offset[0] != 0, offset[1] != 0, offset[2] != 0}; }

bool moves_along(const Point &offset, const Axes &axes) {
  return (axes[0] && offset[0] != 0) || (axes[1] && offset[1] != 0) || (axes[2] && offset[2] != 0);
}

// Works on stored lines, whose central slots hold row sums, and appends for each component the reciprocal of the
// collapsed equation's denominator: weight = (sum of coupling * neighbour's weight) * reciprocal.
class Collapser {
 public:
  Collapser(const Operator &op, const Point &factor)
      : op_(op), shape_(op.shape()), factor_(factor), row_(op.layout().row()), couplings_(row_) {}

  void operator()(int j, int k, Scalar *rows) {
    op_.lines().load(j, k, rows);
    for (int a = 0; a < op_.dof(); ++a) {
      Scalar *reciprocal = rows + (shape_.size() + a) * row_;
      op_.mark_coupled(rows, a, reciprocal);
      if constexpr (kComplex) make_real(a, rows);
      for (int run = 0; run < 2; ++run) {
        const Axes between{factor_[0] == 2 && modulo(op_.layout().first(run), 2) == 1,
                           factor_[1] == 2 && modulo(j, 2) == 1, factor_[2] == 2 && modulo(k, 2) == 1};
        if (between != Axes{}) collapse(a, between, {run, j, k}, rows + run * row_ / 2, reciprocal + run * row_ / 2);
      }
    }
  }

 private:
  // Weights are real. They come from the couplings' parts in phase with the diagonal.
  void make_real(int a, Scalar *rows) const {
    for (std::ptrdiff_t i = 0; i < row_; ++i) {
      Scalar diagonal = rows[shape_.first(a, a) * row_ + i];
      for (int slot = shape_.first(a, a) + 1; slot < shape_.first(a, a + 1); ++slot) diagonal -= rows[slot * row_ + i];
      const Scalar turn = diagonal == Scalar{} ? Scalar{1} : PetscConj(diagonal) / std::abs(diagonal);
      for (int slot = shape_.first(a, a); slot < shape_.first(a, a + 1); ++slot)
        rows[slot * row_ + i] = std::real(rows[slot * row_ + i] * turn);
    }
  }

  // The part of a row sum that should lower the weights. The sum stands for couplings to Dirichlet points that were
  // dropped; an axis that lost one is lopsided, and only what was lost along the axes of interpolation counts.
  double absorption(int a, const Axes &between, const Point &point, const Scalar *values) const {
    std::array<std::array<double, 2>, 3> sides{};
    for (int slot = shape_.first(a, a) + 1; slot < shape_.first(a, a + 1); ++slot)
      for (int d = 0; d < 3; ++d)
        if (shape_[slot].offset[d] != 0) sides[d][shape_[slot].offset[d] > 0 ? 1 : 0] += std::real(values[slot * row_]);
    const double sum = std::real(values[shape_.first(a, a) * row_]);
    double along = 0;
    double across = 0;
    double dropped = 0;
    for (int d = 0; d < 3; ++d) {
      const double imbalance = std::abs(sides[d][0] - sides[d][1]);
      const bool inside = point[d] > 0 && point[d] + 1 < op_.partition().size()[d];
      (between[d] ? along : across) += imbalance;
      if (between[d] && inside && (sides[d][0] == 0 || sides[d][1] == 0)) dropped += imbalance;
    }
    // What a component loses by reacting, others gain: smooth errors are in equilibrium, and do not decay by it.
    for (int b = 0; b < op_.dof(); ++b)
      if (b != a && std::abs(values[shape_.first(a, b) * row_]) > kNoticeableSum * std::abs(sum))
        return std::copysign(std::min(dropped, std::abs(sum)), sum);
    return across > 0 ? sum * along / (along + across) : sum;
  }

  // An equation with no coupling along the axes, such as a one-sided Neumann condition, is interpolated linearly: it
  // gets equal couplings to its neighbours there. Returns their sum.
  double couple_evenly(int a, const Axes &between, const Point &point, Scalar *values) const {
    double sum = 0;
    for (int slot = shape_.first(a, a) + 1; slot < shape_.first(a, a + 1); ++slot) {
      const Point &offset = shape_[slot].offset;
      if (!moves_along(offset, between)) continue;
      Point neighbour = point + offset;
      const bool nearest = std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]) == 1;
      values[slot * row_] = nearest && op_.partition().wrap(neighbour) ? 1 : 0;
      sum += std::real(values[slot * row_]);
    }
    return sum;
  }

  // `where` holds the run, j and k.
  void collapse(int a, const Axes &between, const Point &where, Scalar *rows, Scalar *reciprocal) {
    const std::ptrdiff_t count = row_ / 2;
    terms_.clear();
    for (int slot = shape_.first(a, a) + 1; slot < shape_.first(a, a + 1); ++slot)
      if (moves_along(shape_[slot].offset, between)) terms_.push_back(rows + slot * row_);
    Scalar *couplings = couplings_.data();
    setup_kernels().add_rows(count, terms_.data(), static_cast<int>(terms_.size()), couplings);
    const Scalar *sums = rows + shape_.first(a, a) * row_;
    const int first = op_.layout().first(where[0]) - 2 * static_cast<int>(op_.layout().at(op_.layout().first(0)));
    for (std::ptrdiff_t i = 0; i < count; ++i) {
      double coupling = std::real(couplings[i]);
      for (int slot = shape_.first(a, a); op_.dof() > 1 && slot < shape_.first(a, a + 1); ++slot)
        if (std::abs(coupling) < op_.noise() * std::abs(rows[slot * row_ + i])) coupling = 0;
      if (std::abs(std::real(sums[i])) < kNoticeableSum * std::abs(coupling)) continue;
      const Point point{first + 2 * static_cast<int>(i), where[1], where[2]};
      if (coupling == 0) {
        if (reciprocal[i] != Scalar{}) couplings[i] = couple_evenly(a, between, point, rows + i);
      } else if (std::signbit(coupling) != std::signbit(std::real(sums[i]))) {
        couplings[i] -= absorption(a, between, point, rows + i);
      }
    }
    setup_kernels().divide(count, couplings, reciprocal);
  }

  const Operator &op_;
  const Shape &shape_;
  Point factor_;
  std::ptrdiff_t row_;
  std::vector<Scalar> couplings_;
  std::vector<const Scalar *> terms_;
};

// The couplings of the fine point at `offset` that lead back towards the coarse point, as (slot, neighbour's offset).
// Those of wide stencils count as couplings to the nearest neighbour on their side.
std::vector<std::pair<int, int>> inward_couplings(const Shape &shape, int a, const Weights &weights,
                                                  const Point &offset) {
  std::vector<std::pair<int, int>> found;
  for (int slot = shape.first(a, a) + 1; slot < shape.first(a, a + 1); ++slot) {
    if (!moves_along(shape[slot].offset, axes_of(offset))) continue;
    Point neighbour = offset;
    for (int d = 0; d < 3; ++d)
      if (offset[d] != 0) neighbour[d] += std::clamp(shape[slot].offset[d], -1, 1);
    if (weights.find(neighbour) >= 0) found.emplace_back(slot, weights.find(neighbour));
  }
  return found;
}

}  // namespace

Box operator_support(const Point &factor) { return Box{{0, 0, 0}, {1, 1, 1}}.grown(factor - Point{1, 1, 1}); }

SharedWeights operator_weights(const Operator &op, const Coarsening &coarsening) {
  const Point &factor = coarsening.factor;
  const Layout &fine = coarsening.fine;
  const Layout &image = coarsening.image;
  // Nearer offsets come first, since the others build on them.
  std::vector<Point> offsets;
  operator_support(factor).for_points([&](const Point &offset) { offsets.push_back(offset); });
  const auto distance = [](const Point &p) { return std::abs(p[0]) + std::abs(p[1]) + std::abs(p[2]); };
  std::stable_sort(offsets.begin(), offsets.end(),
                   [&](const Point &p, const Point &q) { return distance(p) < distance(q); });
  auto weights = std::make_shared<Weights>(coarsening, offsets, op.dof(), op.format().storage);

  std::vector<std::vector<std::pair<int, int>>> inward;
  for (int a = 0; a < op.dof(); ++a)
    for (const Point &offset : offsets) inward.push_back(inward_couplings(op.shape(), a, *weights, offset));
  const Point reach = factor - Point{1, 1, 1};
  LineWindow window(op.lines(), op.lines().slots(), reach, Collapser(op, factor));
  const Kernels &kernel = kernels(Precision::Double, Precision::Double);
  std::vector<Product> products;

  const auto describe = [&](int j, int k, LineMemo &memo) {
    memo.add(op.lines(), lines_around(factor[1] * j, factor[2] * k, reach));
    for (const int side : {-1, 1})
      memo.add((coarsening.crosses_seam(1, j, side) ? 1 : 0) + (coarsening.crosses_seam(2, k, side) ? 2 : 0));
  };
  const auto compute_run = [&](int j, int k, int run, int slot, Scalar *values) {
    const int a = slot / static_cast<int>(offsets.size());
    const Point &offset = offsets[slot % offsets.size()];
    const int first = image.first(run);
    const int count = image.count(run);
    Scalar *out = values + slot * image.row() + image.at(first);
    if (coarsening.crosses_seam(1, j, offset[1]) || coarsening.crosses_seam(2, k, offset[2])) {
      std::fill_n(out, count, Scalar{});
      return;
    }
    const Scalar *rows =
        window(factor[1] * j + offset[1], factor[2] * k + offset[2]) + fine.at(factor[0] * first + offset[0]);
    const Scalar *reciprocal = rows + (op.shape().size() + a) * fine.row();
    if (offset == Point{}) {
      std::copy_n(reciprocal, count, out);
      return;
    }
    products.clear();
    for (const auto &[coupling, neighbour] : inward[slot])
      products.push_back(
          {rows + coupling * fine.row(), values + weights->slot(a, neighbour) * image.row() + image.at(first)});
    kernel.accumulate(count, products.data(), static_cast<int>(products.size()), 0, false, out);
    // Couplings of the wrong sign could make a weight large.
    setup_kernels().scale_into_unit(count, reciprocal, out);
    for (const int m : {0, count - 1})
      if (coarsening.crosses_seam(0, first + m, offset[0])) out[m] = 0;
  };
  weights->build(coarsening, describe, [&](int j, int k, Scalar *values) {
    for (int run = 0; run < image.runs(); ++run)
      for (int slot = 0; slot < weights->lines.slots() && image.count(run) > 0; ++slot)
        compute_run(j, k, run, slot, values);
  });
  return weights;
}

}  // namespace gmg
