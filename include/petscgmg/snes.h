/* Nonlinear multigrid, -snes_type gmg: the full approximation scheme (FAS) for a SNES on a DMDA.
   Setters are logically collective and take effect at the next SNESSolve(). They do nothing to a SNES of another type;
   the other functions raise an error for one. Level 0 is the finest grid. */
#ifndef PETSCGMG_SNES_H
#define PETSCGMG_SNES_H

#include <petscgmg/export.h>
#include <petscsnes.h>

#define SNESGMG "gmg"

typedef enum {
  SNES_GMG_CYCLE_AUTO, /* as FMG, but keeps an initial guess that is better than the pass */
  SNES_GMG_CYCLE_V,
  SNES_GMG_CYCLE_W,
  SNES_GMG_CYCLE_F,
  SNES_GMG_CYCLE_FMG /* the first iteration is a pass of full multigrid, the others are V-cycles */
} SNESGMGCycle;

typedef enum {
  SNES_GMG_SMOOTHER_AUTO,
  SNES_GMG_SMOOTHER_RBGS, /* red-black or multicolour Gauss-Seidel, with a Newton step at each point */
  SNES_GMG_SMOOTHER_NGS   /* the function given to SNESSetNGS() */
} SNESGMGSmoother;

typedef enum {
  SNES_GMG_RESTRICTION_FULL,
  SNES_GMG_RESTRICTION_HALF,
  SNES_GMG_RESTRICTION_INJECTION
} SNESGMGRestriction;

typedef enum { SNES_GMG_INTERPOLATION_LINEAR, SNES_GMG_INTERPOLATION_CUBIC } SNESGMGInterpolation;

typedef enum {
  SNES_GMG_JACOBIAN_DIFFERENCE, /* differences of the residual */
  SNES_GMG_JACOBIAN_PROGRAM     /* the program's Jacobian function */
} SNESGMGJacobian;

/* -snes_gmg_levels: the most grids to use, or PETSC_DECIDE. */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetLevels(SNES snes, PetscInt levels);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetLevels(SNES snes, PetscInt *levels);

/* -snes_gmg_cycle */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetCycle(SNES snes, SNESGMGCycle cycle);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetCycle(SNES snes, SNESGMGCycle *cycle);

/* -snes_gmg_fmg_cycles: V-cycles on each level of a full multigrid pass. */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetFMGCycles(SNES snes, PetscInt cycles);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetFMGCycles(SNES snes, PetscInt *cycles);

/* -snes_gmg_fmg_interpolation: how full multigrid carries a solution to the next finer grid. */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetFMGInterpolation(SNES snes, SNESGMGInterpolation interpolation);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetFMGInterpolation(SNES snes, SNESGMGInterpolation *interpolation);

/* -snes_gmg_smoother */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetSmoother(SNES snes, SNESGMGSmoother smoother);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetSmoother(SNES snes, SNESGMGSmoother *smoother);

/* -snes_gmg_pre, -snes_gmg_post: sweeps before and after the coarse-grid correction, or PETSC_DECIDE. */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetSweeps(SNES snes, PetscInt pre, PetscInt post);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetSweeps(SNES snes, PetscInt *pre, PetscInt *post);

/* -snes_gmg_omega: the weight of each point's Newton step, between 0 and 2, or PETSC_DECIDE. */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetOmega(SNES snes, PetscReal omega);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetOmega(SNES snes, PetscReal *omega);

/* -snes_gmg_restriction: for residuals and the right-hand side. */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetRestriction(SNES snes, SNESGMGRestriction restriction);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetRestriction(SNES snes, SNESGMGRestriction *restriction);

/* -snes_gmg_solution_restriction */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetSolutionRestriction(SNES snes, SNESGMGRestriction restriction);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetSolutionRestriction(SNES snes, SNESGMGRestriction *restriction);

/* -snes_gmg_jacobian: where the smoother and the coarsest grid's Newton method get their derivatives. */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetJacobian(SNES snes, SNESGMGJacobian jacobian);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetJacobian(SNES snes, SNESGMGJacobian *jacobian);

/* -snes_gmg_reuse_jacobian: whether the smoother keeps derivatives that hardly change, or takes new ones each sweep. */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetReuseJacobian(SNES snes, PetscBool reuse);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetReuseJacobian(SNES snes, PetscBool *reuse);

/* -snes_gmg_safeguards: whether a cycle that fails or is slow leads to a more cautious one. */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetSafeguards(SNES snes, PetscBool safeguards);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetSafeguards(SNES snes, PetscBool *safeguards);

/* -snes_gmg_monitor_tau: whether each iteration prints the norms of SNESGMGComputeTauNorms(). */
PETSCGMG_EXTERN PetscErrorCode SNESGMGSetMonitorTau(SNES snes, PetscBool monitor);
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetMonitorTau(SNES snes, PetscBool *monitor);

/* The number of grids that the cycles use now; 0 before the first iteration. */
PETSCGMG_EXTERN PetscErrorCode SNESGMGGetLevelsInUse(SNES snes, PetscInt *levels);

/* Collective; call it after SNESSolve() or from a monitor. norms[l] becomes the root mean square of the tau-correction
   between levels l and l + 1 at the current solution, for 0 <= l < count, where count is less than the levels in use.
 */
PETSCGMG_EXTERN PetscErrorCode SNESGMGComputeTauNorms(SNES snes, PetscInt count, PetscReal norms[]);

#endif
