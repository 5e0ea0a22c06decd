// The smoother of a saddle point [A G; B -C].
#pragma once
#include "smooth/multicolour.hpp"
#include "staggered/jump_steps.hpp"

namespace gmg {

// Gauss-Seidel on the velocities alternates with the projection of SIMPLE: one sweep on S q = B u - C p - b, with
// S = C + B D^-1 G, and then u -= D^-1 G q and p += q. Smoothing starts and ends with the velocities, and takes the
// same order on both sides of the correction.
class ProjectionSmoother : public Smoother {
 public:
  // `mobility` is that of Compliance. `jumps` follow each smoothing, and may be null. Collective.
  ProjectionSmoother(const Operator &op, std::shared_ptr<const Operator> schur, const Field &mobility, int pressure,
                     double weight, std::unique_ptr<JumpSteps> jumps);

  void smooth(Pipeline &pipeline, const Field &b, Sweeps sweeps) override;
  std::string details() const override;
  std::size_t bytes() const override;
  double work() const override { return 1.5; }

 private:
  void hold_back(int field);
  void relax_run(int j, int k, int parity, Field &x, const Field &b) const;
  void relax_velocities(Pipeline &pipeline, const Field &b) const;
  void project(Pipeline &pipeline, const Field &b);
  void respond(int j, int k, Field &x) const;

  const Operator &op_;
  std::shared_ptr<const Operator> schur_;
  int pressure_;
  double weight_;
  const Kernels &kernels_;
  Field steps_;  // the weight over D, and for the pressure the weight; prescribed unknowns take whole steps
  std::vector<LineClass> classes_;
  std::vector<std::pair<int, EquationPlan>> gradients_;  // of the fields that have one, acting on q
  LineBuffer zeros_;
  Field defect_;
  Field q_;  // with the opposite sign
  Pipeline q_pipeline_;
  Multicolour q_sweep_;
  std::unique_ptr<JumpSteps> jumps_;
};

}  // namespace gmg
