// What a full multigrid pass needs beyond cycles: each level's own problem, and its first guess.
#pragma once
#include "solve/hierarchy.hpp"
#include "solve/wall_lifting.hpp"
#include "transfer/tensor_transfer.hpp"

namespace gmg {

struct FixedRow {
  std::ptrdiff_t position;  // in a line of a field
  Scalar inverse;           // of the diagonal, or 0
};

// Coarse grids hold no Dirichlet values: those are moved into the right-hand sides. So solutions are interpolated from
// free points alone, by cubics that are one-sided at the walls. All of this is collective.
class FullMultigrid {
 public:
  explicit FullMultigrid(Hierarchy &hierarchy);

  // Sets all coarse right-hand sides. `rhs` is the caller's own, and the finest level holds it times `scale`.
  void pose_problems(const Scalar *rhs, double scale);
  // Sets a level's x from the next coarser solution.
  void start(int index);

 private:
  // What gives a level its first guess.
  struct FirstGuess {
    TensorTransfer interpolation;
    std::vector<Scalar> coarse;
    std::vector<Scalar> fine;
    std::vector<std::vector<FixedRow>> fixed;  // for each line, unless they are left to the sweeps
    std::optional<WallLifting> lifting;
  };

  bool is_programs_own(const Scalar *rhs) const;
  bool keeps_columns(int index) const;
  bool leaves_fixed_to_sweeps(int index) const;
  void solve_fixed(int index, int j, int k);

  Hierarchy &hierarchy_;
  std::vector<FirstGuess> guesses_;
};

}  // namespace gmg
