// Conditional coarsening: a plane is dropped only if the smoother smooths across it. See docs/methods.md.
#pragma once
#include "input/statistics.hpp"
#include "method/method.hpp"

namespace gmg {

// Whether lines serve an uneven anisotropy better, whatever a survey of the planes would show.
bool prefers_lines(const OperatorStatistics &op);

// Whether the survey of the finest level's planes shows that conditional coarsening pays.
bool gains_from_dropping_planes(const OperatorStatistics &op, bool may_use_lines);

struct PlaneChoice {
  PlaneIndices kept;
  Axes lines{};     // that the smoother needs for it
  double cost = 0;  // of this level and all coarser ones, against this one with a point smoother
};

// The cheapest way on, with or without lines along one axis. It is empty if too few planes can be dropped.
std::optional<PlaneChoice> choose_planes(const PlaneSurvey &survey, const LevelStatistics &level, bool may_use_lines,
                                         bool under_flow = false);

// The planes of even index across the halved axes, and all across the others.
PlaneIndices every_other_plane(const Point &size, const Axes &halved);

}  // namespace gmg
