#include "smooth/downwind.hpp"

#include <cmath>
#include <numeric>

#include "support/reduce.hpp"

namespace gmg {
namespace {

// A component of the flow has no say if it is this small against the diagonal, or against the largest component.
constexpr double kWeakFlow = 1e-3;
constexpr double kWeakFlowComponent = 0.02;
// The share of the points with a flow that may be left without a downwind pass, which would cost a whole sweep.
constexpr double kUnservedFlowShare = 0.02;

constexpr double kRounding = 1e-5;

// How many points have each pattern of signs -1, 0, +1 in their flow.
constexpr Box kPatterns{{-1, -1, -1}, {2, 2, 2}};
using PatternCounts = std::array<double, 27>;

// The slots that couple a component to itself, each with the slot of the opposite offset, or -1.
std::vector<std::pair<int, int>> opposite_slots(const Shape &shape) {
  std::vector<std::pair<int, int>> pairs;
  for (int slot = 0; slot < shape.size(); ++slot) {
    const Entry &entry = shape[slot];
    if (entry.row == entry.column && !entry.central()) pairs.emplace_back(slot, shape.opposite(slot));
  }
  return pairs;
}

// For u . grad, the first moment of a row of A - A^T is a positive multiple of u. Fixed points are left out, since
// whether their columns were zeroed says nothing of the flow.
Point signs_of_flow(const Operator &op, const std::vector<std::pair<int, int>> &pairs, const Point &point) {
  const Shape &shape = op.shape();
  std::array<double, 3> flow{};
  for (const auto &[slot, opposite] : pairs) {
    const Entry &entry = shape[slot];
    const Point neighbour = point + entry.offset;
    const Scalar skew =
        op.lines().value(point, slot) - (opposite < 0 ? Scalar{} : op.lines().value(neighbour, opposite));
    if (skew == Scalar{} || op.fixed(point, entry.row) || op.fixed(neighbour, entry.row)) continue;
    const Scalar inverse = op.lines().value(point, shape.size() + op.block_solver().reciprocal(entry.row));
    const double moment = std::real(skew * inverse) * (opposite < 0 ? 2 : 1);
    for (int d = 0; d < 3; ++d) flow[d] += entry.offset[d] * moment;
  }
  const double largest = std::max({std::abs(flow[0]), std::abs(flow[1]), std::abs(flow[2])});
  const double least = std::max(kWeakFlow, kWeakFlowComponent * largest);
  Point signs{};
  for (int d = 0; d < 3; ++d) signs[d] = flow[d] > least ? 1 : flow[d] < -least ? -1 : 0;
  return signs;
}

PatternCounts count_patterns(const Operator &op) {
  const std::vector<std::pair<int, int>> pairs = opposite_slots(op.shape());
  PatternCounts counts{};
  std::vector<PatternCounts> of_lines;
  LineMemo memo;
  op.box().for_lines([&](int j, int k) {
    memo.restart();
    memo.add(op.lines(), lines_around(j, k, op.shape().radius()));
    int &known = memo.entry();
    if (known < 0) {
      known = static_cast<int>(of_lines.size());
      PatternCounts &line = of_lines.emplace_back();
      for (int i = op.box().begin[0]; i < op.box().end[0]; ++i)
        ++line[kPatterns.index(signs_of_flow(op, pairs, {i, j, k}))];
    }
    std::transform(counts.begin(), counts.end(), of_lines[known].begin(), counts.begin(), std::plus<>());
  });
  counts[kPatterns.index({0, 0, 0})] = 0;
  reduce(op.partition().comm(), MPI_SUM, counts.data(), counts.size());
  return counts;
}

// The counts without the points whose flow a pass follows.
PatternCounts after_pass(PatternCounts counts, const Direction &pass) {
  kPatterns.for_points([&](const Point &signs) {
    const Point agreement = signs * pass;
    if (*std::min_element(agreement.begin(), agreement.end()) >= 0) counts[kPatterns.index(signs)] = 0;
  });
  return counts;
}

double total(const PatternCounts &counts) { return std::accumulate(counts.begin(), counts.end(), 0.0); }

}  // namespace

std::vector<double> damping_for_dominance(const Operator &op) {
  const Shape &shape = op.shape();
  const LineBuffer rows = op.make_rows();
  std::vector<double> damping(op.box().count(), 1);
  bool needed = false;
  op.box().for_points([&](const Point &point) {
    if (point[0] == op.box().begin[0]) op.get_rows(point[1], point[2], rows.scalars());
    const auto size = [&](int slot) {
      return std::abs(rows.scalars()[slot * op.layout().row() + op.layout().at(point[0])]);
    };
    double &factor = damping[op.box().index(point)];
    for (int c = 0; c < op.dof(); ++c) {
      const double diagonal = size(shape.first(c, c));
      double others = 0;
      for (int slot = shape.first(c, c) + 1; slot < shape.first(c, c + 1); ++slot) others += size(slot);
      if (diagonal > 0 && others > (1 + kRounding) * diagonal) factor = std::min(factor, diagonal / others);
    }
    needed = needed || factor < 1;
  });
  return needed ? std::move(damping) : std::vector<double>{};
}

std::vector<Direction> passes_with_the_flow(const Operator &op) {
  // Neighbours in this list differ along one axis, as the directions along a streamline do.
  constexpr std::array<Direction, 8> kCorners{
      {{1, 1, 1}, {-1, 1, 1}, {-1, -1, 1}, {1, -1, 1}, {1, -1, -1}, {-1, -1, -1}, {-1, 1, -1}, {1, 1, -1}}};
  PatternCounts unserved = count_patterns(op);
  const double tolerated = kUnservedFlowShare * total(unserved);
  std::array<bool, kCorners.size()> chosen{};
  while (total(unserved) > tolerated) {
    const auto best = std::min_element(kCorners.begin(), kCorners.end(), [&](const Direction &a, const Direction &b) {
      return total(after_pass(unserved, a)) < total(after_pass(unserved, b));
    });
    chosen[best - kCorners.begin()] = true;
    unserved = after_pass(unserved, *best);
  }
  std::vector<Direction> passes;
  for (std::size_t corner = 0; corner < kCorners.size(); ++corner)
    if (chosen[corner]) passes.push_back(kCorners[corner]);
  return passes;
}

}  // namespace gmg
