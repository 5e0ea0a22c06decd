/* The linear multigrid preconditioner, -pc_type gmg. Include petscgmg.h, not this file.

   All functions are logically collective. They take a PC of type PCGMG, or one prepared by PCGMGSetShell(). On any
   other PC a setter does nothing and a getter is an error. A changed setting takes effect in a new set-up. A getter
   returns the setting, which may be "automatic"; PCView() shows what was chosen for it. */
#ifndef PETSCGMG_PC_H
#define PETSCGMG_PC_H

#include <petscgmg/export.h>
#include <petscksp.h>

#define PCGMG "gmg"

typedef enum {
  PC_GMG_METHOD_AUTO,
  PC_GMG_METHOD_STAR,
  PC_GMG_METHOD_STRETCHED,
  PC_GMG_METHOD_GALERKIN,
  PC_GMG_METHOD_ROBUST,
  PC_GMG_METHOD_FLOW,
  PC_GMG_METHOD_TRANSPORT,
  PC_GMG_METHOD_WAVES,
  PC_GMG_METHOD_LINES,
  PC_GMG_METHOD_ENERGY,
  PC_GMG_METHOD_LINEAR,
  PC_GMG_METHOD_CUBIC,
  PC_GMG_METHOD_AGGREGATION,
  PC_GMG_METHOD_ILU,
  PC_GMG_METHOD_SURROGATE,
  PC_GMG_METHOD_DRIFT,
  PC_GMG_METHOD_STAGGERED
} PCGMGMethod;

typedef enum { PC_GMG_CYCLE_AUTO, PC_GMG_CYCLE_V, PC_GMG_CYCLE_W, PC_GMG_CYCLE_F, PC_GMG_CYCLE_FMG } PCGMGCycle;

typedef enum {
  PC_GMG_SMOOTHER_AUTO,
  PC_GMG_SMOOTHER_JACOBI,
  PC_GMG_SMOOTHER_GS,
  PC_GMG_SMOOTHER_RBGS,
  PC_GMG_SMOOTHER_CHEBYSHEV,
  PC_GMG_SMOOTHER_LINE,
  PC_GMG_SMOOTHER_DOWNWIND,
  PC_GMG_SMOOTHER_KSP
} PCGMGSmoother;

typedef enum {
  PC_GMG_COARSE_OPERATOR_GALERKIN,
  PC_GMG_COARSE_OPERATOR_REDISCRETIZE,
  PC_GMG_COARSE_OPERATOR_AUTO,
  PC_GMG_COARSE_OPERATOR_STAR
} PCGMGCoarseOperator;

typedef enum {
  PC_GMG_INTERPOLATION_AUTO,
  PC_GMG_INTERPOLATION_OPERATOR,
  PC_GMG_INTERPOLATION_LINEAR,
  PC_GMG_INTERPOLATION_CUBIC,
  PC_GMG_INTERPOLATION_ENERGY
} PCGMGInterpolation;

typedef enum {
  PC_GMG_RESTRICTION_AUTO,
  PC_GMG_RESTRICTION_TRANSPOSE,
  PC_GMG_RESTRICTION_FULL,
  PC_GMG_RESTRICTION_HALF,
  PC_GMG_RESTRICTION_INJECTION
} PCGMGRestriction;

typedef enum { PC_GMG_PRECISION_DOUBLE, PC_GMG_PRECISION_SINGLE, PC_GMG_PRECISION_AUTO } PCGMGPrecision;
typedef enum { PC_GMG_TRIAL_AUTO, PC_GMG_TRIAL_ALWAYS, PC_GMG_TRIAL_NEVER } PCGMGTrial;

/* Makes `pc` a PCSHELL that is this solver, with the same options. The shell's context stays free for the caller. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetShell(PC pc);

/* -pc_gmg_method: a named set of the choices below, each of which its own setting may replace. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetMethod(PC pc, PCGMGMethod method);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetMethod(PC pc, PCGMGMethod *method);

/* -pc_gmg_levels: the number of grids, the finest included; or PETSC_DECIDE. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetLevels(PC pc, PetscInt levels);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetLevels(PC pc, PetscInt *levels);

/* -pc_gmg_cycle */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetCycle(PC pc, PCGMGCycle cycle);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetCycle(PC pc, PCGMGCycle *cycle);

/* -pc_gmg_smoother */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetSmoother(PC pc, PCGMGSmoother smoother);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetSmoother(PC pc, PCGMGSmoother *smoother);

/* -pc_gmg_pre, -pc_gmg_post: sweeps before and after the coarse-grid correction; or PETSC_DECIDE. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetSweeps(PC pc, PetscInt pre, PetscInt post);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetSweeps(PC pc, PetscInt *pre, PetscInt *post);

/* -pc_gmg_omega: the relaxation weight, between 0 and 2; or PETSC_DECIDE. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetOmega(PC pc, PetscReal omega);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetOmega(PC pc, PetscReal *omega);

/* -pc_gmg_coarse_operator */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetCoarseOperator(PC pc, PCGMGCoarseOperator kind);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetCoarseOperator(PC pc, PCGMGCoarseOperator *kind);

/* -pc_gmg_interpolation */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetInterpolation(PC pc, PCGMGInterpolation interpolation);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetInterpolation(PC pc, PCGMGInterpolation *interpolation);

/* -pc_gmg_restriction */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetRestriction(PC pc, PCGMGRestriction restriction);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetRestriction(PC pc, PCGMGRestriction *restriction);

/* -pc_gmg_coarsen: "auto", "full", axes such as "xz", or "dmda" for the DMDA's refinement factors.
   The PC owns the string that the getter returns. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetCoarsen(PC pc, const char axes[]);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetCoarsen(PC pc, const char *axes[]);

/* -pc_gmg_precision */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetPrecision(PC pc, PCGMGPrecision precision);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetPrecision(PC pc, PCGMGPrecision *precision);
/* -pc_gmg_trial: whether the set-up measures its cycle, and tries others if that is slow. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetTrial(PC pc, PCGMGTrial trial);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetTrial(PC pc, PCGMGTrial *trial);

#endif
