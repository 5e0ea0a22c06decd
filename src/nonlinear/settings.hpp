// What the user has chosen for the nonlinear solver.
#pragma once
#include <petscgmg/snes.h>

#include <tuple>

namespace gmg::fas {

struct Settings {
  PetscInt levels = PETSC_DECIDE;
  SNESGMGCycle cycle = SNES_GMG_CYCLE_AUTO;
  PetscInt fmg_cycles = 1;
  SNESGMGInterpolation fmg_interpolation = SNES_GMG_INTERPOLATION_CUBIC;
  SNESGMGSmoother smoother = SNES_GMG_SMOOTHER_AUTO;
  PetscInt pre = PETSC_DECIDE;
  PetscInt post = PETSC_DECIDE;
  PetscReal omega = PETSC_DECIDE;
  SNESGMGRestriction restriction = SNES_GMG_RESTRICTION_FULL;
  SNESGMGRestriction solution_restriction = SNES_GMG_RESTRICTION_INJECTION;
  SNESGMGJacobian jacobian = SNES_GMG_JACOBIAN_DIFFERENCE;
  PetscBool reuse_jacobian = PETSC_TRUE;
  PetscBool safeguards = PETSC_TRUE;

  auto values() const {
    return std::tie(levels, cycle, fmg_cycles, fmg_interpolation, smoother, pre, post, omega, restriction,
                    solution_restriction, jacobian, reuse_jacobian, safeguards);
  }
};

// How the levels are smoothed, with every automatic choice made.
struct Smoothing {
  int pre = 1;
  int post = 1;
  PetscReal omega = 1;
  bool program_relaxes = false;
  bool reuse_derivatives = true;
};

}  // namespace gmg::fas
