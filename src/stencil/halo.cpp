#include "stencil/halo.hpp"

namespace gmg {
namespace {

// Calls visit(value) for the points of index i on some lines. Every other line of a range is at the same distance in
// any layout.
template <class T, class Visit>
void for_column(const Field &field, int i, const std::vector<LineRange> &lines, Visit &&visit) {
  const LineLayout &layout = field.layout();
  for (const LineRange &range : lines)
    for (int first = range.begin; first < std::min(range.end, range.begin + 2 * range.step); first += range.step) {
      const std::ptrdiff_t pitch =
          layout.line_start(first + 2 * range.step, field.components()) - layout.line_start(first, field.components());
      for (int c = 0; c < field.components(); ++c) {
        T *value = &field.at<T>({i, first, range.k}, c);
        for (int j = first; j < range.end; j += 2 * range.step, value += pitch) visit(value);
      }
    }
}

// Where lines are periodic and lie on one rank, each holds the owners of its ghosts.
template <class T, bool kAdd>
void wrap_lines(const Field &field, const GhostLink &link, const std::vector<LineRange> &lines) {
  for (std::size_t n = 0; n < link.owned.size(); ++n) {
    const std::ptrdiff_t ghost = field.layout().at(link.ghosts[n]) - field.layout().at(link.owned[n]);
    for_column<T>(field, link.owned[n], lines, [ghost](T *own) { kAdd ? *own += own[ghost] : own[ghost] = *own; });
  }
}

// Calls visit(values, count) for each contiguous piece of the given layers. Those along x lie on `lines`.
template <class T, class Visit>
void for_pieces(const Field &field, const Point &depth, int axis, const std::vector<int> &layers,
                const std::vector<LineRange> &lines, int parity, Visit &&visit) {
  const LineLayout &layout = field.layout();
  if (axis > 0) {
    const auto visit_bytes = [&](std::byte *first, std::ptrdiff_t count) {
      visit(reinterpret_cast<T *>(first), count);
    };
    for (const int index : layers)
      layout.for_spans(layer_of(layout.box(), depth, axis, index), [&](const Span &span) {
        if (parity == kNoParity) return field.for_stretches(span, visit_bytes);
        visit(reinterpret_cast<T *>(field.line(span)) + layout.run_start(layout.run_of(span, parity)),
              layout.length(span));
      });
    return;
  }
  for (const int i : layers) for_column<T>(field, i, lines, [&](T *value) { visit(value, 1); });
}

std::size_t layer_bytes(const Field &field, const Point &depth, int axis, const std::vector<LineRange> &lines) {
  if (axis > 0) {
    const Box layer = layer_of(field.layout().box(), depth, axis, 0);
    return field.line_bytes() * layer.extent(1) * layer.extent(2);
  }
  std::size_t count = 0;
  for (const LineRange &range : lines) count += range.count();
  return count * field.components() * size_of(field.precision());
}

}  // namespace

Halo::Halo(const Partition &partition, const Point &depth, const GhostFilter &needs)
    : depth_(depth), messages_(partition.comm()) {
  for (int d = 0; d < 3; ++d) links_[d] = ghost_links(partition, d, depth[d], needs);
  const Box &box = partition.box();
  for (int k = box.begin[2]; k < box.end[2] && linked(0); ++k) owned_lines_.push_back({box.begin[1], box.end[1], 1, k});
}

template <class T, bool kAdd>
void Halo::trade(Field &field, int axis, const std::vector<LineRange> &lines, int parity) {
  if (!linked(axis)) return;
  if (axis == 0 && field.layout().partition().parts(0) == 1) return wrap_lines<T, kAdd>(field, links_[0][0], lines);
  const std::size_t bytes = layer_bytes(field, depth_, axis, lines) / (axis > 0 && parity != kNoParity ? 2 : 1);
  std::vector<const T *> received;
  for (const GhostLink &link : links_[axis]) {
    const std::vector<int> &sent = kAdd ? link.ghosts : link.owned;
    T *next = reinterpret_cast<T *>(messages_.to(link.rank, bytes * sent.size()));
    for_pieces<T>(field, depth_, axis, sent, lines, parity,
                  [&](const T *values, std::ptrdiff_t count) { next = std::copy_n(values, count, next); });
    received.push_back(
        reinterpret_cast<const T *>(messages_.from(link.rank, bytes * (kAdd ? link.owned : link.ghosts).size())));
  }
  messages_.exchange();
  auto message = received.begin();
  for (const GhostLink &link : links_[axis]) {
    const T *next = *message++;
    for_pieces<T>(
        field, depth_, axis, kAdd ? link.owned : link.ghosts, lines, parity, [&](T *values, std::ptrdiff_t count) {
          kAdd ? std::transform(next, next + count, values, values, std::plus<>()) : std::copy_n(next, count, values);
          next += count;
        });
  }
}

void Halo::fill(Field &field, int first_axis, int end_axis, int parity) {
  with_type(field.precision(), [&](auto zero) {
    for (int axis = first_axis; axis < end_axis; ++axis)
      trade<decltype(zero), false>(field, axis, owned_lines_, parity);
  });
}

void Halo::add_to_owners(Field &field) {
  with_type(field.precision(), [&](auto zero) {
    for (int axis = 2; axis >= 0; --axis) trade<decltype(zero), true>(field, axis, owned_lines_);
  });
}

void Halo::fill_x(Field &field, const std::vector<LineRange> &lines) {
  with_type(field.precision(), [&](auto zero) { trade<decltype(zero), false>(field, 0, lines); });
}

}  // namespace gmg
