/* The matrix type in stencil storage. Include petscgmg.h, not this file. */
#ifndef PETSCGMG_MAT_H
#define PETSCGMG_MAT_H

/* A MatType for DMSetMatType() or -dm_mat_type on a DMDA. It holds the entries within the DMDA's stencil. */
#define MATGMGSTENCIL "gmgstencil"

#endif
