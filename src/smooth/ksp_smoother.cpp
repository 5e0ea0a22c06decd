#include "smooth/ksp_smoother.hpp"

#include <array>
#include <limits>

namespace gmg {
namespace {

constexpr int kDefaultIterations = 2;

PetscInt local_size(Vec vec) {
  PetscInt size = 0;
  check(VecGetLocalSize(vec, &size));
  return size;
}

void set_iterations(KSP ksp, int count) {
  PetscReal relative = 0;
  PetscReal absolute = 0;
  PetscReal divergence = 0;
  check(KSPGetTolerances(ksp, &relative, &absolute, &divergence, nullptr));
  check(KSPSetTolerances(ksp, relative, absolute, divergence, count));
}

// Whether (u, A v) = (A u, v) for random vectors, but for the rounding of coefficients to float.
bool is_hermitian(Mat matrix) {
  constexpr double kRounding = 1e-5;
  OwnedVec u;
  OwnedVec v;
  OwnedVec product;
  std::array<PetscScalar, 2> forms{};
  check(MatCreateVecs(matrix, u.out(), v.out()));
  check(VecDuplicate(u, product.out()));
  check(VecSetRandom(u, nullptr));
  check(VecPointwiseMult(v, u, u));
  check(MatMult(matrix, u, product));
  check(VecDot(product, v, forms.data()));
  check(MatMult(matrix, v, product));
  check(VecDot(u, product, &forms[1]));
  PetscReal size = 0;
  check(VecNorm(product, NORM_2, &size));
  return std::abs(forms[0] - forms[1]) <= kRounding * size;
}

}  // namespace

KspSmoother::KspSmoother(const Operator &op, const OptionScope &options, KspDefaults defaults) : MatrixSmoother(op) {
  const bool by_ilu = defaults != KspDefaults::Pcmg;
  PC pc = nullptr;
  check(MatCreateVecs(matrix(), correction_.out(), residual_.out()));
  check(KSPCreate(op.partition().comm(), ksp_.out()));
  check(PetscObjectSetTabLevel(as_object(ksp_.get()), 1));
  options.apply_to(as_object(ksp_.get()));
  check(KSPSetOperators(ksp_, matrix(), matrix()));
  check(KSPSetType(ksp_, by_ilu ? KSPPREONLY : KSPCHEBYSHEV));
  check(KSPSetConvergenceTest(ksp_, KSPConvergedSkip, nullptr, nullptr));
  check(KSPSetNormType(ksp_, KSP_NORM_NONE));
  set_iterations(ksp_, kDefaultIterations);
  check(KSPGetPC(ksp_, &pc));
  options.apply_to(as_object(pc));
  // Restricted Schwarz smooths far better than blocks without overlap, but would spoil a symmetric cycle.
  check(PCSetType(pc, !by_ilu ? PCSOR : is_hermitian(matrix()) ? PCBJACOBI : PCASM));
  if (defaults == KspDefaults::TransposedIlu) check(PCASMSetType(pc, PC_ASM_INTERPOLATE));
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
  details_ = text(" ", ksp_type, " with PC ", pc_type, " (options -", options.prefix, "*)");
}

void solve_or_flag(KSP ksp, Vec b, Vec x) {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  check(KSPSolve(ksp, b, x));
  check(KSPGetConvergedReason(ksp, &reason));
  if (reason < 0 && reason != KSP_DIVERGED_ITS)
    std::fill_n(VecWriter(x).data(), local_size(x), std::numeric_limits<double>::infinity());
}

// Solving for the correction gives the same iterates as a nonzero guess, and suits KSPPREONLY too.
void KspSmoother::improve(Vec b, Vec x, Sweeps sweeps) {
  set_iterations(ksp_, sweeps.count);
  for (int call = 0; call < (iterates_ ? 1 : sweeps.count); ++call) {
    if (sweeps.from_zero && call == 0) {
      solve_or_flag(ksp_, b, x);
      continue;
    }
    check(MatResidual(matrix(), b, x, residual_));
    solve_or_flag(ksp_, residual_, correction_);
    check(VecAXPY(x, 1, correction_));
  }
}

}  // namespace gmg
