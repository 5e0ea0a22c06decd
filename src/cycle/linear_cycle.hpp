// One cycle of the linear solver.
#pragma once
#include "cycle/full_multigrid.hpp"
#include "cycle/hierarchy.hpp"

namespace gmg {

// Steps only add stages to a level's pipeline. They run when another level needs the result, so a whole leg of the
// cycle, with the copies from and to the caller's arrays, is one pass over memory.
class LinearCycle : public CycleSteps {
 public:
  explicit LinearCycle(Hierarchy &hierarchy);

  // x = M b for natural arrays, where M approximates the inverse of the program's matrix. Collective.
  void apply(const Scalar *b, Scalar *x);

  int coarsest() const override { return hierarchy_.coarsest(); }
  void descend(int index, bool fresh) override;
  void ascend(int index) override;
  void solve_coarsest(bool fresh) override;
  bool revisits(int index) const override { return revisits_[index]; }

  // The cost of a cycle, in products with the finest operator.
  double work_units() const;

 private:
  double normalisation(const Scalar *b) const;

  Hierarchy &hierarchy_;
  std::vector<bool> revisits_;
  std::optional<FullMultigrid> full_;
  std::vector<Scalar> scaled_rhs_;
};

}  // namespace gmg
