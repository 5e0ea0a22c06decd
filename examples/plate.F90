! -Δu = 2x(1 - x) + 2y(1 - y) on the unit square with u = 0 on the boundary; u = x(1 - x) y(1 - y), on the grid too.
! The program knows nothing of the plugin:  ./plate -dll_append /path/to/libpetscgmg.so -ksp_type cg -pc_type gmg
!
! ranks: 1 2
! test: -ksp_type cg -pc_type gmg -ksp_max_it 12
program plate
#include <petsc/finclude/petscksp.h>
#include <petsc/finclude/petscdmda.h>
  use petscdmda
  use petscksp
  implicit none
  PetscInt, parameter :: n = 100, one = 1, five = 5  ! n interior points on an axis
  PetscReal, parameter :: h = 1.0d0 / (n + 1), tolerance = 1.0d-10
  PetscScalar, parameter :: stencil(5) = [4, -1, -1, -1, -1], minus_one = -1
  DM :: da
  Mat :: A
  Vec :: b, u, exact
  KSP :: solver
  MatStencil :: columns(4, 5)
  PetscScalar, pointer :: source(:, :), solution(:, :)
  PetscInt :: i, j, xs, ys, xm, ym, iterations
  PetscReal :: gx, gy, error
  PetscErrorCode :: ierr
  character(len=80) :: line

  PetscCallA(PetscInitialize(ierr))
  call DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_GHOSTED, DMDA_STENCIL_STAR, n, n, &
                    PETSC_DECIDE, PETSC_DECIDE, one, one, PETSC_NULL_INTEGER, PETSC_NULL_INTEGER, da, ierr)
  CHKERRA(ierr)
  PetscCallA(DMSetUp(da, ierr))
  PetscCallA(DMCreateMatrix(da, A, ierr))
  PetscCallA(DMCreateGlobalVector(da, b, ierr))
  PetscCallA(VecDuplicate(b, u, ierr))
  PetscCallA(VecDuplicate(b, exact, ierr))

  ! The boundary values are the grid's ghost points, and PETSc drops the entries that refer to them.
  PetscCallA(DMDAGetCorners(da, xs, ys, PETSC_NULL_INTEGER, xm, ym, PETSC_NULL_INTEGER, ierr))
  PetscCallA(DMDAVecGetArrayF90(da, b, source, ierr))
  PetscCallA(DMDAVecGetArrayF90(da, exact, solution, ierr))
  columns = 0
  do j = ys, ys + ym - 1
    do i = xs, xs + xm - 1
      columns(MatStencil_i, :) = [i, i - one, i + one, i, i]
      columns(MatStencil_j, :) = [j, j, j, j - one, j + one]
      PetscCallA(MatSetValuesStencil(A, one, columns, five, columns, stencil, INSERT_VALUES, ierr))
      gx = (i + 1) * h * (1 - (i + 1) * h)
      gy = (j + 1) * h * (1 - (j + 1) * h)
      source(i, j) = 2 * (gx + gy) * h**2
      solution(i, j) = gx * gy
    end do
  end do
  PetscCallA(DMDAVecRestoreArrayF90(da, exact, solution, ierr))
  PetscCallA(DMDAVecRestoreArrayF90(da, b, source, ierr))
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))

  PetscCallA(KSPCreate(PETSC_COMM_WORLD, solver, ierr))
  PetscCallA(KSPSetOperators(solver, A, A, ierr))
  PetscCallA(KSPSetTolerances(solver, tolerance, PETSC_DEFAULT_REAL, PETSC_DEFAULT_REAL, PETSC_DEFAULT_INTEGER, ierr))
  PetscCallA(KSPSetErrorIfNotConverged(solver, PETSC_TRUE, ierr))
  PetscCallA(KSPSetFromOptions(solver, ierr))
  PetscCallA(KSPSolve(solver, b, u, ierr))
  PetscCallA(KSPGetIterationNumber(solver, iterations, ierr))
  PetscCallA(VecAXPY(u, minus_one, exact, ierr))
  PetscCallA(VecNorm(u, NORM_INFINITY, error, ierr))
  write (line, '(i0, a, es9.2, a)') iterations, ' iterations, error', error, new_line('a')
  PetscCallA(PetscPrintf(PETSC_COMM_WORLD, trim(line), ierr))

  PetscCallA(KSPDestroy(solver, ierr))
  PetscCallA(VecDestroy(exact, ierr))
  PetscCallA(VecDestroy(u, ierr))
  PetscCallA(VecDestroy(b, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(DMDestroy(da, ierr))
  PetscCallA(PetscFinalize(ierr))
  if (.not. error < 1.0d-8) error stop 'The answer is wrong'
end program plate
