#include "input/measure.hpp"

#include <bitset>
#include <cmath>

#include "input/anisotropy.hpp"
#include "input/samples.hpp"
#include "smooth/multicolour.hpp"
#include "support/reduce.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

bool is_one_sided(const Shape &shape) {
  Axes below{};
  Axes above{};
  for (const Entry &entry : shape.entries())
    for (int d = 0; d < 3; ++d) {
      below[d] = below[d] || entry.offset[d] < 0;
      above[d] = above[d] || entry.offset[d] > 0;
    }
  return below != above && both(below, above) == Axes{};
}

// How far a scalar equation's couplings outweigh its diagonal. Drift can make those of a row or of a column do so; a
// wave does it to both, and to the geometric means of a_ij and a_ji too.
double lack_of_dominance(const Operator &op, const Point &point, Scalar diagonal) {
  std::array<double, 3> sums{};
  for (int slot = 1; slot < op.shape().size(); ++slot) {
    const Point neighbour = point + op.shape()[slot].offset;
    const int opposite = op.shape().opposite(slot);
    const double forth = std::abs(op.lines().value(point, slot));
    const double back = opposite < 0 ? 0 : std::abs(op.lines().value(neighbour, opposite));
    sums = {sums[0] + forth, sums[1] + back, sums[2] + std::sqrt(forth) * std::sqrt(back)};
  }
  return *std::min_element(sums.begin(), sums.end()) / std::abs(diagonal) - 1;
}

// A wall that takes couplings of the diagonal's sign out of a row, as elements have them, leaves a negative row sum.
bool reaches_wall(const Operator &op, const Point &point) {
  const std::vector<Entry> &entries = op.shape().entries();
  return std::any_of(entries.begin(), entries.end(),
                     [&](const Entry &entry) { return op.fixed(point + entry.offset, 0); });
}

// The equations of one point, each divided by its diagonal. Fields count equally.
struct PointStencil {
  PointStencil(const LevelOperator &op, const Point &point) {
    for (int a = 0; a < op.dof(); ++a)
      if (diagonal = op.coefficient(point, op.shape().first(a, a)); diagonal != Scalar{}) add_couplings(op, point, a);
    if (op.dof() > 1 || strongest() == 0) return;
    // The shift is taken relative to the sum of the couplings, since a complex shift turns the diagonal's phase too.
    const Scalar sum = op.block_sum(point, op.shape().blocks().front());
    row_sum = sum / diagonal;
    shift = sum == diagonal ? Scalar{} : sum / (diagonal - sum) * std::abs(1.0 - row_sum);
  }

  void add_couplings(const LevelOperator &op, const Point &point, int a) {
    const Shape &shape = op.shape();
    const Scalar inverse = 1.0 / diagonal;
    std::array<std::array<double, 2>, 3> sides{};
    for (int slot = shape.first(a, a) + 1; slot < shape.first(a, a + 1); ++slot) {
      const double value = -std::real(op.coefficient(point, slot) * inverse);
      if (value == 0) continue;
      const Point &offset = shape[slot].offset;
      odd_steps.set(set_of({offset[0] % 2 != 0, offset[1] % 2 != 0, offset[2] % 2 != 0}));
      for (int d = 0; d < 3; ++d) {
        if (offset[d] == 0) continue;
        sides[d][offset[d] > 0 ? 1 : 0] += value;
        pure_moment[d] += value * offset[d] * offset[d];
        mixed_moment[d] += value * offset[d] * offset[(d + 1) % 3];
        moment_magnitudes += std::abs(value) * offset[d] * offset[d];
      }
    }
    for (int d = 0; d < 3; ++d) strength[d] += std::max(std::abs(sides[d][0]), std::abs(sides[d][1]));
  }

  double strongest() const { return *std::max_element(strength.begin(), strength.end()); }
  double negative_shift() const { return std::max(0.0, -std::real(shift)); }

  double skewness() const {
    double largest = 0;
    for (int d = 0; d < 3; ++d)
      if (const double both = pure_moment[d] * pure_moment[(d + 1) % 3]; both > 0 && !second_moments_cancel())
        largest = std::max(largest, std::abs(mixed_moment[d]) / std::sqrt(both));
    return std::min(largest, 1.0);
  }

  bool second_moments_cancel() const {
    return std::abs(pure_moment[0] + pure_moment[1] + pure_moment[2]) <
           threshold::kCancellingMoments * moment_magnitudes;
  }

  // Whether some chequering of the axes along which it is coupled leaves all its neighbours of its own colour.
  bool splits_grid() const {
    const int coupled = set_of({strength[0] > 0, strength[1] > 0, strength[2] > 0});
    for (int chequered = coupled; chequered > 0; chequered = (chequered - 1) & coupled) {
      bool crosses = false;
      for (int odd = 1; odd < 8; ++odd)
        crosses = crosses || (odd_steps[odd] && count_of(axes_in(odd & chequered)) % 2 == 1);
      if (!crosses) return true;
    }
    return false;
  }

  std::bitset<8> odd_steps;          // by set_of() the axes along which a neighbour is an odd number of steps away
  std::array<double, 3> strength{};  // of each axis: its larger side, summed over the other axes
  std::array<double, 3> pure_moment{};
  std::array<double, 3> mixed_moment{};  // of each axis with the next
  double moment_magnitudes = 0;
  // These are for one field.
  Scalar diagonal{};
  Scalar row_sum{};
  Scalar shift{};
};

// Whether two fields drive each other with opposite signs, as the parts of a complex shift do, and about as strongly as
// each acts on itself.
bool has_opposed_fields(const LevelOperator &op, const Point &point) {
  const Shape &shape = op.shape();
  const auto central = [&](int a, int b) { return op.coefficient(point, shape.first(a, b)); };
  return std::any_of(shape.blocks().begin(), shape.blocks().end(), [&](const Block &block) {
    const auto [a, b] = std::pair(block.row, block.column);
    return a < b && shape.opposite(block.first) >= 0 &&
           std::real(central(a, b) * central(b, a) / (central(a, a) * central(b, b))) < -threshold::kOpposedFields;
  });
}

// The means of what add(point, stencil, sums) adds up, over the samples that have a coupling. Collective.
template <std::size_t kCount, class Add>
std::array<double, kCount + 1> sample_means(const LevelOperator &op, Add &&add) {
  std::array<double, kCount + 1> sums{};
  for_samples(op.partition(), [&](const Point &point) {
    const PointStencil stencil(op, point);
    if (stencil.strongest() == 0) return;
    add(point, stencil, sums);
    ++sums.back();
  });
  reduce(op.partition().comm(), MPI_SUM, sums.data(), sums.size());
  const double count = std::max(sums.back(), 1.0);
  for (double &sum : sums) sum /= count;
  return sums;
}

// A pattern has one bit for each axis that is much weaker than the one so many steps on.
constexpr int kPatterns = 64;
int weakness_bit(int axis, int step) { return step << (2 * axis); }

int weakness_pattern(const std::array<double, 3> &strength) {
  int pattern = 0;
  for (int d = 0; d < 3; ++d)
    for (const int step : {1, 2})
      pattern |= strength[d] < threshold::kWeakCoupling * strength[(d + step) % 3] ? weakness_bit(d, step) : 0;
  return pattern;
}

// Tells derivatives of fourth order, mixed derivatives, stencils that split the grid, and the causes of negative row
// sums.
void measure_terms(const Operator &op, OperatorStatistics &statistics) {
  const auto means = sample_means<7>(op, [&](const Point &point, const PointStencil &stencil, auto &sums) {
    sums[0] += stencil.skewness();
    sums[1] += op.shape().width() > 1 && stencil.second_moments_cancel() ? 1 : 0;
    sums[5] += stencil.splits_grid() ? 1 : 0;
    sums[6] += std::real(stencil.row_sum) > 0 ? 1 : 0;
    const double shift = stencil.negative_shift();
    if (shift == 0 || (!op.shape().is_star() && reaches_wall(op, point))) return;
    const bool damped = std::abs(std::imag(stencil.shift)) > threshold::kEnoughDamping * std::abs(stencil.shift);
    const double wave = damped ? shift : std::clamp(lack_of_dominance(op, point, stencil.diagonal), 0.0, shift);
    sums[damped ? 3 : 2] += wave / stencil.strongest();
    if (std::real(stencil.row_sum) < 0) sums[4] += (shift - wave) / stencil.strongest();
  });
  statistics.skewness = means[0];
  statistics.high_order_share = means[1];
  statistics.wave_term = means[2];
  statistics.damped_wave_term = means[3];
  statistics.sink_term = means[4];
  statistics.split_share = means[5];
  statistics.grounded_share = means[6];
}

}  // namespace

LevelStatistics measure_level(const LevelOperator &op, const std::optional<Staggering> &staggering) {
  const Partition &partition = op.partition();
  LevelStatistics level;
  level.size = partition.size();
  level.periodic = {partition.periodic(0), partition.periodic(1), partition.periodic(2)};
  level.dof = op.dof();
  level.radius = op.shape().radius();
  level.stencil_points = op.shape().points();
  level.colours = Multicolour::fewest_colours(op.shape());
  level.colours_meet = Multicolour::has_seam(op.shape(), partition);
  if (staggering) {
    level.divergence_share = divergence_shares(op, *staggering);
    return level;
  }
  const auto means = sample_means<kPatterns + 3>(op, [&](const Point &point, const PointStencil &stencil, auto &sums) {
    ++sums[weakness_pattern(stencil.strength)];
    sums[kPatterns] += std::abs(stencil.row_sum);
    sums[kPatterns + 1] += stencil.negative_shift() / stencil.strongest();
    sums[kPatterns + 2] += has_opposed_fields(op, point) ? 1 : 0;
  });
  level.opposed_fields = means[kPatterns + 2] > 0;
  level.reaction = means[kPatterns];
  level.negative_shift = means[kPatterns + 1];
  for (int lines = 0; lines < 8; ++lines)
    for (int d = 0; d < 3; ++d) {
      int rivals = 0;
      for (const int step : {1, 2}) rivals |= axes_in(lines)[(d + step) % 3] ? 0 : weakness_bit(d, step);
      for (int pattern = 0; pattern < kPatterns; ++pattern)
        level.weak_share[lines][d] += (pattern & rivals) != 0 ? means[pattern] : 0;
    }
  return level;
}

double wave_term_of(const Operator &op) {
  OperatorStatistics statistics;
  measure_terms(op, statistics);
  return statistics.wave_term;
}

OperatorStatistics measure_operator(const Equations &equations, const Geometry &geometry) {
  const Operator &op = *equations.op;
  OperatorStatistics statistics{equations.census,
                                geometry,
                                measure_level(op, equations.staggering),
                                op.diagonal(),
                                op.shape().is_star(),
                                is_one_sided(op.shape()),
                                equations.slopes,
                                equations.staggering};
  if (statistics.staggering) return statistics;
  if (op.dof() == 1 && statistics.finest.weak_share[0] != std::array<double, 3>{})
    statistics.anisotropy_range = measure_anisotropy_range(op);
  if (!statistics.star || statistics.finest.negative_shift > 0) measure_terms(op, statistics);
  // Rescaling hides that the columns of a conservative drift are dominant, which rules out waves.
  if (double &waves = statistics.wave_term;
      equations.written_wave_term.value_or(waves) < threshold::kVanishedWaves * waves)
    statistics.sink_term += std::exchange(waves, 0);
  return statistics;
}

}  // namespace gmg
