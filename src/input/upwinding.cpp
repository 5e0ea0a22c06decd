#include "input/upwinding.hpp"

#include <cmath>

namespace gmg {

Operator upwinded(const Operator &op, Format format) {
  const Shape &shape = op.shape();
  const LineLayout &layout = op.layout();
  const Point reach{0, shape.radius()[1], shape.radius()[2]};
  Operator result(op.partition(), shape, format);
  LineWindow window(op.lines(), op.lines().slots(), reach,
                    [&](int j, int k, Scalar *rows) { op.get_rows(j, k, rows); });
  const auto compute = [&](int j, int k, Scalar *rows) {
    const Scalar *own = window(j, k);
    for (int slot = 0; slot < shape.size(); ++slot) {
      const Entry &entry = shape[slot];
      const int centre = shape.first(entry.row, entry.row);
      const int opposite = entry.row == entry.column && slot != centre ? shape.opposite(slot) : -1;
      for (int run = 0; run < 2; ++run) {
        const std::ptrdiff_t start = layout.at(layout.first(run));
        const int count = layout.count(run);
        Scalar *coupling = rows + slot * layout.row() + start;
        std::copy_n(own + slot * layout.row() + start, count, coupling);
        if (opposite < 0) continue;
        const Scalar *back = window(j + entry.offset[1], k + entry.offset[2]) + opposite * layout.row() +
                             layout.at(layout.first(run) + entry.offset[0]);
        const Scalar *former_diagonal = own + centre * layout.row() + start;
        Scalar *diagonal = rows + centre * layout.row() + start;
        for (int m = 0; m < count; ++m) {
          const double sign = std::copysign(1.0, std::real(former_diagonal[m]));
          const double diffusive = -sign * std::real(coupling[m] + back[m]) / 2;
          const double excess = std::abs(std::real(coupling[m] - back[m])) / 2 - (diffusive > 0 ? diffusive : 0);
          // Diffusion is added only to couplings that exist, so a fixed row stays fixed.
          const double added = excess > 0 && coupling[m] != Scalar{} ? sign * excess : 0;
          coupling[m] -= added;
          diagonal[m] += added;
        }
      }
    }
  };
  result.build([&](int j, int k, LineMemo &memo) { memo.add(op.lines(), lines_around(j, k, reach)); }, compute);
  return result;
}

}  // namespace gmg
