#include "coarsen/packed_coarsening.hpp"

#include "coarsen/network_plans.hpp"

namespace gmg {
namespace {

// A field serves the kernels as a store of one line.
Operand operand_at(const Field &field, const Point &first, int component) {
  return {field.origin(), 0, field.run(first, component) - *field.origin()};
}

// One value throughout any span.
class ConstantRun {
 public:
  ConstantRun(const LineLayout &layout, Precision precision, double value)
      : memory_((layout.longest_length() + LineLayout::kSlack) * size_of(precision)), origin_(memory_.data()) {
    with_type(precision, [&](auto zero) {
      using T = decltype(zero);
      std::fill_n(memory_.as<T>(), memory_.size() / sizeof(T), static_cast<T>(value));
    });
  }
  Operand operand() const { return {&origin_, 0, 0}; }

 private:
  Buffer memory_;
  const std::byte *origin_;
};

// A packed network, as the plans see it.
class PackedNetwork {
 public:
  PackedNetwork(const Field &field, const ConstantRun &zeros) : field_(field), zeros_(zeros) {}

  bool has(int kind) const { return component_of(kind) < field_.components(); }
  Point step(int axis) const { return has(axis) ? unit_step(axis) : Point{}; }
  Operand values(int kind, const Point &first) const {
    if (kind > kGroundKind) return values(axis_of_kind(kind), first - step(axis_of_kind(kind)));
    return has(kind) ? operand_at(field_, first, component_of(kind)) : zeros_.operand();
  }
  static int component_of(int kind) { return kind == kGroundKind ? kGroundComponent : link_component(kind); }

 private:
  const Field &field_;
  const ConstantRun &zeros_;
};

// Calls visit(first point, count) for each run of each owned span.
template <class Visit>
void for_runs(const LineLayout &layout, Visit &&visit) {
  layout.for_spans(layout.box(), [&](const Span &span) {
    for (int run = 0; run < layout.runs(); ++run)
      visit(Point{layout.first(run), span.j, span.k}, static_cast<int>(layout.length(span)));
  });
}

// The point of this parity that has the place `point` among its like.
Point spread(Point point, int axis, int parity) {
  point[axis] = 2 * point[axis] + parity;
  return point;
}

void fill_ghosts(Field &field) { Halo(field.layout().partition(), field.layout().ghost()).fill(field); }

class Halving {
 public:
  explicit Halving(const PackedStar &fine)
      : precision_(fine.precision()),
        components_(fine.network().components()),
        kernels_(network_kernels(precision_)),
        zeros_(fine.layout(), precision_, 0),
        ones_(fine.layout(), precision_, 1) {}

  Field free_points(const Field &field, bool halves_z) const {
    const PackedNetwork network(field, zeros_);
    Field free(halves_z ? field.layout().alternate_planes(2, 0) : field.layout(), 1, precision_,
               Field::Unset::OwnedSpans);
    for_runs(free.layout(), [&](const Point &first, int count) {
      kernels_.mark_linked(count, junctions(network, 0, halves_z ? spread(first, 2, 0) : first), 0, kAsStored,
                           free.run(first, 0));
    });
    return free;
  }

  Field weights(const Field &field, int axis) const {
    const PackedNetwork network(field, zeros_);
    Field weights(field.layout().alternate_planes(axis, 1), PlaneWeights::kSlots, precision_, Field::Unset::OwnedSpans);
    for_runs(weights.layout(), [&](const Point &first, int count) {
      kernels_.weigh(count, weighing(network, axis, spread(first, axis, 1), ones_.operand()), 0, kAsStored,
                     weights.run(first, PlaneWeights::kLower), weights.run(first, PlaneWeights::kUpper));
    });
    fill_ghosts(weights);
    return weights;
  }

  // Only the points that are `free`, if that is given, keep their ground.
  Field coarse_network(const Field &field, int axis, const Field &weights, const Field *free) const {
    const PackedNetwork network(field, zeros_);
    Field coarse(field.layout().alternate_planes(axis, 0), components_, precision_, Field::Unset::OwnedSpans);
    const auto weights_at = [&](Point dropped, PlaneWeights::Slot slot) {
      dropped[axis] >>= 1;
      return operand_at(weights, dropped, slot);
    };
    for_runs(coarse.layout(), [&](const Point &first, int count) {
      const Point kept = spread(first, axis, 0);
      const Operand keeps_ground = free != nullptr ? operand_at(*free, axis == 2 ? first : kept, 0) : ones_.operand();
      for (int kind = 0; kind < kKinds; ++kind)
        if (network.has(kind))
          kernels_.merge_for(kind, axis)(
              count, merging(network, kind, axis, kept, kind == axis ? zeros_.operand() : keeps_ground, weights_at), 0,
              kAsStored, coarse.run(first, PackedNetwork::component_of(kind)));
    });
    return coarse;
  }

 private:
  static constexpr Signs kAsStored{1, 1};

  Precision precision_;
  int components_;
  const NetworkKernels &kernels_;
  ConstantRun zeros_;
  ConstantRun ones_;
};

}  // namespace

PackedCoarsening coarsen_packed(const PackedStar &fine, const Axes &halved) {
  const Halving halving(fine);
  Field free = halving.free_points(fine.network(), halved[2]);
  std::array<std::optional<Field>, 3> weights;
  std::optional<Field> coarse;
  for (int axis = 2; axis >= 0; --axis) {
    if (!halved[axis]) continue;
    if (coarse) fill_ghosts(*coarse);
    const Field &network = coarse ? *coarse : fine.network();
    weights[axis] = halving.weights(network, axis);
    coarse = halving.coarse_network(network, axis, *weights[axis], coarse ? nullptr : &free);
  }
  auto interpolation = std::make_shared<PackedInterpolation>(
      PackedInterpolation{fine.layout(), coarse.value().layout(), std::move(free), std::move(weights)});
  return {std::move(interpolation), std::move(*coarse)};
}

PackedStar packed_star_of(const Field &network, const Partition &partition, double diagonal_sign) {
  Field moved = PackedStar::make_network(partition, network.precision(), Field::Unset::Nothing);
  Redistribution(network.layout().partition(), partition).forward(network, moved);
  fill_ghosts(moved);
  return {std::move(moved), diagonal_sign};
}

}  // namespace gmg
