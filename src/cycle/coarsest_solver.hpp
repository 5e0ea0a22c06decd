// The PETSc solver of the coarsest grid.
#pragma once
#include "cycle/level.hpp"
#include "support/communicator.hpp"

namespace gmg {

// The KSP lives on the level's active ranks. Its matrix is scaled to a unit diagonal, so that the default solvers'
// thresholds mean the same for any units: a pseudo-inverse if the grid is small, which tolerates any null space, and
// LU otherwise. A null space of constants is removed by doubling one diagonal entry, which gives a generalised inverse.
class CoarsestSolver {
 public:
  // Collective over all ranks.
  CoarsestSolver(const Operator &op, bool constant_null_space, const std::string &prefix);

  // Sets level.x from level.b.
  void solve(Level &level);
  // The KSP and PC types; known on the first rank.
  const std::string &description() const { return description_; }

 private:
  void set_up(const Operator &op, bool constant_null_space, const std::string &prefix);

  Communicator comm_;
  OwnedKSP ksp_;
  OwnedVec scale_;
  OwnedVec x_;
  OwnedVec b_;
  std::string description_;
};

}  // namespace gmg
