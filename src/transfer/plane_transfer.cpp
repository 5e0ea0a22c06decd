#include "transfer/plane_transfer.hpp"

#include "stencil/line_memo.hpp"
#include "support/aij_builder.hpp"
#include "transfer/matrix_transfer.hpp"

namespace gmg {
namespace {

// The rows of the points that are not `free`, if that is given, are empty.
OwnedMat matrix_of(const PlaneWeights &weights, const LineStore *free, const Partition &coarse) {
  const int axis = weights.kept.axis();
  AijBuilder builder;
  weights.lines.layout().box().for_points([&](const Point &point) {
    const auto add = [&](int shift, Scalar weight) {
      Point parent = point;
      parent[axis] = weights.kept.coarse_index(point[axis]) + shift;
      if (weight != Scalar{} && coarse.wrap(parent)) builder.add(coarse.number_of(parent), weight);
    };
    if (weights.kept.contains(point[axis])) add(0, free != nullptr ? free->value(point, 0) : 1);
    add(-1, weights.lines.value(point, PlaneWeights::kLower));
    add(0, weights.lines.value(point, PlaneWeights::kUpper));
    builder.end_row();
  });
  return builder.build(coarse.comm(), static_cast<PetscInt>(coarse.box().count()), 1);
}

Point stepped_axes(const PlaneInterpolation &weights) {
  Point axes{};
  for (const PlaneWeights &step : weights.steps) axes[step.kept.axis()] = 1;
  return axes;
}

GhostFilter reached_ghosts(const PlaneInterpolation &weights) {
  return ghosts_beside_dropped_planes(weights.free.layout().partition(), [&weights](int axis, int index) {
    return std::any_of(weights.steps.begin(), weights.steps.end(), [&](const PlaneWeights &step) {
      return step.kept.axis() == axis && !step.kept.contains(index);
    });
  });
}

}  // namespace

PlaneTransfer::PlaneTransfer(std::shared_ptr<const PlaneInterpolation> weights, Partition coarse, Precision precision)
    : ImageTransfer(LineLayout(weights->steps.back().kept.image(), weights->free.layout().ghost()),
                    stepped_axes(*weights), std::move(coarse), 1, precision, reached_ghosts(*weights)),
      weights_(std::move(weights)),
      fine_(weights_->free.layout()),
      kernels_(kernels(precision, weights_->free.precision())) {
  for (const PlaneWeights &step : weights_->steps) step_across_[step.kept.axis()] = &step;
  for (int axis = 1; axis < 3; ++axis)
    for (int index = fine_.box().begin[axis]; index < fine_.box().end[axis]; ++index) {
      const PlaneWeights *const step = step_across_[axis];
      const int count = step == nullptr || step->kept.contains(index) ? 1 : 2;
      parent_planes_[axis].push_back({step == nullptr ? index : step->kept.coarse_index(index) + 1 - count, count});
    }
  if (step_across_[0] == nullptr || !fine_.partition().active()) return;
  long_lines_.emplace(step_across_[0]->lines.layout(), 1, precision);
  positions_ =
      Positions(step_across_[0]->kept, fine_, image_.layout(), fine_.box().begin[0] - 1, fine_.box().end[0] + 1);
}

// A fixed point on a dropped plane has no weights, so only one that is kept across z needs its mask.
inline ParentLines PlaneTransfer::parent_lines(int j, int k) const {
  const ParentPlanes &along_y = parent_planes(1, j);
  const ParentPlanes &along_z = parent_planes(2, k);
  const Field &parents = long_lines_ ? *long_lines_ : image_;
  const std::ptrdiff_t row = fine_.row() * size_of(weights_->free.precision());
  ParentLines found{along_z.count, along_y.count, {}, {}, {}};
  const std::byte *const z_weights = (along_z.count == 1 ? weights_->free : step_across_[2]->lines).line(j, k);
  for (int p = 0; p < along_z.count; ++p) {
    found.z_weights[p] = z_weights + p * row;
    std::byte *const line = parents.line(along_y.first, along_z.first + p);
    found.lines[p] = {line, line + parents.line_bytes()};
    const std::byte *const y_weights =
        along_y.count == 1 ? z_weights : step_across_[1]->lines.line(j, along_z.first + p);
    found.y_weights[p] = {y_weights, y_weights + row};
  }
  return found;
}

// Calls first(j, k) and then second(j, k) for the long lines that the fine ones reach, ghosts included. The second
// trails by a line, since loads of values that were just stored in other widths would wait.
template <class First, class Second>
void PlaneTransfer::for_long_lines(First &&first, Second &&second) const {
  if (!long_lines_) return;
  const Box lines = long_lines_->layout().box().grown(stepped_axes(*weights_));
  for (int k = lines.begin[2]; k < lines.end[2]; ++k)
    for (int j = lines.begin[1]; j <= lines.end[1]; ++j) {
      step_across_[0]->lines.fetch(j + kLinesAhead, k, 0, PlaneWeights::kSlots);
      if (j < lines.end[1]) first(j, k);
      if (j > lines.begin[1]) second(j - 1, k);
    }
}

inline ProductTerm PlaneTransfer::term_along_x(int j, int k, int slot, int weight_at, int value_at) const {
  const LineStore &weights = step_across_[0]->lines;
  return {element(weights.line(j, k), slot * fine_.row() + fine_.at(weight_at), weights.precision()),
          element(long_lines_->line(j, k), fine_.at(value_at), image_.precision())};
}

void PlaneTransfer::start_restriction() {
  ImageTransfer::start_restriction();
  if (long_lines_) long_lines_->clear();
}

void PlaneTransfer::restrict_span(const Span &span, const std::byte *residual, int solved) {
  const ParentLines parents = parent_lines(span.j, span.k);
  for (int run = 0; run < 2; ++run)
    if (!has_parity(fine_.first(run), span.j, span.k, solved))
      kernels_.add_to_parents(fine_.count(run), parents, fine_.at(fine_.first(run)), residual);
}

// Along x, both directions work in place: a dropped point's neighbours are kept, and have no weights.
void PlaneTransfer::finish_restriction(Field &coarse) {
  const Precision precision = image_.precision();
  const auto add_dropped = [&](int j, int k) {
    for (int run = 0; run < 2; ++run) {
      const int i = fine_.first(run) - 1;
      if (!positions_.has_kept(i)) continue;
      const std::array terms{term_along_x(j, k, PlaneWeights::kUpper, i - 1, i - 1),
                             term_along_x(j, k, PlaneWeights::kLower, i + 1, i + 1)};
      kernels_.accumulate(fine_.count(run) + 1, terms.data(), 2, 0, true,
                          element(long_lines_->line(j, k), fine_.at(i), precision));
    }
  };
  for_long_lines(add_dropped,
                 [&](int j, int k) { positions_.pick(long_lines_->line(j, k), image_.line(j, k), precision); });
  ImageTransfer::finish_restriction(coarse);
}

void PlaneTransfer::start_interpolation(const Field &coarse) {
  ImageTransfer::start_interpolation(coarse);
  const Precision precision = image_.precision();
  const auto set_kept = [&](int j, int k) {
    long_lines_->clear({j, k});
    positions_.spread(image_.line(j, k), long_lines_->line(j, k), precision);
  };
  for_long_lines(set_kept, [&](int j, int k) {
    for (int run = 0; run < 2; ++run) {
      const int i = fine_.first(run);
      if (!positions_.has_dropped(i)) continue;
      const std::array terms{term_along_x(j, k, PlaneWeights::kLower, i, i - 1),
                             term_along_x(j, k, PlaneWeights::kUpper, i, i + 1)};
      kernels_.accumulate(fine_.count(run), terms.data(), 2, 0, true,
                          element(long_lines_->line(j, k), fine_.at(i), precision));
    }
  });
}

void PlaneTransfer::interpolate_span(const Span &span, Field &fine, int overwritten) {
  const ParentLines parents = parent_lines(span.j, span.k);
  for (int run = 0; run < 2; ++run)
    if (!has_parity(fine_.first(run), span.j, span.k, overwritten))
      kernels_.add_from_parents(fine_.count(run), parents, fine_.at(fine_.first(run)), fine.line(span));
}

void PlaneTransfer::add_footprint(const Box &lines, ReadAhead &memory) const {
  const ParentPlanes &along_z = parent_planes(2, lines.begin[2]);
  if (along_z.count == 2) step_across_[2]->lines.add_footprint(lines, memory);
  // The last parent plane is new, unless the plane before has it too.
  const int plane = along_z.first + along_z.count - 1;
  if (along_z.count == 1 && step_across_[2] != nullptr && !step_across_[2]->kept.contains(lines.begin[2] - 1)) return;
  for (int j = lines.begin[1]; j < lines.end[1]; ++j)
    if (parent_planes(1, j).count == 2) step_across_[1]->lines.add_footprint(lines_around(j, plane, {}), memory);
  const Field &parents = long_lines_ ? *long_lines_ : image_;
  const int first = parent_planes(1, lines.begin[1]).first;
  memory.add(parents.line(first, plane), (parent_planes(1, lines.end[1] - 1).first + 1 - first) * parents.line_bytes());
}

OwnedMat PlaneTransfer::interpolation_matrix() const {
  OwnedMat product;
  for (const PlaneWeights &step : weights_->steps) {
    const bool is_first = &step == &weights_->steps.front();
    const bool is_last = &step == &weights_->steps.back();
    OwnedMat factor = matrix_of(step, is_first ? &weights_->free : nullptr, is_last ? coarse_ : step.kept.image());
    if (is_first) {
      product = std::move(factor);
      continue;
    }
    const OwnedMat finer = std::exchange(product, {});
    check(MatMatMult(finer, factor, MAT_INITIAL_MATRIX, PETSC_DEFAULT, product.out()));
    check(MatProductClear(product));
  }
  return product;
}

OwnedMat PlaneTransfer::restriction_matrix() const { return transpose_of(interpolation_matrix()); }

std::unique_ptr<Transfer> PlaneTransfer::copy(Precision vectors, bool /*transposed*/) const {
  return std::make_unique<PlaneTransfer>(weights_, coarse_, vectors);
}

std::size_t PlaneTransfer::bytes() const {
  std::size_t sum = image_.bytes() + weights_->free.bytes() + (long_lines_ ? long_lines_->bytes() : 0);
  for (const PlaneWeights &step : weights_->steps) sum += step.lines.bytes();
  return sum;
}

// A kept point has one weight, and a dropped one two.
double PlaneTransfer::work() const {
  double weights = 0;
  for (const PlaneWeights &step : weights_->steps)
    weights += 2 * step.lines.layout().partition().points() - step.kept.image().points();
  return 2 * weights / fine_.partition().points();
}

}  // namespace gmg
