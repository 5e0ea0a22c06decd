// Builds the smoother that a level's plan names.
#pragma once
#include "cycle/hierarchy.hpp"

namespace gmg {

// Collective.
std::unique_ptr<Smoother> make_smoother(const Hierarchy &hierarchy, int index);

}  // namespace gmg
