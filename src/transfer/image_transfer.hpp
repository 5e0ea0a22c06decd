// A transfer that works on an image of the coarse grid, whose points lie on the ranks that own their fine points.
#pragma once
#include "stencil/halo.hpp"
#include "stencil/redistribution.hpp"
#include "transfer/transfer.hpp"

namespace gmg {

// A box of the `fine` grid reaches beyond its part of the image only where it ends in a plane for which
// drops(axis, index) holds.
template <class Drops>
GhostFilter ghosts_beside_dropped_planes(const Partition &fine, Drops drops) {
  return [&fine, drops](int axis, int part, bool upper) {
    const std::vector<int> &cuts = fine.cuts()[axis];
    return drops(axis, upper ? cuts[part + 1] - 1 : cuts[part]);
  };
}

// Fine lines are added to the image, or taken from it, ghosts included. It is moved to or from the coarse level's
// ranks.
class ImageTransfer : public Transfer {
 public:
  void start_restriction() override { image_.clear(); }
  void finish_restriction(Field &coarse) override {
    halo_.add_to_owners(image_);
    redistribution_.forward(image_, coarse);
  }
  void start_interpolation(const Field &coarse) override {
    redistribution_.backward(coarse, image_);
    halo_.fill(image_);
  }

 protected:
  // The weights reach `depth` layers of the image's ghosts.
  ImageTransfer(const LineLayout &image, const Point &depth, Partition coarse, int dof, Precision precision,
                const GhostFilter &needs = {})
      : coarse_(std::move(coarse)),
        image_(image, dof, precision),
        halo_(image.partition(), depth, needs),
        redistribution_(image.partition(), coarse_) {}

  Partition coarse_;
  Field image_;

 private:
  Halo halo_;
  Redistribution redistribution_;
};

}  // namespace gmg
