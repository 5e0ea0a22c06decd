#include "petsc/ksp/iteration.hpp"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#include <cmath>

#include "petsc/ksp/choose_krylov.hpp"
#include "petsc/pc/pc_gmg.hpp"
#include "solve/flexible_gmres.hpp"
#include "solve/fused_cg.hpp"
#include "support/reduce.hpp"
#include "support/versions.hpp"

namespace gmg {
namespace {

// A residual is replaced within this factor of its drift, which is more than one iteration gains. A later one
// would come when the drift is no small part of it, and set the method back.
constexpr double kDriftMargin = 1000;
// After so many replacements in a row that find no progress, the true residual is down to its own rounding.
constexpr int kFutileReplacements = 3;

}  // namespace

KrylovIteration::KrylovIteration(KSP ksp, std::deque<OwnedVec> &pool)
    : ksp_(ksp),
      system_(ksp->pc, ksp->transpose_solve == PETSC_TRUE, ksp->vec_rhs, ksp->vec_sol, pool),
      method_(choose_krylov_method(ksp->pc, system_, true)),
      description_(method_->name()) {}

void KrylovIteration::measure_residual() {
  method_->update_solution();
  true_residual_ = system_.work(0);
  norm_ = system_.residual(true_residual_);
  norm_is_true_ = true;
}

// Once b - A x is down to its own rounding, the recurrence goes on falling, but the truth does not follow.
void KrylovIteration::replace_estimate() {
  const double estimate = norm_;
  measure_residual();
  const bool futile = norm_ > 2 * estimate && 2 * norm_ > least_true_norm_;
  futile_replacements_ = futile ? futile_replacements_ + 1 : 0;
  least_true_norm_ = std::min(least_true_norm_, norm_);
}

// PETSc's own test sets the tolerance; under any other it is 0. A drift well within it does no harm.
bool KrylovIteration::needs_true_residual() const {
  const double drift = method_->drift();
  return !std::isnormal(norm_) || norm_ <= ksp_->ttol || ksp_->its >= ksp_->max_it ||
         (norm_ < kDriftMargin * drift && 2 * drift > ksp_->ttol);
}

void KrylovIteration::change_method(std::unique_ptr<KrylovMethod> next) {
  measure_residual();
  method_ = std::move(next);
  description_ += text("; then ", method_->name(), " from iteration ", ksp_->its);
}

// The fused method keeps its residual in the cycle, so it must give way if a monitor or a test applies the PC.
long KrylovIteration::outside_applications() const {
  const bool fused = dynamic_cast<const FusedConjugateGradients *>(method_.get()) != nullptr;
  return fused ? preconditioner_of(ksp_->pc).applications : 0;
}

std::optional<double> KrylovIteration::try_step() {
  if (!std::isnormal(norm_)) return norm_;
  if (norm_is_true_ && !method_->resume(true_residual_, norm_)) return std::nullopt;
  return method_->step();
}

// Flexible GMRES takes over from conjugate gradients that meet an indefinite or a nonsymmetric operator.
void KrylovIteration::step() {
  std::optional<double> estimate = try_step();
  if (!estimate && dynamic_cast<FlexibleGmres *>(method_.get()) == nullptr) {
    change_method(std::make_unique<FlexibleGmres>(system_));
    estimate = try_step();
  }
  if (!estimate) {
    if (!norm_is_true_) measure_residual();
    ksp_->rnorm = norm_;
    ksp_->reason = norm_ <= ksp_->ttol ? KSP_CONVERGED_RTOL : KSP_DIVERGED_BREAKDOWN;
    return;
  }
  ++ksp_->its;
  norm_ = *estimate;
  norm_is_true_ = false;
  if (std::isfinite(norm_) && needs_true_residual()) replace_estimate();
}

void KrylovIteration::stop_at_non_finite_norm() {
  PC pc = ksp_->pc;
  const int failure = reduced(PetscObjectComm(as_object(ksp_)), MPI_MAX, std::abs(static_cast<int>(pc->failedreason)));
  ksp_->reason = failure != 0 ? KSP_DIVERGED_PC_FAILED : KSP_DIVERGED_NANORINF;
  if (failure != 0 && pc->failedreason == PC_NOERROR) pc->failedreason = static_cast<PCFailedReason>(failure);
}

// A test that accepts an estimate is asked again, about the true residual. One that the program has put off lets the
// iteration go on below the tolerance, where stagnation is no failure.
void KrylovIteration::test() {
  for (;;) {
    ksp_->rnorm = norm_;
    if (!std::isfinite(norm_)) return stop_at_non_finite_norm();
    check(ksp_->converged(ksp_, ksp_->its, norm_, &ksp_->reason, ksp_->cnvP));
    if (ksp_->reason <= 0 || norm_is_true_) break;
    ksp_->reason = KSP_CONVERGED_ITERATING;
    replace_estimate();
  }
  if (ksp_->reason != KSP_CONVERGED_ITERATING) return;
  if (norm_is_true_ && !std::isnormal(norm_)) {
    ksp_->reason = KSP_CONVERGED_ATOL;
  } else if (ksp_->its >= ksp_->max_it) {
    ksp_->reason = ksp_->normtype == KSP_NORM_NONE ? KSP_CONVERGED_ITS : KSP_DIVERGED_ITS;
  } else if (futile_replacements_ >= kFutileReplacements && ksp_->ttol > 0 && norm_ > ksp_->ttol) {
    ksp_->reason = KSP_DIVERGED_BREAKDOWN;
    description_ += "; rounding kept the true residual above the tolerance";
  }
}

void KrylovIteration::run() {
  ksp_->its = 0;
  ksp_->ttol = 0;
  ksp_->reason = KSP_CONVERGED_ITERATING;
  if (ksp_->guess_zero == PETSC_TRUE) {
    true_residual_ = system_.b();
    check(VecNorm(true_residual_, NORM_2, &norm_));
  } else {
    measure_residual();
  }
  least_true_norm_ = norm_;
  while (ksp_->reason == KSP_CONVERGED_ITERATING) {
    ksp_->rnorm = norm_;
    const long applications_before = outside_applications();
    check(KSPLogResidualHistory(ksp_, norm_));
    if (ksp_->err_hist != nullptr) check(KSPLogErrorHistory(ksp_));
    check(KSPMonitor(ksp_, ksp_->its, norm_));
    test();
    if (ksp_->reason != KSP_CONVERGED_ITERATING) break;
    if (outside_applications() != applications_before) change_method(choose_krylov_method(ksp_->pc, system_, false));
    step();
  }
  if (!norm_is_true_) method_->update_solution();
  // An enclosing solver learns of the failure from x.
  if (ksp_->reason == KSP_DIVERGED_PC_FAILED) flag_as_failed(system_.x());
}

}  // namespace gmg
