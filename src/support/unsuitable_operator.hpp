// An operator that multigrid cannot work with. Callers such as SNES may recover from it, so it is no error.
#pragma once
#include <petscpc.h>

#include <stdexcept>
#include <string>

namespace gmg {

// The remedy for zeros on the diagonal that the method staggered does not take. A test runs these options.
constexpr const char *kOtherSaddlePoints =
    "For a saddle point of another kind, such as that of Taylor-Hood elements, use "
    "-ksp_type fgmres -pc_type fieldsplit "
    "-pc_fieldsplit_detect_saddle_point -pc_fieldsplit_type schur -pc_fieldsplit_schur_precondition selfp "
    "-fieldsplit_0_ksp_type preonly -fieldsplit_0_pc_type gmg -fieldsplit_1_ksp_type preonly -fieldsplit_1_pc_type "
    "jacobi. An unstable pair needs a stabilising term. Unused unknowns need an identity row";

// Throw it on every rank.
class UnsuitableOperator : public std::runtime_error {
 public:
  UnsuitableOperator(PCFailedReason reason, const std::string &message)
      : std::runtime_error(message), reason_(reason) {}
  PCFailedReason reason() const { return reason_; }

 private:
  PCFailedReason reason_;
};

}  // namespace gmg
