// The named methods. Each is a row of plain data.
#pragma once
#include <petscgmg/pc.h>

#include <array>
#include <cstdint>
#include <vector>

#include "support/thresholds.hpp"

namespace gmg {

// How often a cycle visits the coarse levels, in the linear and the nonlinear solver alike.
enum class CycleShape : std::uint8_t { V, W, F };

enum class CoarsenerKind : std::uint8_t {
  Galerkin,
  Stars,
  ConditionalStars,  // they drop only the planes that the smoother smooths across
  Aggregates,        // which follow the couplings, and need no grid
  Staggered,         // R A P of a saddle point, with the compliance of the velocities that it drops
};

// On the finest level, on the next, and on all others.
template <class T>
struct ByLevel {
  std::array<T, 3> values;

  T at(std::size_t level) const { return values[std::min<std::size_t>(level, 2)]; }
};

struct MethodRow {
  bool has_stars() const { return coarsener == CoarsenerKind::Stars || coarsener == CoarsenerKind::ConditionalStars; }

  const char *name;
  CoarsenerKind coarsener;
  PCGMGInterpolation interpolation;  // "auto" is operator-dependent wherever that exists
  PCGMGSmoother smoother;            // "auto" is points or lines, as each level needs; "ksp" is ILU(0)
  ByLevel<int> sweeps;               // on each side of the correction
  // It belongs to the row's smoother. For "auto" it is the inner weight of ColourWeights, on levels of plain diffusion.
  ByLevel<double> weight;
  int first_revisited;            // the level from which a W-cycle doubles its visits; 0 for a V-cycle
  std::vector<PCGMGMethod> next;  // what a trial goes on to, while the cycle is slow
  double shrinkage_per_revisit = threshold::kSparseRevisits;
};

// `method` is not "auto".
const MethodRow &row_of(PCGMGMethod method);
// In the order of PCGMGMethod.
std::vector<const char *> method_names();

// One pass of full multigrid has no later cycle to make up for an error, so it has sweeps and weights of its own.
void smooth_for_one_pass(MethodRow &row);

}  // namespace gmg
