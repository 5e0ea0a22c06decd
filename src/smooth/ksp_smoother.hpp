// Smoothing by any PETSc KSP and PC.
#pragma once
#include "smooth/matrix_smoother.hpp"
#include "support/option_names.hpp"

namespace gmg {

// Solves with a KSP inside the cycle. If it fails, other than by reaching its count of iterations, x becomes Inf: the
// cycle carries that to its result, and the PC reports it.
void solve_or_flag(KSP ksp, Vec b, Vec x);

// A sweep is an iteration. The defaults are PCMG's: two iterations of Chebyshev with SOR, and no convergence test.
class KspSmoother : public MatrixSmoother {
 public:
  // With `by_ilu`, they are a plain step with ILU(0) of each rank's rows instead. Collective.
  KspSmoother(const Operator &op, const OptionScope &options, bool by_ilu = false);

  // What the options ask for with ksp_max_it.
  int iterations() const { return iterations_; }
  std::string details() const override { return details_; }

 private:
  void improve(Vec b, Vec x, Sweeps sweeps) override;

  OwnedKSP ksp_;
  OwnedVec residual_;
  OwnedVec correction_;
  bool iterates_ = true;
  int iterations_ = 0;
  std::string details_;
};

}  // namespace gmg
