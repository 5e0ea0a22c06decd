#include "input/symmetry.hpp"

#include <cmath>
#include <cstring>

#include "support/reduce.hpp"

namespace gmg {
namespace {

struct Tally {
  double couplings = 0;
  double skew = 0;
  double kept_columns = 0;
  double opposed = 0;

  void operator+=(const Tally &other) {
    couplings += other.couplings;
    skew += other.skew;
    kept_columns += other.kept_columns;
    opposed += other.opposed;
  }
};

// Compares one slot's couplings along a run with those that lead back.
template <class T>
void compare_run(const Operator &op, const Point &first, int count, int slot, int opposite, double tolerance,
                 Tally &tally) {
  const LineLayout &layout = op.layout();
  const Entry &entry = op.shape()[slot];
  const auto values = [&](const Point &point, int which) {
    return reinterpret_cast<const T *>(op.lines().line(point[1], point[2])) + which * layout.row() +
           layout.at(point[0]);
  };
  const T *forth = values(first, slot);
  const T *back = opposite < 0 ? nullptr : values(first + entry.offset, opposite);
  tally.couplings += count;
  if (back != nullptr && std::memcmp(forth, back, count * sizeof(T)) == 0) return;
  for (int m = 0; m < count; ++m) {
    const T other = back == nullptr ? T{} : back[m];
    const double difference =
        std::min(std::abs(forth[m] - other), std::abs(forth[m] - static_cast<T>(PetscConj(Scalar(other)))));
    const double size = std::abs(forth[m]) + std::abs(other);
    if (difference <= tolerance * size) continue;
    const Point point = first + Point{2 * m, 0, 0};
    if (forth[m] == T{} ? op.fixed(point, entry.row) : other == T{} && op.fixed(point + entry.offset, entry.row)) {
      tally.kept_columns += 1;
    } else {
      tally.skew += difference / size;
      tally.opposed += std::real(Scalar(forth[m])) * std::real(Scalar(other)) < 0 ? 1 : 0;
    }
  }
}

// Each slot with its opposite, or with -1; a pair comes once.
std::vector<std::pair<int, int>> opposite_slots(const Shape &shape) {
  std::vector<std::pair<int, int>> pairs;
  for (int slot = 0; slot < shape.size(); ++slot) {
    const Entry &entry = shape[slot];
    const int opposite = shape.opposite(slot);
    if (entry.row == entry.column && opposite < slot) pairs.emplace_back(slot, opposite);
  }
  return pairs;
}

Tally compare_line(const Operator &op, const std::vector<std::pair<int, int>> &pairs, int j, int k, double tolerance) {
  Tally tally;
  with_type(op.lines().precision(), [&](auto zero) {
    for (const auto &[slot, opposite] : pairs)
      for (int run = 0; run < 2; ++run)
        compare_run<decltype(zero)>(op, {op.layout().first(run), j, k}, op.layout().count(run), slot, opposite,
                                    tolerance, tally);
  });
  return tally;
}

}  // namespace

Asymmetry measure_asymmetry(const Operator &op, double tolerance) {
  Tally total;
  std::vector<Tally> tallies;
  LineMemo memo;
  const std::vector<std::pair<int, int>> pairs = opposite_slots(op.shape());
  ReadAhead ahead;
  const Point reach{0, op.shape().radius()[1], op.shape().radius()[2]};
  op.box().for_lines([&](int j, int k) {
    memo.restart();
    memo.add(op.lines(), lines_around(j, k, reach));
    int &known = memo.entry();
    if (known < 0) {
      known = static_cast<int>(tallies.size());
      ahead.clear();
      op.lines().add_footprint(lines_around(j + 2, k + reach[2], {}), 1, op.shape().size(), ahead);
      ahead.spread_over(1);
      ahead.step();
      tallies.push_back(compare_line(op, pairs, j, k, tolerance));
    }
    total += tallies[known];
  });
  std::array<double, 4> sums{total.couplings, total.skew, total.opposed, total.kept_columns};
  reduce(op.partition().comm(), MPI_SUM, sums.data(), sums.size());
  return {sums[1] > 0, sums[1] / std::max(sums[0], 1.0), sums[2] > 0, sums[3] > 0};
}

}  // namespace gmg
