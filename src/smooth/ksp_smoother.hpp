// Smoothing by any PETSc KSP and PC.
#pragma once
#include "smooth/matrix_smoother.hpp"

namespace gmg {

// A sweep is an iteration. The defaults are PCMG's: two iterations of Chebyshev with SOR, and no convergence test.
class KspSmoother : public MatrixSmoother {
 public:
  // Collective.
  KspSmoother(const Operator &op, const std::string &prefix);

  // What the options ask for with ksp_max_it.
  int iterations() const { return iterations_; }
  std::string details() const override { return details_; }

 private:
  void improve(Vec b, Vec x, Sweeps sweeps) override;
  void solve(Vec b, Vec x);

  OwnedKSP ksp_;
  OwnedVec residual_;
  OwnedVec correction_;
  bool iterates_ = true;
  int iterations_ = 0;
  std::string details_;
};

}  // namespace gmg
