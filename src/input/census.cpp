#include "input/census.hpp"

#include <cmath>
#include <cstring>
#include <map>

#include "support/reduce.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

enum Sum : std::uint8_t {
  kCouplings,
  kSkew,
  kKept,
  kOpposed,
  kFree,
  kJumps,
  kVarying,
  kInverses,
  kSealed,
  kBarriers,  // one for each axis
  kBridges = kBarriers + 3,
  kEdges,
  kInsulated
};
using Sums = std::array<double, kInsulated + 1>;
enum Maximum : std::uint8_t { kDiagonal, kInverse, kWeakness, kNegativeSum, kRowSum, kWrongSign, kImaginary };

template <class T>
T conjugate(T value) {
  if constexpr (!std::is_floating_point_v<T>) value = std::conj(value);
  return value;
}

// Compares one slot's couplings along a run with those that lead back.
template <class T>
void compare_with_transpose(const Operator &op, const Point &first, int count, int slot, double tolerance, Sums &sums) {
  using Real = decltype(std::abs(T{}));
  const Entry &entry = op.shape()[slot];
  const int opposite = op.shape().opposite(slot);
  const auto *const zeros = reinterpret_cast<const T *>(op.lines().line_with_id(0));
  const T *const forth = op.lines().run<T>(first, slot);
  const T *const back = opposite < 0 ? zeros : op.lines().run<T>(first + entry.offset, opposite);
  sums[kCouplings] += count;
  if (std::memcmp(forth, back, count * sizeof(T)) == 0) return;
  const auto fixed_from = [&](const Point &point) {
    return reinterpret_cast<const std::uint8_t *>(op.fixed_run(point)) + entry.row * op.layout().row();
  };
  const std::uint8_t *const fixed_here = fixed_from(first);
  const std::uint8_t *const fixed_there = fixed_from(first + entry.offset);
  // In a system no coupling counts as rounding, since the fields have units of their own.
  const T *const inverses = op.dof() == 1 ? op.lines().run<T>(first, op.shape().size()) : zeros;
  const Real rounding = op.dof() == 1 ? threshold::kRoundingCoupling : 0;
  const auto unequal = static_cast<Real>(tolerance);
  double skew = 0;
  int kept = 0;
  int opposed = 0;
#pragma omp simd reduction(+ : skew, kept, opposed)
  for (int m = 0; m < count; ++m) {
    const Real difference = std::min(std::abs(forth[m] - back[m]), std::abs(forth[m] - conjugate(back[m])));
    const Real size = std::abs(forth[m]) + std::abs(back[m]);
    const Real share = size * std::abs(inverses[m]);
    const int differs = (difference > unequal * size ? 1 : 0) & (share > 0 && share < rounding ? 0 : 1);
    const int to_fixed = (forth[m] == T{} ? fixed_here[m] : 0) | (back[m] == T{} ? fixed_there[m] : 0);
    const int skewed = differs & ~to_fixed;
    kept += differs & to_fixed;
    skew += (skewed != 0 ? difference : 0) / (skewed != 0 ? size : 1);
    opposed += skewed & ((std::real(forth[m]) < 0 ? 1 : 0) ^ (std::real(back[m]) < 0 ? 1 : 0)) &
               (std::real(forth[m]) != 0 ? 1 : 0) & (std::real(back[m]) != 0 ? 1 : 0);
  }
  sums[kKept] += kept;
  sums[kSkew] += skew;
  sums[kOpposed] += opposed;
}

// Of lines whose coefficients have the type T.
template <class T>
class LineCensus {
 public:
  explicit LineCensus(const Operator &op)
      : op_(op),
        row_(op.layout().row()),
        sides_(op.layout(), 6, op.precision()),
        masks_(op.layout(), 5, op.precision()) {
    for (int i = op.box().begin[0]; i < op.box().end[0]; ++i) {
      T *const flags = reinterpret_cast<T *>(masks_.data()) + op.layout().at(i);
      flags[kOwned * row_] = 1;
      flags[kOffWall * row_] = is_off_wall(0, i) ? 1 : 0;
      for (int side = 0; side < 2; ++side) flags[(kInward + side) * row_] = is_off_wall(0, i + 2 * side - 1) ? 1 : 0;
    }
    for (int slot = 1; slot < op.shape().size(); ++slot)
      for (int d = 0; d < 3; ++d)
        if (const Entry &entry = op.shape()[slot]; entry.row == entry.column && entry.offset[d] != 0)
          slots_[entry.row][2 * d + (entry.offset[d] > 0 ? 1 : 0)].push_back(slot);
  }

  // All that a line's counts owe to its place along an axis.
  int zone(int axis, int index) const {
    return (is_off_wall(axis, index - 1) ? 1 : 0) + (is_off_wall(axis, index) ? 2 : 0) +
           (is_off_wall(axis, index + 1) ? 4 : 0);
  }

  void add(int j, int k, Sums &sums) {
    for (const auto &[field, slots] : slots_) {
      const SideRows rows = side_rows(slots, {0, j, k});
      const SideCounts counts = row_kernels(op_.precision()).compare_sides(row_, rows, threshold::kJump);
      sums[kFree] += counts.coupled;
      sums[kJumps] += counts.jumps;
      sums[kVarying] += zone(1, j) == kInside && zone(2, k) == kInside ? counts.varying : 0;
      if (op_.dof() > 1) continue;
      sums[kInverses] += counts.inverses;
      note(kDiagonal, 1 / counts.least_inverse);
      note(kInverse, counts.largest_inverse);
      note(kWeakness, 1 / counts.weakest);
      note(kNegativeSum, counts.negative_sum);
      note(kRowSum, counts.has_row_sum ? 1 : 0);
      note(kWrongSign, counts.wrong_sign);
      if (!op_.shape().is_star() || kComplex) look_at_each_coupling(j, k);
      for (int side = 0; side < 6 && counts.has_gap; ++side)
        if (!slots[side].empty()) look_across_gaps(j, k, side, static_cast<const T *>(rows.sides[side]), sums);
      for (int d = 0; d < 3 && counts.jumps > 0 && op_.shape().is_star(); ++d)
        if (!slots[2 * d].empty() && !slots[2 * d + 1].empty()) look_for_thin_features(j, k, d, slots, sums);
    }
  }

  std::array<double, kImaginary + 1> maxima{};

 private:
  using SideSlots = std::array<std::vector<int>, 6>;
  // Rows of flags: for no point, for all, for those off the walls along x, and for those whose lower or upper neighbour
  // is so.
  enum Mask : std::uint8_t { kNone, kOwned, kOffWall, kInward };
  static constexpr int kInside = 7;

  bool is_off_wall(int axis, int index) const {
    const int size = op_.partition().size()[axis];
    return size == 1 || op_.partition().periodic(axis) || (index > 0 && index + 1 < size);
  }
  void note(Maximum which, double value) { maxima[which] = std::max(maxima[which], value); }
  const T *mask(int which) const { return reinterpret_cast<const T *>(masks_.data()) + which * row_; }
  const T *row(const Point &line, int slot) const {
    return reinterpret_cast<const T *>(op_.lines().line(line[1], line[2])) + slot * row_;
  }

  SideRows side_rows(const SideSlots &slots, const Point &line) {
    const bool off_wall = is_off_wall(1, line[1]) && is_off_wall(2, line[2]);
    SideRows rows{{}, {}, mask(kOwned), mask(off_wall ? kOffWall : kNone), row(line, 0), row(line, op_.shape().size())};
    for (int side = 0; side < 6; ++side) {
      const int d = side / 2;
      const bool inward = !slots[side].empty() && (d == 0 || is_off_wall(d, line[d] + 2 * (side % 2) - 1));
      rows.inward[side] = mask(!inward ? kNone : d == 0 ? kInward + side : kOwned);
      rows.sides[side] = slots[side].empty() ? mask(kNone) : row(line, slots[side].front());
      T *const sum = reinterpret_cast<T *>(sides_.data()) + side * row_;
      for (std::size_t n = 1; n < slots[side].size(); ++n) {
        const T *const so_far = static_cast<const T *>(std::exchange(rows.sides[side], sum));
        std::transform(so_far, so_far + row_, row(line, slots[side][n]), sum, std::plus<>());
      }
    }
    return rows;
  }

  void look_at_each_coupling(int j, int k) {
    const T *const inverse = row({0, j, k}, op_.shape().size());
    for (int slot = 0; slot < op_.shape().size() && (kComplex || maxima[kWrongSign] < 1); ++slot) {
      const T *const values = row({0, j, k}, slot);
      int wrong = 0;
      for (std::ptrdiff_t i = 0; i < row_; ++i) {
        wrong |= std::real(values[i] * inverse[i]) > static_cast<float>(threshold::kNegligibleCoupling) ? 1 : 0;
        if constexpr (kComplex) note(kImaginary, std::abs(std::imag(values[i])));
      }
      if (slot > 0) note(kWrongSign, wrong);
    }
  }

  // A Dirichlet point whose column was eliminated has left its coupling in the neighbour's row sum.
  void look_across_gaps(int j, int k, int side, const T *sums_of_side, Sums &sums) const {
    // On a periodic axis of two points both neighbours are one, and either side may hold the coupling.
    if (op_.partition().periodic(side / 2) && op_.partition().size()[side / 2] == 2) return;
    const LineLayout &layout = op_.layout();
    const Point step = side % 2 == 1 ? unit_step(side / 2) : Point{} - unit_step(side / 2);
    const int back = op_.shape().find({Point{} - step});
    const bool off_wall = is_off_wall(1, j) && is_off_wall(2, k);
    for (int run = 0; run < 2; ++run) {
      const Point first{layout.first(run), j, k};
      const bool *const fixed = op_.fixed_run(first);
      const bool *const neighbour_fixed = op_.fixed_run(first + step);
      const T *const coupling = sums_of_side + layout.at(first[0]);
      for (int m = 0, count = layout.count(run); m < count; ++m) {
        if (neighbour_fixed[m] || coupling[m] != T{}) continue;
        const auto beyond = [&](int slot) { return op_.lines().run<T>(first + step, slot)[m]; };
        const bool leads_back = back >= 0 && beyond(back) != T{};
        sums[kSealed] += fixed[m] || leads_back ? 0 : 1;
        if (!fixed[m] || !off_wall || !is_off_wall(0, first[0] + 2 * m)) continue;
        const bool drains = std::abs(beyond(0) * beyond(op_.shape().size())) >= threshold::kNoticeableRowSum;
        sums[kEdges] += 1;
        sums[kInsulated] += drains || leads_back ? 0 : 1;
      }
    }
  }

  // A face that is a jump from both of its sides, and a large one, is as good as sealed if it is the weaker, and a
  // bridge if it is the stronger. A face without any coupling is no jump, but a gap.
  void look_for_thin_features(int j, int k, int axis, const SideSlots &slots, Sums &sums) const {
    constexpr auto kRatio = static_cast<float>(threshold::kJump * threshold::kJump);
    for (int run = 0; run < 2; ++run) {
      const Point first{op_.layout().first(run), j, k};
      const T *const before = op_.lines().run<T>(first, slots[2 * axis].front());
      const T *const face = op_.lines().run<T>(first, slots[2 * axis + 1].front());
      const T *const after = op_.lines().run<T>(first + unit_step(axis), slots[2 * axis + 1].front());
      int barriers = 0;
      int bridges = 0;
      for (int m = 0, count = op_.layout().count(run); m < count; ++m) {
        const auto [weaker, stronger] = std::minmax({std::abs(before[m]), std::abs(after[m])});
        barriers += face[m] != T{} && kRatio * std::abs(face[m]) < weaker ? 1 : 0;
        bridges += weaker > 0 && kRatio * stronger < std::abs(face[m]) ? 1 : 0;
      }
      sums[kSealed] += barriers;
      sums[kBarriers + axis] += barriers;
      sums[kBridges] += bridges;
    }
  }

  const Operator &op_;
  std::ptrdiff_t row_;
  LineBuffer sides_;
  LineBuffer masks_;
  std::map<int, SideSlots> slots_;  // of each field that has neighbours
};

// One pass serves all, since memory limits its speed. Lines with equal surroundings are looked at once.
template <class T>
Census census_of(const Operator &op, double tolerance) {
  std::vector<int> halves;  // one of each pair of opposite slots
  for (int slot = 0; slot < op.shape().size(); ++slot)
    if (op.shape()[slot].row == op.shape()[slot].column && op.shape().opposite(slot) < slot) halves.push_back(slot);
  LineCensus<T> lines(op);
  const Point reach{0, op.shape().radius()[1], op.shape().radius()[2]};
  Sums total{};
  std::vector<Sums> known;
  LineMemo memo;
  ReadAhead ahead;
  op.box().for_lines([&](int j, int k) {
    memo.restart();
    memo.add(8 * lines.zone(1, j) + lines.zone(2, k));
    memo.add(op.lines(), lines_around(j, k, reach));
    int &index = memo.entry();
    if (index < 0) {
      index = static_cast<int>(known.size());
      ahead.clear();
      op.lines().add_footprint(lines_around(j + 2, k + reach[2], {}), 0, op.shape().size() + 1, ahead);
      ahead.spread_over(1);
      ahead.step();
      Sums &sums = known.emplace_back();
      for (const int slot : halves)
        for (int run = 0; run < 2; ++run)
          compare_with_transpose<T>(op, {op.layout().first(run), j, k}, op.layout().count(run), slot, tolerance, sums);
      lines.add(j, k, sums);
    }
    std::transform(total.begin(), total.end(), known[index].begin(), total.begin(), std::plus<>());
  });
  auto &maxima = lines.maxima;
  reduce_sums_and_maxima(op.partition().comm(), total.data(), total.size(), maxima.data(), maxima.size());
  const auto share = [&](Sum which) { return total[which] / std::max(total[kFree], 1.0); };
  std::array<double, 3> barriers{};
  for (int d = 0; d < 3; ++d) barriers[d] = total[kBarriers + d] * op.partition().size()[d] / op.partition().points();
  std::sort(barriers.begin(), barriers.end());
  return {{total[kSkew] > 0, total[kSkew] / std::max(total[kCouplings], 1.0), total[kOpposed] > 0, total[kKept] > 0},
          share(kJumps) + share(kSealed),
          share(kVarying),
          op.dof() > 1 ? op.diagonal().largest / op.diagonal().smallest : maxima[kDiagonal] * maxima[kInverse],
          maxima[kDiagonal],
          share(kInverses),
          std::max(maxima[kWeakness], 1.0),
          -maxima[kNegativeSum],
          op.dof() == 1 && maxima[kRowSum] + total[kKept] == 0,
          maxima[kWrongSign] > threshold::kNegligibleCoupling,
          maxima[kImaginary] > 0,
          total[kSealed] > 0,
          barriers[1],
          share(kBridges),
          share(kEdges),
          share(kInsulated)};
}

}  // namespace

Census take_census(const Operator &op, double tolerance) {
  return with_type(op.precision(), [&](auto zero) { return census_of<decltype(zero)>(op, tolerance); });
}

}  // namespace gmg
