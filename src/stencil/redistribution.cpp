#include "stencil/redistribution.hpp"

#include "support/reduce.hpp"

namespace gmg {
namespace {

// Every other point of a row, from some point on: this is regular in any line format.
template <class T>
struct Alternate {
  T *values;
  std::ptrdiff_t step;
};

template <class T>
void assign(Alternate<T> from, Alternate<T> to, std::ptrdiff_t count) {
  for (std::ptrdiff_t m = 0; m < count; ++m) to.values[m * to.step] = from.values[m * from.step];
}

template <class T>
Alternate<T> alternate(const Field &field, const Point &first, int component) {
  return {&field.at<T>(first, component), 2 / field.layout().runs()};
}

// Calls visit(first point, component, count) for the sets of alternate points that make up a box.
template <class Visit>
void for_alternates(const Box &box, int components, Visit &&visit) {
  box.for_lines([&](int j, int k) {
    for (int c = 0; c < components; ++c)
      for (int half = 0; half < 2; ++half) visit(Point{box.begin[0] + half, j, k}, c, (box.extent(0) + 1 - half) / 2);
  });
}

// Between fields whose lines have the same runs.
template <class T>
void copy_runs(const Field &from, const Box &lines, Field &to) {
  const LineLayout &layout = from.layout();
  lines.for_lines([&](int j, int k) {
    for (int c = 0; c < from.components(); ++c)
      for (int run = 0; run < layout.runs(); ++run) {
        const Point first{layout.first(run), j, k};
        std::copy_n(&from.at<T>(first, c), layout.count(run), &to.at<T>(first, c));
      }
  });
}

// Likewise between a split line and a whole one, in either direction.
template <class T>
void copy_pairs(const Field &from, const Box &lines, Field &to) {
  const bool splits = to.layout().runs() == 2;
  const LineLayout &layout = (splits ? to : from).layout();
  const std::ptrdiff_t to_odd = layout.at(layout.first(1)) - layout.at(layout.first(0));
  const std::ptrdiff_t pairs = layout.count(1);
  const bool has_single = layout.count(0) > pairs;
  lines.for_lines([&](int j, int k) {
    for (int c = 0; c < from.components(); ++c) {
      const T *__restrict const in = &from.at<T>({layout.first(0), j, k}, c);
      T *__restrict const out = &to.at<T>({layout.first(0), j, k}, c);
      for (std::ptrdiff_t m = 0; splits && m < pairs; ++m) out[m] = in[2 * m], out[to_odd + m] = in[2 * m + 1];
      for (std::ptrdiff_t m = 0; !splits && m < pairs; ++m) out[2 * m] = in[m], out[2 * m + 1] = in[to_odd + m];
      if (has_single) out[splits ? pairs : 2 * pairs] = in[splits ? 2 * pairs : pairs];
    }
  });
}

}  // namespace

Redistribution::Redistribution(const Partition &first, const Partition &second)
    : rank_(rank_of(first.comm())),
      of_first_(overlaps(first, second)),
      of_second_(overlaps(second, first)),
      messages_(first.comm()) {}

std::vector<Redistribution::Overlap> Redistribution::overlaps(const Partition &own, const Partition &other) {
  std::vector<Overlap> found;
  if (own.box().count() == 0) return found;
  Box places;
  for (int d = 0; d < 3; ++d) {
    places.begin[d] = other.part_owning(d, own.box().begin[d]);
    places.end[d] = other.part_owning(d, own.box().end[d] - 1) + 1;
  }
  places.for_points([&](const Point &place) {
    const Box both = own.box().intersect(other.box_at(place));
    if (both.count() > 0) found.push_back({other.rank_at(place), both});
  });
  return found;
}

void Redistribution::move(const Field &from, const std::vector<Overlap> &sent, Field &to,
                          const std::vector<Overlap> &received) {
  with_type(from.precision(), [&](auto zero) {
    using T = decltype(zero);
    const int components = from.components();
    const auto bytes = [&](const Overlap &part) { return part.box.count() * components * sizeof(T); };
    const auto same_along_x = [](const Box &a, const Box &b) {
      return a.begin[0] == b.begin[0] && a.end[0] == b.end[0];
    };
    const bool same_lines = same_along_x(from.layout().box(), to.layout().box());
    for (const Overlap &part : sent) {
      if (part.rank == rank_ && same_lines) {
        (from.layout().runs() == to.layout().runs() ? copy_runs<T> : copy_pairs<T>)(from, part.box, to);
        continue;
      }
      T *next = part.rank == rank_ ? nullptr : reinterpret_cast<T *>(messages_.to(part.rank, bytes(part)));
      for_alternates(part.box, components, [&](const Point &first, int c, int count) {
        assign(alternate<T>(from, first, c), next == nullptr ? alternate<T>(to, first, c) : Alternate<T>{next, 1},
               count);
        if (next != nullptr) next += count;
      });
    }
    std::vector<std::pair<Box, const T *>> arrivals;
    for (const Overlap &part : received)
      if (part.rank != rank_)
        arrivals.emplace_back(part.box, reinterpret_cast<const T *>(messages_.from(part.rank, bytes(part))));
    messages_.exchange();
    for (auto &arrival : arrivals)
      for_alternates(arrival.first, components, [&](const Point &first, int c, int count) {
        const Alternate<T> target = alternate<T>(to, first, c);
        for (std::ptrdiff_t m = 0; m < count; ++m) target.values[m * target.step] = *arrival.second++;
      });
  });
}

}  // namespace gmg
