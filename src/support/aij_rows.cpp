#include "support/aij_rows.hpp"

#include "support/versions.hpp"

namespace gmg {
namespace {

bool based_on(Mat matrix, MatType type) {
  PetscBool same = PETSC_FALSE;
  check(PetscObjectBaseTypeCompare(as_object(matrix), type, &same));
  return same == PETSC_TRUE;
}

OwnedMat as_aij(Mat matrix) {
  if (based_on(matrix, MATSEQAIJ) || based_on(matrix, MATMPIAIJ)) return OwnedMat::share(matrix);
  // Converting a parallel block matrix rebuilds its storage, into which a colouring may hold pointers.
  OwnedMat duplicate;
  if (based_on(matrix, MATMPIBAIJ)) check(MatDuplicate(matrix, MAT_COPY_VALUES, duplicate.out()));
  OwnedMat copy;
  check(MatConvert(duplicate.get() != nullptr ? duplicate.get() : matrix, MATAIJ, MAT_INITIAL_MATRIX, copy.out()));
  return copy;
}

}  // namespace

CompressedRows::CompressedRows(Mat matrix) : matrix_(as_aij(matrix)) {
  check(MatGetRowIJ(matrix_, 0, PETSC_FALSE, PETSC_FALSE, &rows_, &starts, &columns, &done_));
  check(MatSeqAIJGetArrayRead(matrix_, &values));
}

CompressedRows::~CompressedRows() {
  (void)MatSeqAIJRestoreArrayRead(matrix_, &values);
  (void)MatRestoreRowIJ(matrix_, 0, PETSC_FALSE, PETSC_FALSE, &rows_, &starts, &columns, &done_);
}

// A parallel sliced matrix is converted in its two parts: PETSc's duplicate of it cannot be converted as a whole.
AijRows::AijRows(Mat matrix) : matrix_(based_on(matrix, MATMPISELL) ? OwnedMat::share(matrix) : as_aij(matrix)) {
  PetscLayout layout = nullptr;  // which a conversion to MPISELL leaves unfinished
  check(MatGetLayouts(matrix_, &layout, nullptr));
  check(PetscLayoutSetUp(layout));
  check(PetscLayoutGetRange(layout, &first_, nullptr));
  check(PetscLayoutGetRanges(layout, &ranges_));
  check(MatGetLocalSize(matrix_, &count_, nullptr));
  check(MatGetSize(matrix_, &total_, nullptr));
  Mat local = matrix_;
  if (const bool sliced = based_on(matrix_, MATMPISELL); sliced || based_on(matrix_, MATMPIAIJ)) {
    Mat remote = nullptr;
    check((sliced ? sliced_parts() : MatMPIAIJGetSeqAIJ)(matrix_, &local, &remote, &remote_columns_));
    check(MatGetSize(remote, nullptr, &remote_count_));
    remote_.emplace(remote);
  }
  local_.emplace(local);
}

}  // namespace gmg
