#include "transfer/operator_weights.hpp"

#include <cmath>
#include <cstring>
#include <optional>

#include "stencil/setup_kernels.hpp"
#include "support/error.hpp"

namespace gmg {
namespace {

// A row sum below this share of the couplings is dropped, so that constants are interpolated exactly.
constexpr double kNoticeableSum = 0.02;

Axes axes_of(const Point &offset) { return {offset[0] != 0, offset[1] != 0, offset[2] != 0}; }

bool moves_along(const Point &offset, const Axes &axes) {
  return (axes[0] && offset[0] != 0) || (axes[1] && offset[1] != 0) || (axes[2] && offset[2] != 0);
}

// A stored line, whose central slots hold row sums, and for each component the reciprocal of the collapsed equation's
// denominator: weight = (sum of coupling * neighbour's weight) * reciprocal.
class CollapsedLine {
 public:
  explicit CollapsedLine(const Operator &op) : store_(op.lines()), reciprocals_(op.layout(), op.dof()) {}

  void refer_to(int j, int k) { rows_ = store_.line(j, k); }
  const std::byte *row(int slot, std::ptrdiff_t start) const {
    return element(rows_, slot * store_.layout().row() + start, store_.precision());
  }
  Scalar value(int slot, std::ptrdiff_t at) const { return value_at(row(slot, at), 0, store_.precision()); }
  Scalar *reciprocals(int component) const { return reciprocals_.scalars() + component * store_.layout().row(); }

  // The first change makes a copy of the line.
  void change(int slot, std::ptrdiff_t at, double value) {
    if (!copy_) copy_.emplace(store_.layout(), store_.slots(), store_.precision());
    if (rows_ != copy_->data()) std::memcpy(copy_->data(), std::exchange(rows_, copy_->data()), store_.line_bytes());
    with_type(store_.precision(), [&](auto zero) {
      using T = decltype(zero);
      reinterpret_cast<T *>(copy_->data())[slot * store_.layout().row() + at] = static_cast<T>(value);
    });
  }

 private:
  const LineStore &store_;
  const std::byte *rows_ = nullptr;
  Line reciprocals_;
  std::optional<Line> copy_;
};

class Collapser {
 public:
  Collapser(const Operator &op, const Point &factor)
      : op_(op),
        shape_(op.shape()),
        factor_(factor),
        row_(op.layout().row()),
        kernels_(row_kernels(op.lines().precision())),
        couplings_(row_ + Layout::kSlack),
        positions_(row_),
        sides_(op.dof()),
        moving_(op.dof()) {
    for (int a = 0; a < op.dof(); ++a)
      for (int slot = shape_.first(a, a) + 1; slot < shape_.first(a, a + 1); ++slot) {
        const Point &offset = shape_[slot].offset;
        for (int d = 0; d < 3; ++d)
          if (offset[d] != 0) sides_[a][2 * d + (offset[d] > 0 ? 1 : 0)].push_back(slot * row_);
        for (int set = 1; set < 8; ++set)
          if (moves_along(offset, axes_in(set))) moving_[a][set].push_back(slot);
      }
  }

  void operator()(int j, int k, CollapsedLine &line) {
    line.refer_to(j, k);
    for (int a = 0; a < op_.dof(); ++a) {
      op_.mark_coupled(j, k, a, line.reciprocals(a));
      if constexpr (kComplex) make_real(a, line);
      for (int run = 0; run < 2; ++run) {
        const Axes between{factor_[0] == 2 && (op_.layout().first(run) & 1) == 1, factor_[1] == 2 && (j & 1) == 1,
                           factor_[2] == 2 && (k & 1) == 1};
        if (between != Axes{}) collapse(a, between, {run, j, k}, line);
      }
    }
  }

 private:
  // One equation of a line.
  struct Equation {
    int component;
    Point point;
    std::ptrdiff_t at;  // in a row
  };

  // Weights are real. They come from the couplings' parts in phase with the diagonal.
  void make_real(int a, CollapsedLine &line) const {
    for (std::ptrdiff_t i = 0; i < row_; ++i) {
      Scalar diagonal = line.value(shape_.first(a, a), i);
      for (int slot = shape_.first(a, a) + 1; slot < shape_.first(a, a + 1); ++slot) diagonal -= line.value(slot, i);
      const Scalar turn = diagonal == Scalar{} ? Scalar{1} : PetscConj(diagonal) / std::abs(diagonal);
      for (int slot = shape_.first(a, a); slot < shape_.first(a, a + 1); ++slot)
        line.change(slot, i, std::real(line.value(slot, i) * turn));
    }
  }

  // The part of a row sum that should lower the weights. The sum stands for couplings to Dirichlet points that were
  // dropped; an axis that lost one is lopsided, and only what was lost along the axes of interpolation counts.
  double absorption(const Equation &equation, const Axes &between, const CollapsedLine &line) const {
    const auto &[a, point, at] = equation;
    std::array<std::array<double, 2>, 3> sides{};
    with_type(op_.lines().precision(), [&, values = line.row(0, at), &lists = sides_[a]](auto zero) {
      for (int side = 0; side < 6; ++side) {
        double total = 0;
        for (const std::ptrdiff_t position : lists[side])
          total += std::real(reinterpret_cast<const decltype(zero) *>(values)[position]);
        sides[side / 2][side % 2] = total;
      }
    });
    const double sum = std::real(line.value(shape_.first(a, a), at));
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
      if (b != a && std::abs(line.value(shape_.first(a, b), at)) > kNoticeableSum * std::abs(sum))
        return std::copysign(std::min(dropped, std::abs(sum)), sum);
    return across > 0 ? sum * along / (along + across) : sum;
  }

  // An equation with no coupling along the axes, such as a one-sided Neumann condition, is interpolated linearly: it
  // gets equal couplings to its neighbours there. Returns their sum.
  double couple_evenly(const Equation &equation, const Axes &between, CollapsedLine &line) const {
    const auto &[a, point, at] = equation;
    double sum = 0;
    for (int slot = shape_.first(a, a) + 1; slot < shape_.first(a, a + 1); ++slot) {
      const Point &offset = shape_[slot].offset;
      if (!moves_along(offset, between)) continue;
      Point neighbour = point + offset;
      const bool nearest = std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]) == 1;
      const double coupling = nearest && op_.partition().wrap(neighbour) ? 1 : 0;
      line.change(slot, at, coupling);
      sum += coupling;
    }
    return sum;
  }

  // `where` holds the run, j and k.
  void collapse(int a, const Axes &between, const Point &where, CollapsedLine &line) {
    const std::ptrdiff_t count = row_ / 2;
    const std::ptrdiff_t start = where[0] * count;
    const int centre = shape_.first(a, a);
    terms_.clear();
    for (const int slot : moving_[a][set_of(between)]) terms_.push_back(line.row(slot, start));
    Scalar *couplings = couplings_.data();
    Scalar *reciprocals = line.reciprocals(a) + start;
    kernels_.add_rows(count, terms_.data(), static_cast<int>(terms_.size()), couplings);
    // In a system, any coupling may turn out to be noise.
    const int found = kernels_.find_large(count, line.row(centre, start), couplings,
                                          op_.dof() == 1 ? kNoticeableSum : 0, reciprocals, positions_.data());
    const int first = op_.layout().first(where[0]) - 2 * static_cast<int>(op_.layout().at(op_.layout().first(0)));
    for (int n = 0; n < found; ++n) {
      const int i = positions_[n];
      const Equation equation{a, {first + 2 * i, where[1], where[2]}, start + i};
      const double sum = std::real(line.value(centre, equation.at));
      double coupling = std::real(couplings[i]);
      for (int slot = centre; op_.dof() > 1 && slot < shape_.first(a, a + 1); ++slot)
        if (std::abs(coupling) < op_.noise() * std::abs(line.value(slot, equation.at))) coupling = 0;
      if (std::abs(sum) < kNoticeableSum * std::abs(coupling)) continue;
      if (coupling == 0) {
        couplings[i] = couple_evenly(equation, between, line);
      } else if (std::signbit(coupling) != std::signbit(sum)) {
        couplings[i] -= absorption(equation, between, line);
      }
    }
    setup_kernels().divide(count, couplings, reciprocals);
  }

  const Operator &op_;
  const Shape &shape_;
  Point factor_;
  std::ptrdiff_t row_;
  const RowKernels &kernels_;
  std::vector<Scalar> couplings_;
  std::vector<int> positions_;
  // For each component: where the couplings to either side of each axis start, and the slots that move along some axes.
  std::vector<std::array<std::vector<std::ptrdiff_t>, 6>> sides_;
  std::vector<std::array<std::vector<int>, 8>> moving_;
  std::vector<const void *> terms_;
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
  Window<CollapsedLine> window(op.lines(), reach, Collapser(op, factor), op);
  const Kernels &kernel = kernels(Precision::Double, op.lines().precision());
  const SetupKernels &setup = setup_kernels();
  ReadAhead ahead;
  std::vector<Product> products;
  double flops = 0;

  const auto describe = [&](int j, int k, LineMemo &memo) {
    memo.add(op.lines(), lines_around(factor[1] * j, factor[2] * k, reach));
    for (const int side : {-1, 1})
      memo.add((coarsening.crosses_seam(1, j, side) ? 1 : 0) + (coarsening.crosses_seam(2, k, side) ? 2 : 0));
  };
  const auto compute_run = [&](int j, int k, int run, int a, int index, Scalar *values) {
    const int slot = weights->slot(a, index);
    const Point &offset = offsets[index];
    const int first = image.first(run);
    const int count = image.count(run);
    Scalar *out = values + slot * image.row() + image.at(first);
    if (coarsening.crosses_seam(1, j, offset[1]) || coarsening.crosses_seam(2, k, offset[2])) {
      std::fill_n(out, count, Scalar{});
      return;
    }
    const CollapsedLine &line = window(factor[1] * j + offset[1], factor[2] * k + offset[2]);
    const std::ptrdiff_t start = fine.at(factor[0] * first + offset[0]);
    const Scalar *reciprocal = line.reciprocals(a) + start;
    if (offset == Point{}) {
      std::copy_n(reciprocal, count, out);
      return;
    }
    products.clear();
    for (const auto &[coupling, neighbour] : inward[slot])
      products.push_back(
          {line.row(coupling, start), values + weights->slot(a, neighbour) * image.row() + image.at(first)});
    kernel.accumulate(count, products.data(), static_cast<int>(products.size()), 0, false, out);
    // Couplings of the wrong sign could make a weight large.
    setup.scale_into_unit(count, reciprocal, out);
    flops += (2.0 * static_cast<double>(products.size()) + 1) * count;
    for (const int m : {0, count - 1})
      if (coarsening.crosses_seam(0, first + m, offset[0])) out[m] = 0;
  };
  weights->build(coarsening, describe, [&](int j, int k, Scalar *values) {
    Box next = lines_around(factor[1] * (j + 1), factor[2] * k, reach);
    next.begin[1] = next.end[1] - factor[1];
    ahead.clear();
    op.lines().add_footprint(next, 0, op.shape().size(), ahead);
    weights->lines.add_free_line(ahead);
    ahead.spread_over(image.runs() * weights->lines.slots());
    for (int run = 0; run < image.runs(); ++run)
      for (int a = 0; a < op.dof() && image.count(run) > 0; ++a)
        for (int index = 0; index < static_cast<int>(offsets.size()); ++index) {
          ahead.step();
          compute_run(j, k, run, a, index, values);
        }
  });
  check(PetscLogFlops(flops));
  return weights;
}

}  // namespace gmg
