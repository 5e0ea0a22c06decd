// One eigenvalue at the edge of a spectrum, by SLEPc.
#pragma once

#include "spectrum/linear_map.hpp"
#include "support/option_names.hpp"

namespace gmg {

enum class Extreme : std::uint8_t { LargestMagnitude, SmallestRealPart, LargestRealPart };

struct Estimate {
  double value = 0;
  bool converged = false;
};

struct Eigenproblem {
  LinearMap map;
  Vec model;               // a vector of the right layout
  const Basis &invariant;  // a subspace that `map` maps into itself, whose eigenvalues are left out
  OptionScope options;     // SLEPc's
};

// An error if the library was built without SLEPc.
void require_slepc();

// The magnitude or real part that `which` names; the best guess if the solver does not converge. `mode`, unless null,
// receives the eigenvector, or in real arithmetic its real part. Collective.
Estimate find_extreme(const Eigenproblem &problem, Extreme which, Vec mode = nullptr);

}  // namespace gmg
