// The methods of KSPGMG.
#include "petsc/ksp/ksp_gmg.hpp"

#include <petsc/private/kspimpl.h>
#include <petsc/private/matimpl.h>
#include <petsc/private/pcimpl.h>
#include <petscgmg.h>

#include "petsc/ksp/iteration.hpp"
#include "petsc/pc/outer_solve.hpp"
#include "support/boundary.hpp"

namespace gmg {
namespace {

struct KrylovSolver {
  std::deque<OwnedVec> pool;
  std::optional<KrylovIteration> iteration;  // while it solves
  std::string last_solve;
};

KrylovSolver &solver_of(KSP ksp) { return *static_cast<KrylovSolver *>(ksp->data); }

// Older releases read the PC's options before the KSP's, and so have already given it one of their default types.
bool has_default_type(PC pc) {
  PetscBool named = PETSC_FALSE;
  PetscBool factors = PETSC_FALSE;
  PetscBool has_blocks = PETSC_TRUE;
  check(PetscOptionsHasName(pc->hdr.options, pc->hdr.prefix, "-pc_type", &named));
  if (named == PETSC_TRUE || pc->setfromoptionscalled == 0) return false;
  check(PetscObjectTypeCompareAny(as_object(pc), &factors, PCILU, PCICC, PCBJACOBI, ""));
  if (pc->pmat != nullptr && pc->pmat->hdr.type_name != nullptr)
    check(MatHasOperation(pc->pmat, MATOP_GET_DIAGONAL_BLOCK, &has_blocks));
  return factors == PETSC_TRUE || (has_type(pc, PCNONE) && has_blocks == PETSC_FALSE);
}

PC pc_of(KSP ksp) {
  PC pc = nullptr;
  check(KSPGetPC(ksp, &pc));
  if (pc->hdr.type_name == nullptr) check(PCSetType(pc, PCGMG));
  return pc;
}

// KSPSetPC() may have brought a PC without a type.
PetscErrorCode set_up(KSP ksp) {
  return guarded([&] {
    pc_of(ksp);
    announce_solve(ksp);
  });
}

PetscErrorCode solve(KSP ksp) {
  return guarded([&] {
    KrylovSolver &solver = solver_of(ksp);
    // PCApply() would notice new values, but the fused method does not call it.
    check(PCSetUp(ksp->pc));
    try {
      solver.iteration.emplace(ksp, solver.pool).run();
    } catch (...) {
      solver.iteration.reset();
      throw;
    }
    solver.last_solve = solver.iteration->description();
    solver.iteration.reset();
  });
}

PetscErrorCode build_solution(KSP ksp, Vec place, Vec *solution) {
  return guarded([&] {
    if (auto &iteration = solver_of(ksp).iteration) iteration->update_solution();
    if (place != nullptr) check(VecCopy(ksp->vec_sol, place));
    *solution = place != nullptr ? place : ksp->vec_sol;
  });
}

PetscErrorCode view_ksp(KSP ksp, PetscViewer viewer) {
  return guarded([&] {
    const std::string &last_solve = solver_of(ksp).last_solve;
    if (has_type(viewer, PETSCVIEWERASCII) && !last_solve.empty())
      check(PetscViewerASCIIPrintf(viewer, "  last solve: %s\n", last_solve.c_str()));
  });
}

PetscErrorCode reset(KSP ksp) {
  return guarded([&] {
    solver_of(ksp).pool.clear();
    solver_of(ksp).last_solve.clear();
  });
}

PetscErrorCode destroy(KSP ksp) {
  return guarded([&] {
    const std::unique_ptr<KrylovSolver> solver(static_cast<KrylovSolver *>(std::exchange(ksp->data, nullptr)));
  });
}

PetscErrorCode create(KSP ksp) {
  return guarded([&] {
    ksp->data = std::make_unique<KrylovSolver>().release();
    ksp->ops->setup = set_up;
    ksp->ops->solve = solve;
    ksp->ops->buildsolution = build_solution;
    ksp->ops->view = view_ksp;
    ksp->ops->reset = reset;
    ksp->ops->destroy = destroy;
    // The iterates are the same on either side.
    for (const PCSide side : {PC_LEFT, PC_RIGHT}) {
      check(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, side, side == PC_LEFT ? 3 : 2));
      check(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, side, 1));
    }
    if (PC pc = pc_of(ksp); has_default_type(pc)) {
      check(PCSetType(pc, PCGMG));
      check(PCSetFromOptions(pc));
    }
  });
}

}  // namespace

void register_ksp() { check(KSPRegister(KSPGMG, create)); }

}  // namespace gmg
