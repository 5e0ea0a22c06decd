#include "coarsen/star_coarsening.hpp"

#include "coarsen/network_plans.hpp"

namespace gmg {
namespace {

std::byte *run_in(std::byte *line, const LineLayout &layout, int slot, int run, Precision precision) {
  return element(line, slot * layout.row() + layout.at(layout.first(run)), precision);
}

// For a line that stays zero. All keys must be equally long.
void describe_as_zero(const Box &lines, LineMemo &memo) {
  lines.for_lines([&](int /*j*/, int /*k*/) { memo.add(-1); });
}

// Most of these lines are alike, even where no two of the network are.
LineStore free_points(const Network &network, const std::vector<int> &kept_across_z) {
  const LineLayout &layout = network.layout();
  const Precision precision = network.lines().precision();
  const auto plans = plan_runs(layout, [&](const Point &first) { return junctions(network, 0, first); });
  const NetworkKernels &kernels = network_kernels(precision);
  const auto is_kept = [&](int k) { return std::binary_search(kept_across_z.begin(), kept_across_z.end(), k); };
  const auto describe = [&](int j, int k, LineMemo &memo) {
    const Box lines = network.neighbouring_lines(j, k);
    is_kept(k) ? memo.add(network.lines(), lines) : describe_as_zero(lines, memo);
  };
  LineStore store = store_like(layout, 1, network.lines());
  assign_distinct(store, describe, [&](int j, int k, Likeness /*likeness*/) {
    store.assign_in_place(j, k, Likeness::Possible, [&](std::byte *line) {
      network.fetch(j + kLinesAhead, k, 0);
      for (int run = 0; run < 2 && is_kept(k); ++run)
        kernels.mark_linked(layout.count(run), plans[run], layout.line_index(j, k), network.signs(),
                            run_in(line, layout, 0, run, precision));
    });
  });
  return store;
}

// Drops planes across one axis.
class Step {
 public:
  Step(const Network &network, const KeptPlanes &kept)
      : network_(network),
        kept_(kept),
        layout_(network.layout()),
        axis_(kept.axis()),
        step_(unit_step(axis_)),
        precision_(network.lines().precision()),
        kernels_(network_kernels(precision_)),
        flags_(store_like(layout_, kFlags, network.lines())) {
    set_flags();
  }

  LineStore weights() const {
    const auto plans = plan_runs(layout_, [&](const Point &first) {
      return weighing(network_, axis_, first, operand_in(flags_, first, kDropped));
    });
    const auto describe = [&](int j, int k, LineMemo &memo) {
      const Box lines = network_.neighbouring_lines(j, k);
      keeps_line(j, k) ? describe_as_zero(lines, memo) : memo.add(network_.lines(), lines);
    };
    LineStore store =
        write_lines(layout_, PlaneWeights::kSlots, network_.lines(), describe, [&](int j, int k, std::byte *line) {
          if (keeps_line(j, k)) return;
          fetch_with_next({0, j + kLinesAhead, k});
          for (int run = 0; run < 2; ++run)
            kernels_.weigh(layout_.count(run), plans[run], layout_.line_index(j, k), network_.signs(),
                           run_in(line, layout_, PlaneWeights::kLower, run, precision_),
                           run_in(line, layout_, PlaneWeights::kUpper, run, precision_));
        });
    store.fill_ghosts();
    return store;
  }

  // Only the points that are `free`, if that is given, keep their ground.
  Network coarse_network(const LineStore &weights, const LineStore *free) const {
    const LineLayout coarse(kept_.image(), layout_.ghost());
    const auto fine_line = [&](int j, int k) {
      return Point{0, axis_ == 1 ? kept_.fine_index(j) : j, axis_ == 2 ? kept_.fine_index(k) : k};
    };
    const auto describe = [&](int j, int k, LineMemo &memo) {
      const Point line = fine_line(j, k);
      memo.add(flags_.id(line[1], line[2]));
      for (const LineStore *store : {&network_.lines(), &weights})
        memo.add(*store, network_.neighbouring_lines(line[1], line[2]));
    };
    std::array<std::array<Merging, 2>, kDirectedKinds> plans{};
    for (int kind = 0; kind < network_.kinds(); ++kind)
      plans[kind] = plan_runs(layout_, [&](const Point &first) { return plan_merging(kind, first, weights, free); });
    std::vector<std::array<Merging, 2>> net_flows;
    for (int side = -1; side <= 1 && network_.kinds() == kDirectedKinds; side += 2)
      net_flows.push_back(plan_runs(layout_, [&](const Point &first) { return plan_net_flow(side, first, weights); }));
    // Across x, sums are taken at all fine points, which keeps their stride at one. Only the kept ones are copied.
    const LineBuffer all_points(layout_, 1, precision_);
    const Positions positions(kept_, layout_, coarse, layout_.box().begin[0], axis_ == 0 ? layout_.box().end[0] : 0);
    const auto write = [&](int j, int k, std::byte *out) {
      const Point line = fine_line(j, k);
      fetch_with_next(line + Point{0, kLinesAhead, 0});
      weights.fetch(line[1] + kLinesAhead + step_[1], line[2] + step_[2], 0, PlaneWeights::kSlots);
      for (int kind = 0; kind < network_.kinds(); ++kind) {
        if (kind != kGroundKind && kept_.image().size()[axis_of_kind(kind)] == 1) continue;
        std::byte *const row = element(out, kind * coarse.row(), precision_);
        for (int run = 0; run < 2; ++run) {
          if (axis_ == 0 && !positions.has_kept(layout_.first(run))) continue;
          const auto apply = [&](NetworkKernels::Merge kernel, const Merging &plan) {
            kernel(layout_.count(run), plan, layout_.line_index(line[1], line[2]), network_.signs(),
                   run_in(axis_ == 0 ? all_points.data() : row, layout_, 0, run, precision_));
          };
          apply(kernels_.merge_for(kind, axis_), plans[kind][run]);
          for (std::size_t side = 0; side < net_flows.size() && kind == kGroundKind; ++side)
            apply(kernels_.ground_net_flow, net_flows[side][run]);
        }
        positions.pick(all_points.data(), row, precision_);
      }
    };
    return {write_lines(coarse, network_.kinds(), network_.lines(), describe, write), network_.diagonal_sign()};
  }

 private:
  enum Flag : std::uint8_t { kAlways, kDropped, kNextIsKept, kLastIsKept, kFlags };

  bool keeps_line(int j, int k) const { return axis_ > 0 && kept_.contains(axis_ == 1 ? j : k); }

  void set_flags() {
    const auto describe = [&](int j, int k, LineMemo &memo) {
      memo.add((keeps_line(j - 1, k - 1) ? 4 : 0) + (keeps_line(j, k) ? 2 : 0) + (keeps_line(j + 1, k + 1) ? 1 : 0));
    };
    const LineBuffer rows(layout_, kFlags);
    assign_distinct(flags_, describe, [&](int j, int k, Likeness /*likeness*/) {
      for (int i = layout_.box().begin[0]; i < layout_.box().end[0]; ++i) {
        const int index = Point{i, j, k}[axis_];
        Scalar *const flags = rows.scalars() + layout_.at(i);
        flags[kAlways * layout_.row()] = 1;
        flags[kDropped * layout_.row()] = kept_.contains(index) ? 0 : 1;
        flags[kNextIsKept * layout_.row()] = kept_.contains(index + 1) ? 1 : 0;
        flags[kLastIsKept * layout_.row()] = kept_.contains(index - 1) ? 1 : 0;
      }
      flags_.assign(j, k, rows.scalars());
    });
  }

  Merging plan_merging(int kind, const Point &first, const LineStore &weights, const LineStore *free) const {
    const Operand factor = axis_of_kind(kind) == axis_
                               ? operand_in(flags_, first, kind == axis_ ? kNextIsKept : kLastIsKept)
                           : free != nullptr ? operand_in(*free, first, 0)
                                             : operand_in(flags_, first, kAlways);
    return merging(network_, kind, axis_, first, factor,
                   [&](const Point &point, PlaneWeights::Slot slot) { return operand_in(weights, point, slot); });
  }

  // A dropped neighbour whose weights fall short of 1 passes that share of a kept point's link to it on to the ground.
  // Lumping its ground has counted the link that leads back instead.
  Merging plan_net_flow(int side, const Point &first, const LineStore &weights) const {
    const Point dropped = side > 0 ? first + step_ : first - step_;
    const Shares shares{
        network_.values(side > 0 ? back_kind(axis_) : axis_, dropped),
        {operand_in(weights, dropped, PlaneWeights::kLower), operand_in(weights, dropped, PlaneWeights::kUpper)}};
    return {network_.values(side > 0 ? axis_ : back_kind(axis_), first),
            operand_in(flags_, first, side > 0 ? kNextIsKept : kLastIsKept),
            {shares, shares}};
  }

  void fetch_with_next(const Point &line) const {
    for (int kind = 0; kind < network_.kinds(); ++kind) {
      network_.fetch(line[1], line[2], kind);
      if (axis_ > 0) network_.fetch(line[1] + step_[1], line[2] + step_[2], kind);
    }
  }

  const Network &network_;
  const KeptPlanes &kept_;
  const LineLayout &layout_;
  int axis_;
  Point step_;
  Precision precision_;
  const NetworkKernels &kernels_;
  LineStore flags_;
};

}  // namespace

StarCoarsening coarsen_star(Network network, const std::array<std::vector<int>, 3> &kept, Format format) {
  auto interpolation = std::make_shared<PlaneInterpolation>(PlaneInterpolation{free_points(network, kept[2]), {}});
  std::vector<PlaneWeights> &steps = interpolation->steps;
  for (int axis = 2; axis >= 0; --axis) {
    if (static_cast<int>(kept[axis].size()) == network.layout().partition().size()[axis]) continue;
    const KeptPlanes planes(network.layout().partition(), axis, kept[axis]);
    const Step step(network, planes);
    steps.push_back({planes, step.weights()});
    network = step.coarse_network(steps.back().lines, steps.size() == 1 ? &interpolation->free : nullptr);
  }
  return {std::move(interpolation), network.as_operator(format)};
}

}  // namespace gmg
