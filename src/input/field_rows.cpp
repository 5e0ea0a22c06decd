#include "input/field_rows.hpp"

namespace gmg {

// The diagonal is set to zero where the equation does not count: where it is fixed, or lacks its field's stencil.
void FieldRows::prepare(int j, int k, Scalar *rows) {
  const Shape &shape = op_.shape();
  const std::ptrdiff_t row = op_.layout().row();
  const int centre = shape.first(field_, field_);
  const int end = shape.first(field_, field_ + 1);
  std::fill_n(rows, kRows * row, Scalar{});
  Scalar *const stored = stored_.scalars();
  with_type(op_.lines().precision(), [&](auto zero) {
    const auto *line = reinterpret_cast<const decltype(zero) *>(op_.lines().line(j, k));
    std::copy(line + centre * row, line + end * row, stored + centre * row);
  });
  for (int slot = centre + 1; slot < end; ++slot) {
    const Scalar *values = stored + slot * row;
    for (std::ptrdiff_t i = 0; i < row; ++i) rows[i] += values[i];
    const Point &offset = shape[slot].offset;
    for (int d = 0; d < 3; ++d)
      if (std::abs(offset[d]) == 1 && offset[(d + 1) % 3] == 0 && offset[(d + 2) % 3] == 0)
        std::copy_n(values, row, rows + (offset[d] > 0 ? 2 * d + 2 : 2 * d + 1) * row);
  }
  std::vector<Scalar> free(row + LineLayout::kSlack);
  op_.mask_fixed(j, k, field_, free.data());
  for (std::ptrdiff_t i = 0; i < row; ++i) {
    bool has_stencil = end == centre + 1;
    for (int slot = centre + 1; slot < end && !has_stencil; ++slot) has_stencil = stored[slot * row + i] != Scalar{};
    rows[i] = has_stencil ? free[i] * (stored[centre * row + i] - rows[i]) : Scalar{};
  }
}

}  // namespace gmg
