// Checks a Krylov method's claim of convergence against the true residual. A preconditioned norm sees only B r, which a
// nearly singular coarse grid makes meaningless; and the recurrences of most methods hold only if B is exactly linear.
#pragma once
#include <string>

#include "solve/hierarchy.hpp"

namespace gmg {

// All of this is collective.
class ConvergenceCheck {
 public:
  // Before the solve, whose initial guess it notes.
  ConvergenceCheck(KSP ksp, const Hierarchy &hierarchy);

  // These are for after the solve.
  // Whether it has a positive reason only for reaching its limit.
  bool ran_out_of_iterations() const;
  // What the user should be told, if the backward error is far above the tolerance; else empty.
  std::string objection() const;

 private:
  bool is_false_convergence() const;

  KSP ksp_;
  bool single_;          // the cycle's precision
  bool inexact_;         // the cycle may not be linear to double precision
  bool symmetric_;       // the matrix that it was made from
  bool scaled_columns_;  // the solve is transposed, and the rows may have any scales
  bool saddle_point_;
  bool doubtful_ = false;  // the method may make a claim that needs checking
  std::vector<Scalar> guess_;
};

}  // namespace gmg
