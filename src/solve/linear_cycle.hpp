// One cycle of the linear solver.
#pragma once
#include "solve/cycle.hpp"
#include "solve/full_multigrid.hpp"
#include "solve/hierarchy.hpp"

namespace gmg {

// Each leg of the cycle, with the copy from or to the caller's arrays, is one run of its level's pipeline.
class LinearCycle : public CycleSteps {
 public:
  explicit LinearCycle(Hierarchy &hierarchy);

  // x = M b for natural arrays, where M approximates the inverse of the program's matrix. A caller who knows
  // the norm of b, on all ranks, saves a pass over it and a reduction. Collective.
  void apply(const Scalar *b, Scalar *x, std::optional<double> norm = {});
  // One cycle from the finest level's own b to its x, whose last pass ends with a stage that may read x. Collective.
  void apply_in_place(Stage last);

  int coarsest() const override { return hierarchy_.coarsest(); }
  void descend(int index, bool fresh) override;
  void ascend(int index) override;
  void solve_coarsest(bool fresh) override;
  bool revisits(int index) const override { return hierarchy_.level(index).method.revisited; }

  // The cost of a cycle, in products with the finest operator.
  double work_units() const;

 private:
  double normalisation(const Scalar *b, std::optional<double> norm) const;

  Hierarchy &hierarchy_;
  Stage output_{};  // hands the result to the caller

  std::optional<FullMultigrid> full_;
  std::vector<Scalar> ordered_rhs_;
};

}  // namespace gmg
