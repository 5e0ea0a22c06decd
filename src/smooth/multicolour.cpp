#include "smooth/multicolour.hpp"

#include "support/error.hpp"

namespace gmg {
namespace {

// Two points of one colour with a strong link between them have a mode that a step multiplies by 1 - 2 * weight.
constexpr double kSeamWeight = 0.8;

// Along x the period is even, so that a colour lies in one run.
Point period_of(const Shape &shape) {
  Point period = shape.bipartite() ? Point{2, 2, 2} : shape.radius() + Point{1, 1, 1};
  period[0] += period[0] % 2;
  return period;
}

// Red-black colours alternate from line to line, and so have no period across them.
Point period_of_colours(const Shape &shape, bool few_colours) {
  Point period = shape.bipartite() ? Point{2, 1, 1} : period_of(shape);
  if (few_colours && !shape.bipartite()) period[0] = shape.radius()[0] / 4 * 2 + 2;
  return period;
}

Axes seams_of(const Shape &shape, const Partition &partition) {
  const Point period = period_of(shape);
  Axes seams{};
  for (int d = 0; d < 3; ++d) seams[d] = partition.periodic(d) && partition.size()[d] % period[d] != 0;
  return seams;
}

}  // namespace

std::string ColourWeights::details() const {
  return acceleration == 1 ? "" : text(" with inner weight ", acceleration);
}

int Multicolour::fewest_colours(const Shape &shape) {
  return static_cast<int>(Box{{}, period_of_colours(shape, true)}.count());
}

bool Multicolour::has_seam(const Shape &shape, const Partition &partition) {
  return seams_of(shape, partition) != Axes{};
}

Multicolour::Multicolour(const Operator &op, const ColourWeights &weights, Precision precision, bool few_colours)
    : op_(op), weights_(weights), red_black_(op.shape().bipartite()), residuals_(op.layout(), op.dof(), precision) {
  period_ = period_of_colours(op.shape(), few_colours);
  for (int d = 0; d < 3 && weights.acceleration != 1; ++d)
    damped_seams_[d] = seams_of(op.shape(), op.partition())[d] && op.shape().radius()[d] > 0;
  Box{{0, 0, 0}, period_}.for_points([&](const Point &phase) { colours_.push_back({period_, phase}); });
}

int Multicolour::solved_parity(bool reversed) const {
  return !red_black_ || has_seam(op_.shape(), op_.partition()) ? kNoParity : weights_.solved_parity(reversed);
}

// For blocks, and for stencils so wide that a run holds several colours.
void Multicolour::relax_by_residuals(int j, int k, int run, int phase, double weight, Field &x, const Field &b) {
  const LineLayout &layout = op_.layout();
  op_.residual(j, k, run, x, b, residuals_.data());
  if (period_[0] > 2 || weight != 1)
    with_type(x.precision(), [&](auto zero) {
      using T = decltype(zero);
      for (int c = 0; c < op_.dof(); ++c) {
        T *values = reinterpret_cast<T *>(residuals_.data()) + c * layout.row() + layout.at(layout.first(run));
        for (int m = 0, i = layout.first(run) % period_[0]; m < layout.count(run); ++m, i += 2) {
          if (i >= period_[0]) i -= period_[0];
          values[m] *= static_cast<T>(i == phase ? weight : 0);
        }
      }
    });
  op_.add_inverse_times(j, k, run, residuals_.data(), x.line(j, k), x.precision());
}

inline bool Multicolour::lies_at_seam(int axis, int index) const {
  return damped_seams_[axis] && (index == 0 || index + 1 == op_.partition().size()[axis]);
}

void Multicolour::relax_with_damped_seams(int j, int k, int run, double weight, Field &x, const Field &b,
                                          bool from_zero, ReadAhead &ahead) const {
  const auto relax = [&](double by) { op_.relax({j, j + 1, 1, k}, {run, run}, x, b, by, from_zero, ahead); };
  const int first = op_.layout().first(run);
  const int last = first + 2 * (op_.layout().count(run) - 1);
  if (lies_at_seam(1, j) || lies_at_seam(2, k)) return relax(kSeamWeight);
  if (last < first || !(lies_at_seam(0, first) || lies_at_seam(0, last))) return relax(weight);
  with_type(x.precision(), [&](auto zero) {
    using T = decltype(zero);
    T &low = x.at<T>({first, j, k}, 0);
    T &high = x.at<T>({last, j, k}, 0);
    const T old_low = low;
    const T old_high = high;
    relax(weight);
    const auto share = static_cast<T>(kSeamWeight / weight);
    if (lies_at_seam(0, first)) low = old_low + share * (low - old_low);
    if (last > first && lies_at_seam(0, last)) high = old_high + share * (high - old_high);
  });
}

void Multicolour::relax_lines(const LineRange &lines, const LineClass &colour, double weight, Field &x, const Field &b,
                              bool from_zero, ReadAhead &ahead) {
  const int k = lines.k;
  const auto run_on = [&](int j) { return run_of(phase_on(j, k, colour)); };
  if (relaxes_runs() && damped_seams_ == Axes{})
    return op_.relax(lines, {run_on(lines.begin), run_on(lines.begin + lines.step)}, x, b, weight, from_zero, ahead);
  for (int j = lines.begin; j < lines.end; j += lines.step)
    if (relaxes_runs()) {
      relax_with_damped_seams(j, k, run_on(j), weight, x, b, from_zero, ahead);
    } else {
      ahead.step();
      relax_by_residuals(j, k, run_on(j), phase_on(j, k, colour), weight, x, b);
    }
}

void Multicolour::smooth(Pipeline &pipeline, const Field &b, Sweeps sweeps) {
  Field &x = pipeline.x();
  const auto count = static_cast<std::int64_t>(colours_.size());
  const bool by_parity = red_black_ && op_.dof() == 1 && !has_seam(op_.shape(), op_.partition());
  for (std::int64_t step = 0; step < sweeps.count * count; ++step) {
    const LineClass &colour = colours_[sweeps.reversed ? count - 1 - step % count : step % count];
    const bool from_zero = sweeps.from_zero && step == 0;
    const double weight = weights_.of(step, sweeps.count * count);
    pipeline.add({from_zero && relaxes_runs() ? Stage::Writes : Stage::Relaxes,
                  [this, &colour, weight, &x, &b, from_zero](const LineRange &lines, ReadAhead &ahead) {
                    relax_lines(lines, colour, weight, x, b, from_zero, ahead);
                  },
                  colour,
                  {},
                  by_parity ? colour.phase[0] : kNoParity});
  }
}

}  // namespace gmg
