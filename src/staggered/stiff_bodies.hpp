// Finds the bodies that are much stiffer than what surrounds them.
#pragma once
#include <petscsf.h>

#include "input/staggering.hpp"

namespace gmg {

// A body is a set of velocities that strong couplings connect, and that has a much softer neighbour. A *part* is what
// they connect within one rank.
struct StiffBodies {
  static constexpr int kNoPart = -1;

  // `mobility` is that of Compliance. Collective.
  StiffBodies(const Operator &op, const Field &mobility, const Staggering &staggering);

  // By position in a field like `mobility`.
  std::vector<int> part;                 // of the owned velocities that belong to a body
  Field label;                           // the same all over a body, ghosts included; 0 outside
  std::vector<PetscSFNode> first_parts;  // for each part, the rank and the number of its body's first one
};

}  // namespace gmg
