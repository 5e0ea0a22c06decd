// PlaneTransfer's counterpart for packed levels, which drop the odd planes across some axes.
#pragma once
#include <optional>

#include "stencil/kernels.hpp"
#include "stencil/star_kernels.hpp"
#include "transfer/image_transfer.hpp"
#include "transfer/plane_weights.hpp"

namespace gmg {

// The steps of a PlaneInterpolation, without the zeros of the kept planes.
struct PackedInterpolation {
  LineLayout fine;
  LineLayout image;  // of the last step
  Field free;        // 0 at the fixed fine points, and 1 at the others, on the planes that are kept across z
  // For each axis that is halved, the PlaneWeights::Slot of the odd planes that its step drops, with ghosts. Steps go
  // across z, y and x, and each one's fine grid is the even planes of the one before.
  std::array<std::optional<Field>, 3> weights;
};

// A fine span goes through the steps across z and y at once. The step across x is a pass of its own.
class PackedTransfer : public ImageTransfer {
 public:
  PackedTransfer(std::shared_ptr<const PackedInterpolation> weights, Partition coarse, Precision precision);

  void start_restriction() override;
  void restrict_span(const Span &span, const std::byte *residual, int solved) override;
  void finish_restriction(Field &coarse) override;
  void start_interpolation(const Field &coarse) override;
  void interpolate_span(const Span &span, Field &fine, int overwritten) override;

  OwnedMat interpolation_matrix() const override;
  OwnedMat restriction_matrix() const override;
  std::unique_ptr<Transfer> copy(Precision vectors, bool transposed) const override;
  std::size_t bytes() const override;
  double work() const override;

 private:
  bool halves(int axis) const { return weights_->weights[axis].has_value(); }
  bool drops(int axis, int index) const { return halves(axis) && (index & 1) != 0; }
  // The coarse plane that a fine one is, or lies above; and the number of a dropped one among its like.
  int below(int axis, int index) const { return halves(axis) ? index >> 1 : index; }
  ParentLines parent_runs(const Span &span, int run) const;

  std::shared_ptr<const PackedInterpolation> weights_;
  const LineLayout &fine_;
  const Kernels &kernels_;
  const StarKernels &star_kernels_;
  std::optional<Field> between_;  // the points that the step across x drops, between those of the image
};

}  // namespace gmg
