// Which values the kernels of star coarsening take, for a network in any storage. Such a network gives the Operand of
// each kind on the run that starts at a point by values(kind, first), whether it stores that kind or not, and its step
// along an axis by step(axis).
#pragma once
#include "coarsen/network_kernels.hpp"
#include "transfer/plane_weights.hpp"

namespace gmg {

template <class AnyNetwork>
Junctions junctions(const AnyNetwork &network, int axis, const Point &first) {
  const auto lower = [&](int d) { return network.values(back_kind(d), first); };
  const int second = axis == 0 ? 1 : 0;
  const int third = axis == 2 ? 1 : 2;
  return {lower(axis),
          network.values(axis, first),
          {lower(second), network.values(second, first), lower(third), network.values(third, first)},
          network.values(kGroundKind, first)};
}

template <class AnyNetwork>
Weighing weighing(const AnyNetwork &network, int axis, const Point &first, const Operand &dropped) {
  return {{junctions(network, axis, first - unit_step(axis)), junctions(network, axis, first),
           junctions(network, axis, first + unit_step(axis))},
          dropped};
}

// A link goes by the mean weight of its two ends, which keeps the operator symmetric. weights_at(point, slot) gives the
// weights of the fine run that starts at a point.
template <class AnyNetwork, class WeightsAt>
Merging merging(const AnyNetwork &network, int kind, int axis, const Point &first, const Operand &factor,
                const WeightsAt &weights_at) {
  const int along = axis_of_kind(kind);
  const bool back = kind > kGroundKind;
  const Point step = kind == kGroundKind || along == axis ? Point{} : network.step(along);
  const Point other_end = back ? Point{} - step : step;
  const auto shares = [&](const Point &point, PlaneWeights::Slot slot) {
    return Shares{network.values(kind, point), {weights_at(point, slot), weights_at(point + other_end, slot)}};
  };
  const Point below = first - unit_step(axis);
  const Point above = first + unit_step(axis);
  const Shares ahead = along != axis ? shares(above, PlaneWeights::kLower)
                       : back        ? shares(below, PlaneWeights::kLower)
                                     : shares(above, PlaneWeights::kUpper);
  return {network.values(kind, first), factor, {shares(below, PlaneWeights::kUpper), ahead}};
}

}  // namespace gmg
