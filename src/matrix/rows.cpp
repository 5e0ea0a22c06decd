#include "matrix/rows.hpp"

#include "support/error.hpp"

namespace gmg::matrix {

RowLocator::RowLocator(const Layout &layout)
    : layout_(layout), deep_points_(layout.box().grown(Point{} - layout.radius())) {
  if (deep_points_.count() == 0) return;
  for (int offset = 0; offset < layout.offset_count(); ++offset) {
    const PetscInt distance =
        layout.row_of(deep_points_.begin + layout.offsets()[offset]) - layout.row_of(deep_points_.begin);
    for (int c = 0; c < layout.dof(); ++c) {
      distances_.push_back(distance + c);
      slots_.push_back(layout.slot(0, c, offset));
    }
  }
}

void RowLocator::move_to(PetscInt row) {
  point_ = layout_.point_of(row);
  index_ = layout_.box().index(point_);
  first_row_ = layout_.first_row() + static_cast<PetscInt>(index_) * layout_.dof();
  first_slot_ = layout_.slot(static_cast<int>(row - first_row_), 0, 0);
  deep_ = deep_points_.contains(point_);
}

int RowLocator::slot_near_edge(PetscInt column) const {
  const int offset = layout_.find_step(point_, layout_.point_of(column));
  return offset < 0 ? -1 : first_slot_ + layout_.slot(0, static_cast<int>(column % layout_.dof()), offset);
}

void RowLocator::list(std::vector<std::pair<PetscInt, int>> &columns) const {
  columns.clear();
  if (deep_) {
    for (std::size_t c = 0; c < slots_.size(); ++c)
      columns.emplace_back(first_row_ + distances_[c], first_slot_ + slots_[c]);
    return;
  }
  for (int offset = 0; offset < layout_.offset_count(); ++offset) {
    Point neighbour = point_ + layout_.offsets()[offset];
    if (!layout_.partition().wrap(neighbour)) continue;
    const PetscInt first = layout_.row_of(neighbour);
    for (int c = 0; c < layout_.dof(); ++c) columns.emplace_back(first + c, first_slot_ + layout_.slot(0, c, offset));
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
