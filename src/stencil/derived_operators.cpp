#include "stencil/derived_operators.hpp"

#include "stencil/entry_set.hpp"
#include "stencil/redistribution.hpp"
#include "support/aij_builder.hpp"

namespace gmg {

Operator moved(const Operator &op, const Partition &partition, Format format) {
  const int slots = op.shape().size();
  Operator result(partition, op.shape(), format);
  const LineBuffer rows = op.make_rows();
  Field before(LineLayout(op.partition(), {op.layout().ghost()[0], 0, 0}), slots, Precision::Double);
  Field after(LineLayout(partition, {result.layout().ghost()[0], 0, 0}), slots, Precision::Double);
  op.box().for_lines([&](int j, int k) {
    op.get_rows(j, k, rows.scalars());
    std::copy_n(rows.data(), before.line_bytes(), before.line(j, k));
  });
  Redistribution(op.partition(), partition).forward(before, after);
  const LineBuffer new_rows = result.make_rows();
  result.box().for_lines([&](int j, int k) {
    std::copy_n(after.line(j, k), after.line_bytes(), new_rows.data());
    result.set_rows(j, k, new_rows.scalars());
  });
  result.finish();
  return result;
}

Operator transposed(const Operator &op, FixedRows fixed_rows) {
  std::vector<Entry> entries = op.shape().entries();
  std::transform(entries.begin(), entries.end(), entries.begin(), std::mem_fn(&Entry::opposite));
  Operator result(op.partition(), Shape(op.dof(), entries), op.format());
  const LineLayout &layout = op.layout();
  const Point &reach = op.shape().radius();
  LineWindow window(op.lines(), op.lines().slots(), reach,
                    [&](int j, int k, Scalar *rows) { op.get_rows(j, k, rows); });
  const LineBuffer mask(layout, 1);
  result.build([&](int j, int k, LineMemo &memo) { memo.add(op.lines(), lines_around(j, k, reach)); },
               [&](int j, int k, Scalar *rows) {
                 for (int slot = 0; slot < result.shape().size(); ++slot) {
                   const Entry &entry = result.shape()[slot];
                   const Scalar *source = window(j + entry.offset[1], k + entry.offset[2]) +
                                          op.shape().find(entry.opposite()) * layout.row();
                   for (int run = 0; run < 2; ++run)
                     std::copy_n(source + layout.at(layout.first(run) + entry.offset[0]), layout.count(run),
                                 rows + slot * layout.row() + layout.at(layout.first(run)));
                   if (fixed_rows == FixedRows::Transpose || slot == result.shape().first(entry.row, entry.row))
                     continue;
                   op.mask_fixed(j, k, entry.row, mask.scalars());
                   Scalar *values = rows + slot * layout.row();
                   std::transform(values, values + layout.row(), mask.scalars(), values, std::multiplies<>());
                 }
               });
  return result;
}

Operator scaled(const Operator &op, double factor, const RowFactors *row_factors, Format format) {
  Operator result(op.partition(), op.shape(), format);
  const LineLayout &layout = op.layout();
  const LineBuffer old_rows = op.make_rows();
  const LineBuffer factors(layout, op.dof());
  std::fill_n(factors.scalars(), op.dof() * layout.row(), factor);
  const auto describe = [&](int j, int k, LineMemo &memo) {
    memo.add(op.lines().id(j, k));
    if (row_factors != nullptr) memo.add(row_factors->id(j, k));
  };
  result.build(describe, [&](int j, int k, Scalar *rows) {
    op.get_rows(j, k, old_rows.scalars());
    if (row_factors != nullptr) {
      const double *own = row_factors->line(j, k);
      for (int i = op.box().begin[0]; i < op.box().end[0]; ++i)
        for (int a = 0; a < op.dof(); ++a) factors.scalars()[a * layout.row() + layout.at(i)] = factor * *own++;
    }
    for (int slot = 0; slot < op.shape().size(); ++slot)
      for (int run = 0; run < 2; ++run) {
        const std::ptrdiff_t start = layout.at(layout.first(run));
        const Scalar *old = old_rows.scalars() + slot * layout.row() + start;
        std::transform(old, old + layout.count(run), factors.scalars() + op.shape()[slot].row * layout.row() + start,
                       rows + slot * result.layout().row() + result.layout().at(layout.first(run)),
                       std::multiplies<>());
      }
  });
  return result;
}

Operator reshaped(const Operator &op, const Shape &shape, const DescribeLine &describe,
                  const std::function<void(int, int, Scalar *)> &edit, const std::optional<Format> &format) {
  Operator result(op.partition(), shape, format.value_or(op.format()));
  const LineLayout &from = op.layout();
  const LineLayout &to = result.layout();
  const LineBuffer old_rows = op.make_rows();
  result.build(describe, [&](int j, int k, Scalar *rows) {
    op.get_rows(j, k, old_rows.scalars());
    std::fill_n(rows, shape.size() * to.row(), Scalar{});
    for (int old = 0; old < op.shape().size(); ++old) {
      const Entry &entry = op.shape()[old];
      const int own = shape.find(entry);
      const int slot = own >= 0 ? own : shape.find({{}, entry.row, entry.column});
      for (int run = 0; run < 2 && slot >= 0; ++run) {
        const Scalar *const values = old_rows.scalars() + old * from.row() + from.at(from.first(run));
        Scalar *const sums = rows + slot * to.row() + to.at(to.first(run));
        std::transform(values, values + from.count(run), sums, sums, std::plus<>());
      }
    }
    edit(j, k, rows);
  });
  return result;
}

Operator reshaped(const Operator &op, const Shape &shape) {
  return reshaped(
      op, shape, [&](int j, int k, LineMemo &memo) { memo.add(op.lines().id(j, k)); },
      [](int /*j*/, int /*k*/, Scalar * /*rows*/) {});
}

void drop_empty_slots(Operator &op, double negligible) {
  EntrySet used;
  for (int slot = 0; slot < op.shape().size(); ++slot) {
    const Entry &entry = op.shape()[slot];
    const bool is_arm = std::abs(entry.offset[0]) + std::abs(entry.offset[1]) + std::abs(entry.offset[2]) <= 1;
    const double share = op.dof() > 1 || is_arm ? 0 : negligible;
    std::vector<bool> searched(op.lines().distinct_lines() + 1);
    bool found = false;
    op.box().for_lines([&](int j, int k) {
      if (found || searched[op.lines().id(j, k)]) return;
      searched[op.lines().id(j, k)] = true;
      with_type(op.precision(), [&](auto zero) {
        using T = decltype(zero);
        for (int run = 0; run < 2; ++run) {
          const T *const values = op.lines().run<T>({op.layout().first(run), j, k}, slot);
          const T *const inverses = op.lines().run<T>({op.layout().first(run), j, k}, op.shape().size());
          for (int m = 0; m < op.layout().count(run); ++m)
            found |= share == 0 ? values[m] != zero : std::abs(values[m] * inverses[m]) > share;
        }
      });
    });
    if (found) used.insert(entry);
  }
  const Shape shape = used.united(op.partition().comm(), op.dof());
  if (shape.size() < op.shape().size()) op = reshaped(op, shape);
}

OwnedMat as_matrix(const LevelOperator &op, MPI_Comm comm, EmptyRows empty_rows) {
  const Shape &shape = op.shape();
  AijBuilder builder;
  op.box().for_points([&](const Point &point) {
    for (int row = 0; row < op.dof(); ++row) {
      for (int slot = shape.first(row, 0); slot < shape.first(row + 1, 0); ++slot) {
        Point neighbour = point + shape[slot].offset;
        const Scalar value = op.coefficient(point, slot);
        if ((value != Scalar{} || shape[slot].central()) && op.partition().wrap(neighbour))
          builder.add(op.partition().number_of(neighbour) * op.dof() + shape[slot].column, value);
      }
      if (empty_rows == EmptyRows::UnitDiagonal && op.empty(point, row))
        builder.add(op.partition().number_of(point) * op.dof() + row, 1);
      builder.end_row();
    }
  });
  return builder.build(comm, static_cast<PetscInt>(op.box().count() * op.dof()), op.dof());
}

}  // namespace gmg
