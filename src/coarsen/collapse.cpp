#include "coarsen/collapse.hpp"

namespace gmg {
namespace {

template <class T>
using RealOf = decltype(std::real(T{}));

// Couplings of a wide stencil that end on a wall leave row sums of either sign. Only positive ones are grounds.
template <class T>
void add_moments(const Operator &op, double sign, int order, const T *__restrict rows, T *__restrict arms) {
  using Real = RealOf<T>;
  const std::ptrdiff_t row = op.layout().row();
  for (std::ptrdiff_t i = 0; i < row; ++i)
    arms[kGroundKind * row + i] = std::max(static_cast<Real>(sign) * std::real(rows[i]), Real{0});
  for (int slot = 1; slot < op.shape().size(); ++slot)
    for (int d = 0; d < 3; ++d) {
      const int step = op.shape()[slot].offset[d];
      if (step == 0) continue;
      T *const arm = arms + (step > 0 ? d : back_kind(d)) * row;
      const auto factor = static_cast<Real>(-sign * std::abs(step) * (order == 2 ? std::abs(step) : 1));
#pragma omp simd
      for (std::ptrdiff_t i = 0; i < row; ++i) arm[i] += factor * std::real(rows[slot * row + i]);
    }
}

Network moments_of(const Operator &op, int order) {
  const double sign = sign_of_diagonal(op);
  const auto describe = [&](int j, int k, LineMemo &memo) { memo.add(op.lines(), lines_around(j, k, {})); };
  const auto write = [&](int j, int k, std::byte *line) {
    op.lines().fetch(j + 1, k, 0, op.shape().size());
    with_type(op.precision(), [&](auto zero) {
      using T = decltype(zero);
      add_moments(op, sign, order, reinterpret_cast<const T *>(op.lines().line(j, k)), reinterpret_cast<T *>(line));
    });
  };
  return {write_lines(op.layout(), kDirectedKinds, op.lines(), describe, write), sign};
}

// Makes links of the arms of one run, which are what each point's own equation says of them.
template <class T>
class Joining {
 public:
  Joining(const Operator &op, const Network &arms, const Point &first, int count, std::byte *line)
      : op_(op), arms_(arms), first_(first), count_(count), line_(reinterpret_cast<T *>(line)) {}

  void write(bool directed) const {
    const T *const sums = arm(kGroundKind, first_);
    for (int m = 0; m < count_; ++m) out(kGroundKind)[m] = static_cast<Real>(arms_.signs().ground) * std::real(sums[m]);
    for (int d = 0; d < 3; ++d)
      if (arms_.step(d) != Point{}) directed ? join<true>(d) : join<false>(d);
  }

 private:
  using Real = RealOf<T>;

  const T *arm(int kind, const Point &point) const {
    return arms_.values(kind, point).template on<T>(op_.layout().line_index(0, 0));
  }
  T *out(int kind) const { return line_ + kind * op_.layout().row() + op_.layout().at(first_[0]); }
  const std::uint8_t *fixed(const Point &point) const {
    return reinterpret_cast<const std::uint8_t *>(op_.fixed_run(point));
  }

  // An arm that reaches a fixed point goes to the ground.
  template <bool kDirected>
  void join(int axis) const {
    const Point &step = arms_.step(axis);
    const T *const forth = arm(axis, first_);
    const T *const back = arm(back_kind(axis), first_);
    const T *const returning = arm(back_kind(axis), first_ + step);
    const std::uint8_t *const fixed_here = fixed(first_);
    const std::uint8_t *const fixed_next = fixed(first_ + step);
    const std::uint8_t *const fixed_before = fixed(first_ - step);
    T *const ground = out(kGroundKind);
    T *const links = out(axis);
    T *const back_links = out(kDirected ? back_kind(axis) : axis);
    const auto sign = static_cast<Real>(arms_.signs().link);
#pragma omp simd
    for (int m = 0; m < count_; ++m) {
      const Real upper = std::max(sign * std::real(forth[m]), Real{0});
      const Real lower = std::max(sign * std::real(back[m]), Real{0});
      const Real mean = std::max(sign * (std::real(forth[m]) + std::real(returning[m])) / 2, Real{0});
      ground[m] += upper * Real(fixed_next[m]) + lower * Real(fixed_before[m]);
      if (kDirected) back_links[m] = lower * Real(1 - fixed_before[m]);
      links[m] = (kDirected ? upper : mean) * Real(1 - (fixed_here[m] | fixed_next[m]));
    }
  }

  const Operator &op_;
  const Network &arms_;
  Point first_;
  int count_;
  T *line_;
};

}  // namespace

Network collapse(const Operator &op, bool directed) {
  if (op.shape().is_star() && op.mirrored()) return Network::view_of(op, false);
  const Network arms = op.shape().is_star() ? Network::view_of(op, true) : moments_of(op, directed ? 1 : 2);
  const LineLayout &layout = op.layout();
  const auto describe = [&](int j, int k, LineMemo &memo) { memo.add(op.lines(), arms.neighbouring_lines(j, k)); };
  const auto write = [&](int j, int k, std::byte *line) {
    with_type(op.precision(), [&](auto zero) {
      for (int run = 0; run < 2; ++run)
        Joining<decltype(zero)>(op, arms, {layout.first(run), j, k}, layout.count(run), line).write(directed);
    });
  };
  return {write_lines(layout, directed ? kDirectedKinds : kKinds, op.lines(), describe, write), arms.diagonal_sign()};
}

}  // namespace gmg
