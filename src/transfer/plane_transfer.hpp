// The transfer whose interpolation is a PlaneInterpolation, and whose restriction is the transpose of that.
#pragma once
#include <optional>

#include "stencil/kernels.hpp"
#include "transfer/image_transfer.hpp"
#include "transfer/plane_weights.hpp"

namespace gmg {

// A fine line goes through the steps across z and y at once. The step across x is a pass of its own, over the few lines
// that these leave.
class PlaneTransfer : public ImageTransfer {
 public:
  PlaneTransfer(std::shared_ptr<const PlaneInterpolation> weights, Partition coarse, Precision precision);

  void start_restriction() override;
  void restrict_span(const Span &span, const std::byte *residual, int solved) override;
  void finish_restriction(Field &coarse) override;
  void start_interpolation(const Field &coarse) override;
  void interpolate_span(const Span &span, Field &fine, int overwritten) override;

  void add_footprint(const Box &lines, ReadAhead &memory) const override;
  OwnedMat interpolation_matrix() const override;
  OwnedMat restriction_matrix() const override;
  std::unique_ptr<Transfer> copy(Precision vectors, bool transposed) const override;
  std::size_t bytes() const override;
  double work() const override;

 private:
  // The consecutive coarse planes that a fine one is tied to.
  struct ParentPlanes {
    int first;
    int count;
  };

  const ParentPlanes &parent_planes(int axis, int index) const {
    return parent_planes_[axis][index - fine_.box().begin[axis]];
  }
  ParentLines parent_lines(int j, int k) const;
  template <class First, class Second>
  void for_long_lines(First &&first, Second &&second) const;
  ProductTerm term_along_x(int j, int k, int slot, int weight_at, int value_at) const;

  std::shared_ptr<const PlaneInterpolation> weights_;
  std::array<const PlaneWeights *, 3> step_across_{};  // null for an axis that loses no plane
  const LineLayout &fine_;
  const Kernels &kernels_;
  std::array<std::vector<ParentPlanes>, 3> parent_planes_;  // of the owned planes across y and z
  std::optional<Field> long_lines_;                         // the fine grid of the step across x
  Positions positions_;
};

}  // namespace gmg
