#include "matrix/rows.hpp"

#include "support/error.hpp"

namespace gmg::matrix {

RowLocator::RowLocator(const Layout &layout) : layout_(layout), deep_rows_(layout, layout.box(), layout.first_row()) {}

void RowLocator::move_to(PetscInt row) {
  deep_ = deep_rows_.move_to(row);
  if (deep_) {
    index_ = deep_rows_.point();
    return;
  }
  place_ = layout_.point_of(row);
  index_ = layout_.box().index(place_);
  component_ = static_cast<int>(row % layout_.dof());
}

int RowLocator::slot(PetscInt column) const {
  if (deep_) {
    const int entry = deep_rows_.find(column);
    return entry < 0 ? -1 : deep_rows_.slot(entry);
  }
  const int offset = layout_.find_step(place_, layout_.point_of(column));
  return offset < 0 ? -1 : layout_.slot(component_, static_cast<int>(column % layout_.dof()), offset);
}

void RowLocator::list(std::vector<std::pair<PetscInt, int>> &columns) const {
  columns.clear();
  if (deep_) {
    for (int entry = 0; entry < deep_rows_.size(); ++entry)
      columns.emplace_back(deep_rows_.column(entry), deep_rows_.slot(entry));
    return;
  }
  for (int offset = 0; offset < layout_.offset_count(); ++offset) {
    Point neighbour = place_ + layout_.offsets()[offset];
    if (!layout_.partition().wrap(neighbour)) continue;
    const PetscInt first = layout_.row_of(neighbour);
    for (int c = 0; c < layout_.dof(); ++c) columns.emplace_back(first + c, layout_.slot(component_, c, offset));
  }
  std::sort(columns.begin(), columns.end());
}

void RowReader::read(PetscInt row) {
  locator_.move_to(row);
  locator_.list(listed_);
  columns.clear();
  values.clear();
  for (const auto &[column, slot] : listed_) {
    columns.push_back(column);
    values.push_back(coefficients_.at(slot, locator_.point()));
  }
}

void RowReader::read_block(PetscInt row_count, const PetscInt *rows, PetscInt column_count,
                           const PetscInt *block_columns, PetscScalar *block) {
  const Layout &layout = coefficients_.layout();
  for (PetscInt r = 0; r < row_count; ++r, block += column_count) {
    if (rows[r] < 0) continue;
    if (!layout.owns(rows[r]))
      throw Error(PETSC_ERR_ARG_OUTOFRANGE,
                  text("Row ", rows[r], " is not on this rank: read only the rows of MatGetOwnershipRange()"));
    locator_.move_to(rows[r]);
    for (PetscInt c = 0; c < column_count; ++c) {
      const PetscInt column = block_columns[c];
      if (column < 0) continue;
      if (column >= layout.global_rows())
        throw Error(PETSC_ERR_ARG_OUTOFRANGE, beyond_matrix(layout, "Column", column));
      const int slot = locator_.slot(column);
      block[c] = slot < 0 ? PetscScalar(0) : coefficients_.at(slot, locator_.point());
    }
  }
}

std::string beyond_matrix(const Layout &layout, const char *kind, PetscInt index) {
  return text(kind, " ", index, " lies beyond the matrix: use indices below ", layout.global_rows());
}

}  // namespace gmg::matrix
