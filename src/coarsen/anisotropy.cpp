#include "coarsen/anisotropy.hpp"

#include <cmath>

#include "support/reduce.hpp"

namespace gmg {
namespace {

constexpr double kWeakRatio = 0.3;
constexpr double kToleratedShare = 0.1;
constexpr double kEnoughDamping = 0.3;
constexpr double kJump = 10;
constexpr double kRoughShare = 0.02;
constexpr double kUnequal = 1 + 1e-6;
constexpr double kVaryingShare = 0.002;
constexpr double kSampleCount = 2000;

// The point number n of a low-discrepancy sequence, which no layering of the coefficients can alias with.
Point sample_point(int n, const Point &size) {
  constexpr std::array<double, 3> kSteps{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
  Point point{};
  for (int d = 0; d < 3; ++d) {
    const double position = 0.5 + n * kSteps[d];
    point[d] = static_cast<int>((position - std::floor(position)) * size[d]);
  }
  return point;
}

}  // namespace

Anisotropy::Anisotropy(const Operator &op) {
  const Partition &partition = op.partition();
  for (int d = 0; d < 3; ++d) present_[d] = partition.size()[d] > 1;
  if (partition.points() <= kSampleCount / 4) {
    op.box().for_points([&](const Point &point) { sample(op, point); });
  } else {
    sampled_ = true;
    const int count = static_cast<int>(std::clamp(partition.points() / 32, kSampleCount / 4, kSampleCount));
    for (int n = 0; n < count; ++n)
      if (const Point point = sample_point(n, partition.size()); op.box().contains(point)) sample(op, point);
  }
  reduce(partition.comm(), MPI_SUM, totals_.data(), totals_.size());
}

// An axis's coupling is the larger of its two sides, each summed over the other axes. Components count equally.
void Anisotropy::sample(const Operator &op, const Point &point) {
  const Shape &shape = op.shape();
  std::array<double, 3> strength{};
  std::array<double, 3> pure{};
  std::array<double, 3> mixed{};
  double spread = 0;
  double waves = 0;
  double reaction = 0;
  bool damped = false;
  bool lopsided = false;
  bool varies = false;
  for (int a = 0; a < op.dof(); ++a) {
    const Scalar diagonal = op.coefficient(point, shape.first(a, a));
    if (diagonal == Scalar{}) continue;
    const Scalar inverse = 1.0 / diagonal;
    std::array<std::array<double, 2>, 3> sides{};
    for (int slot = shape.first(a, a) + 1; slot < shape.first(a, a + 1); ++slot) {
      const double value = -std::real(op.lines().value(point, slot) * inverse);
      const Point &offset = shape[slot].offset;
      for (int d = 0; d < 3; ++d) {
        if (offset[d] == 0) continue;
        sides[d][offset[d] > 0 ? 1 : 0] += value;
        pure[d] += value * offset[d] * offset[d];
        mixed[d] += value * offset[d] * offset[(d + 1) % 3];
        spread += std::abs(value) * offset[d] * offset[d];
      }
    }
    for (int d = 0; d < 3; ++d) {
      const double weaker = std::min(std::abs(sides[d][0]), std::abs(sides[d][1]));
      const double stronger = std::max(std::abs(sides[d][0]), std::abs(sides[d][1]));
      strength[d] += stronger;
      lopsided = lopsided || (weaker > 0 && stronger > kJump * weaker);
      varies = varies || (d == 0 && weaker > 0 && stronger > kUnequal * weaker);
    }
    if (op.dof() > 1) continue;
    // The row sum in units of the couplings, whose phase the shift has not turned. Damped waves are no obstacle.
    const Scalar sum = op.lines().value(point, 0);
    const Scalar shift = sum == diagonal ? Scalar{} : sum / (diagonal - sum);
    reaction = std::abs(sum * inverse);
    damped = std::abs(std::imag(shift)) > kEnoughDamping * std::abs(shift);
    waves = -std::real(shift) * std::abs((diagonal - sum) * inverse);
  }
  const double strongest = std::max({strength[0], strength[1], strength[2]});
  if (strongest == 0) return;

  totals_[kSamples] += 1;
  for (int lines = 0; lines < 8; ++lines) {
    double uncovered = 0;
    for (int d = 0; d < 3; ++d) uncovered = std::max(uncovered, axes_in(lines)[d] ? 0 : strength[d]);
    for (int d = 0; d < 3; ++d) totals_[3 * lines + d] += strength[d] < kWeakRatio * uncovered ? 1 : 0;
  }
  double skewness = 0;
  for (int d = 0; d < 3; ++d)
    if (const double both = pure[d] * pure[(d + 1) % 3]; both > 0)
      skewness = std::max(skewness, std::abs(mixed[d]) / std::sqrt(both));
  totals_[kSkewness] += std::min(skewness, 1.0);
  totals_[kHighOrder] += shape.width() > 1 && std::abs(pure[0] + pure[1] + pure[2]) < 0.05 * spread ? 1 : 0;
  totals_[damped ? kDampedWaves : kWaves] += std::max(0.0, waves / strongest);
  totals_[kLopsided] += lopsided ? 1 : 0;
  totals_[kReaction] += reaction;
  totals_[kVaries] += varies ? 1 : 0;
}

bool Anisotropy::rough() const { return sampled_ && totals_[kLopsided] > kRoughShare * totals_[kSamples]; }

bool Anisotropy::constant_along_x() const { return totals_[kVaries] <= kVaryingShare * totals_[kSamples]; }

Axes Anisotropy::smoothed(const Axes &lines) const {
  Axes axes{};
  for (int d = 0; d < 3; ++d)
    axes[d] = present_[d] && totals_[3 * set_of(lines) + d] <= kToleratedShare * totals_[kSamples];
  return axes;
}

Axes Anisotropy::lines_for(const std::optional<Axes> &wanted, int fewest) const {
  for (int count = fewest; count <= count_of(present_); ++count) {
    std::optional<Axes> best;
    // Lines across x are the cheaper ones, so they win ties.
    for (const int set : {0, 2, 4, 1, 6, 3, 5, 7}) {
      const Axes lines = axes_in(set);
      const int reached = set_of(smoothed(lines));
      const int needed = wanted ? set_of(*wanted) & set_of(present_) : reached;
      if (count_of(lines) != count || (set & ~set_of(present_)) != 0 || reached == 0 || (reached & needed) != needed)
        continue;
      if (!best || count_of(smoothed(lines)) > count_of(smoothed(*best))) best = lines;
    }
    if (best) return *best;
  }
  return present_;
}

}  // namespace gmg
