#include "staggered/staggered_coarsener.hpp"

#include "coarsen/galerkin.hpp"
#include "input/upwinding.hpp"
#include "staggered/projection_smoother.hpp"
#include "staggered/staggered_weights.hpp"
#include "stencil/derived_operators.hpp"
#include "transfer/operator_weights.hpp"
#include "transfer/stencil_transfer.hpp"

namespace gmg {

std::shared_ptr<LevelOperator> StaggeredCoarsener::store(LevelUse use) {
  if (use == LevelUse::DirectSolve) return lines_;
  const LoggedScope scope = log(Event::Smoother, level_);
  compliance_.emplace(*lines_, staggering_);
  schur_ = std::make_shared<Operator>(compliance_->schur_star(level_ == 0));
  schur_->prepare_products(Precision::Double, false);
  return lines_;
}

std::unique_ptr<Smoother> StaggeredCoarsener::own_smoother(double weight) {
  const LoggedScope scope = log(Event::Smoother, level_);
  std::unique_ptr<JumpSteps> jumps =
      level_ == 0 ? JumpSteps::where_needed(*lines_, *schur_, compliance_->mobility(), staggering_) : nullptr;
  return std::make_unique<ProjectionSmoother>(*lines_, schur_, compliance_->mobility(), staggering_.pressure, weight,
                                              std::move(jumps));
}

std::unique_ptr<Transfer> StaggeredCoarsener::coarsen(const CoarseningRule &rule) {
  const std::shared_ptr<const Operator> fine = lines_;
  const Partition coarse = gathered(fine->partition().coarsened(rule.factor), fine->dof());
  const Coarsening grids(*fine, rule.factor, operator_support(rule.factor));
  const SharedWeights weights = [&] {
    const LoggedScope scope = log(Event::Transfer, level_);
    return staggered_weights(*fine, *schur_, compliance_->mobility(), staggering_.pressure, grids);
  }();
  const LoggedScope scope = log(Event::CoarseOperator, ++level_);
  Operator product = galerkin_product(*weights, compliance_->stabilised(rule.factor), *weights, grids, context_.format);
  compliance_.reset();
  if (!(product.partition() == coarse)) product = moved(product, coarse, context_.format);
  lines_ = std::make_shared<Operator>(flow_ ? upwinded(product, context_.format) : std::move(product));
  return std::make_unique<StencilTransfer>(grids, weights, weights, coarse, fine->dof(), Precision::Double);
}

}  // namespace gmg
