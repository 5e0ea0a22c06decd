// A star as a network: a link joins each pair of neighbours, and the row sum joins a point to the ground. Under
// convection the network is directed, with a link for each of the two ways.
#pragma once
#include "coarsen/network_kernels.hpp"
#include "stencil/operator.hpp"
#include "transfer/plane_weights.hpp"

namespace gmg {

// A row of a store, on the run that starts at `first`. The point's y and z count from the line that asks.
inline Operand operand_in(const LineStore &store, const Point &first, int slot) {
  const LineLayout &layout = store.layout();
  return {store.addresses(), layout.line_index(first[1], first[2]) - layout.line_index(0, 0),
          (slot * layout.row() + layout.at(first[0])) * size_of(store.precision())};
}

// What plan(first point) gives for each of the two runs.
template <class Plan>
auto plan_runs(const LineLayout &layout, Plan &&plan) {
  return std::array{plan(Point{layout.first(0), 0, 0}), plan(Point{layout.first(1), 0, 0})};
}

// An empty store that keeps the precision of `like`.
LineStore store_like(const LineLayout &layout, int slots, const LineStore &like);
// Such a store, whose owned lines write(j, k, line) makes from zeros.
LineStore write_lines(const LineLayout &layout, int slots, const LineStore &like, const DescribeLine &describe,
                      const std::function<void(int, int, std::byte *)> &write);

// In the equations that are not fixed. Collective.
double sign_of_diagonal(const Operator &op);
// The same as far as this rank can tell.
bool has_negative_diagonal(const Operator &op);

class Network {
 public:
  // `lines` has a slot for each kind, directed or not, and lacks its ghosts. Collective.
  Network(LineStore lines, double diagonal_sign);
  // A star's own lines. Imaginary parts, and couplings with the sign of the diagonal, are left out. Collective.
  static Network view_of(const Operator &star, bool directed);

  int kinds() const { return kinds_; }
  const LineStore &lines() const { return *lines_; }
  const LineLayout &layout() const { return lines_->layout(); }
  double diagonal_sign() const { return diagonal_sign_; }
  // Axes of one point have no links, and may have no ghosts.
  const Point &step(int axis) const { return steps_[axis]; }
  Box neighbouring_lines(int j, int k) const { return lines_around(j, k, steps_[1] + steps_[2]); }

  Signs signs() const { return signs_; }
  Operand values(int kind, const Point &first) const {
    if (kind >= kinds_) return values(axis_of_kind(kind), first - steps_[axis_of_kind(kind)]);
    return slots_[kind] < 0 ? Operand{zeros_.data(), 0, 0} : operand_in(*lines_, first, slots_[kind]);
  }
  void fetch(int j, int k, int kind) const {
    if (slots_[kind] >= 0) lines_->fetch(j, k, slots_[kind], slots_[kind] + 1);
  }

  // Collective.
  Operator as_operator(Format format) const;

 private:
  Network(const LineStore *lines, int kinds, double diagonal_sign);

  std::unique_ptr<LineStore> owned_;
  const LineStore *lines_;
  std::array<Point, 3> steps_{};
  int kinds_;
  std::array<int, kDirectedKinds> slots_{0, 1, 2, 3, 4, 5, 6};  // negative for zeros
  double diagonal_sign_;
  Signs signs_{1, 1};
  std::vector<const std::byte *> zeros_;  // for each line
};

}  // namespace gmg
