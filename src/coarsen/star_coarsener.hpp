// Coarse operators that stay stars: see star_coarsening.hpp.
#pragma once
#include "coarsen/coarsener.hpp"
#include "stencil/packed_star.hpp"

namespace gmg {

// It packs the levels that gain by it. The cycle is the same in either storage, but for rounding.
class StarCoarsener final : public Coarsener {
 public:
  // Only a hierarchy that `halves` each coarsened axis can be packed, and none that is `directed` by a flow.
  StarCoarsener(std::shared_ptr<Operator> finest, const CoarseningContext &context, bool halves, bool directed)
      : Coarsener(std::move(finest), context), halves_(halves), directed_(directed) {}

  LevelOperator &op() const override { return packed_ ? *packed_ : Coarsener::op(); }
  std::shared_ptr<LevelOperator> store(LevelUse use) override;
  std::unique_ptr<Transfer> coarsen(const CoarseningRule &rule) override;

 private:
  bool halves_;
  bool directed_;
  std::shared_ptr<PackedStar> packed_;  // in place of the lines
};

}  // namespace gmg
