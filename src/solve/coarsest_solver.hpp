// The solver of the coarsest grid: a KSP, or relaxation.
#pragma once
#include "solve/level.hpp"
#include "support/option_names.hpp"

namespace gmg {

// What the finest operator says of the coarsest one's null space. Eigenvalues count against a unit diagonal.
struct NullSpaceBound {
  // How large the eigenvalue of a null vector may come out: with exact weights, and with any.
  static constexpr double kLeast = 1e-15;
  static constexpr double kMost = 1e-12;

  bool constants = false;      // they are a null vector
  double negligible = kLeast;  // no smaller eigenvalue can be told from zero
  bool shifts = false;  // the coarse grids add null vectors of their own, so `negligible` is added to the diagonal
};

// The KSP lives on the level's active ranks. The default is a pseudo-inverse if the grid is small, which tolerates any
// null space, and LU otherwise. A null space of constants is removed by doubling one diagonal entry, which gives a
// generalised inverse.
class CoarsestSolver {
 public:
  // `options` are those of the PC. Collective over all ranks.
  CoarsestSolver(const LevelOperator &op, const NullSpaceBound &null_space, const OptionScope &options);
  // Relaxes from zero: some sweeps in the smoother's order, then some in the reverse.
  CoarsestSolver(std::unique_ptr<Smoother> smoother, int forward_sweeps, int reversed_sweeps);

  // Sets level.x from level.b; or to Inf, if the KSP fails.
  void solve(Level &level);
  // Whether the user has chosen the KSP, which may then fail in a solve. The same on all ranks.
  bool is_users_choice() const { return is_users_choice_; }
  // For the view; known on the first rank.
  const std::string &description() const { return description_; }

 private:
  void create_ksp(const LevelOperator &op, const NullSpaceBound &null_space, const std::vector<OptionScope> &scopes);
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
