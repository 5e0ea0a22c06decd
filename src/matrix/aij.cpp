#include "matrix/aij.hpp"

#include "matrix/algebra.hpp"
#include "matrix/assembly.hpp"

namespace gmg::matrix {
namespace {

void preallocate(const Layout &layout, Mat aij) {
  std::vector<PetscInt> owned;
  std::vector<PetscInt> foreign;
  RowLocator locator(layout);
  std::vector<std::pair<PetscInt, int>> columns;
  for (PetscInt row = 0; row < layout.local_rows(); row += layout.dof()) {
    locator.move_to(layout.first_row() + row);
    locator.list(columns);
    const auto count =
        std::count_if(columns.begin(), columns.end(), [&](const auto &column) { return layout.owns(column.first); });
    owned.push_back(static_cast<PetscInt>(count) / layout.dof());
    foreign.push_back(static_cast<PetscInt>(columns.size()) / layout.dof() - owned.back());
  }
  check(MatXAIJSetPreallocation(aij, layout.dof(), owned.data(), foreign.data(), nullptr, nullptr));
}

}  // namespace

OwnedMat make_aij(const Matrix &matrix) {
  const Layout &layout = matrix.layout();
  OwnedMat aij;
  check(MatCreate(layout.comm(), aij.out()));
  check(MatSetSizes(aij, layout.local_rows(), layout.local_rows(), layout.global_rows(), layout.global_rows()));
  check(MatSetType(aij, MATAIJ));
  // The prefix keeps -mat_view from showing the copy whenever it is assembled.
  check(MatSetOptionsPrefix(aij, "gmgstencil_aij_"));
  preallocate(layout, aij);
  write_rows(matrix, aij);
  return aij;
}

void write_rows(const Matrix &matrix, Mat target) {
  const Layout &layout = matrix.layout();
  RowReader reader(matrix.coefficients());
  for (PetscInt row = layout.first_row(); layout.owns(row); ++row) {
    reader.read(row);
    check(MatSetValues(target, 1, &row, reader.size(), reader.columns.data(), reader.values.data(), INSERT_VALUES));
  }
  check(MatAssemblyBegin(target, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(target, MAT_FINAL_ASSEMBLY));
}

void read_rows(Mat source, Matrix &matrix) {
  const Layout &layout = matrix.layout();
  set_to_zero(matrix);
  Assembly assembly(matrix);
  for (PetscInt row = layout.first_row(); layout.owns(row); ++row) {
    PetscInt count = 0;
    const PetscInt *columns = nullptr;
    const PetscScalar *values = nullptr;
    check(MatGetRow(source, row, &count, &columns, &values));
    assembly.set(1, &row, count, columns, values, INSERT_VALUES, {});
    check(MatRestoreRow(source, row, &count, &columns, &values));
  }
  assembly.finish(INSERT_VALUES, {});
}

}  // namespace gmg::matrix
