// The network that stands for a scalar operator with any stencil.
#pragma once
#include "coarsen/network.hpp"

namespace gmg {

// A point's link to each side is a moment of its couplings on that side. A `directed` network takes the first, which
// keeps the convection along each axis. Any other takes the second, which keeps the diffusion, and the mean of a link's
// two ways. Mixed derivatives are lost. A fixed point has no links, and its ground means nothing.
//
// The result may refer to the operator. Collective.
Network collapse(const Operator &op, bool directed);

}  // namespace gmg
