// Levels that the program has a hand in: by callbacks, by rediscretisation, or by its DMDA's refinement factors.
#pragma once
#include "coarsen/galerkin_coarsener.hpp"
#include "solve/hierarchy.hpp"

namespace gmg {

// What the program leaves open is Galerkin's.
class ProgramCoarsener final : public GalerkinCoarsener {
 public:
  // The hierarchy gains a Rediscretisation for each such level.
  ProgramCoarsener(std::shared_ptr<Operator> finest, const CoarseningContext &context, Hierarchy &hierarchy)
      : GalerkinCoarsener(std::move(finest), context, hierarchy.method.weight_source),
        hierarchy_(hierarchy),
        program_(hierarchy.program) {}

 private:
  Transfers make_transfers(const CoarseningRule &rule, const Partition &coarse) const override;
  Operator make_operator(const CoarseningRule &rule, const Partition &coarse, const Transfers &transfers) override;
  PCGMGGridData grid_of(const Partition &partition) const {
    return {partition, lines_->dof(), program_.geometry.dimension};
  }
  Operator read(Mat matrix, const Partition &coarse, Format format) const;

  Hierarchy &hierarchy_;
  const Program &program_;
};

}  // namespace gmg
