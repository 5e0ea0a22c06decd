#include "stencil/halo.hpp"

namespace gmg {
namespace {

// Calls visit(values, count) for each contiguous piece of the given layers.
template <class T, class Visit>
void for_pieces(const Field &field, const Point &depth, int axis, const std::vector<int> &layers, Visit &&visit) {
  const Box &box = field.layout().box();
  if (axis == 0) {
    box.for_lines([&](int j, int k) {
      for (int c = 0; c < field.components(); ++c)
        for (const int i : layers) visit(&field.at<T>({i, j, k}, c), 1);
    });
    return;
  }
  const std::ptrdiff_t length = field.components() * field.layout().row();
  for (const int index : layers)
    layer_of(box, depth, axis, index).for_lines([&](int j, int k) {
      visit(reinterpret_cast<T *>(field.line(j, k)), length);
    });
}

std::size_t layer_bytes(const Field &field, const Point &depth, int axis) {
  const Box layer = layer_of(field.layout().box(), depth, axis, 0);
  return (axis == 0 ? field.components() * size_of(field.precision()) : field.line_bytes()) * layer.extent(1) *
         layer.extent(2);
}

}  // namespace

Halo::Halo(const Partition &partition, const Point &depth) : depth_(depth), messages_(partition.comm()) {
  for (int d = 0; d < 3; ++d) links_[d] = ghost_links(partition, d, depth[d]);
}

template <class T, bool kAdd>
void Halo::trade(Field &field, int axis) {
  if (!linked(axis)) return;
  const std::size_t bytes = layer_bytes(field, depth_, axis);
  std::vector<const T *> received;
  for (const GhostLink &link : links_[axis]) {
    const std::vector<int> &sent = kAdd ? link.ghosts : link.owned;
    T *next = reinterpret_cast<T *>(messages_.to(link.rank, bytes * sent.size()));
    for_pieces<T>(field, depth_, axis, sent,
                  [&](const T *values, std::ptrdiff_t count) { next = std::copy_n(values, count, next); });
    received.push_back(
        reinterpret_cast<const T *>(messages_.from(link.rank, bytes * (kAdd ? link.owned : link.ghosts).size())));
  }
  messages_.exchange();
  auto message = received.begin();
  for (const GhostLink &link : links_[axis]) {
    const T *next = *message++;
    for_pieces<T>(field, depth_, axis, kAdd ? link.owned : link.ghosts, [&](T *values, std::ptrdiff_t count) {
      for (std::ptrdiff_t i = 0; i < count; ++i) values[i] = kAdd ? values[i] + next[i] : next[i];
      next += count;
    });
  }
}

void Halo::fill(Field &field, int first_axis) {
  with_type(field.precision(), [&](auto zero) {
    for (int axis = first_axis; axis < 3; ++axis) trade<decltype(zero), false>(field, axis);
  });
}

void Halo::add_to_owners(Field &field) {
  with_type(field.precision(), [&](auto zero) {
    for (int axis = 2; axis >= 0; --axis) trade<decltype(zero), true>(field, axis);
  });
}

void Halo::wrap_line(Field &field, int j, int k) const {
  const GhostLink &link = links_[0].front();
  with_type(field.precision(), [&](auto zero) {
    using T = decltype(zero);
    for (int c = 0; c < field.components(); ++c)
      for (std::size_t g = 0; g < link.ghosts.size(); ++g)
        field.at<T>({link.ghosts[g], j, k}, c) = field.at<T>({link.owned[g], j, k}, c);
  });
}

}  // namespace gmg
