#include "petsc/pc/outer_solve.hpp"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>
#include <petscgmg/ksp.h>

#include "petsc/pc/convergence_check.hpp"
#include "petsc/pc/pc_gmg.hpp"
#include "support/boundary.hpp"
#include "support/thresholds.hpp"
#include "support/versions.hpp"

namespace gmg {
namespace {

using Solve = PetscErrorCode (*)(KSP);
constexpr const char *kOwnSolveName = "PCGMG_OwnSolve_C";

// Rounding to float makes the cycle slightly nonlinear. Only some Krylov methods tolerate that, and only if their own
// test has room to make up for it.
bool suits_single(KSP ksp) {
  PetscBool tolerant = PETSC_FALSE;
  check(PetscObjectTypeCompareAny(as_object(ksp), &tolerant, KSPCG, KSPFCG, KSPFGMRES, KSPGCR, KSPFBCGS, KSPRICHARDSON,
                                  KSPGMG, ""));
  return tolerant == PETSC_TRUE && tests_norms(ksp) && ksp->rtol >= threshold::kSingleTolerance &&
         (ksp->max_it >= threshold::kFewestSolverSteps || !has_type(ksp, KSPRICHARDSON));
}

// Rounding errors are rough, so they weigh far more in the residual than in the energy, by which CG goes.
double tolerable_amplification(KSP ksp, const Hierarchy &hierarchy) {
  PetscBool by_energy = PETSC_FALSE;
  check(PetscObjectTypeCompareAny(as_object(ksp), &by_energy, KSPCG, KSPFCG, KSPGMG, ""));
  return by_energy == PETSC_TRUE && !hierarchy.statistics.asymmetry.found ? threshold::kSingleCondition
                                                                          : threshold::kSingleResidualCondition;
}

constexpr const char *kIndefinite =
    "The matrix or the cycle is not symmetric and definite, which this Krylov method presumes: use -ksp_type fgmres or "
    "-ksp_type gmg";

// Across jumps one pass of classical Gram-Schmidt soon loses orthogonality, and GMRES then stalls until its restart.
void orthogonalise_twice(KSP ksp) {
  if (!has_type(ksp, KSPGMRES) && !has_type(ksp, KSPFGMRES)) return;
  const OptionScope scope = OptionScope::of(as_object(ksp));
  for (const char *option : {"-ksp_gmres_cgs_refinement_type", "-ksp_orthogonalization_cgs_refinement_type"}) {
    PetscBool given = PETSC_FALSE;
    check(PetscOptionsHasName(scope.database, scope.prefix.c_str(), option, &given));
    if (given == PETSC_TRUE) return;
  }
  refine_gram_schmidt_if_needed(ksp);
}

// A saddle point's claims are held to the true residual, and across a jump the preconditioned one says little about
// that. So the method goes by the true one, unless the program has chosen a norm or a side.
void fit_to_saddle_point(KSP ksp, const OperatorStatistics &op) {
  if (op.jump_share > 0) orthogonalise_twice(ksp);
  PetscBool symmetric = PETSC_FALSE;
  check(PetscObjectTypeCompareAny(as_object(ksp), &symmetric, KSPCG, KSPFCG, KSPPIPECG, KSPGROPPCG, KSPCR, KSPMINRES,
                                  KSPSYMMLQ, ""));
  if (symmetric == PETSC_TRUE) return warn_once(ksp->pc, kIndefinite);
  if (ksp->normtype_set != KSP_NORM_DEFAULT || ksp->pc_side_set != PC_SIDE_DEFAULT ||
      ksp->normtype != KSP_NORM_PRECONDITIONED)
    return;
  for (const PCSide side : {PC_RIGHT, PC_LEFT})
    if (ksp->normsupporttable[KSP_NORM_UNPRECONDITIONED][side] > 0) {
      ksp->normtype = KSP_NORM_UNPRECONDITIONED;
      ksp->pc_side = side;
      return;
    }
}

// PETSc's default test keeps the first norm. A method that stops at its count of iterations has made progress too.
void note_iterations(KSP ksp, SetUpMemory &memory) {
  if (ksp->rnorm0 > 0) memory.note_solve(static_cast<int>(ksp->its), ksp->rnorm / ksp->rnorm0);
}

// Stands in for the KSP's solve method for one call. A postsolve method would be too late to correct the reason: PETSc
// has printed it by then.
PetscErrorCode checked_solve(KSP ksp) {
  return guarded([&] {
    Solve own = nullptr;
    check(PetscObjectQueryFunction(as_object(ksp), kOwnSolveName, &own));
    check(PetscObjectComposeFunction(as_object(ksp), kOwnSolveName, static_cast<Solve>(nullptr)));
    ksp->ops->solve = own;
    Preconditioner *state = find_preconditioner(ksp->pc);
    if (state == nullptr) return check(own(ksp));

    std::optional<ConvergenceCheck> convergence;
    if (state->forward) convergence.emplace(ksp, *state->forward->hierarchy);
    KSP enclosing = std::exchange(state->outer, ksp);
    const PetscErrorCode outcome = own(ksp);
    if (state = find_preconditioner(ksp->pc); state != nullptr) state->outer = enclosing;
    check(outcome);
    if (state != nullptr && tests_norms(ksp)) note_iterations(ksp, state->memory);
    // A method that takes no norms runs on after the PC has failed.
    if (ksp->reason > 0 && ksp->pc->failedreason != PC_NOERROR && !tests_norms(ksp))
      ksp->reason = KSP_DIVERGED_PC_FAILED;
    if (state != nullptr && (ksp->reason == KSP_DIVERGED_INDEFINITE_MAT || ksp->reason == KSP_DIVERGED_INDEFINITE_PC))
      warn_once(ksp->pc, kIndefinite);
    if (convergence && convergence->ran_out_of_iterations()) ksp->reason = KSP_DIVERGED_ITS;
    if (const std::string objection = convergence ? convergence->objection() : "";
        state != nullptr && !objection.empty()) {
      ksp->reason = KSP_DIVERGED_BREAKDOWN;
      warn_once(ksp->pc, objection);
    }
  });
}

}  // namespace

void fit_precision(PC pc, KSP ksp) {
  Preconditioner &state = preconditioner_of(pc);
  const Hierarchy *hierarchy = state.forward ? state.forward->hierarchy.get() : nullptr;
  const bool suited = suits_single(ksp);
  if (!suited || (hierarchy != nullptr && hierarchy->amplification > tolerable_amplification(ksp, *hierarchy)))
    require_linear_cycle(pc);
  state.use_tolerates_float = suited;
}

PetscErrorCode prepare_solve(PC pc, KSP ksp, Vec /*b*/, Vec /*x*/) {
  return guarded([&] {
    // PETSc calls the function of PCSetPreSolve() only for types that have no presolve method.
    check(run_users_presolve(*pc, ksp));
    if (find_preconditioner(pc) == nullptr) return;
    // A failure in an earlier solve says nothing about this one. KSPSetUp() does not look at mended values.
    if (!preconditioner_of(pc).forward) check(PCSetUp(pc));
    if (preconditioner_of(pc).forward) {
      pc->failedreason = pc->failedreasonrank = PC_NOERROR;
      if (ksp->reason == KSP_DIVERGED_PC_FAILED) ksp->reason = KSP_CONVERGED_ITERATING;
      const OperatorStatistics &op = preconditioner_of(pc).forward->hierarchy->statistics;
      if (ksp->pc == pc && op.staggering) fit_to_saddle_point(ksp, op);
    }
    fit_precision(pc, ksp);
    if (ksp->pc != pc || ksp->ops->solve == checked_solve) return;
    check(PetscObjectComposeFunction(as_object(ksp), kOwnSolveName, ksp->ops->solve));
    ksp->ops->solve = checked_solve;
  });
}

void announce_solve(KSP ksp) {
  if (Preconditioner *state = find_preconditioner(ksp->pc)) state->use_tolerates_float = suits_single(ksp);
}

bool tests_norms(KSP ksp) { return ksp->normtype != KSP_NORM_NONE && !has_type(ksp, KSPPREONLY); }

}  // namespace gmg
