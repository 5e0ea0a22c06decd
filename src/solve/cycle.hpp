// The order in which a cycle visits the levels, for the linear and the nonlinear solver alike. Level 0 is the finest.
#pragma once
#include "method/methods.hpp"

namespace gmg {

class CycleSteps {
 public:
  virtual ~CycleSteps() = default;
  virtual int coarsest() const = 0;
  // Smooths, then poses the next coarser problem. `fresh` marks the first visit since this level's problem was posed.
  virtual void descend(int level, bool fresh) = 0;
  // Adds the correction from the next coarser level, then smooths.
  virtual void ascend(int level) = 0;
  virtual void solve_coarsest(bool fresh) = 0;
  // Whether W- and F-cycles may visit this level twice. A level that is not much smaller than its parent should refuse.
  virtual bool revisits(int level) const { return level < coarsest(); }
};

inline void run_cycle(CycleSteps &steps, CycleShape shape, int level, bool fresh) {
  if (level == steps.coarsest()) return steps.solve_coarsest(fresh);
  steps.descend(level, fresh);
  run_cycle(steps, shape, level + 1, true);
  if (shape != CycleShape::V && steps.revisits(level + 1))
    run_cycle(steps, shape == CycleShape::W ? CycleShape::W : CycleShape::V, level + 1, false);
  steps.ascend(level);
}

// Full multigrid, once every level has its right-hand side. start(level) interpolates the next coarser solution.
template <class Start>
void run_full_multigrid(CycleSteps &steps, CycleShape shape, int cycles_per_level, Start &&start) {
  steps.solve_coarsest(true);
  for (int level = steps.coarsest() - 1; level >= 0; --level) {
    start(level);
    for (int cycle = 0; cycle < cycles_per_level; ++cycle) run_cycle(steps, shape, level, false);
  }
}

}  // namespace gmg
