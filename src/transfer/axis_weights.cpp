#include "transfer/axis_weights.hpp"

#include <algorithm>
#include <cmath>

#include "grid/box.hpp"

namespace gmg {
namespace {

constexpr double kCoincident = 1e-9;

double coarse_coordinate(const AxisMap &map, int fine_index) { return (fine_index - map.origin) / map.spacing; }

// Lagrange's weights at t for the nodes first <= I < last.
AxisWeights lagrange(double t, int first, int last) {
  const int nearest = static_cast<int>(std::lround(t));
  if (std::abs(t - nearest) < kCoincident && nearest >= first && nearest < last) return {nearest, {1.0}};
  AxisWeights weights{first, {}};
  for (int node = first; node < last; ++node) {
    double weight = 1;
    for (int other = first; other < last; ++other)
      if (other != node) weight *= (t - other) / (node - other);
    weights.values.push_back(weight);
  }
  return weights;
}

int first_centred_node(double t, int points) { return static_cast<int>(std::floor(t + 1 - points / 2.0)); }

}  // namespace

AxisMap AxisMap::nested(int fine, int factor, bool periodic, bool cells) {
  AxisMap map;
  map.fine = fine;
  map.coarse = ceil_div(fine, factor);
  map.periodic = periodic;
  map.origin = cells ? (factor - 1) / 2.0 : 0;
  map.spacing = factor;
  return map;
}

bool AxisMap::has_seam() const { return periodic && std::abs(spacing * coarse - fine) > kCoincident * fine; }

AxisWeights correction_weights(const AxisMap &map, int fine_index, int points) {
  const double t = coarse_coordinate(map, fine_index);
  const int first = first_centred_node(t, points);
  if (map.periodic && !map.has_seam()) return lagrange(t, first, first + points);
  const std::array<int, 2> ends{map.detached[0] ? 1 : 0, map.fine - (map.detached[1] ? 2 : 1)};
  const int lowest = ends[0];
  const int last = map.coarse - (map.detached[1] && coarse_coordinate(map, ends[1]) < map.coarse - 1 ? 2 : 1);
  if (t >= lowest - kCoincident && t <= last + kCoincident)
    return lagrange(t, std::max(first, lowest), std::min(first + points, last + 1));
  const bool high = t > lowest;
  const double to_wall = map.wall_distance[high ? 1 : 0] + (high ? ends[1] - fine_index : fine_index - ends[0]);
  const double to_coarse = map.spacing * (high ? t - last : lowest - t);
  return {high ? last : lowest, {std::isinf(to_wall) ? 1 : to_wall / (to_wall + to_coarse)}};
}

AxisWeights solution_weights(const AxisMap &map, int fine_index, int points, int begin, int end) {
  const double t = coarse_coordinate(map, fine_index);
  const int centred = first_centred_node(t, points);
  if (map.periodic && !map.has_seam()) return lagrange(t, centred, centred + points);
  const int first = std::max(begin, std::min(centred, end - points));
  return lagrange(t, first, std::min(first + points, end));
}

}  // namespace gmg
