// The methods of PCGMG, which also serve as a PCSHELL's callbacks.
#include "petsc/pc/pc_gmg.hpp"

#include <petsc/private/pcimpl.h>

#include "method/choose.hpp"
#include "petsc/build_check.hpp"
#include "petsc/pc/analysis.hpp"
#include "petsc/pc/outer_solve.hpp"
#include "petsc/pc/program_grids.hpp"
#include "setup/build_hierarchy.hpp"
#include "support/boundary.hpp"
#include "support/float_traps.hpp"
#include "support/unsuitable_operator.hpp"

namespace gmg {
namespace {

constexpr const char *kStateName = "PCGMG_State";

// The failure is the PC's reason, from which SNES and TS can recover. The cause is printed, as a reason cannot carry
// it.
void report_failure(PC pc, PCFailedReason reason, const std::string &cause) {
  if (pc->erroriffailure == PETSC_TRUE) throw Error(PETSC_ERR_NOT_CONVERGED, cause);
  pc->failedreason = pc->failedreasonrank = reason;
  warn_once(pc, cause);
}

void discard_set_up(PC pc) {
  Preconditioner &state = preconditioner_of(pc);
  state.transposed.reset();
  state.forward.reset();
  state.grids.clear();
  state.failure.clear();
  pc->failedreason = pc->failedreasonrank = PC_NOERROR;
}

PetscErrorCode set_up(PC pc) {
  return guarded([&] {
    const TrapsOff traps;
    const BufferRecycling recycling;
    discard_set_up(pc);
    Preconditioner &state = preconditioner_of(pc);
    Settings settings = state.settings;
    settings.use_tolerates_float = state.use_tolerates_float;
    Program program = program_of(pc);
    if (settings.rediscretises())
      program.grids = program_grids(program.da, program.comm, settings.fmg_rhs == PC_GMG_FMG_RHS_REDISCRETIZE);
    try {
      state.forward = set_up_multigrid(program, settings, state.memory);
    } catch (const UnsuitableOperator &fault) {
      state.failure = fault.what();
      return report_failure(pc, fault.reason(), state.failure);
    }
    state.matrix_version = version_of(pc->pmat);
    // PETSc notices new values only at a solve's first application.
    if (state.outer != nullptr) fit_precision(pc, state.outer);
    const Hierarchy &hierarchy = *state.forward->hierarchy;
    for (const auto &level : hierarchy.levels)
      state.grids.push_back({level->op.partition(), level->op.dof(), program.geometry.dimension});
    for (const std::string &warning : warnings_about(hierarchy.method, settings)) warn_once(pc, warning);
    if (const auto &trial = state.memory.last_trial();
        trial && !trial->warning.empty() && !std::exchange(state.warned_of_slowness, true))
      warn_once(pc, trial->warning);
    analyze_if_requested(pc);
  });
}

// Whatever fails inside the cycle leaves an Inf or a NaN in its result. A Krylov method that takes norms stops at
// those, so the pass that looks for them is spent only where a PETSc solver or a callback has a part in the cycle.
void look_for_failure(PC pc, const Hierarchy &hierarchy, Vec x) {
  KSP outer = preconditioner_of(pc).outer;
  if (outer != nullptr && tests_norms(outer) && !hierarchy.has_user_solvers()) return;
  PetscReal size = 0;
  check(VecNorm(x, NORM_1, &size));
  if (std::isfinite(size)) return;
  report_failure(pc, PC_SUBPC_ERROR,
                 "The cycle's result holds an Inf or a NaN. If its right-hand side does not, a smoother or the solver "
                 "of the coarsest grid has diverged: check the options that were given for them");
}

void apply_cycle(PC pc, Multigrid *multigrid, Vec b, Vec x) {
  const TrapsOff traps;
  ++preconditioner_of(pc).applications;
  if (multigrid != nullptr) {
    multigrid->apply(b, x);
    // PETSc takes the level out of the pressure only if it preconditions from the left.
    MatNullSpace level = nullptr;
    if (multigrid->hierarchy->statistics.staggering) check(MatGetNullSpace(pc->mat, &level));
    if (level != nullptr) check(MatNullSpaceRemove(level, x));
    return look_for_failure(pc, *multigrid->hierarchy, x);
  }
  if (pc->failedreason == PC_NOERROR)
    throw Error(PETSC_ERR_ARG_WRONGSTATE,
                "The last set-up of gmg ended in an error: remove its cause and set the operators again");
  flag_as_failed(x);
}

PetscErrorCode apply(PC pc, Vec b, Vec x) {
  return guarded([&] {
    const Preconditioner &state = preconditioner_of(pc);
    if (state.outer == nullptr) require_linear_cycle(pc);
    apply_cycle(pc, state.forward.get(), b, x);
  });
}

PetscErrorCode apply_transpose(PC pc, Vec b, Vec x) {
  return guarded([&] {
    Preconditioner &state = preconditioner_of(pc);
    const TrapsOff traps;
    if (state.outer == nullptr) require_linear_cycle(pc);
    if (state.forward && !state.transposed)
      state.transposed = std::make_unique<Multigrid>(build_transposed(*state.forward->hierarchy));
    apply_cycle(pc, state.transposed.get(), b, x);
  });
}

// A cycle is bound by its own vectors' traffic, so columns gain nothing from going together.
PetscErrorCode apply_to_columns(PC pc, Mat rhs, Mat solutions) {
  return guarded([&] {
    PetscInt columns = 0;
    check(MatGetSize(rhs, nullptr, &columns));
    for (PetscInt column = 0; column < columns; ++column) {
      Vec b = nullptr;
      Vec x = nullptr;
      check(MatDenseGetColumnVecRead(rhs, column, &b));
      check(MatDenseGetColumnVecWrite(solutions, column, &x));
      const PetscErrorCode outcome = apply(pc, b, x);
      check(MatDenseRestoreColumnVecWrite(solutions, column, &x));
      check(MatDenseRestoreColumnVecRead(rhs, column, &b));
      check(outcome);
    }
  });
}

PetscErrorCode reset(PC pc) {
  return guarded([&] {
    discard_set_up(pc);
    preconditioner_of(pc).memory = {};
    preconditioner_of(pc).grid.last.reset();
  });
}

PetscErrorCode destroy(PC pc) {
  return guarded([&] {
    discard_set_up(pc);
    const std::unique_ptr<Preconditioner> state(find_preconditioner(pc));
    check(PetscObjectCompose(as_object(pc), kStateName, nullptr));
    accept_coordinates(pc, false);
  });
}

// The state hangs on the PC by name, since a shell's data and context are not ours.
void attach_state(PC pc) {
  auto state = std::make_unique<Preconditioner>();
  Handle<PetscContainer, PetscContainerDestroy> container;
  check(PetscContainerCreate(PETSC_COMM_SELF, container.out()));
  check(PetscObjectCompose(as_object(pc), kStateName, as_object(container.get())));
  check(PetscContainerSetPointer(container, state.release()));
  accept_coordinates(pc, true);
  pc->ops->setfromoptions = set_from_options;
  pc->ops->reset = reset;
}

PetscErrorCode create(PC pc) {
  return guarded([&] {
    attach_state(pc);
    pc->ops->setup = set_up;
    pc->ops->apply = apply;
    pc->ops->applytranspose = apply_transpose;
    pc->ops->matapply = apply_to_columns;
    pc->ops->presolve = prepare_solve;
    pc->ops->view = view;
    pc->ops->destroy = destroy;
  });
}

// For a shell, whose program may have called KSPSetFromOptions() before it made the shell.
PetscErrorCode read_options(PC pc) {
  PetscFunctionBegin;
  PetscObjectOptionsBegin(as_object(pc));
  PetscCall(set_from_options(pc, PetscOptionsObject));
  PetscOptionsEnd();
  PetscFunctionReturn(static_cast<PetscErrorCode>(0));
}

}  // namespace

void register_pc() { check(PCRegister(PCGMG, create)); }

MatrixVersion version_of(Mat matrix) {
  MatrixVersion version;
  check(PetscObjectGetId(as_object(matrix), &version.first));
  check(PetscObjectStateGet(as_object(matrix), &version.second));
  return version;
}

Preconditioner *find_preconditioner(PC pc) {
  if (pc == nullptr) throw Error(PETSC_ERR_ARG_NULL, "The PC is null: create it first");
  PetscObject container = nullptr;
  void *state = nullptr;
  check(PetscObjectQuery(as_object(pc), kStateName, &container));
  if (container != nullptr) check(PetscContainerGetPointer(reinterpret_cast<PetscContainer>(container), &state));
  return static_cast<Preconditioner *>(state);
}

Preconditioner &preconditioner_of(PC pc) {
  Preconditioner *state = find_preconditioner(pc);
  if (state == nullptr)
    throw Error(PETSC_ERR_ARG_WRONG, "This PC is not gmg: call PCSetType(pc, PCGMG) or PCGMGSetShell(pc) first");
  return *state;
}

void warn_once(PC pc, const std::string &message) {
  if (preconditioner_of(pc).warned.insert(message).second)
    check(PetscFPrintf(PetscObjectComm(as_object(pc)), PETSC_STDERR, "PCGMG: %s.\n", message.c_str()));
}

void require_linear_cycle(PC pc) {
  Preconditioner &state = preconditioner_of(pc);
  state.use_tolerates_float = false;
  if (state.settings.precision != PC_GMG_PRECISION_AUTO || !state.forward ||
      state.forward->hierarchy->method.precision == Precision::Double)
    return;
  const TrapsOff traps;
  state.transposed.reset();
  widen_vectors(*state.forward->hierarchy);
}

void invalidate(PC pc) {
  preconditioner_of(pc).memory = {};
  preconditioner_of(pc).grid.last.reset();
  pc->setupcalled = PETSC_FALSE;
}

}  // namespace gmg

PetscErrorCode PCGMGSetShell(PC pc) {
  using gmg::check;
  if (const PetscErrorCode mismatch = gmg::require_matching_petsc(); mismatch != 0) return mismatch;
  return gmg::guarded([&] {
    // Going through another type discards whatever the shell was before.
    check(PCSetType(pc, PCNONE));
    check(PCSetType(pc, PCSHELL));
    gmg::attach_state(pc);
    check(PCShellSetName(pc, PCGMG));
    check(PCShellSetSetUp(pc, gmg::set_up));
    check(PCShellSetApply(pc, gmg::apply));
    check(PCShellSetApplyTranspose(pc, gmg::apply_transpose));
    check(PCShellSetMatApply(pc, gmg::apply_to_columns));
    check(PCShellSetPreSolve(pc, gmg::prepare_solve));
    check(PCShellSetView(pc, gmg::view));
    check(PCShellSetDestroy(pc, gmg::destroy));
    check(gmg::read_options(pc));
  });
}
