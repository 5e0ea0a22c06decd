#include "petsc/pc/convergence_check.hpp"

#include <petsc/private/kspimpl.h>
#include <petscgmg/ksp.h>

#include <cmath>

#include "method/traits.hpp"
#include "petsc/pc/outer_solve.hpp"
#include "support/float_traps.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// A claim is belied by a backward error of this many times the tolerance.
constexpr double kMargin = 100;
// No tolerance is taken to ask for a smaller backward error than rounding leaves in a Krylov method.
constexpr double kRounding = 1e-13;
// The largest of a row's products with so many random vectors is hardly ever far below the row's size.
constexpr int kProbes = 3;

bool is_one_of(KSP ksp, std::initializer_list<const char *> types) {
  return std::any_of(types.begin(), types.end(), [&](const char *type) { return has_type(ksp, type); });
}

bool tests_true_residual(KSP ksp) { return ksp->normtype == KSP_NORM_UNPRECONDITIONED; }

bool is_flexible(KSP ksp) { return tests_true_residual(ksp) && is_one_of(ksp, {KSPFGMRES, KSPGCR, KSPGMG}); }

// Methods for least squares and for trust regions do not claim to solve A x = b.
bool claims_tolerance(KSP ksp) {
  return tests_norms(ksp) && ksp->converged == KSPConvergedDefault &&
         !is_one_of(ksp, {KSPLSQR, KSPCGLS, KSPCGNE, KSPTSIRM, KSPNASH, KSPSTCG, KSPGLTR, KSPQCG});
}

// These compute the residual, or update it together with x by steps that cannot cancel.
bool has_sound_norm(KSP ksp) {
  return tests_true_residual(ksp) && is_one_of(ksp, {KSPRICHARDSON, KSPCHEBYSHEV, KSPCG, KSPFCG});
}

// The residuals of biconjugate methods may soar on the way, and then part from the true one on any operator.
bool has_stable_recurrence(KSP ksp) {
  return is_flexible(ksp) || is_one_of(ksp, {KSPCG, KSPFCG, KSPGMRES, KSPRICHARDSON, KSPCHEBYSHEV, KSPGMG});
}

OwnedVec like(Vec model) {
  OwnedVec vec;
  check(VecDuplicate(model, vec.out()));
  return vec;
}

double length_of(Vec vec) {
  PetscReal length = 0;
  check(VecNorm(vec, NORM_2, &length));
  return length;
}

// The matrix of a solve: Amat, or its transpose.
class SolvedMatrix {
 public:
  explicit SolvedMatrix(KSP ksp) : transposed_(ksp->transpose_solve == PETSC_TRUE) {
    check(PCGetOperators(ksp->pc, &amat_, &pmat_));
  }

  bool is_preconditioned_itself() const { return amat_ == pmat_; }
  OwnedVec times(Vec vec) const {
    OwnedVec product = like(vec);
    check(transposed_ ? MatMultTranspose(amat_, vec, product) : MatMult(amat_, vec, product));
    return product;
  }
  // Null if the matrix does not give it.
  OwnedVec diagonal(Vec model) const {
    PetscBool given = PETSC_FALSE;
    if (amat_ == pmat_ && !has_type(amat_, MATSHELL)) check(MatHasOperation(amat_, MATOP_GET_DIAGONAL, &given));
    if (given == PETSC_FALSE) return {};
    OwnedVec values = like(model);
    check(MatGetDiagonal(amat_, values));
    return values;
  }

  // PETSc makes b consistent if it knows the left null space. If it knows only the right one, it may end with all that
  // a singular system allows, and a residual that stays. That is ruled out only for a symmetric matrix.
  bool may_be_inconsistent(Vec b, double tolerance, bool symmetric) const {
    MatNullSpace right = null_space(amat_, transposed_);
    if (right == nullptr || (null_space(amat_, !transposed_) != nullptr && null_space(pmat_, !transposed_) != nullptr))
      return false;
    if (!symmetric || amat_ != pmat_) return true;
    const OwnedVec outside = like(b);
    check(VecCopy(b, outside));
    check(MatNullSpaceRemove(right, outside));
    check(VecAXPY(outside, -1, b));
    return length_of(outside) > tolerance * length_of(b);
  }

 private:
  static MatNullSpace null_space(Mat matrix, bool left) {
    MatNullSpace space = nullptr;
    check(left ? MatGetTransposeNullSpace(matrix, &space) : MatGetNullSpace(matrix, &space));
    return space;
  }

  Mat amat_ = nullptr;
  Mat pmat_ = nullptr;
  bool transposed_;
};

// With S the sizes of the rows, the norm of a residual is that of S^-p r, and that of a solution is that of S^(1-p) x.
// The power p is 0 for the true residual, 1/2 for the natural norm and 1 for the preconditioned one: so an x that
// meets the tolerance in the method's own sense has a backward error that meets it too, however the rows are scaled.
class RowNorms {
 public:
  RowNorms(Vec sizes, KSPNormType type) : sizes_(sizes), type_(type) {}

  double of_residual(Vec vec) const {
    return weighted(vec, [&](double size) { return 1 / power_of(size); });
  }
  double of_solution(Vec vec) const {
    return vec == nullptr ? 0 : weighted(vec, [&](double size) { return size / power_of(size); });
  }

 private:
  double power_of(double size) const {
    return type_ == KSP_NORM_UNPRECONDITIONED ? 1 : type_ == KSP_NORM_NATURAL ? std::sqrt(size) : size;
  }
  // Rows without a size are left out.
  template <class Weight>
  double weighted(Vec vec, Weight weight) const {
    PetscInt count = 0;
    check(VecGetLocalSize(vec, &count));
    const VecReader values(vec);
    const VecReader sizes(sizes_);
    double sum = 0;
    for (PetscInt row = 0; row < count; ++row)
      if (const double size = std::abs(sizes.data()[row]); size > 0)
        sum += std::norm(weight(size) * values.data()[row]);
    return std::sqrt(reduced(PetscObjectComm(as_object(vec)), MPI_SUM, sum));
  }

  Vec sizes_;
  KSPNormType type_;
};

// What products with random vectors show of any matrix.
struct Probed {
  Probed(const SolvedMatrix &matrix, Vec x) : row_sizes(like(x)) {
    Handle<PetscRandom, PetscRandomDestroy> random;
    check(PetscRandomCreate(PetscObjectComm(as_object(x)), random.out()));
    check(PetscRandomSetType(random, PETSCRANDER48));
    check(VecSet(row_sizes, 0));
    const OwnedVec probe = like(x);
    for (int n = 0; n < kProbes; ++n) {
      check(VecSetRandom(probe, random));
      check(VecShift(probe, -0.5));
      check(VecScale(probe, 4));
      check(VecPointwiseMaxAbs(row_sizes, row_sizes, matrix.times(probe)));
    }
    // A z + A (x - z) - A x, for a z of the size of x.
    check(VecPointwiseMult(probe, probe, x));
    noise = matrix.times(probe);
    check(VecAYPX(probe, -1, x));
    check(VecAXPBYPCZ(noise, 1, -1, 1, matrix.times(probe), matrix.times(x)));
  }

  OwnedVec row_sizes;
  OwnedVec noise;  // in a product with x, which is large if the matrix differences a function or holds inner solves
};

}  // namespace

ConvergenceCheck::ConvergenceCheck(KSP ksp, const Hierarchy &hierarchy)
    : ksp_(ksp),
      single_(hierarchy.method.precision == Precision::Single),
      inexact_(single_ || hierarchy.has_user_solvers()),
      symmetric_(!hierarchy.statistics.asymmetry.found && !hierarchy.statistics.asymmetry.keeps_columns &&
                 hierarchy.row_transform->is_identity()) {
  const bool well_conditioned = SolvedMatrix(ksp).is_preconditioned_itself() && has_stable_recurrence(ksp) &&
                                (hierarchy.coarsest() == 0 || is_proved_easy(hierarchy.statistics));
  doubtful_ = claims_tolerance(ksp) && !has_sound_norm(ksp) && !(well_conditioned && (!inexact_ || is_flexible(ksp)));
  if (!doubtful_ || ksp->guess_zero == PETSC_TRUE) return;
  guess_ = like(ksp->vec_sol);
  check(VecCopy(ksp->vec_sol, guess_));
}

// The tests come in the order of their cost, and nearly all solves pass the first or the second.
bool ConvergenceCheck::is_false_convergence() const {
  const SolvedMatrix matrix(ksp_);
  Vec b = ksp_->vec_rhs;
  Vec x = ksp_->vec_sol;
  const OwnedVec residual = matrix.times(x);
  check(VecAYPX(residual, -1, b));
  const double tolerance = std::max({ksp_->rtol, kRounding, ksp_->rnorm0 > 0 ? ksp_->abstol / ksp_->rnorm0 : 0});
  const double asked = std::max(tolerance * length_of(b), tests_true_residual(ksp_) ? ksp_->ttol : 0);
  const double left = length_of(residual);
  if (left <= kMargin * asked) return false;

  // A method that names the true residual is held to it, as far as rounding allows, if its cycle is inexact or if it
  // has not gained half of its digits. An x that has blown up would excuse any residual otherwise.
  const bool strict =
      tests_true_residual(ksp_) && ((inexact_ && !is_flexible(ksp_)) || left * std::sqrt(tolerance) > asked);
  const double backward = strict ? kRounding : tolerance;
  const auto is_small = [&](Vec sizes, Vec noise) {
    const RowNorms norms(sizes, ksp_->normtype);
    const double data = norms.of_residual(b) + norms.of_solution(x) + norms.of_solution(guess_);
    const double allowed = backward * data + ksp_->abstol + (noise == nullptr ? 0 : norms.of_residual(noise));
    return norms.of_residual(residual) <= kMargin * allowed;
  };
  if (const OwnedVec diagonal = matrix.diagonal(x); diagonal.get() != nullptr && is_small(diagonal, nullptr)) {
    PetscReal smallest = 0;
    check(VecAbs(diagonal));
    check(VecMin(diagonal, nullptr, &smallest));
    if (smallest > 0) return false;
  }
  if (matrix.may_be_inconsistent(b, tolerance, symmetric_)) return false;
  const Probed probed(matrix, x);
  return !is_small(probed.row_sizes, probed.noise);
}

std::string ConvergenceCheck::objection() const {
  const KSPConvergedReason reason = ksp_->reason;
  const bool made =
      reason == KSP_CONVERGED_RTOL || reason == KSP_CONVERGED_ATOL || reason == KSP_CONVERGED_HAPPY_BREAKDOWN;
  const TrapsOff traps;
  if (!doubtful_ || !made || !is_false_convergence()) return "";
  const std::string fact =
      "The Krylov method stopped as if it had converged, but the true residual is far above its tolerance. ";
  if (is_flexible(ksp_))
    return fact + "Rounding has parted the two: solve again from this x with -ksp_initial_guess_nonzero";
  return fact +
         (single_ ? "Few methods tolerate a cycle in single precision: use -pc_gmg_precision double, or " : "Use ") +
         "-ksp_type fgmres -ksp_norm_type unpreconditioned, which tests the true residual and tolerates an inexact "
         "cycle";
}

}  // namespace gmg
