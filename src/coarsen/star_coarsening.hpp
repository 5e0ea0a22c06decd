// Coarse operators that stay stars of 3, 5 or 7 points, without the product R A P.
//
// Planes of the Network are dropped across one axis at a time. A dropped point is interpolated as its links along that
// axis say, and those links combine in series. Its other links and its ground go to its two neighbours, by the same
// weights.
#pragma once
#include "coarsen/network.hpp"
#include "transfer/plane_weights.hpp"

namespace gmg {

struct StarCoarsening {
  std::shared_ptr<const PlaneInterpolation> weights;
  Operator op;  // on the image of the last step
};

// `kept` holds the ascending indices of the planes that stay across each axis, and
// lacks some on one axis at least. Collective.
StarCoarsening coarsen_star(Network network, const std::array<std::vector<int>, 3> &kept, Format format);

}  // namespace gmg
