// Star coarsening (see star_coarsening.hpp) of packed levels, which drop the odd planes across some axes.
#pragma once
#include "stencil/packed_star.hpp"
#include "transfer/packed_transfer.hpp"

namespace gmg {

struct PackedCoarsening {
  std::shared_ptr<const PackedInterpolation> weights;
  Field network;  // on the weights' image, without ghosts
};

// At least one axis is `halved`. Collective.
PackedCoarsening coarsen_packed(const PackedStar &fine, const Axes &halved);

// The operator of that network on any ownership of its grid. Collective.
PackedStar packed_star_of(const Field &network, const Partition &partition, double diagonal_sign);

}  // namespace gmg
