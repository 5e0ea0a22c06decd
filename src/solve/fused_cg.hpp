// Conjugate gradients in the layout and the precision of the cycle, on its finest operator.
#pragma once
#include "solve/conjugate_gradients.hpp"
#include "solve/krylov_kernels.hpp"
#include "solve/multigrid.hpp"

namespace gmg {

// The cycle's right-hand side is r, and its result is z, so nothing is copied between steps. Only x stays in the
// program's vector, and in double. The products round like the cycle's own, which the replaced residual makes up for.
//
// The finest operator must be the system's matrix but for rounding and Method::scale, on vectors that are natural
// arrays. A null space may only hold the constants.
class FusedConjugateGradients : public ConjugateGradients {
 public:
  FusedConjugateGradients(const LinearSystem &system, Multigrid &multigrid);
  const char *name() const override { return "conjugate gradients, fused with the cycle"; }
  void update_solution() override;

 private:
  double replace_residual(Vec residual, double norm, bool first) override;
  double precondition(bool has_direction) override;
  Line turn(double beta) override;
  double advance(double alpha) override;

  template <class Work>
  void for_stretches(const Span &span, Work &&work) const;
  double sum_over_ranks(double part) const;
  Scalar mean_of_solution() const;

  const LinearSystem &system_;
  Multigrid &multigrid_;
  const LevelOperator &op_;
  const KrylovKernels &kernels_;
  Field &r_;
  const Field &z_;
  Field p_;
  Field q_;
  Pipeline pipeline_;  // of p
  double scale_ = 1;   // r is the residual times this power of two, which keeps it in the range of float
  Scalar initial_mean_ = 0;
};

}  // namespace gmg
