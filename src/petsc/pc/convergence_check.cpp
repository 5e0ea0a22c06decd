#include "petsc/pc/convergence_check.hpp"

#include <petsc/private/kspimpl.h>
#include <petscgmg/ksp.h>

#include <cmath>

#include "method/traits.hpp"
#include "petsc/pc/outer_solve.hpp"
#include "support/float_traps.hpp"
#include "support/hash_index.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// A claim of convergence is false at a backward error of this many times the tolerance.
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

// This rank's entries of a vector. All arithmetic is done on these, since some types of vector lack PETSc's for it.
using Values = std::vector<Scalar>;

Values values_of(Vec vec) {
  PetscInt count = 0;
  check(VecGetLocalSize(vec, &count));
  const VecReader values(vec);
  return {values.data(), values.data() + count};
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
  Values times(const Values &values, Vec model) const {
    const OwnedVec vec = like(model);
    std::copy(values.begin(), values.end(), VecWriter(vec).data());
    return values_of(times(vec));
  }
  // If the matrix gives it, and it has no zero.
  std::optional<Values> diagonal(Vec model) const {
    PetscBool given = PETSC_FALSE;
    if (amat_ == pmat_ && !has_type(amat_, MATSHELL)) check(MatHasOperation(amat_, MATOP_GET_DIAGONAL, &given));
    if (given == PETSC_FALSE) return std::nullopt;
    const OwnedVec vec = like(model);
    check(MatGetDiagonal(amat_, vec));
    Values values = values_of(vec);
    const bool has_zero = std::find(values.begin(), values.end(), Scalar{}) != values.end();
    return on_any_rank(PetscObjectComm(as_object(model)), has_zero) ? std::nullopt : std::optional(std::move(values));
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

// |S^power v| for the sizes S of the rows. Rows without a size are left out.
double weighted_length(MPI_Comm comm, const Values &values, const Values &sizes, double power) {
  double sum = 0;
  for (std::size_t row = 0; row < values.size(); ++row)
    if (const double size = std::abs(sizes[row]); size > 0) sum += std::norm(std::pow(size, power) * values[row]);
  return std::sqrt(reduced(comm, MPI_SUM, sum));
}

// What products with random vectors show of any matrix.
struct Probed {
  Probed(const SolvedMatrix &matrix, Vec solution) {
    const Values x = values_of(solution);
    Values probe(x.size());
    row_sizes.resize(x.size());
    const std::uint64_t seed = mixed(1, rank_of(PetscObjectComm(as_object(solution))));
    for (int n = 0; n < kProbes; ++n) {
      for (std::size_t row = 0; row < x.size(); ++row) probe[row] = 2 * uniform_noise(mixed(mixed(seed, n), row));
      const Values product = matrix.times(probe, solution);
      for (std::size_t row = 0; row < x.size(); ++row)
        row_sizes[row] = std::max(std::abs(row_sizes[row]), std::abs(product[row]));
    }
    // A z + A (x - z) - A x, for a z of the size of x.
    std::transform(probe.begin(), probe.end(), x.begin(), probe.begin(), std::multiplies<>());
    noise = matrix.times(probe, solution);
    std::transform(x.begin(), x.end(), probe.begin(), probe.begin(), std::minus<>());
    const Values rest = matrix.times(probe, solution);
    const Values whole = matrix.times(x, solution);
    for (std::size_t row = 0; row < x.size(); ++row) noise[row] += rest[row] - whole[row];
  }

  Values row_sizes;
  Values noise;  // in a product with x, which is large if the matrix differences a function or holds inner solves
};

}  // namespace

ConvergenceCheck::ConvergenceCheck(KSP ksp, const Hierarchy &hierarchy)
    : ksp_(ksp),
      single_(hierarchy.method.precision == Precision::Single),
      inexact_(single_ || hierarchy.has_user_solvers()),
      symmetric_(!hierarchy.statistics.asymmetry.found && !hierarchy.statistics.asymmetry.keeps_columns &&
                 hierarchy.row_transform->is_identity()),
      scaled_columns_(ksp->transpose_solve == PETSC_TRUE && !symmetric_),
      saddle_point_(hierarchy.statistics.staggering) {
  const bool well_conditioned = SolvedMatrix(ksp).is_preconditioned_itself() && has_stable_recurrence(ksp) &&
                                !scaled_columns_ &&
                                (hierarchy.levels.size() == 1 || is_proved_easy(hierarchy.statistics));
  doubtful_ = claims_tolerance(ksp) &&
              (saddle_point_ || (!has_sound_norm(ksp) && !(well_conditioned && (!inexact_ || is_flexible(ksp)))));
  if (doubtful_ && ksp->guess_zero == PETSC_FALSE) guess_ = values_of(ksp->vec_sol);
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
  // Velocity and pressure have no common size to measure a backward error by. Only the rounding of A x is an excuse,
  // and not that of an x which has blown up.
  if (saddle_point_) {
    if (left <= kMargin * ksp_->abstol) return false;
    const Values noise = Probed(matrix, x).noise;
    return left * std::sqrt(tolerance) > asked ||
           left > kMargin * weighted_length(PetscObjectComm(as_object(x)), noise, Values(noise.size(), 1), 0);
  }
  // Only scaled rows excuse a residual that is larger than that of x = 0, and in a transpose the columns have the
  // scales.
  if (scaled_columns_ && left > length_of(b) && ksp_->guess_zero == PETSC_TRUE) return true;

  // A method that names the true residual is held to it, as far as rounding allows, if its cycle is inexact or if it
  // has not gained half of its digits. An x that has blown up would excuse any residual otherwise.
  const bool strict =
      tests_true_residual(ksp_) && ((inexact_ && !is_flexible(ksp_)) || left * std::sqrt(tolerance) > asked);
  const double backward = strict ? kRounding : tolerance;
  // With S the sizes of the rows, a residual is measured as S^-p r, and a solution as S^(1-p) x. The power p is 0 for
  // the true residual, 1/2 for the natural norm and 1 for the preconditioned one: so an x that meets the tolerance in
  // the method's own sense has a backward error that meets it too, however the rows are scaled.
  const double own_power = tests_true_residual(ksp_) ? 0 : ksp_->normtype == KSP_NORM_NATURAL ? 0.5 : 1;
  const auto is_small = [&](const Values &sizes, double p, const Values &noise) {
    const auto length = [&](const Values &values, double power) {
      return weighted_length(PetscObjectComm(as_object(x)), values, sizes, power);
    };
    const double data = length(values_of(b), -p) + length(values_of(x), 1 - p) + length(guess_, 1 - p);
    return length(values_of(residual), -p) <= kMargin * (backward * data + ksp_->abstol + length(noise, -p));
  };
  // In the transpose of a matrix with scaled rows, the diagonal gives the units of the unknowns.
  const std::optional<Values> diagonal = matrix.diagonal(x);
  if (diagonal && is_small(*diagonal, scaled_columns_ ? 0 : own_power, {})) return false;
  if (matrix.may_be_inconsistent(b, tolerance, symmetric_)) return false;
  if (diagonal && scaled_columns_) return true;
  const Probed probed(matrix, x);
  return !is_small(probed.row_sizes, own_power, probed.noise);
}

// PETSc's GCR calls its limit of iterations convergence. A low limit may be meant as a fixed count of steps.
bool ConvergenceCheck::ran_out_of_iterations() const {
  return ksp_->reason == KSP_CONVERGED_ITS && claims_tolerance(ksp_) && ksp_->rnorm > ksp_->ttol &&
         ksp_->its >= std::max<PetscInt>(ksp_->max_it, threshold::kFewestSolverSteps) &&
         static_cast<const KSPConvergedDefaultCtx *>(ksp_->cnvP)->convmaxits == PETSC_FALSE;
}

// A method whose own norm is above the tolerance has stopped for a reason of its own, as CG does at a target for its
// objective, and MINRES at a solution of least squares.
std::string ConvergenceCheck::objection() const {
  const KSPConvergedReason reason = ksp_->reason;
  const bool claimed =
      (reason == KSP_CONVERGED_RTOL || reason == KSP_CONVERGED_ATOL || reason == KSP_CONVERGED_HAPPY_BREAKDOWN) &&
      ksp_->rnorm <= ksp_->ttol;
  const TrapsOff traps;
  if (!doubtful_ || !claimed || !is_false_convergence()) return "";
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
