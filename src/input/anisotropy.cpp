#include "input/anisotropy.hpp"

#include "input/samples.hpp"
#include "support/reduce.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

// The magnitudes of the couplings to the two sides of an axis.
struct Sides {
  Sides() = default;
  Sides(double lower, double upper) : stronger(std::max(lower, upper)), weaker(std::min(lower, upper)) {}

  double stronger = 0;
  double weaker = 0;
};

// A Dirichlet wall whose column was eliminated has left its side in the row sum.
std::array<Sides, 3> sides_at(const Operator &op, const Point &point) {
  std::array<std::array<Scalar, 2>, 3> sums{};
  for (int slot = 1; slot < op.shape().size(); ++slot)
    for (int d = 0; d < 3; ++d)
      if (const int offset = op.shape()[slot].offset[d]; offset != 0)
        sums[d][offset > 0 ? 1 : 0] += op.lines().value(point, slot);
  std::array<Sides, 3> sides;
  for (int d = 0; d < 3; ++d) sides[d] = {std::abs(sums[d][0]), std::abs(sums[d][1])};
  const auto at_wall = [](const Sides &axis) { return axis.weaker == 0 && axis.stronger > 0; };
  if (std::count_if(sides.begin(), sides.end(), at_wall) == 1) {
    Sides &axis = *std::find_if(sides.begin(), sides.end(), at_wall);
    axis = {axis.stronger, std::abs(op.lines().value(point, 0))};
  }
  return sides;
}

// The counts of one line: rows for the nine members of PlaneSurvey::weak, and one for the points.
constexpr int kCountRows = 10;

template <class R>
R larger(R a, R b) {
  return a > b ? a : b;
}

// The rows of a line's couplings to the two sides of an axis. Where a side has several, `sums` takes them.
template <class T>
std::array<const T *, 2> rows_along(const Operator &op, int j, int k, int axis, const LineBuffer &sums) {
  const std::ptrdiff_t row = op.layout().row();
  const auto *const zeros = reinterpret_cast<const T *>(op.lines().line_with_id(0));
  std::array rows{zeros, zeros};
  for (int slot = 1; slot < op.shape().size(); ++slot) {
    const int step = op.shape()[slot].offset[axis];
    if (step == 0) continue;
    const int side = step > 0 ? 1 : 0;
    const T *const couplings = reinterpret_cast<const T *>(op.lines().line(j, k)) + slot * row;
    T *const sum = reinterpret_cast<T *>(sums.data()) + (2 * axis + side) * row;
    const T *const earlier = std::exchange(rows[side], rows[side] == zeros ? couplings : sum);
    if (earlier == zeros) continue;
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < row; ++i) sum[i] = earlier[i] + couplings[i];
  }
  return rows;
}

// The loop holds plain numbers only, or GCC would not vectorise it.
template <class T>
void count_line(const Operator &op, int j, int k, const LineBuffer &sums, float *counts) {
  using R = decltype(std::abs(T{}));
  constexpr auto kForPoints = static_cast<R>(threshold::kWeakAcrossPlane);
  constexpr auto kForLines = static_cast<R>(threshold::kWeakAcrossPlaneWithLines);
  const std::ptrdiff_t row = op.layout().row();
  const std::array<std::array<const T *, 2>, 3> in{rows_along<T>(op, j, k, 0, sums), rows_along<T>(op, j, k, 1, sums),
                                                   rows_along<T>(op, j, k, 2, sums)};
  for (int d = 0; d < 3; ++d) {
    if (op.partition().size()[d] == 1) continue;
    const int e = (d + 1) % 3;
    const int f = (d + 2) % 3;
    float *const out = counts + std::ptrdiff_t{3} * d * row;
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < row; ++i) {
      const R own = larger(std::abs(in[d][0][i]), std::abs(in[d][1][i]));
      const R next = larger(std::abs(in[e][0][i]), std::abs(in[e][1][i]));
      const R last = larger(std::abs(in[f][0][i]), std::abs(in[f][1][i]));
      const R rivals = (next + last + larger(next, last)) / 2;
      out[d * row + i] = own < kForPoints * rivals ? 1 : 0;
      out[e * row + i] = own < kForLines * next ? 1 : 0;
      out[f * row + i] = own < kForLines * last ? 1 : 0;
      counts[(kCountRows - 1) * row + i] = own + rivals > 0 ? 1 : 0;
    }
  }
}

// Over the owned points of a row. As whole numbers, the counts may be added in any order, and so in vectors.
double sum_of(const LineLayout &layout, const float *row) {
  int sum = 0;
  for (int run = 0; run < 2; ++run) {
    const float *const values = row + layout.at(layout.first(run));
    for (int m = 0, count = layout.count(run); m < count; ++m) sum += static_cast<int>(values[m]);
  }
  return sum;
}

}  // namespace

// At a jump the sides of an axis differ, so each ratio is known only between two bounds. The range is that which the
// bounds prove. Points at Neumann walls, whose cells may be halves, are left out.
double measure_anisotropy_range(const Operator &op) {
  std::array<double, 6> bounds{};  // for each axis and the next, what their ratio and its reciprocal reach at least
  for_samples(op.partition(), [&](const Point &point) {
    const std::array<Sides, 3> sides = sides_at(op, point);
    for (int d = 0; d < 3; ++d) {
      const Sides &next = sides[(d + 1) % 3];
      if (sides[d].weaker == 0 || next.weaker == 0) continue;
      bounds[d] = std::max(bounds[d], sides[d].weaker / next.stronger);
      bounds[3 + d] = std::max(bounds[3 + d], next.weaker / sides[d].stronger);
    }
  });
  reduce(op.partition().comm(), MPI_MAX, bounds.data(), bounds.size());
  return std::max({1.0, bounds[0] * bounds[3], bounds[1] * bounds[4], bounds[2] * bounds[5]});
}

// The counts are whole numbers, so their sums do not depend on the ownership.
PlaneSurvey survey_planes(const Operator &op) {
  const LineLayout &layout = op.layout();
  const Point &size = op.partition().size();
  const std::ptrdiff_t row = layout.row();
  // For each axis, four rows of counts by plane: those of `weak`, and the points.
  const Point starts{0, 4 * size[0], 4 * (size[0] + size[1])};
  std::vector<double> totals(starts[2] + std::size_t{4} * size[2]);
  const auto total = [&](int d, int kind) { return totals.data() + starts[d] + std::ptrdiff_t{kind} * size[d]; };
  std::vector<float> counts(kCountRows * row);
  const auto counted = [&](int d, int kind) {
    return counts.data() + (kind < 3 ? 3 * d + kind : kCountRows - 1) * row;
  };
  std::vector<double> by_position(4 * row);
  std::array<std::array<double, 4>, 3> line_sums{};
  const LineBuffer side_sums(layout, 6, op.precision());
  int counted_id = -1;
  op.box().for_lines([&](int j, int k) {
    if (std::exchange(counted_id, op.lines().id(j, k)) != op.lines().id(j, k)) {
      with_type(op.lines().precision(),
                [&](auto zero) { count_line<decltype(zero)>(op, j, k, side_sums, counts.data()); });
      for (int d = 1; d < 3; ++d)
        for (int kind = 0; kind < 4; ++kind) line_sums[d][kind] = sum_of(layout, counted(d, kind));
    }
    for (int kind = 0; kind < 4; ++kind) {
      double *const sums = by_position.data() + kind * row;
      std::transform(sums, sums + row, counted(0, kind), sums, std::plus<>());
      total(1, kind)[j] += line_sums[1][kind];
      total(2, kind)[k] += line_sums[2][kind];
    }
  });
  for (int kind = 0; kind < 4; ++kind)
    for (int i = op.box().begin[0]; i < op.box().end[0]; ++i)
      total(0, kind)[i] = by_position[kind * row + layout.at(i)];
  reduce(op.partition().comm(), MPI_SUM, totals.data(), totals.size());
  PlaneSurvey survey;
  for (int d = 0; d < 3; ++d)
    for (int kind = 0; kind < 4; ++kind)
      (kind < 3 ? survey.weak[d][kind] : survey.points[d]).assign(total(d, kind), total(d, kind) + size[d]);
  return survey;
}

}  // namespace gmg
