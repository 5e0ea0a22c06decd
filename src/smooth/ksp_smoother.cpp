#include "smooth/ksp_smoother.hpp"

#include <limits>

namespace gmg {
namespace {

constexpr int kDefaultIterations = 2;

void set_iterations(KSP ksp, int count) {
  PetscReal relative = 0;
  PetscReal absolute = 0;
  PetscReal divergence = 0;
  check(KSPGetTolerances(ksp, &relative, &absolute, &divergence, nullptr));
  check(KSPSetTolerances(ksp, relative, absolute, divergence, count));
}

}  // namespace

KspSmoother::KspSmoother(const Operator &op, const std::string &prefix) : MatrixSmoother(op) {
  PC pc = nullptr;
  check(MatCreateVecs(matrix(), correction_.out(), residual_.out()));
  check(KSPCreate(op.partition().comm(), ksp_.out()));
  check(PetscObjectSetTabLevel(as_object(ksp_.get()), 1));
  check(KSPSetOptionsPrefix(ksp_, prefix.c_str()));
  check(KSPSetOperators(ksp_, matrix(), matrix()));
  check(KSPSetType(ksp_, KSPCHEBYSHEV));
  check(KSPSetConvergenceTest(ksp_, KSPConvergedSkip, nullptr, nullptr));
  check(KSPSetNormType(ksp_, KSP_NORM_NONE));
  set_iterations(ksp_, kDefaultIterations);
  check(KSPGetPC(ksp_, &pc));
  check(PCSetType(pc, PCSOR));
  check(KSPSetFromOptions(ksp_));
  check(KSPSetInitialGuessNonzero(ksp_, PETSC_FALSE));
  check(KSPSetUp(ksp_));

  PetscInt iterations = 0;
  KSPType ksp_type = nullptr;
  PCType pc_type = nullptr;
  check(KSPGetTolerances(ksp_, nullptr, nullptr, nullptr, &iterations));
  check(KSPGetType(ksp_, &ksp_type));
  check(PCGetType(pc, &pc_type));
  iterations_ = static_cast<int>(iterations);
  iterates_ = std::string(ksp_type) != KSPPREONLY;
  details_ = text(" ", ksp_type, " with PC ", pc_type, " (options -", prefix, "*)");
}

// A failed PC, such as one with a zero pivot, must not pass for a smoother that had nothing to do.
void KspSmoother::solve(Vec b, Vec x) {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  check(KSPSolve(ksp_, b, x));
  check(KSPGetConvergedReason(ksp_, &reason));
  if (reason == KSP_DIVERGED_PC_FAILED) check(VecSet(x, std::numeric_limits<double>::infinity()));
}

// Solving for the correction gives the same iterates as a nonzero guess, and suits KSPPREONLY too.
void KspSmoother::improve(Vec b, Vec x, Sweeps sweeps) {
  set_iterations(ksp_, sweeps.count);
  for (int call = 0; call < (iterates_ ? 1 : sweeps.count); ++call) {
    if (sweeps.from_zero && call == 0) {
      solve(b, x);
      continue;
    }
    check(MatResidual(matrix(), b, x, residual_));
    solve(residual_, correction_);
    check(VecAXPY(x, 1, correction_));
  }
}

}  // namespace gmg
