#include "input/coupling_range.hpp"

#include "support/reduce.hpp"

namespace gmg {
namespace {

// The owned points from which a coupling leads up an axis, and which like their neighbours lie inside the walls.
Box inner_links(const Partition &grid, int axis) {
  Box inner{{}, grid.size()};
  for (int d = 0; d < 3; ++d) {
    if (grid.periodic(d) || grid.size()[d] == 1) continue;
    inner.begin[d] = 1;
    inner.end[d] -= d == axis ? 2 : 1;
  }
  return inner.intersect(grid.box());
}

}  // namespace

double measure_coupling_range(const Operator &op) {
  constexpr double kInfinity = std::numeric_limits<double>::infinity();
  // For each axis, the largest magnitude and minus the smallest.
  std::array<double, 6> extremes{0, -kInfinity, 0, -kInfinity, 0, -kInfinity};
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const int slot = op.shape().find({unit_step(static_cast<int>(axis)), 0, 0});
    const Box links = inner_links(op.partition(), static_cast<int>(axis));
    if (slot < 0 || links.count() == 0) continue;
    std::vector<bool> seen(op.lines().distinct_lines() + 1);
    links.for_lines([&](int j, int k) {
      if (seen[op.lines().id(j, k)]) return;
      seen[op.lines().id(j, k)] = true;
      for (int i = links.begin[0]; i < links.end[0]; ++i) {
        const double size = std::abs(op.lines().value({i, j, k}, slot));
        extremes[2 * axis] = std::max(extremes[2 * axis], size);
        extremes[2 * axis + 1] = std::max(extremes[2 * axis + 1], -size);
      }
    });
  }
  reduce(op.partition().comm(), MPI_MAX, extremes.data(), extremes.size());
  double range = 1;
  for (std::size_t axis = 0; axis < 3; ++axis) {
    const double smallest = -extremes[2 * axis + 1];
    range = std::max(range, smallest > 0 ? extremes[2 * axis] / smallest : kInfinity);
  }
  return range;
}

}  // namespace gmg
