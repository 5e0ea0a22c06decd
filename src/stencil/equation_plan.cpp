#include "stencil/equation_plan.hpp"

namespace gmg {

EquationPlan::EquationPlan(const LineStore &lines, const Shape &shape, Shape::Blocks blocks, const LineLayout &layout,
                           int components) {
  const LineLayout &stored = lines.layout();
  const std::ptrdiff_t next = (shape.bipartite() ? 1 : 2) * lines.length();  // to the next line of a colour
  couplings_.reserve(std::size_t{2} * (blocks.end()[-1].end - blocks.begin()->first));
  for (const Block &block : blocks) {
    columns_.push_back(components > 1 ? block.column * layout.row() : 0);
    for (int run = 0; run < 2; ++run) {
      const int first = layout.first(run);
      stencils_[run].push_back({layout.count(run), block.end - block.first - 1, couplings_.data() + couplings_.size(),
                                block.first * stored.row() + stored.at(first), 0, next});
      for (int slot = block.first + 1; slot < block.end; ++slot) {
        const Point &offset = shape[slot].offset;
        const std::ptrdiff_t lines_on = layout.line_index(offset[1], offset[2]) - layout.line_index(0, 0);
        couplings_.push_back({0, slot * stored.row() + stored.at(first),
                              lines_on * components * layout.row() + layout.at(first + offset[0]) - layout.at(first)});
      }
    }
  }
}

}  // namespace gmg
