#include "coarsen/network.hpp"

#include "support/reduce.hpp"

namespace gmg {

bool has_negative_diagonal(const Operator &op) {
  const Box &box = op.box();
  int sign = 0;
  box.for_lines([&](int j, int k) {
    for (int i = box.begin[0]; i < box.end[0] && sign == 0; ++i)
      if (!op.fixed({i, j, k}, 0)) sign = std::real(op.coefficient({i, j, k}, 0)) < 0 ? -1 : 1;
  });
  return sign < 0;
}

double sign_of_diagonal(const Operator &op) {
  return on_any_rank(op.partition().comm(), has_negative_diagonal(op)) ? -1 : 1;
}

LineStore store_like(const LineLayout &layout, int slots, const LineStore &like) {
  LineStore store(layout, slots, like.precision() == Precision::Single ? Storage::Single : Storage::Adaptive);
  store.keep_double();
  return store;
}

LineStore write_lines(const LineLayout &layout, int slots, const LineStore &like, const DescribeLine &describe,
                      const std::function<void(int, int, std::byte *)> &write) {
  LineStore store = store_like(layout, slots, like);
  assign_distinct(store, describe, [&](int j, int k, Likeness likeness) {
    store.assign_in_place(j, k, likeness, [&](std::byte *line) { write(j, k, line); });
  });
  return store;
}

Network::Network(const LineStore *lines, int kinds, double diagonal_sign)
    : lines_(lines), kinds_(kinds), diagonal_sign_(diagonal_sign) {
  for (int d = 0; d < 3; ++d)
    if (layout().partition().size()[d] > 1) steps_[d] = unit_step(d);
}

Network::Network(LineStore lines, double diagonal_sign) : Network(&lines, lines.slots(), diagonal_sign) {
  owned_ = std::make_unique<LineStore>(std::move(lines));
  owned_->fill_ghosts();
  lines_ = owned_.get();
}

Network Network::view_of(const Operator &star, bool directed) {
  const double sign = sign_of_diagonal(star);
  Network view(&star.lines(), directed ? kDirectedKinds : kKinds, sign);
  for (int d = 0; d < 3; ++d) {
    view.slots_[d] = star.shape().find({unit_step(d), 0, 0});
    view.slots_[back_kind(d)] = star.shape().find({Point{} - unit_step(d), 0, 0});
  }
  view.slots_[kGroundKind] = 0;
  view.signs_ = {-sign, sign};
  view.zeros_.assign(star.layout().lines(), star.lines().line_with_id(0));
  return view;
}

Operator Network::as_operator(Format format) const {
  Operator op(layout().partition(), star_shape(layout().partition().size()), format);
  const auto slots = plan_runs(layout(), [&](const Point &first) {
    std::vector<Operand> operands{values(kGroundKind, first)};
    for (int slot = 1; slot < op.shape().size(); ++slot) {
      const Point &offset = op.shape()[slot].offset;
      const int axis = axis_of(offset);
      operands.push_back(values(offset[axis] < 0 ? back_kind(axis) : axis, first));
    }
    return operands;
  });
  const auto compute = [&](auto zero, int j, int k, Scalar *rows) {
    using T = decltype(zero);
    const std::ptrdiff_t line = layout().line_index(j, k);
    const double sign = diagonal_sign_;
    for (int run = 0; run < 2; ++run) {
      const int count = layout().count(run);
      Scalar *const diagonal = rows + op.layout().at(layout().first(run));
      const T *const ground = slots[run][0].template on<T>(line);
      for (int m = 0; m < count; ++m) diagonal[m] = sign * Scalar(ground[m]);
      for (int slot = 1; slot < op.shape().size(); ++slot) {
        const T *const link = slots[run][slot].template on<T>(line);
        Scalar *const coupling = diagonal + slot * op.layout().row();
#pragma omp simd
        for (int m = 0; m < count; ++m) {
          coupling[m] = -sign * Scalar(link[m]);
          diagonal[m] += sign * Scalar(link[m]);
        }
      }
    }
  };
  op.build([&](int j, int k, LineMemo &memo) { memo.add(*lines_, neighbouring_lines(j, k)); },
           [&](int j, int k, Scalar *rows) {
             with_type(lines_->precision(), [&](auto zero) { compute(zero, j, k, rows); });
           });
  return op;
}

}  // namespace gmg
