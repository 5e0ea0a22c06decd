#include "input/measure.hpp"

#include <cmath>

#include "input/anisotropy.hpp"
#include "input/samples.hpp"
#include "smooth/multicolour.hpp"
#include "stencil/packed_star.hpp"
#include "support/reduce.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

// Whether the neighbour in this slot is a fixed point inside the domain. In a scalar equation, a coupling that leads
// back rules that out at once.
bool leads_to_mask(const Operator &op, const Point &from, int slot) {
  const Point point = from + op.shape()[slot].offset;
  if (const int back = op.shape().opposite(slot);
      op.dof() == 1 && back >= 0 && op.lines().value(point, back) != Scalar{})
    return false;
  const Partition &grid = op.partition();
  for (int d = 0; d < 3; ++d)
    if (grid.size()[d] > 1 && !grid.periodic(d) && (point[d] <= 0 || point[d] + 1 >= grid.size()[d])) return false;
  return op.fixed(point, op.shape()[slot].row);
}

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

// The couplings that may lead to a fixed point inside the domain, and are followed to find out.
enum class ToMasks : std::uint8_t { None, Missing, All };

// The equations of one point, each divided by its diagonal. Components count equally.
struct PointStencil {
  PointStencil(const Operator &op, const Point &point, ToMasks to_masks) {
    for (int a = 0; a < op.dof(); ++a) {
      const Scalar diagonal = op.coefficient(point, op.shape().first(a, a));
      if (diagonal == Scalar{}) continue;
      is_complex = is_complex || std::imag(diagonal) != 0;
      if (a == 0) first_diagonal = std::abs(diagonal);
      add_couplings(op, point, a, 1.0 / diagonal, to_masks);
      if (op.dof() > 1) continue;
      take_row_sum(op.lines().value(point, 0), diagonal);
      if (negative_shift <= 0 || damped) continue;
      const double wave = std::clamp(lack_of_dominance(op, point, diagonal), 0.0, negative_shift);
      if (std::real(op.lines().value(point, 0) / diagonal) < 0) sink = negative_shift - wave;
      negative_shift = wave;
    }
  }

  void add_couplings(const Operator &op, const Point &point, int a, Scalar inverse_diagonal, ToMasks to_masks) {
    const Shape &shape = op.shape();
    std::array<std::array<double, 2>, 3> sides{};
    for (int slot = shape.first(a, a) + 1; slot < shape.first(a, a + 1); ++slot) {
      const Scalar coupling = op.lines().value(point, slot);
      const double value = -std::real(coupling * inverse_diagonal);
      const Point &offset = shape[slot].offset;
      wrong_sign = wrong_sign || value < -threshold::kNegligibleCoupling;
      if ((to_masks == ToMasks::All || (to_masks == ToMasks::Missing && value == 0)) &&
          leads_to_mask(op, point, slot)) {
        beside_mask = true;
        couples_to_mask = couples_to_mask || value != 0;
      }
      is_complex = is_complex || std::imag(coupling) != 0;
      for (int d = 0; d < 3; ++d) {
        if (offset[d] == 0) continue;
        sides[d][offset[d] > 0 ? 1 : 0] += value;
        pure_moment[d] += value * offset[d] * offset[d];
        mixed_moment[d] += value * offset[d] * offset[(d + 1) % 3];
        moment_magnitudes += std::abs(value) * offset[d] * offset[d];
      }
    }
    for (int d = 0; d < 3; ++d) {
      const double weaker = std::min(std::abs(sides[d][0]), std::abs(sides[d][1]));
      const double stronger = std::max(std::abs(sides[d][0]), std::abs(sides[d][1]));
      strength[d] += stronger;

      jumps = jumps || (weaker > 0 && stronger > threshold::kJump * weaker);
      varies_along_x = varies_along_x || (d == 0 && weaker > 0 && stronger > threshold::kUnequalSides * weaker);
    }
  }

  // The shift is taken relative to the sum of the couplings, since a complex shift turns the diagonal's phase too.
  void take_row_sum(Scalar sum, Scalar diagonal) {
    const Scalar shift = sum == diagonal ? Scalar{} : sum / (diagonal - sum);
    reaction = std::abs(sum / diagonal);
    damped = std::abs(std::imag(shift)) > threshold::kEnoughDamping * std::abs(shift);
    negative_shift = -std::real(shift) * std::abs((diagonal - sum) / diagonal);
  }

  double skewness() const {
    double largest = 0;
    for (int d = 0; d < 3; ++d)
      if (const double both = pure_moment[d] * pure_moment[(d + 1) % 3]; both > 0)
        largest = std::max(largest, std::abs(mixed_moment[d]) / std::sqrt(both));
    return std::min(largest, 1.0);
  }

  // A Dirichlet point whose column was eliminated has left its coupling in the row sum.
  bool insulated() const { return beside_mask && !couples_to_mask && reaction < threshold::kInsulatedRowSum; }

  bool second_moments_cancel() const {
    return std::abs(pure_moment[0] + pure_moment[1] + pure_moment[2]) <
           threshold::kCancellingMoments * moment_magnitudes;
  }

  std::array<double, 3> strength{};  // of each axis: its larger side, summed over the other axes
  std::array<double, 3> pure_moment{};
  std::array<double, 3> mixed_moment{};  // of each axis with the next
  double first_diagonal = 0;             // in magnitude
  double moment_magnitudes = 0;
  double negative_shift = 0;
  double sink = 0;
  double reaction = 0;
  bool damped = false;
  bool jumps = false;
  bool wrong_sign = false;

  bool beside_mask = false;
  bool couples_to_mask = false;
  bool varies_along_x = false;
  bool is_complex = false;
};

// Counts the samples by which axes are much weaker than which others. The weak shares for all lines follow from that.
class WeaknessTally {
 public:
  // Returns false for a point without couplings, which does not count.
  bool add(const std::array<double, 3> &strength) {
    if (strength[0] + strength[1] + strength[2] == 0) return false;
    int pattern = 0;
    for (int d = 0; d < 3; ++d)
      for (const int step : {1, 2})
        pattern |= strength[d] < threshold::kWeakCoupling * strength[(d + step) % 3] ? bit(d, step) : 0;
    ++counts_[pattern];
    ++samples_;
    return true;
  }

  int samples() const { return samples_; }
  void add_to(LevelStatistics &sums) const {
    for (int lines = 0; lines < 8; ++lines)
      for (int d = 0; d < 3; ++d) {
        int rivals = 0;
        for (const int step : {1, 2}) rivals |= axes_in(lines)[(d + step) % 3] ? 0 : bit(d, step);
        for (int pattern = 0; pattern < kPatterns; ++pattern)
          sums.weak_share[lines][d] += (pattern & rivals) != 0 ? counts_[pattern] : 0;
      }
  }

 private:
  static constexpr int kPatterns = 64;
  // For an axis that is weak against the one so many steps on.
  static int bit(int axis, int step) { return step << (2 * axis); }

  std::array<int, kPatterns> counts_{};
  int samples_ = 0;
};

void add_sample(const PointStencil &stencil, LevelStatistics &sums) {
  const double strongest = *std::max_element(stencil.strength.begin(), stencil.strength.end());
  sums.skewness += stencil.skewness();
  sums.high_order_share += sums.width() > 1 && stencil.second_moments_cancel() ? 1 : 0;
  (stencil.damped ? sums.damped_wave_term : sums.wave_term) += std::max(0.0, stencil.negative_shift / strongest);
  sums.sink_term += stencil.sink / strongest;
  sums.reaction += stencil.reaction;
  sums.wrong_sign_share += stencil.wrong_sign ? 1 : 0;
  sums.insulated_share += stencil.insulated() ? 1 : 0;
  sums.mask_edge_share += stencil.beside_mask ? 1 : 0;
  sums.jump_share += stencil.jumps ? 1 : 0;
  sums.varying_share += stencil.varies_along_x ? 1 : 0;
  sums.complex_share += stencil.is_complex ? 1 : 0;
}

// Turns this rank's sums over its samples into means over those of all ranks.
void take_means(MPI_Comm comm, const WeaknessTally &tally, LevelStatistics &level) {
  tally.add_to(level);
  std::vector<double *> fields{&level.skewness,         &level.high_order_share, &level.wave_term,
                               &level.damped_wave_term, &level.reaction,         &level.jump_share,
                               &level.varying_share,    &level.wrong_sign_share, &level.insulated_share,
                               &level.mask_edge_share,  &level.sink_term,        &level.complex_share};
  for (auto &shares : level.weak_share)
    for (double &share : shares) fields.push_back(&share);
  std::vector<double> sums(fields.size() + 1, tally.samples());
  std::transform(fields.begin(), fields.end(), sums.begin(), [](const double *field) { return *field; });
  reduce(comm, MPI_SUM, sums.data(), sums.size());
  for (std::size_t n = 0; n < fields.size(); ++n) *fields[n] = sums[n] / std::max(sums.back(), 1.0);
}

bool rows_sum_to_zero(const Operator &op) {
  bool zero = true;
  std::vector<bool> checked(op.lines().distinct_lines() + 1);
  op.box().for_lines([&](int j, int k) {
    if (!zero || checked[op.lines().id(j, k)]) return;
    checked[op.lines().id(j, k)] = true;
    for (int i = op.box().begin[0]; i < op.box().end[0] && zero; ++i)
      zero = op.lines().value({i, j, k}, 0) == Scalar{} || op.fixed({i, j, k}, 0);
  });
  return !on_any_rank(op.partition().comm(), !zero);
}

// What needs no sample.
LevelStatistics outline_of(const LevelOperator &op) {
  const Partition &partition = op.partition();
  LevelStatistics level;
  level.size = partition.size();
  level.periodic = {partition.periodic(0), partition.periodic(1), partition.periodic(2)};
  level.dof = op.dof();
  level.radius = op.shape().radius();
  level.bipartite = op.shape().bipartite();
  level.one_sided = is_one_sided(op.shape());
  level.star = std::all_of(op.shape().entries().begin(), op.shape().entries().end(), [](const Entry &entry) {
    return std::abs(entry.offset[0]) + std::abs(entry.offset[1]) + std::abs(entry.offset[2]) <= 1;
  });
  level.colours_meet = Multicolour::has_seam(op.shape(), partition);
  return level;
}

LevelStatistics measure_packed(const PackedStar &op) {
  LevelStatistics level = outline_of(op);
  WeaknessTally tally;
  for_samples(op.partition(), [&](const Point &point) {
    const PackedStar::Node node = op.node(point);
    std::array<double, 3> strength{};
    for (int d = 0; d < 3; ++d) strength[d] = std::max(std::abs(node.links[d][0]), std::abs(node.links[d][1]));
    if (node.diagonal() != 0 && tally.add(strength)) level.reaction += std::abs(node.ground / node.diagonal());
  });
  take_means(op.partition().comm(), tally, level);
  return level;
}

LevelStatistics measure(const Operator &op, bool finest, ToMasks to_masks) {
  const Partition &partition = op.partition();
  LevelStatistics level = outline_of(op);
  WeaknessTally tally;
  std::array<double, 2> extremes{};  // the largest diagonal, and the reciprocal of the smallest
  for_samples(partition, [&](const Point &point) {
    const PointStencil stencil(op, point, to_masks);
    if (!tally.add(stencil.strength)) return;
    add_sample(stencil, level);
    if (const double diagonal = stencil.first_diagonal; diagonal > 0)
      extremes = {std::max(extremes[0], diagonal), std::max(extremes[1], 1 / diagonal)};
  });
  take_means(partition.comm(), tally, level);
  if (finest) {
    reduce(partition.comm(), MPI_MAX, extremes.data(), extremes.size());
    level.contrast = extremes[0] * extremes[1];
    level.largest_diagonal = extremes[0];
  }
  return level;
}

}  // namespace

LevelStatistics measure_level(const LevelOperator &op) {
  const auto *packed = dynamic_cast<const PackedStar *>(&op);
  return packed != nullptr ? measure_packed(*packed)
                           : measure(dynamic_cast<const Operator &>(op), false, ToMasks::None);
}

OperatorStatistics measure_operator(const Equations &equations, const Geometry &geometry) {
  const Operator &op = *equations.op;
  OperatorStatistics statistics;
  statistics.geometry = geometry;
  statistics.finest =
      measure(op, true, op.dof() > 1 || equations.asymmetry.keeps_columns ? ToMasks::All : ToMasks::Missing);
  if (op.dof() == 1 && statistics.finest.weak_share[0] != std::array<double, 3>{})
    statistics.finest.anisotropy_range = measure_anisotropy_range(op);
  // Rescaling hides that the columns of a conservative drift are dominant, which rules out waves.
  if (double &waves = statistics.finest.wave_term;
      equations.written_wave_term.value_or(waves) < threshold::kVanishedWaves * waves)
    statistics.finest.sink_term += std::exchange(waves, 0);
  statistics.asymmetry = equations.asymmetry;
  statistics.smallest_diagonal = op.diagonal().smallest;
  statistics.largest_diagonal = op.diagonal().largest;
  statistics.constant_null_space = op.dof() == 1 && !equations.asymmetry.keeps_columns && rows_sum_to_zero(op);
  statistics.slopes = equations.slopes;
  return statistics;
}

}  // namespace gmg
