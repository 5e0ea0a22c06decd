#include "matrix/deep_rows.hpp"

namespace gmg::matrix {

DeepRows::DeepRows(const Layout &layout, const Box &numbered, PetscInt first)
    : box_(layout.box()),
      deep_(box_.grown(Point{} - layout.radius())),
      numbered_(numbered),
      first_(first),
      dof_(layout.dof()) {
  for (int offset = 0; offset < layout.offset_count(); ++offset) {
    const auto step = static_cast<PetscInt>(numbered.index(numbered.begin + layout.offsets()[offset]));
    for (int c = 0; c < dof_; ++c) {
      distances_.push_back(step * dof_ + c);
      slots_.push_back(layout.slot(0, c, offset));
    }
  }
}

int DeepRows::find(PetscInt column) const {
  const auto found = std::lower_bound(distances_.begin(), distances_.end(), column - first_row_);
  return found != distances_.end() && *found == column - first_row_ ? static_cast<int>(found - distances_.begin()) : -1;
}

bool DeepRows::find_line(PetscInt row) {
  if (row < first_ || row - first_ >= numbered_.count() * dof_) return false;
  const PetscInt line = (row - first_) / dof_ / numbered_.extent(0);
  const Point start{deep_.begin[0], numbered_.begin[1] + static_cast<int>(line % numbered_.extent(1)),
                    numbered_.begin[2] + static_cast<int>(line / numbered_.extent(1))};
  if (!deep_.contains(start)) return false;
  line_begin_ = first_ + static_cast<PetscInt>(numbered_.index(start)) * dof_;
  line_end_ = line_begin_ + PetscInt{deep_.extent(0)} * dof_;
  line_point_ = box_.index(start);
  return row >= line_begin_ && row < line_end_;
}

}  // namespace gmg::matrix
