#include "stencil/matrix_reader.hpp"

#include "stencil/entry_set.hpp"
#include "support/limits.hpp"
#include "support/off_grid.hpp"

namespace gmg {

void require_few_enough_fields(const MatrixGrid &grid) {
  if (grid.dof > limits::kFields)
    throw Error(PETSC_ERR_SUP, text("The grid has ", grid.dof, " fields (dof) at a point, and gmg's limit is ",
                                    limits::kFields, ": split them with -pc_type fieldsplit"));
}

std::string beyond_widest_stencil(const std::string &points) {
  return text("The matrix couples ", points, ", beyond gmg's limit on the stencil width of ", limits::kStencilWidth,
              ". Number the matrix as the DMDA does, make the DMDA periodic if the problem is, or pass a Pmat without "
              "such entries");
}

Operator read_lines(const LineSource &source, const MatrixGrid &grid, Format format) {
  require_few_enough_fields(grid);
  // Along a periodic axis, a whole period is no offset at all.
  std::vector<Entry> entries = source.entries;
  EntrySet present;
  for (Entry &entry : entries) {
    for (int d = 0; d < 3; ++d)
      if (entry.offset[d] % grid.partition.size()[d] == 0) entry.offset[d] = 0;
    present.insert(entry);
  }
  const Shape shape = present.united(grid.partition.comm(), grid.dof);
  if (shape.width() > limits::kStencilWidth)
    throw OffGrid(beyond_widest_stencil(text("points that are ", shape.width(), " apart")));
  Operator op(grid.partition, shape, format);
  const LineLayout &layout = op.layout();
  std::vector<int> slots(entries.size());
  std::transform(entries.begin(), entries.end(), slots.begin(),
                 [&](const Entry &entry) { return op.shape().find(entry); });
  std::vector<const Scalar *> values(entries.size());
  std::vector<bool> filled;
  ReadAhead ahead;
  const LineBuffer alias(layout, 1);
  op.build([&](int j, int k, LineMemo &memo) { memo.add_identity(source.line_id(j, k)); },
           [&](int j, int k, Scalar *rows) {
             source.line(j, k, values.data());
             // The next line follows this one in memory, as a rule.
             ahead.clear();
             const int length = op.box().extent(0);
             for (const Scalar *row : values) ahead.add(row + length, length * sizeof(Scalar));
             op.lines().add_free_line(ahead);
             ahead.spread_over(static_cast<int>(entries.size()));
             filled.assign(op.shape().size(), false);
             for (std::size_t e = 0; e < entries.size(); ++e) {
               ahead.step();
               Scalar *row = rows + slots[e] * layout.row();
               Scalar *target = filled[slots[e]] ? alias.scalars() : row;
               deal_line(layout, 1, values[e], 1, reinterpret_cast<std::byte *>(target), Precision::Double);
               if (filled[slots[e]]) std::transform(row, row + layout.row(), target, row, std::plus<>());
               filled[slots[e]] = true;
             }
             for (int slot = 0; slot < op.shape().size(); ++slot)
               if (!filled[slot]) std::fill_n(rows + slot * layout.row(), layout.row(), Scalar{});
           });
  return op;
}

}  // namespace gmg
