// Highway compiles this file once for each instruction set, and picks one at run time.
#include "coarsen/network_kernels.hpp"

#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "coarsen/network_kernels.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include "stencil/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace gmg::HWY_NAMESPACE {
namespace {

template <class T>
struct NetworkLoops {
  using P = Simd<T>;
  using Vector = typename P::Vector;
  static constexpr auto kRounding = 4 * std::numeric_limits<decltype(std::real(T{}))>::epsilon();

  static HWY_INLINE Vector ground(const T *at, Signs signs) {
    return P::times(P::all(static_cast<T>(signs.ground)), P::load(at));
  }
  static HWY_INLINE Vector link(const T *at, Signs signs) {
    return P::larger(P::times(P::all(static_cast<T>(signs.link)), P::load(at)), P::all(0));
  }
  // Junctions on one line.
  struct Node {
    HWY_INLINE Node(const Junctions &at, std::ptrdiff_t line)
        : ground(at.ground.on<T>(line)),
          cross{at.cross[0].on<T>(line), at.cross[1].on<T>(line), at.cross[2].on<T>(line), at.cross[3].on<T>(line)} {}

    HWY_INLINE Vector cross_links(Signs signs, std::ptrdiff_t i) const {
      Vector sum = P::all(0);
      for (const T *links : cross) sum = P::plus(sum, link(links + i, signs));
      return sum;
    }

    const T *ground;
    std::array<const T *, 4> cross;
  };

  // Most points have a link along the first axis, which saves reading the others.
  static void mark_linked(int count, const Junctions &at, std::ptrdiff_t line, Signs signs, void *out) {
    const T *const lower = at.lower.on<T>(line);
    const T *const upper = at.upper.on<T>(line);
    const Node node(at, line);
    store_each(count, static_cast<T *>(out), [&](std::ptrdiff_t i) HWY_ATTR {
      const Vector along = P::plus(link(lower + i, signs), link(upper + i, signs));
      if (!P::any_nonzero(P::minus(P::exceeds(along, P::all(0)), P::all(1)))) return P::all(1);
      return P::exceeds(P::plus(along, node.cross_links(signs, i)), P::all(0));
    });
  }

  // A wall across the axis draws the interpolated value towards zero, while a wall along it or a reaction term does
  // not. The latter ground the neighbours too, in proportion to their cross links. So only the excess over that counts.
  static HWY_INLINE Vector excess(Vector own, Vector cross, Vector link_to_neighbour, const Node &neighbour,
                                  Signs signs, std::ptrdiff_t i) {
    const Vector shared =
        P::times(ground(neighbour.ground + i, signs), P::quotient(cross, neighbour.cross_links(signs, i)));
    return P::times(P::exceeds(link_to_neighbour, P::all(0)), P::minus(own, P::larger(shared, P::all(0))));
  }

  static void weigh(int count, const Weighing &points, std::ptrdiff_t line, Signs signs, void *to_lower,
                    void *to_upper) {
    const std::array nodes{Node(points.at[0], line), Node(points.at[1], line), Node(points.at[2], line)};
    const std::array runs{points.at[1].lower.on<T>(line), points.at[1].upper.on<T>(line), points.dropped.on<T>(line)};
    const auto weigh_from = [&](std::ptrdiff_t i, const auto &store) HWY_ATTR {
      const Vector lower = link(runs[0] + i, signs);
      const Vector upper = link(runs[1] + i, signs);
      const Vector own = ground(nodes[1].ground + i, signs);
      Vector sum = P::plus(lower, upper);
      if (P::any_nonzero(own)) {
        const Vector cross = nodes[1].cross_links(signs, i);
        const Vector wall =
            P::larger(excess(own, cross, lower, nodes[0], signs, i), excess(own, cross, upper, nodes[2], signs, i));
        sum = P::plus(sum, P::larger(wall, P::all(0)));
      }
      const Vector dropped = P::load(runs[2] + i);
      store(P::quotient(P::times(lower, dropped), sum), static_cast<T *>(to_lower) + i);
      store(P::quotient(P::times(upper, dropped), sum), static_cast<T *>(to_upper) + i);
    };
    std::ptrdiff_t i = 0;
    for (; i + P::kLanes <= count; i += P::kLanes)
      weigh_from(i, [](Vector values, T *to) HWY_ATTR { P::store(values, to); });
    if (i < count) weigh_from(i, [&](Vector values, T *to) HWY_ATTR { P::store_first(count - i, values, to); });
  }

  static void join_in_series(int count, const Merging &parts, std::ptrdiff_t line, Signs signs, void *out) {
    const T *const own = parts.own.on<T>(line);
    const T *const factor = parts.factor.on<T>(line);
    const T *const weight = parts.sides[1].weights[0].on<T>(line);
    store_each(count, static_cast<T *>(out), [&](std::ptrdiff_t i) HWY_ATTR {
      return P::times(link(own + i, signs), P::plus(P::load(factor + i), P::load(weight + i)));
    });
  }

  static HWY_INLINE std::array<const T *, 3> runs_of(const Shares &side, std::ptrdiff_t line) {
    return {side.values.on<T>(line), side.weights[0].on<T>(line), side.weights[1].on<T>(line)};
  }

  static void lump_links(int count, const Merging &parts, std::ptrdiff_t line, Signs signs, void *out) {
    const T *const own = parts.own.on<T>(line);
    const std::array sides{runs_of(parts.sides[0], line), runs_of(parts.sides[1], line)};
    store_each(count, static_cast<T *>(out), [&](std::ptrdiff_t i) HWY_ATTR {
      Vector twice = P::all(0);
      for (const auto &side : sides)
        twice = P::add_product(twice, link(side[0] + i, signs), P::plus(P::load(side[1] + i), P::load(side[2] + i)));
      return P::add_product(link(own + i, signs), P::all(0.5), twice);
    });
  }

  static void lump_grounds(int count, const Merging &parts, std::ptrdiff_t line, Signs signs, void *out) {
    const T *const own = parts.own.on<T>(line);
    const T *const factor = parts.factor.on<T>(line);
    const std::array sides{runs_of(parts.sides[0], line), runs_of(parts.sides[1], line)};
    store_each(count, static_cast<T *>(out), [&](std::ptrdiff_t i) HWY_ATTR {
      Vector sum = P::times(ground(own + i, signs), P::load(factor + i));
      for (const auto &side : sides) sum = P::add_product(sum, ground(side[0] + i, signs), P::load(side[1] + i));
      return sum;
    });
  }

  static void ground_net_flow(int count, const Merging &parts, std::ptrdiff_t line, Signs signs, void *out) {
    const T *const own = parts.own.on<T>(line);
    const T *const factor = parts.factor.on<T>(line);
    const std::array side = runs_of(parts.sides[0], line);
    T *const grounds = static_cast<T *>(out);
    store_each(count, grounds, [&](std::ptrdiff_t i) HWY_ATTR {
      const Vector taken = P::plus(P::load(factor + i), P::plus(P::load(side[1] + i), P::load(side[2] + i)));
      const Vector lost = P::minus(P::all(1), taken);
      // Weights that add up to 1 but for rounding must leave a singular operator so.
      const Vector share = P::where(P::minus(lost, P::all(kRounding)), lost);
      return P::add_product(P::load(grounds + i), P::minus(link(own + i, signs), link(side[0] + i, signs)), share);
    });
  }

  static constexpr NetworkKernels kTable{mark_linked, weigh, join_in_series, lump_links, lump_grounds, ground_net_flow};
};

}  // namespace

const NetworkKernels *select_network_kernels(Precision precision) {
  return precision == Precision::Single ? &NetworkLoops<ShortScalar>::kTable : &NetworkLoops<Scalar>::kTable;
}

}  // namespace gmg::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gmg {

HWY_EXPORT(select_network_kernels);

const NetworkKernels &network_kernels(Precision precision) {
  return *HWY_DYNAMIC_DISPATCH(select_network_kernels)(precision);
}

}  // namespace gmg
#endif
