/* Full multigrid, and access to the levels of -pc_type gmg. Include petscgmg.h, not this file. Level 0 is the finest.
 */
#ifndef PETSCGMG_LEVELS_H
#define PETSCGMG_LEVELS_H

#include <petscgmg/export.h>
#include <petscksp.h>

typedef enum { PC_GMG_FMG_RHS_RESTRICT, PC_GMG_FMG_RHS_REDISCRETIZE } PCGMGFMGRHS;

/* -pc_gmg_fmg_cycles: V-cycles on each level of a full multigrid pass; 0 is nested iteration. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetFMGCycles(PC pc, PetscInt cycles);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetFMGCycles(PC pc, PetscInt *cycles);

/* -pc_gmg_fmg_rhs: where the coarse right-hand sides of such a pass come from. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetFMGRHS(PC pc, PCGMGFMGRHS source);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetFMGRHS(PC pc, PCGMGFMGRHS *source);

/* -pc_gmg_log_levels: whether each level has its own events in -log_view. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetLogLevels(PC pc, PetscBool by_level);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetLogLevels(PC pc, PetscBool *by_level);

/* A level's grid and ownership. A coarse level may live on only some of the PC's ranks, so it is not a DMDA; but its
   unknowns are numbered as a DMDA's are. The PC owns the handle, which is good until the next set-up. */
typedef const struct PCGMGGridData *PCGMGGrid;

/* The points along each of three axes, and the first point and the extent of this rank's box. Any may be NULL. */
PETSCGMG_EXTERN PetscErrorCode PCGMGGridGetCorners(PCGMGGrid grid, PetscInt size[3], PetscInt start[3],
                                                   PetscInt extent[3]);
/* The global row of component c at (i, j, k), owned or not; -1 beyond a wall. Absent axes are ignored. */
PETSCGMG_EXTERN PetscErrorCode PCGMGGridGetIndex(PCGMGGrid grid, MatStencil point, PetscInt *index);

/* What the set-up chose on a level for one of the settings method, cycle, precision, smoother, pre, post, coarsen,
   interpolation, restriction and coarse_operator, as its option would spell it; "user" stands for a callback. On the
   coarsest level all but the first three are "none". value[] has room for `size` characters, and 32 are enough.
   The setting "reason" says in words why the method was chosen, and needs up to 256; "unknowns" counts the level's. */
PETSCGMG_EXTERN PetscErrorCode PCGMGGetChoice(PC pc, PetscInt level, const char setting[], char value[], size_t size);

/* These need PCSetUp(). The matrices are new AIJ copies on the PC's ranks, which the caller destroys. The interpolation
   of a level comes to it from level + 1, and its restriction goes there. Levels of aggregates have no grid. */
PETSCGMG_EXTERN PetscErrorCode PCGMGGetLevelCount(PC pc, PetscInt *count);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetLevelGrid(PC pc, PetscInt level, PCGMGGrid *grid);
PETSCGMG_EXTERN PetscErrorCode PCGMGCreateLevelOperator(PC pc, PetscInt level, Mat *A);
PETSCGMG_EXTERN PetscErrorCode PCGMGCreateLevelInterpolation(PC pc, PetscInt level, Mat *P);
PETSCGMG_EXTERN PetscErrorCode PCGMGCreateLevelRestriction(PC pc, PetscInt level, Mat *R);

/* Callbacks are collective, and run in each set-up. They create assembled matrices with the grids' local sizes, which
   the PC destroys. A NULL callback restores the default. */

/* Creates P, and R too unless it is to be the transpose of P. */
typedef PetscErrorCode PCGMGTransferFn(PC pc, PetscInt level, PCGMGGrid fine, PCGMGGrid coarse, Mat *P, Mat *R,
                                       void *ctx);
PETSCGMG_EXTERN PetscErrorCode PCGMGSetLevelTransfer(PC pc, PetscInt level, PCGMGTransferFn *create, void *ctx);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetLevelTransfer(PC pc, PetscInt level, PCGMGTransferFn **create, void **ctx);

/* Creates the operator of a level other than 0, scaled like R A P. */
typedef PetscErrorCode PCGMGOperatorFn(PC pc, PetscInt level, PCGMGGrid grid, Mat *A, void *ctx);
PETSCGMG_EXTERN PetscErrorCode PCGMGSetLevelOperator(PC pc, PetscInt level, PCGMGOperatorFn *create, void *ctx);
PETSCGMG_EXTERN PetscErrorCode PCGMGGetLevelOperator(PC pc, PetscInt level, PCGMGOperatorFn **create, void **ctx);

#endif
