// Smoothing by any PETSc KSP and PC.
#pragma once
#include "smooth/matrix_smoother.hpp"
#include "support/option_names.hpp"

namespace gmg {

// Solves with a KSP inside the cycle. If it fails, other than by reaching its count of iterations, x becomes Inf: the
// cycle carries that to its result, and the PC reports it.
void solve_or_flag(KSP ksp, Vec b, Vec x);

enum class KspDefaults : std::uint8_t {
  Pcmg,  // two iterations of Chebyshev with SOR
  Ilu,   // a plain step with ILU(0) on each rank
  TransposedIlu,
};

// A sweep is an iteration, and there is no convergence test.
class KspSmoother : public MatrixSmoother {
 public:
  // Collective.
  KspSmoother(const Operator &op, const OptionScope &options, KspDefaults defaults = KspDefaults::Pcmg);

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
