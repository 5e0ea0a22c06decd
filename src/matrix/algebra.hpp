// Operations on whole matrices in stencil storage. All are collective; arrays hold the owned part of a vector.
#pragma once
#include "matrix/matrix.hpp"

namespace gmg::matrix {

void set_to_zero(Matrix &matrix);
void scale(Matrix &matrix, PetscScalar factor);
void conjugate(Matrix &matrix);
void scale_rows(Matrix &matrix, const PetscScalar *factors);
void scale_columns(Matrix &matrix, const PetscScalar *factors);

// Both need the same grid, and a stencil of `to` that holds the nonzero entries of `from`.
void copy(Matrix &from, Matrix &to);
void add_multiple(PetscScalar factor, Matrix &from, Matrix &to);

void get_diagonal(const Matrix &matrix, PetscScalar *diagonal);
void set_diagonal(Matrix &matrix, const PetscScalar *diagonal, InsertMode mode);
void shift(Matrix &matrix, PetscScalar amount);

PetscReal norm(const Matrix &matrix, NormType type);

// The local indices of the rows that any rank names. Negative rows are ignored.
std::vector<PetscInt> claim_rows(const Layout &layout, PetscInt count, const PetscInt *rows);
// These take local indices.
void zero_rows(Matrix &matrix, const std::vector<PetscInt> &rows, PetscScalar diagonal);
// Also subtracts the product of these columns with x from b, unless those are null.
void zero_columns(Matrix &matrix, const std::vector<PetscInt> &columns, const PetscScalar *x, PetscScalar *b);

}  // namespace gmg::matrix
