#include "stencil/halo.hpp"

namespace gmg {
namespace {

// Calls visit(first value, count, pitch) for the points of index i on some lines. Every other line of a range is at the
// same distance in any layout, and has the same parity there.
template <class T, class Visit>
void for_column(const Field &field, int i, const LineRange &range, int parity, Visit &&visit) {
  const LineLayout &layout = field.layout();
  const int step = 2 * range.step;
  for (int j = range.begin; j < std::min(range.end, range.begin + step); j += range.step) {
    if (parity != kNoParity && !has_parity(i, j, range.k, parity)) continue;
    const std::ptrdiff_t pitch =
        layout.line_start(j + step, field.components()) - layout.line_start(j, field.components());
    for (int c = 0; c < field.components(); ++c)
      visit(&field.at<T>({i, j, range.k}, c), (range.end - j + step - 1) / step, pitch);
  }
}

// Likewise for whole lines, with their x-ghosts.
template <class T, class Visit>
void for_whole_lines(const Field &field, const Box &lines, int parity, Visit &&visit) {
  const LineLayout &layout = field.layout();
  layout.for_spans(lines, [&](const Span &span) {
    if (parity == kNoParity)
      return field.for_stretches(
          span, [&](std::byte *first, std::ptrdiff_t count) { visit(reinterpret_cast<T *>(first), count, 1); });
    visit(reinterpret_cast<T *>(field.line(span)) + layout.run_start(layout.run_of(span, parity)), layout.length(span),
          1);
  });
}

template <class T, bool kAdd>
void put(const T *from, std::ptrdiff_t from_pitch, T *to, std::ptrdiff_t to_pitch, std::ptrdiff_t count) {
  if (!kAdd && from_pitch == 1 && to_pitch == 1) return static_cast<void>(std::copy_n(from, count, to));
  for (; count > 0; --count, from += from_pitch, to += to_pitch) *to = kAdd ? *to + *from : *from;
}

template <class T, bool kAdd>
void wrap_lines(const Field &field, const GhostLink &link, const std::vector<LineRange> &lines) {
  for (std::size_t n = 0; n < link.owned.size(); ++n) {
    const std::ptrdiff_t ghost = field.layout().at(link.ghosts[n]) - field.layout().at(link.owned[n]);
    for (const LineRange &range : lines)
      for_column<T>(field, link.owned[n], range, kNoParity,
                    [ghost](T *own, std::ptrdiff_t count, std::ptrdiff_t pitch) {
                      put<T, kAdd>(own + (kAdd ? ghost : 0), pitch, own + (kAdd ? 0 : ghost), pitch, count);
                    });
  }
}

// The box, cut into one for each of some indices along an axis.
std::vector<Box> layers_of(const std::vector<Box> &boxes, int axis, const std::vector<int> &indices) {
  std::vector<Box> layers;
  for (Box layer : boxes)
    for (const int index : indices) {
      layer.begin[axis] = index;
      layer.end[axis] = index + 1;
      layers.push_back(layer);
    }
  return layers;
}

}  // namespace

// Neighbours that are not across x come first: their whole lines bring x-ghosts that the others must overwrite.
Halo::Halo(const Partition &partition, const Point &depth, const GhostFilter &needs, Corners corners)
    : messages_(partition.comm()) {
  const Box &box = partition.box();
  const int own = rank_of(partition.comm());
  std::array<std::vector<GhostLink>, 3> links;
  for (int d = 0; d < 3; ++d) {
    links[d] = ghost_links(partition, d, depth[d], needs);
    linked_[d] = !links[d].empty();
  }
  for (int k = box.begin[2]; k < box.end[2] && linked(0); ++k) owned_lines_.push_back({box.begin[1], box.end[1], 1, k});
  if (linked(0) && partition.parts(0) == 1) wrap_ = std::exchange(links[0], {}).front();
  for (const int set : {2, 4, 6, 1, 3, 5, 7}) {
    const Axes across = axes_in(set);
    Box choices{{}, {1, 1, 1}};
    for (int d = 0; d < 3; ++d) choices.end[d] = across[d] ? static_cast<int>(links[d].size()) : 1;
    if (count_of(across) > 1 && corners == Corners::Unused) continue;
    choices.for_points([&](const Point &choice) {
      Neighbour &neighbour = neighbours_.emplace_back(Neighbour{own, across, {{}, {box}}, {{}, {box}}});
      for (int d = 0; d < 3; ++d) {
        if (!across[d]) continue;
        const GhostLink &link = links[d][choice[d]];
        neighbour.rank += link.rank - own;
        if (d == 0) std::tie(neighbour.owned.columns, neighbour.ghosts.columns) = std::tie(link.owned, link.ghosts);
        if (d > 0) neighbour.owned.layers = layers_of(neighbour.owned.layers, d, link.owned);
        if (d > 0) neighbour.ghosts.layers = layers_of(neighbour.ghosts.layers, d, link.ghosts);
      }
    });
  }
}

template <class T, bool kAdd>
void Halo::trade(Field &field, const Axes &axes, const std::vector<LineRange> &lines, int parity) {
  const auto for_values = [&](const Neighbour &neighbour, const Piece &piece, auto &&visit) {
    if (both(neighbour.across, axes) != neighbour.across) return;
    if (!neighbour.across[0])
      for (const Box &layer : piece.layers) for_whole_lines<T>(field, layer, parity, visit);
    for (const int i : piece.columns) {
      if (count_of(neighbour.across) == 1) {
        for (const LineRange &range : lines) for_column<T>(field, i, range, parity, visit);
        continue;
      }
      for (const Box &layer : piece.layers)
        for (int k = layer.begin[2]; k < layer.end[2]; ++k)
          for_column<T>(field, i, {layer.begin[1], layer.end[1], 1, k}, parity, visit);
    }
  };
  const auto bytes_of = [&](const Neighbour &neighbour, const Piece &piece) {
    std::size_t bytes = 0;
    for_values(neighbour, piece,
               [&](T * /*values*/, std::ptrdiff_t count, std::ptrdiff_t /*pitch*/) { bytes += count * sizeof(T); });
    return bytes;
  };

  if (wrap_ && !kAdd) wrap_lines<T, false>(field, *wrap_, lines);
  arrivals_.clear();
  for (const Neighbour &neighbour : neighbours_) {
    const Piece &sent = kAdd ? neighbour.ghosts : neighbour.owned;
    T *next = reinterpret_cast<T *>(messages_.to(neighbour.rank, bytes_of(neighbour, sent)));
    for_values(neighbour, sent, [&](const T *values, std::ptrdiff_t count, std::ptrdiff_t pitch) {
      put<T, false>(values, pitch, std::exchange(next, next + count), 1, count);
    });
    arrivals_.push_back(messages_.from(neighbour.rank, bytes_of(neighbour, kAdd ? neighbour.owned : neighbour.ghosts)));
  }
  messages_.exchange();
  for (std::size_t n = 0; n < neighbours_.size(); ++n) {
    const auto *next = reinterpret_cast<const T *>(arrivals_[n]);
    for_values(neighbours_[n], kAdd ? neighbours_[n].owned : neighbours_[n].ghosts,
               [&](T *values, std::ptrdiff_t count, std::ptrdiff_t pitch) {
                 put<T, kAdd>(std::exchange(next, next + count), 1, values, pitch, count);
               });
  }
  if (wrap_ && kAdd) wrap_lines<T, true>(field, *wrap_, lines);
}

void Halo::fill(Field &field) {
  with_type(field.precision(), [&](auto zero) {
    trade<decltype(zero), false>(field, {true, true, true}, owned_lines_, kNoParity);
  });
}

void Halo::fill(Field &field, const std::vector<LineRange> &lines, int parity) {
  with_type(field.precision(), [&](auto zero) {
    trade<decltype(zero), false>(field, {!lines.empty(), true, true}, lines, parity);
  });
}

void Halo::fill_x(Field &field, const std::vector<LineRange> &lines) {
  with_type(field.precision(), [&](auto zero) {
    trade<decltype(zero), false>(field, {true, false, false}, lines, kNoParity);
  });
}

void Halo::add_to_owners(Field &field) {
  with_type(field.precision(), [&](auto zero) {
    trade<decltype(zero), true>(field, {true, true, true}, owned_lines_, kNoParity);
  });
}

}  // namespace gmg
