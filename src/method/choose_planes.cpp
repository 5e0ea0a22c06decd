#include "method/choose_planes.hpp"

#include "method/smoothed_axes.hpp"
#include "method/traits.hpp"

namespace gmg {
namespace {

// A plane of fixed points goes with the last one before it that has unknowns, or else with the first.
std::vector<bool> smoothed_planes(const std::vector<double> &weak, const std::vector<double> &points,
                                  double tolerated) {
  std::vector<bool> smoothed(points.size());
  std::size_t judge =
      std::find_if(points.begin(), points.end(), [](double count) { return count > 0; }) - points.begin();
  for (std::size_t index = 0; index < points.size() && judge < points.size(); ++index) {
    if (points[index] > 0) judge = index;
    smoothed[index] = weak[judge] <= tolerated * points[judge];
  }
  return smoothed;
}

// Drops every other plane of each run of smoothed ones. A periodic axis keeps an even count, for its two colours.
std::vector<int> planes_to_keep(const std::vector<bool> &smoothed, bool periodic) {
  const int size = static_cast<int>(smoothed.size());
  std::vector<int> kept;
  int last_dropped = -2;
  for (int index = 0; index < size; ++index) {
    const bool starts_grid = index == 0 && (periodic || size == 1 || smoothed[1]);
    if (smoothed[index] && !starts_grid && last_dropped < index - 1) {
      last_dropped = index;
    } else {
      kept.push_back(index);
    }
  }
  if (periodic && kept.size() % 2 == 1 && static_cast<int>(kept.size()) + 1 < size)
    kept.insert(std::upper_bound(kept.begin(), kept.end(), last_dropped), last_dropped);
  return kept;
}

}  // namespace

// In a plane, Galerkin operators follow jumps better. In 3D, lines along one axis may let both others be halved, as in
// a channel.
bool prefers_lines(const OperatorStatistics &op) {
  const LevelStatistics &level = op.finest;
  if (count_of(level.axes()) < 3) return op.jump_share > 0;
  const Axes lines = fewest_lines(level, std::nullopt, 0);
  for (int d = 0; d < 3; ++d)
    if (!lines[d] && level.weak_share[set_of(lines)][d] > 0) return false;
  return count_of(lines) == 1;
}

bool gains_from_dropping_planes(const OperatorStatistics &op, bool may_use_lines) {
  const std::optional<PlaneChoice> choice = choose_planes(*op.finest.planes, op.finest, may_use_lines);
  return choice &&
         !(may_use_lines && count_of(op.finest.axes()) == 2 && choice->cost > threshold::kCostOfAlternatingLines);
}

// If each level shrank as this one does, all would cost 1 / (1 - the share of kept points) times this one. Planes
// across the lines stay: the lines smooth along their own axis too little where it is weak, and do not need it
// coarsened.
std::optional<PlaneChoice> choose_planes(const PlaneSurvey &survey, const LevelStatistics &level, bool may_use_lines,
                                         bool under_flow) {
  // A flow is weak along each axis somewhere in nearly every plane.
  const double tolerated = under_flow ? threshold::kToleratedWeakShare : threshold::kWeakShareOfPlane;
  std::optional<PlaneChoice> best;
  double least_cost = threshold::kCostliestConditionalCoarsening;
  for (const int line : {-1, 1, 2, 0}) {
    if (line >= 0 && (!may_use_lines || level.size[line] == 1)) continue;
    PlaneChoice choice{{}, axes_in(line < 0 ? 0 : 1 << line)};
    double kept_share = 1;
    for (int d = 0; d < 3; ++d) {
      const int rival = line < 0 ? d : 3 - line - d;
      std::vector<bool> smoothed(level.size[d]);
      if (d != line) smoothed = smoothed_planes(survey.weak[d][rival], survey.points[d], tolerated);
      choice.kept[d] = planes_to_keep(smoothed, level.periodic[d]);
      kept_share *= static_cast<double>(choice.kept[d].size()) / level.size[d];
    }
    const double level_cost = line < 0 ? 1 : threshold::kCostOfLines;
    if (level_cost >= least_cost * (1 - kept_share)) continue;
    choice.cost = least_cost = level_cost / (1 - kept_share);
    best = std::move(choice);
  }
  return best;
}

PlaneIndices every_other_plane(const Point &size, const Axes &halved) {
  PlaneIndices kept;
  for (int d = 0; d < 3; ++d)
    for (int index = 0; index < size[d]; index += halved[d] ? 2 : 1) kept[d].push_back(index);
  return kept;
}

}  // namespace gmg
