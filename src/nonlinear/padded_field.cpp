#include "nonlinear/padded_field.hpp"

#include "support/error.hpp"

namespace gmg::fas {

PaddedField::PaddedField(const Partition &grid, const Point &padding)
    : grid_(grid),
      padding_(padding),
      padded_(grid.box().grown(padding)),
      values_(Buffer::zeroed(padded_.count() * sizeof(PetscScalar))) {}

int PaddedField::neighbour(int axis, int side) const {
  Point place = grid_.place();
  place[axis] += side;
  if (!grid_.periodic(axis) && (place[axis] < 0 || place[axis] == grid_.parts(axis))) return MPI_PROC_NULL;
  place[axis] = modulo(place[axis], grid_.parts(axis));
  return grid_.rank_at(place);
}

Box PaddedField::core(int depth) const {
  Box core = grid_.box();
  for (int d = 0; d < 3; ++d) {
    const int margin = depth * padding_[d];
    if (neighbour(d, -1) != MPI_PROC_NULL) core.begin[d] = std::min(core.begin[d] + margin, core.end[d]);
    if (neighbour(d, 1) != MPI_PROC_NULL) core.end[d] = std::max(core.end[d] - margin, core.begin[d]);
  }
  return core;
}

// Sends the outermost layers on one side, and receives the padding of the other.
void PaddedField::shift(int axis, int side) {
  constexpr int kTag = 7302;
  const auto layers_from = [&](int first) {
    Box layers = padded_;
    layers.begin[axis] = first;
    layers.end[axis] = first + padding_[axis];
    return layers;
  };
  const Box &box = grid_.box();
  const Box out = layers_from(side < 0 ? box.begin[axis] : box.end[axis] - padding_[axis]);
  const Box in = layers_from(side < 0 ? box.end[axis] : padded_.begin[axis]);
  PetscScalar *values = values_.as<PetscScalar>();
  message_.resize(out.count());
  out.for_points([&](const Point &point) { message_[out.index(point)] = values[padded_.index(point)]; });
  const int source = neighbour(axis, -side);
  check_mpi(MPI_Sendrecv_replace(message_.data(), static_cast<int>(message_.size()), MPIU_SCALAR, neighbour(axis, side),
                                 kTag, source, kTag, grid_.comm(), MPI_STATUS_IGNORE));
  if (source != MPI_PROC_NULL)
    in.for_points([&](const Point &point) { values[padded_.index(point)] = message_[in.index(point)]; });
}

// Each axis carries the padding of the earlier ones along, which fills the corners.
void PaddedField::exchange() {
  for (int axis = 0; axis < 3; ++axis)
    if (padding_[axis] > 0 && (grid_.parts(axis) > 1 || grid_.periodic(axis)))
      for (const int side : {-1, 1}) shift(axis, side);
}

}  // namespace gmg::fas
