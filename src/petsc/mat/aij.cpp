// The operations that a MATGMGSTENCIL leaves to a copy in AIJ format.
#include "matrix/aij.hpp"
#include "petsc/mat/data.hpp"

namespace gmg {
namespace {

// Calls a PETSc function on the copy that the matrix keeps.
template <auto Function, class... Arguments>
PetscErrorCode on_aij(Mat mat, Arguments... arguments) {
  return guarded([&] {
    Mat aij = current_aij(mat);
    check(Function(aij, arguments...));
    mat->factorerrortype = aij->factorerrortype;
  });
}

// Likewise, on a copy that is freed afterwards.
template <auto Function, class... Arguments>
PetscErrorCode on_temporary_aij(Mat mat, Arguments... arguments) {
  return guarded([&] { check(Function(temporary_aij(mat), arguments...)); });
}

// Turns the matrix itself into AIJ first, for the factorisations in place.
template <auto Function, class... Arguments>
PetscErrorCode as_aij(Mat mat, Arguments... arguments) {
  return guarded([&] {
    check(MatConvert(mat, MATAIJ, MAT_INPLACE_MATRIX, &mat));
    check(Function(mat, arguments...));
  });
}

PetscErrorCode get_column_reductions(Mat mat, PetscInt type, PetscReal *reductions) {
  return on_temporary_aij<MatGetColumnReductions>(mat, type, reductions);
}

PetscErrorCode equal(Mat a, Mat b, PetscBool *result) {
  return guarded([&] { check(MatEqual(temporary_aij(a), temporary_aij(b), result)); });
}

// On several ranks the DMDA puts in a view of its own, which takes a submatrix in natural order.
PetscErrorCode view_as_aij(Mat mat, PetscViewer viewer) {
  return guarded([&] {
    PetscViewerFormat format = PETSC_VIEWER_DEFAULT;
    check(PetscViewerGetFormat(viewer, &format));
    if (format == PETSC_VIEWER_ASCII_INFO || format == PETSC_VIEWER_ASCII_INFO_DETAIL) return;
    const OwnedMat aij = temporary_aij(mat);
    const char *name = nullptr;
    check(PetscObjectGetName(as_object(mat), &name));
    check(PetscObjectSetName(as_object(aij.get()), name));
    check(MatSetOptionsPrefix(aij, as_object(mat)->prefix));
    check(aij.get()->ops->view(aij, viewer));
  });
}

// On one rank a matrix is its own diagonal block.
PetscErrorCode get_diagonal_block(Mat mat, Mat *block) {
  return guarded([&] {
    StencilMatrixData &data = stencil_data(mat);
    *block = data.values->pattern().partition().ranks() == 1 ? mat : data.diagonal_block.get();
  });
}

}  // namespace

PetscErrorCode expand_ordering(Mat mat, IS *rows, IS *columns) {
  return on_aij<MatInodeAdjustForInodes>(mat, rows, columns);
}

void share_grid(Mat from, Mat to) {
  DM dm = nullptr;
  check(MatGetDM(from, &dm));
  check(MatSetDM(to, dm));
  if (from->rmap->mapping != nullptr) check(MatSetLocalToGlobalMapping(to, from->rmap->mapping, from->cmap->mapping));
  to->stencil = from->stencil;
}

OwnedMat temporary_aij(Mat mat) {
  OwnedMat aij = matrix::make_aij(stencil_values(mat).coefficients());
  if (!stencil_context(mat).options.use_inodes) check(MatSetOption(aij, MAT_USE_INODES, PETSC_FALSE));
  return aij;
}

Mat current_aij(Mat mat) {
  StencilMatrixData &data = stencil_data(mat);
  if (data.aij == nullptr) {
    data.aij = temporary_aij(mat);
    share_grid(mat, data.aij);
  } else if (data.aij_outdated) {
    matrix::write_rows(data.values->coefficients(), data.aij);
  } else if (data.aij_block_outdated) {
    Mat block = nullptr;
    check(MatGetDiagonalBlock(data.aij, &block));
    matrix::write_rows(data.values->coefficients(), block, matrix::Columns::Owned);
  }
  data.aij_outdated = data.aij_block_outdated = false;
  check(MatPropagateSymmetryOptions(mat, data.aij));
  data.aij.get()->erroriffailure = mat->erroriffailure;
  return data.aij;
}

void values_changed(Mat mat) {
  StencilMatrixData &data = stencil_data(mat);
  data.aij_outdated = true;
  if (std::exchange(data.pattern_revision, data.values->pattern_revision()) != data.pattern_revision) {
    ++mat->nonzerostate;
    data.aij.reset();
  }
  data.diagonal_block.update_block();
  check(PetscObjectStateIncrease(as_object(mat)));
}

void install_aij_operations(Mat mat) {
  mat->ops->equal = equal;
  mat->ops->view = view_as_aij;
  mat->ops->getdiagonalblock = get_diagonal_block;
  mat->ops->issymmetric = on_temporary_aij<MatIsSymmetric>;
  mat->ops->ishermitian = on_temporary_aij<MatIsHermitian>;
  mat->ops->getrowmax = on_temporary_aij<MatGetRowMax>;
  mat->ops->getrowmin = on_temporary_aij<MatGetRowMin>;
  mat->ops->getrowmaxabs = on_temporary_aij<MatGetRowMaxAbs>;
  mat->ops->getrowminabs = on_temporary_aij<MatGetRowMinAbs>;
  mat->ops->getcolumnreductions = get_column_reductions;
  mat->ops->findnonzerorows = on_temporary_aij<MatFindNonzeroRows>;
  mat->ops->findoffblockdiagonalentries = on_temporary_aij<MatFindOffBlockDiagonalEntries>;
  mat->ops->permute = on_temporary_aij<MatPermute>;
  mat->ops->creategraph = on_temporary_aij<MatCreateGraph>;
  mat->ops->lufactor = as_aij<MatLUFactor>;
  mat->ops->ilufactor = as_aij<MatILUFactor>;
  mat->ops->sor = on_aij<MatSOR>;
  mat->ops->invertblockdiagonal = on_aij<MatInvertBlockDiagonal>;
  mat->ops->invertvariableblockdiagonal = on_aij<MatInvertVariableBlockDiagonal>;
  mat->ops->createsubmatrix = on_aij<MatCreateSubMatrix>;
  mat->ops->createsubmatrices = on_aij<MatCreateSubMatrices>;
  mat->ops->createsubmatricesmpi = on_aij<MatCreateSubMatricesMPI>;
  mat->ops->getmultiprocblock = on_aij<MatGetMultiProcBlock>;
  mat->ops->increaseoverlap = on_aij<MatIncreaseOverlap>;
  mat->ops->getseqnonzerostructure = on_aij<MatGetSeqNonzeroStructure>;
  mat->ops->coloringpatch = on_aij<MatColoringPatch>;
  mat->ops->getrowij = on_aij<MatGetRowIJ>;
  mat->ops->restorerowij = on_aij<MatRestoreRowIJ>;
  mat->ops->getcolumnij = on_aij<MatGetColumnIJ>;
  mat->ops->restorecolumnij = on_aij<MatRestoreColumnIJ>;
}

}  // namespace gmg
