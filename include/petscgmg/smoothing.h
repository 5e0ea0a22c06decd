/* The finer points of smoothing in -pc_type gmg. Include petscgmg.h, not this file. The conventions are those of pc.h.
 */
#ifndef PETSCGMG_SMOOTHING_H
#define PETSCGMG_SMOOTHING_H

#include <petscgmg/export.h>
#include <petscksp.h>

typedef enum { PC_GMG_GS_SWEEP_FORWARD, PC_GMG_GS_SWEEP_BACKWARD, PC_GMG_GS_SWEEP_SYMMETRIC } PCGMGGSSweep;

/* Improves x as a solution of A x = b by `sweeps` sweeps. A is the operator of `level`, and level 0 is the finest.
   `reversed` asks for the adjoint order, which keeps the cycle symmetric. Only x may be changed. Collective. */
typedef PetscErrorCode PCGMGSmootherFn(PetscInt level, Mat A, Vec b, Vec x, PetscInt sweeps, PetscBool reversed,
                                       void *ctx);

/* -pc_gmg_reverse_post: whether post-smoothing visits the points in the reverse order of pre-smoothing. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetReversePost(PC pc, PetscBool reverse);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetReversePost(PC pc, PetscBool *reverse);

/* -pc_gmg_gs_sweep: the direction of PC_GMG_SMOOTHER_GS. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetGSSweep(PC pc, PCGMGGSSweep sweep);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetGSSweep(PC pc, PCGMGGSSweep *sweep);

/* -pc_gmg_coarse_sweeps: sweeps of the smoother that stand in for the solve on the coarsest grid; 0 solves. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetCoarseSweeps(PC pc, PetscInt sweeps);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetCoarseSweeps(PC pc, PetscInt *sweeps);

/* The caller's smoother for one level or, with PETSC_DEFAULT, for every level that has none of its own. NULL removes
   it. `ctx` must last as long as the PC is applied. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetLevelSmoother(PC pc, PetscInt level, PCGMGSmootherFn *smooth, void *ctx);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetLevelSmoother(PC pc, PetscInt level, PCGMGSmootherFn **smooth, void **ctx);

#endif
