// Access to the rows of an assembled matrix.
#pragma once
#include <optional>

#include "support/handle.hpp"

namespace gmg {

// The compressed rows of a sequential matrix, for the length of a scope.
class CompressedRows {
 public:
  explicit CompressedRows(Mat matrix);
  CompressedRows(const CompressedRows &) = delete;
  CompressedRows &operator=(const CompressedRows &) = delete;
  ~CompressedRows();

  const PetscInt *starts = nullptr;
  const PetscInt *columns = nullptr;
  const PetscScalar *values = nullptr;

 private:
  OwnedMat matrix_;
  PetscInt rows_ = 0;
  PetscBool done_ = PETSC_FALSE;
};

// This rank's rows of a square matrix: of an AIJ matrix in place, of others through a copy.
class AijRows {
 public:
  // Collective.
  explicit AijRows(Mat matrix);

  // The matrix, or its AIJ copy.
  Mat matrix() const { return matrix_; }
  MPI_Comm comm() const { return PetscObjectComm(as_object(matrix_.get())); }
  // This rank has count() of the total() rows, from first() on.
  PetscInt first() const { return first_; }
  PetscInt count() const { return count_; }
  PetscInt total() const { return total_; }
  // The first row of each rank, and the total.
  const PetscInt *ranges() const { return ranges_; }

  // The entries in this rank's own columns, which count from first().
  const CompressedRows &local() const { return *local_; }
  // The others, whose columns are positions in remote_columns().
  const std::optional<CompressedRows> &remote() const { return remote_; }
  const PetscInt *remote_columns() const { return remote_columns_; }
  PetscInt remote_count() const { return remote_count_; }

  PetscInt remote_length(PetscInt row) const { return remote_ ? remote_->starts[row + 1] - remote_->starts[row] : 0; }
  PetscInt length(PetscInt row) const { return local_->starts[row + 1] - local_->starts[row] + remote_length(row); }
  // Calls visit(global column, value) for each stored entry of a local row.
  template <class Visit>
  void for_entries(PetscInt row, Visit &&visit) const {
    for (PetscInt e = local_->starts[row]; e < local_->starts[row + 1]; ++e)
      visit(first_ + local_->columns[e], local_->values[e]);
    if (!remote_) return;
    for (PetscInt e = remote_->starts[row]; e < remote_->starts[row + 1]; ++e)
      visit(remote_columns_[remote_->columns[e]], remote_->values[e]);
  }
  int nonzeros(PetscInt row) const {
    int count = 0;
    for_entries(row, [&](PetscInt /*column*/, PetscScalar value) { count += value != PetscScalar{} ? 1 : 0; });
    return count;
  }

 private:
  OwnedMat matrix_;
  std::optional<CompressedRows> local_;
  std::optional<CompressedRows> remote_;
  const PetscInt *remote_columns_ = nullptr;
  const PetscInt *ranges_ = nullptr;
  PetscInt remote_count_ = 0;
  PetscInt first_ = 0;
  PetscInt count_ = 0;
  PetscInt total_ = 0;
};

}  // namespace gmg
