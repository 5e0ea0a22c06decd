#include "coarsen/network.hpp"

#include "support/reduce.hpp"

namespace gmg {
namespace {

// A coupling with none that leads back goes to a fixed point, and so to the ground.
template <class T>
void read_links(const Operator &op, double sign, const Point &step, const Point &first, int count, T *links,
                T *ground) {
  const auto couplings = [&](const Point &point, const Point &offset) {
    const int slot = op.shape().find({offset, 0, 0});
    return slot < 0 ? reinterpret_cast<const T *>(op.lines().line_with_id(0))
                    : operand_in(op.lines(), point, slot).on<T>(op.layout().line_index(0, 0));
  };
  const T *const to_upper = couplings(first, step);
  const T *const to_lower = couplings(first, Point{} - step);
  const T *const from_upper = couplings(first + step, Point{} - step);
  const T *const from_lower = couplings(first - step, step);
  using Real = decltype(std::real(T{}));
  const auto link_sign = static_cast<Real>(-sign);
#pragma omp simd
  for (int m = 0; m < count; ++m) {
    const Real upper = link_sign * std::real(to_upper[m]);
    const Real lower = link_sign * std::real(to_lower[m]);
    const Real upper_to_ground = from_upper[m] == T{} ? upper : 0;
    links[m] = upper - upper_to_ground;
    ground[m] += upper_to_ground + (from_lower[m] == T{} ? lower : 0);
  }
}

}  // namespace

double sign_of_diagonal(const Operator &op) {
  const Box &box = op.box();
  int sign = 0;
  box.for_lines([&](int j, int k) {
    for (int i = box.begin[0]; i < box.end[0] && sign == 0; ++i)
      if (!op.fixed({i, j, k}, 0)) sign = std::real(op.coefficient({i, j, k}, 0)) < 0 ? -1 : 1;
  });
  return on_any_rank(op.partition().comm(), sign < 0) ? -1 : 1;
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

Network::Network(const LineStore *lines, double diagonal_sign) : lines_(lines), diagonal_sign_(diagonal_sign) {
  for (int d = 0; d < 3; ++d)
    if (layout().partition().size()[d] > 1) steps_[d] = unit_step(d);
}

Network::Network(LineStore lines, double diagonal_sign) : Network(&lines, diagonal_sign) {
  owned_ = std::make_unique<LineStore>(std::move(lines));
  owned_->fill_ghosts();
  lines_ = owned_.get();
}

Network Network::of(const Operator &op) {
  const double sign = sign_of_diagonal(op);
  Network view(&op.lines(), sign);
  for (int d = 0; d < 3; ++d) view.slots_[d] = op.shape().find({unit_step(d), 0, 0});
  view.slots_[kGroundKind] = 0;
  view.signs_ = {-sign, sign};
  view.zeros_.assign(op.layout().lines(), op.lines().line_with_id(0));
  if (op.mirrored()) return view;

  const LineLayout &layout = op.layout();
  const auto describe = [&](int j, int k, LineMemo &memo) { memo.add(op.lines(), view.neighbouring_lines(j, k)); };
  const auto write = [&](int j, int k, std::byte *line) {
    with_type(op.lines().precision(), [&](auto zero) {
      using T = decltype(zero);
      for (int run = 0; run < 2; ++run) {
        const Point first{layout.first(run), j, k};
        const auto row = [&](int kind) {
          return reinterpret_cast<T *>(line) + kind * layout.row() + layout.at(first[0]);
        };
        const T *const sums = reinterpret_cast<const T *>(op.lines().line(j, k)) + layout.at(first[0]);
        for (int m = 0; m < layout.count(run); ++m) row(kGroundKind)[m] = static_cast<T>(sign * std::real(sums[m]));
        for (int d = 0; d < 3; ++d)
          if (view.step(d) != Point{})
            read_links(op, sign, view.step(d), first, layout.count(run), row(d), row(kGroundKind));
      }
    });
  };
  return {write_lines(op.layout(), kKinds, op.lines(), describe, write), sign};
}

Operator Network::as_operator(Format format) const {
  Operator op(layout().partition(), star_shape(layout().partition().size()), format);
  const auto slots = plan_runs(layout(), [&](const Point &first) {
    std::vector<Operand> operands{values(kGroundKind, first)};
    for (int slot = 1; slot < op.shape().size(); ++slot) {
      const Point &offset = op.shape()[slot].offset;
      const int axis = axis_of(offset);
      operands.push_back(values(axis, offset[axis] < 0 ? first + offset : first));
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
