// The points at which an operator is sampled. They are the same for any ownership.
#pragma once
#include <cmath>

#include "grid/partition.hpp"

namespace gmg {

// The point number n of a low-discrepancy sequence, which no layering of the coefficients can alias with.
inline Point sample_point(int n, const Point &size) {
  constexpr std::array<double, 3> kSteps{0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
  Point point{};
  for (int d = 0; d < 3; ++d) {
    const double position = 0.5 + n * kSteps[d];
    point[d] = static_cast<int>((position - std::floor(position)) * size[d]);
  }
  return point;
}

// Calls visit(point) for the samples that this rank owns.
template <class Visit>
void for_samples(const Partition &partition, Visit &&visit) {
  // So many points give shares to about 1%. A smaller grid is sampled at one point in kPointsPerSample.
  constexpr double kMostSamples = 2000;
  constexpr double kFewestSamples = 500;
  constexpr double kPointsPerSample = 32;
  if (partition.points() <= kFewestSamples) return partition.box().for_points(visit);
  const double count = std::clamp(partition.points() / kPointsPerSample, kFewestSamples, kMostSamples);
  for (int n = 0; n < static_cast<int>(count); ++n)
    if (const Point point = sample_point(n, partition.size()); partition.box().contains(point)) visit(point);
}

// Calls visit(point) for the owned points of a lattice with at most five along each axis, walls included.
template <class Visit>
void for_lattice(const Partition &partition, Visit &&visit) {
  std::array<std::vector<int>, 3> indices;
  for (int d = 0; d < 3; ++d)
    for (const double position : {0.0, 0.23, 0.52, 0.81, 1.0}) {
      const int index = static_cast<int>(position * (partition.size()[d] - 1));
      const bool owned = index >= partition.box().begin[d] && index < partition.box().end[d];
      if (owned && (indices[d].empty() || indices[d].back() != index)) indices[d].push_back(index);
    }
  for (const int k : indices[2])
    for (const int j : indices[1])
      for (const int i : indices[0]) visit(Point{i, j, k});
}

}  // namespace gmg
