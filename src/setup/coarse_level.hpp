// Builds the transfer and the coarse operator that a level's method names.
#pragma once
#include "solve/hierarchy.hpp"

namespace gmg {

// Gives the hierarchy's last level its transfer, and returns the next coarser operator. Collective.
std::shared_ptr<LevelOperator> coarsen_last_level(Hierarchy &hierarchy);

}  // namespace gmg
