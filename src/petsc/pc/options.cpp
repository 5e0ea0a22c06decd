// The PC's settings, from the options database and through the public setters and getters.
#include <petscgmg/analysis.h>

#include "petsc/pc/analysis.hpp"
#include "petsc/pc/pc_gmg.hpp"
#include "petsc/pc/pcmg_options.hpp"
#include "spectrum/eigensolver.hpp"
#include "support/boundary.hpp"
#include "support/limits.hpp"

namespace gmg {
namespace {

// Settings change whole or not at all.
void adopt(PC pc, const Settings &next) {
  if (next.pre == 0 && next.post == 0)
    throw Error(PETSC_ERR_ARG_INCOMP,
                "A cycle without smoothing is singular: make -pc_gmg_pre or -pc_gmg_post positive");
  if (next.analyze) require_slepc();
  Settings &settings = preconditioner_of(pc).settings;
  settings.analyze = next.analyze;  // it has no part in the hierarchy
  if (Settings::table().equal(settings, next)) return;
  settings = next;
  invalidate(pc);
}

// A setter is no error on another type of PC.
template <class Change>
PetscErrorCode change(PC pc, Change &&body, const char *function = __builtin_FUNCTION()) {
  return guarded(
      [&] {
        if (find_preconditioner(pc) == nullptr) return;
        Settings next = preconditioner_of(pc).settings;
        body(next);
        adopt(pc, next);
      },
      function);
}

template <class T, class Value>
PetscErrorCode set(PC pc, T Settings::*field, const Value &value, const char *function = __builtin_FUNCTION()) {
  return change(
      pc, [&](Settings &next) { Settings::table().set(next, field, value); }, function);
}

template <class T, class Result>
PetscErrorCode get(PC pc, T Settings::*field, Result *result, const char *function = __builtin_FUNCTION()) {
  return guarded([&] { hand_out(preconditioner_of(pc).settings.*field, result); }, function);
}

// The callbacks of one kind, and the levels that can have them.
template <class Function>
struct CallbackKind {
  LevelCallbacks<Function> Settings::*field;
  int first_level;
  bool runs_in_cycle;  // then one may serve all other levels, and its context is read afresh in each call

  int checked(PetscInt level) const {
    if (runs_in_cycle && (level == PETSC_DEFAULT || level == PETSC_DECIDE))
      return LevelCallbacks<Function>::kOtherLevels;
    if (level < first_level || level > limits::kLevels)
      throw Error(PETSC_ERR_ARG_OUTOFRANGE,
                  text("The level of this callback cannot be ", level, ": give ", first_level, " or more"));
    return static_cast<int>(level);
  }

  PetscErrorCode set(PC pc, PetscInt level, Callback<Function> callback,
                     const char *function = __builtin_FUNCTION()) const {
    return guarded(
        [&] {
          if (find_preconditioner(pc) == nullptr) return;
          LevelCallbacks<Function> &callbacks = preconditioner_of(pc).settings.*field;
          const LevelCallbacks<Function> before = callbacks;
          callbacks.set(checked(level), callback);
          if (!runs_in_cycle || !(callbacks == before)) invalidate(pc);
        },
        function);
  }

  PetscErrorCode get(PC pc, PetscInt level, Function **result, void **context,
                     const char *function = __builtin_FUNCTION()) const {
    return guarded(
        [&] {
          const Callback<Function> callback = (preconditioner_of(pc).settings.*field).at(checked(level));
          if (result != nullptr) *result = callback.function;
          if (context != nullptr) *context = callback.context;
        },
        function);
  }
};

constexpr CallbackKind<PCGMGSmootherFn> kSmoothers{&Settings::smoothers, 0, true};
constexpr CallbackKind<PCGMGTransferFn> kTransfers{&Settings::transfers, 0, false};
constexpr CallbackKind<PCGMGOperatorFn> kOperators{&Settings::operators, 1, false};

}  // namespace

PetscErrorCode set_from_options(PC pc, OptionItems PetscOptionsObject) {
  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "Geometric multigrid (gmg) options");
  PetscCall(change(pc, [&](Settings &next) { Settings::table().read(PetscOptionsObject, next); }));
  PetscCall(guarded([&] {
    read_pcmg_options(pc);
    read_mode_option(pc, PetscOptionsObject);
  }));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(static_cast<PetscErrorCode>(0));
}

}  // namespace gmg

using gmg::get;
using gmg::set;
using gmg::Settings;

PetscErrorCode PCGMGSetMethod(PC pc, PCGMGMethod method) { return set(pc, &Settings::method, method); }
PetscErrorCode PCGMGGetMethod(PC pc, PCGMGMethod *method) { return get(pc, &Settings::method, method); }

PetscErrorCode PCGMGSetLevels(PC pc, PetscInt levels) { return set(pc, &Settings::levels, levels); }
PetscErrorCode PCGMGGetLevels(PC pc, PetscInt *levels) { return get(pc, &Settings::levels, levels); }

PetscErrorCode PCGMGSetCycle(PC pc, PCGMGCycle cycle) { return set(pc, &Settings::cycle, cycle); }
PetscErrorCode PCGMGGetCycle(PC pc, PCGMGCycle *cycle) { return get(pc, &Settings::cycle, cycle); }

PetscErrorCode PCGMGSetSmoother(PC pc, PCGMGSmoother smoother) { return set(pc, &Settings::smoother, smoother); }
PetscErrorCode PCGMGGetSmoother(PC pc, PCGMGSmoother *smoother) { return get(pc, &Settings::smoother, smoother); }

PetscErrorCode PCGMGSetOmega(PC pc, PetscReal omega) { return set(pc, &Settings::omega, omega); }
PetscErrorCode PCGMGGetOmega(PC pc, PetscReal *omega) { return get(pc, &Settings::omega, omega); }

PetscErrorCode PCGMGSetCoarseOperator(PC pc, PCGMGCoarseOperator kind) {
  return set(pc, &Settings::coarse_operator, kind);
}
PetscErrorCode PCGMGGetCoarseOperator(PC pc, PCGMGCoarseOperator *kind) {
  return get(pc, &Settings::coarse_operator, kind);
}

PetscErrorCode PCGMGSetInterpolation(PC pc, PCGMGInterpolation interpolation) {
  return set(pc, &Settings::interpolation, interpolation);
}
PetscErrorCode PCGMGGetInterpolation(PC pc, PCGMGInterpolation *interpolation) {
  return get(pc, &Settings::interpolation, interpolation);
}

PetscErrorCode PCGMGSetRestriction(PC pc, PCGMGRestriction restriction) {
  return set(pc, &Settings::restriction, restriction);
}
PetscErrorCode PCGMGGetRestriction(PC pc, PCGMGRestriction *restriction) {
  return get(pc, &Settings::restriction, restriction);
}

PetscErrorCode PCGMGSetPrecision(PC pc, PCGMGPrecision precision) { return set(pc, &Settings::precision, precision); }
PetscErrorCode PCGMGGetPrecision(PC pc, PCGMGPrecision *precision) { return get(pc, &Settings::precision, precision); }

PetscErrorCode PCGMGSetFMGCycles(PC pc, PetscInt cycles) { return set(pc, &Settings::fmg_cycles, cycles); }
PetscErrorCode PCGMGGetFMGCycles(PC pc, PetscInt *cycles) { return get(pc, &Settings::fmg_cycles, cycles); }

PetscErrorCode PCGMGSetFMGRHS(PC pc, PCGMGFMGRHS source) { return set(pc, &Settings::fmg_rhs, source); }
PetscErrorCode PCGMGGetFMGRHS(PC pc, PCGMGFMGRHS *source) { return get(pc, &Settings::fmg_rhs, source); }

PetscErrorCode PCGMGSetLogLevels(PC pc, PetscBool by_level) { return set(pc, &Settings::log_levels, by_level); }
PetscErrorCode PCGMGGetLogLevels(PC pc, PetscBool *by_level) { return get(pc, &Settings::log_levels, by_level); }

PetscErrorCode PCGMGSetReversePost(PC pc, PetscBool reverse) { return set(pc, &Settings::reverse_post, reverse); }
PetscErrorCode PCGMGGetReversePost(PC pc, PetscBool *reverse) { return get(pc, &Settings::reverse_post, reverse); }

PetscErrorCode PCGMGSetGSSweep(PC pc, PCGMGGSSweep sweep) { return set(pc, &Settings::gs_sweep, sweep); }
PetscErrorCode PCGMGGetGSSweep(PC pc, PCGMGGSSweep *sweep) { return get(pc, &Settings::gs_sweep, sweep); }

PetscErrorCode PCGMGSetCoarseSweeps(PC pc, PetscInt sweeps) { return set(pc, &Settings::coarse_sweeps, sweeps); }
PetscErrorCode PCGMGGetCoarseSweeps(PC pc, PetscInt *sweeps) { return get(pc, &Settings::coarse_sweeps, sweeps); }

PetscErrorCode PCGMGSetTrial(PC pc, PCGMGTrial trial) { return set(pc, &Settings::trial, trial); }
PetscErrorCode PCGMGGetTrial(PC pc, PCGMGTrial *trial) { return get(pc, &Settings::trial, trial); }

PetscErrorCode PCGMGSetAnalyze(PC pc, PetscBool analyze) { return set(pc, &Settings::analyze, analyze); }
PetscErrorCode PCGMGGetAnalyze(PC pc, PetscBool *analyze) { return get(pc, &Settings::analyze, analyze); }

PetscErrorCode PCGMGSetCoarsen(PC pc, const char axes[]) {
  return set(pc, &Settings::coarsen, axes != nullptr ? axes : "");
}
PetscErrorCode PCGMGGetCoarsen(PC pc, const char *axes[]) { return get(pc, &Settings::coarsen, axes); }

PetscErrorCode PCGMGSetSweeps(PC pc, PetscInt pre, PetscInt post) {
  return gmg::change(pc, [&](Settings &next) {
    Settings::table().set(next, &Settings::pre, pre);
    Settings::table().set(next, &Settings::post, post);
  });
}
PetscErrorCode PCGMGGetSweeps(PC pc, PetscInt *pre, PetscInt *post) {
  const PetscErrorCode outcome = get(pc, &Settings::pre, pre);
  return outcome != 0 ? outcome : get(pc, &Settings::post, post);
}

PetscErrorCode PCGMGSetLevelSmoother(PC pc, PetscInt level, PCGMGSmootherFn *smooth, void *ctx) {
  return gmg::kSmoothers.set(pc, level, {smooth, ctx});
}
PetscErrorCode PCGMGGetLevelSmoother(PC pc, PetscInt level, PCGMGSmootherFn **smooth, void **ctx) {
  return gmg::kSmoothers.get(pc, level, smooth, ctx);
}

PetscErrorCode PCGMGSetLevelTransfer(PC pc, PetscInt level, PCGMGTransferFn *create, void *ctx) {
  return gmg::kTransfers.set(pc, level, {create, ctx});
}
PetscErrorCode PCGMGGetLevelTransfer(PC pc, PetscInt level, PCGMGTransferFn **create, void **ctx) {
  return gmg::kTransfers.get(pc, level, create, ctx);
}

PetscErrorCode PCGMGSetLevelOperator(PC pc, PetscInt level, PCGMGOperatorFn *create, void *ctx) {
  return gmg::kOperators.set(pc, level, {create, ctx});
}
PetscErrorCode PCGMGGetLevelOperator(PC pc, PetscInt level, PCGMGOperatorFn **create, void **ctx) {
  return gmg::kOperators.get(pc, level, create, ctx);
}
