// Builds the transfer and the coarse operator that a level's plan names.
#pragma once
#include "cycle/level.hpp"

namespace gmg {

// Gives the level its transfer, and returns the next coarser operator. Collective.
Operator coarsen(Level &level, const Settings &settings, const Application &application);

}  // namespace gmg
