/* The grid of a matrix that is no DMDA's own. Include petscgmg.h, not this file.

   gmg finds most grids from the matrix alone. Name the grid if it cannot, or to be sure which it takes. Either way the
   grid is checked against every nonzero, and a matrix that contradicts it is an error of the set-up. */
#ifndef PETSCGMG_GRID_H
#define PETSCGMG_GRID_H

#include <petscgmg/export.h>
#include <petscksp.h>

/* -pc_gmg_grid nx,ny,nz: the grid has `dim` axes, from 1 to 3, of sizes[] points. With dim = 0, gmg finds it again.
   periodic[] has a flag for each axis; if it is NULL, the matrix's entries tell.

   With rows = PETSC_DECIDE and points = NULL, the matrix has the rows of all points, the first axis fastest: through
   the whole grid, or through each rank's box in turn. Otherwise this rank has `rows` rows, in any order, and points[]
   has `dim` indices for each, counted from 0. Points may be left out. The rows of one point follow one another.

   Collective. The arrays are copied. It has no effect on another type of PC. */
PETSCGMG_EXTERN PetscErrorCode PCGMGSetGrid(PC pc, PetscInt dim, const PetscInt sizes[], const PetscBool periodic[],
                                            PetscInt rows, const PetscInt points[]);

/* The grid that the PC is set up on, however it was found; *dim = 0 if there is none. Before a set-up, the grid that
   was named, with *fields = PETSC_DECIDE; or else *dim = 0. sizes[] and periodic[] get three entries. Any output may be
   NULL. */
PETSCGMG_EXTERN PetscErrorCode PCGMGGetGrid(PC pc, PetscInt *dim, PetscInt sizes[], PetscBool periodic[],
                                            PetscInt *fields);

#endif
