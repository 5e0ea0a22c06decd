// The levels of a saddle point on a staggered grid.
#pragma once
#include "coarsen/coarsener.hpp"
#include "staggered/compliance.hpp"

namespace gmg {

// Every field keeps its even points, so the coarse grids are collocated, and their operators are box stencils like any
// others. Vectors are in double.
class StaggeredCoarsener : public Coarsener {
 public:
  // With a `flow`, each coarse operator is upwinded.
  StaggeredCoarsener(std::shared_ptr<Operator> finest, const CoarseningContext &context, Staggering staggering,
                     bool flow)
      : Coarsener(std::move(finest), context), staggering_(std::move(staggering)), flow_(flow) {}

  std::shared_ptr<LevelOperator> store(LevelUse use) override;
  std::unique_ptr<Smoother> own_smoother(double weight) override;
  std::unique_ptr<Transfer> coarsen(const CoarseningRule &rule) override;

 private:
  Staggering staggering_;
  bool flow_;
  std::optional<Compliance> compliance_;
  std::shared_ptr<Operator> schur_;
};

}  // namespace gmg
