// What the finest level of a staggered grid needs where the viscosity or the drag jumps.
#pragma once
#include "smooth/pipeline.hpp"
#include "staggered/body_motions.hpp"
#include "staggered/cell_patches.hpp"

namespace gmg {

// Jumps hide soft modes, which neither sweeps nor coarse grids reduce: within single cells at an interface, and the
// rigid motions of whole bodies. These steps solve for both. All of this is collective.
class JumpSteps {
 public:
  // Null if there is no jump. `mobility` is that of Compliance.
  static std::unique_ptr<JumpSteps> where_needed(const Operator &op, const Operator &schur, const Field &mobility,
                                                 const Staggering &staggering) {
    CellPatches patches(op, schur, mobility, staggering);
    return patches.count() > 0 ? std::make_unique<JumpSteps>(std::move(patches), op, mobility, staggering) : nullptr;
  }

  JumpSteps(CellPatches patches, const Operator &op, const Field &mobility, const Staggering &staggering)
      : patches_(std::move(patches)),
        bodies_(op, mobility, staggering),
        residual_(op.layout(), op.dof(), Precision::Double) {}

  void apply(Pipeline &pipeline, const Field &b) {
    patches_.relax(pipeline, b, residual_);
    bodies_.move(pipeline, b, residual_);
  }
  std::string details() const {
    return text(", cells at jumps ", patches_.count(), ", stiff bodies ", bodies_.count());
  }
  std::size_t bytes() const { return patches_.bytes() + bodies_.bytes() + residual_.bytes(); }

 private:
  CellPatches patches_;
  BodyMotions bodies_;
  Field residual_;
};

}  // namespace gmg
