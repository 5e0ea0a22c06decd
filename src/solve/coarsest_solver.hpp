// The solver of the coarsest grid: a KSP, or relaxation.
#pragma once
#include "solve/level.hpp"
#include "support/option_names.hpp"

namespace gmg {

// The KSP lives on the level's active ranks. Its matrix is scaled to a unit diagonal, so that the default solvers'
// thresholds mean the same for any units: a pseudo-inverse if the grid is small, which tolerates any null space, and
// LU otherwise. A null space of constants is removed by doubling one diagonal entry, which gives a generalised inverse.
class CoarsestSolver {
 public:
  // `options` are those of the PC. `shift` is added to the unit diagonal. Collective over all ranks.
  CoarsestSolver(const LevelOperator &op, bool constant_null_space, const OptionScope &options, double shift = 0);
  // Relaxes from zero: some sweeps in the smoother's order, then some in the reverse.
  CoarsestSolver(std::unique_ptr<Smoother> smoother, int forward_sweeps, int reversed_sweeps);

  // Sets level.x from level.b; or to Inf, if the KSP fails.
  void solve(Level &level);
  // Whether the user has chosen the KSP, which may then fail in a solve. The same on all ranks.
  bool is_users_choice() const { return is_users_choice_; }
  // For the view; known on the first rank.
  const std::string &description() const { return description_; }

 private:
  OwnedMat scaled_matrix(const LevelOperator &op, bool constant_null_space, double shift, MPI_Comm comm);
  void create_ksp(const LevelOperator &op, Mat matrix, const std::vector<OptionScope> &scopes);
  void relax(Level &level);

  std::unique_ptr<Smoother> smoother_;
  int forward_sweeps_ = 0;
  int reversed_sweeps_ = 0;
  bool is_users_choice_ = false;
  OwnedKSP ksp_;
  OwnedVec scale_;
  OwnedVec x_;
  OwnedVec b_;
  std::string description_;
};

}  // namespace gmg
