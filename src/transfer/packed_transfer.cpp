#include "transfer/packed_transfer.hpp"

#include "support/aij_builder.hpp"
#include "transfer/matrix_transfer.hpp"

namespace gmg {
namespace {

Point halved_axes(const PackedInterpolation &weights) {
  return {weights.weights[0] ? 1 : 0, weights.weights[1] ? 1 : 0, weights.weights[2] ? 1 : 0};
}

bool is_odd_plane(int /*axis*/, int index) { return (index & 1) != 0; }

}  // namespace

PackedTransfer::PackedTransfer(std::shared_ptr<const PackedInterpolation> weights, Partition coarse,
                               Precision precision)
    : ImageTransfer(weights->image, halved_axes(*weights), std::move(coarse), 1, precision,
                    ghosts_beside_dropped_planes(weights->fine.partition(), is_odd_plane)),
      weights_(std::move(weights)),
      fine_(weights_->fine),
      kernels_(kernels(precision, weights_->free.precision())),
      star_kernels_(star_kernels(count_of(fine_.partition().axes()), precision, weights_->free.precision())) {
  if (halves(0)) between_.emplace(weights_->weights[0]->layout(), 1, precision);
}

// A fixed point on a dropped plane has no weights, so only one that is kept across z needs its mask.
inline ParentLines PackedTransfer::parent_runs(const Span &span, int run) const {
  const int i = fine_.first(run);
  const int j = below(1, span.j);
  const int k = below(2, span.k);
  const Field &parents = drops(0, i) ? *between_ : image_;
  ParentLines found{drops(2, span.k) ? 2 : 1, drops(1, span.j) ? 2 : 1, {}, {}, {}};
  for (int p = 0; p < found.z_count; ++p) {
    found.z_weights[p] = (found.z_count == 1 ? weights_->free : *weights_->weights[2]).run({i, span.j, k}, p);
    for (int q = 0; q < found.y_count; ++q) {
      found.lines[p][q] = parents.run({below(0, i), j + q, k + p}, 0);
      if (found.y_count == 2) found.y_weights[p][q] = weights_->weights[1]->run({i, j, k + p}, q);
    }
  }
  return found;
}

void PackedTransfer::start_restriction() {
  ImageTransfer::start_restriction();
  if (between_) between_->clear();
}

// The two parents across y overlap, and a loop over both would wait for its own stores.
void PackedTransfer::restrict_span(const Span &span, const std::byte *residual, int solved) {
  for (int run = 0; run < 2; ++run) {
    if (has_parity(fine_.first(run), span.j, span.k, solved)) continue;
    const ParentLines parents = parent_runs(span, run);
    for (int p = 0; p < parents.z_count; ++p)
      for (int q = 0; q < parents.y_count; ++q)
        star_kernels_.add_weighted(fine_.length(span), parents.z_weights[p], parents.y_weights[p][q],
                                   element(residual, fine_.run_start(run), image_.precision()), parents.lines[p][q]);
  }
}

// Along x, a loop takes a whole plane with its ghosts.
void PackedTransfer::finish_restriction(Field &coarse) {
  const Box &padded = image_.layout().padded();
  for (int k = padded.begin[2]; k < padded.end[2] && between_ && fine_.partition().active(); ++k) {
    const Point first{image_.layout().first(0), padded.begin[1], k};
    const auto term = [&](const Point &dropped, PlaneWeights::Slot slot) {
      return ProductTerm{weights_->weights[0]->run(dropped, slot), between_->run(dropped, 0)};
    };
    const std::array terms{term(first - unit_step(0), PlaneWeights::kUpper), term(first, PlaneWeights::kLower)};
    kernels_.accumulate(static_cast<int>(image_.layout().row()), terms.data(), 2, 0, true, image_.run(first, 0));
  }
  ImageTransfer::finish_restriction(coarse);
}

void PackedTransfer::start_interpolation(const Field &coarse) {
  ImageTransfer::start_interpolation(coarse);
  const Box &padded = image_.layout().padded();
  for (int k = padded.begin[2]; k < padded.end[2] && between_ && fine_.partition().active(); ++k) {
    const Point first{between_->layout().first(0), padded.begin[1], k};
    const auto term = [&](const Point &parent, PlaneWeights::Slot slot) {
      return ProductTerm{weights_->weights[0]->run(first, slot), image_.run(parent, 0)};
    };
    const std::array terms{term(first, PlaneWeights::kLower), term(first + unit_step(0), PlaneWeights::kUpper)};
    kernels_.accumulate(static_cast<int>(image_.layout().row()), terms.data(), 2, 0, false, between_->run(first, 0));
  }
}

void PackedTransfer::interpolate_span(const Span &span, Field &fine, int overwritten) {
  for (int run = 0; run < 2; ++run)
    if (!has_parity(fine_.first(run), span.j, span.k, overwritten))
      kernels_.add_from_parents(static_cast<int>(fine_.length(span)), parent_runs(span, run), 0,
                                element(fine.line(span), fine_.run_start(run), fine.precision()));
}

OwnedMat PackedTransfer::interpolation_matrix() const {
  AijBuilder builder;
  std::vector<std::pair<Point, Scalar>> parents;
  fine_.box().for_points([&](const Point &point) {
    parents = {{point, drops(2, point[2]) ? 1 : weights_->free.value({point[0], point[1], below(2, point[2])}, 0)}};
    for (int axis = 2; axis >= 0; --axis)
      for (std::size_t n = parents.size(); n-- > 0;) {
        parents[n].first[axis] = below(axis, point[axis]);
        if (!drops(axis, point[axis])) continue;
        const auto [lower, share] = parents[n];
        parents[n].second *= weights_->weights[axis]->value(lower, PlaneWeights::kLower);
        parents.emplace_back(lower + unit_step(axis),
                             share * weights_->weights[axis]->value(lower, PlaneWeights::kUpper));
      }
    for (auto &[parent, weight] : parents)
      if (weight != Scalar{} && coarse_.wrap(parent)) builder.add(coarse_.number_of(parent), weight);
    builder.end_row();
  });
  return builder.build(coarse_.comm(), static_cast<PetscInt>(coarse_.box().count()), 1);
}

OwnedMat PackedTransfer::restriction_matrix() const { return transpose_of(interpolation_matrix()); }

std::unique_ptr<Transfer> PackedTransfer::copy(Precision vectors, bool /*transposed*/) const {
  return std::make_unique<PackedTransfer>(weights_, coarse_, vectors);
}

std::size_t PackedTransfer::bytes() const {
  std::size_t sum = image_.bytes() + weights_->free.bytes() + (between_ ? between_->bytes() : 0);
  for (const std::optional<Field> &step : weights_->weights) sum += step ? step->bytes() : 0;
  return sum;
}

// A kept point has one weight, and a dropped one two.
double PackedTransfer::work() const {
  double weights = 0;
  double points = fine_.partition().points();
  for (int axis = 2; axis >= 0; --axis) {
    if (!halves(axis)) continue;
    const double dropped = weights_->weights[axis]->layout().partition().points();
    weights += points + dropped;
    points -= dropped;
  }
  return 2 * weights / fine_.partition().points();
}

}  // namespace gmg
