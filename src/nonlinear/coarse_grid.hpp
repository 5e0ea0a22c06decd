// The choice of the next coarser grid, and its DMDA.
#pragma once
#include <optional>

#include "nonlinear/probes.hpp"
#include "transfer/axis_weights.hpp"

namespace gmg::fas {

using AxisMaps = std::array<AxisMap, 3>;

// Halves the intervals of each strongly coupled axis, rounding up, as far as every rank keeps a stencil's width of
// points. The coarse grid has the same walls. Returns nothing if no such axis can be coarsened.
std::optional<AxisMaps> plan_coarse_grid(const Problem &fine, const Walls &walls,
                                         const std::array<double, 3> &strengths);

// A DMDA like the fine one, in which ranks own the same regions as far as they can.
OwnedDM create_coarse_grid(const Problem &fine, const AxisMaps &maps);

}  // namespace gmg::fas
