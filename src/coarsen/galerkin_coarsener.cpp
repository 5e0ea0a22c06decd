#include "coarsen/galerkin_coarsener.hpp"

#include "coarsen/galerkin.hpp"
#include "stencil/derived_operators.hpp"
#include "transfer/energy_weights.hpp"
#include "transfer/geometric_weights.hpp"
#include "transfer/operator_weights.hpp"
#include "transfer/stencil_transfer.hpp"

namespace gmg {
namespace {

// Full weighting, half weighting and injection, as factors on the weights of linear interpolation.
std::function<double(const Point &)> restriction_factors(const CoarseningRule &rule) {
  const int axes = count_of(rule.coarsened_axes());
  const int volume = rule.volume_ratio();
  return [kind = rule.restriction, axes, volume](const Point &offset) {
    const int steps = std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]);
    if (kind == PC_GMG_RESTRICTION_FULL) return 1.0 / volume;
    if (kind == PC_GMG_RESTRICTION_HALF) return steps == 0 ? 0.5 : steps == 1 ? 0.5 / axes : 0;
    return steps == 0 ? 1.0 : 0.0;
  };
}

}  // namespace

std::unique_ptr<Transfer> GalerkinCoarsener::coarsen(const CoarseningRule &rule) {
  const Partition coarse = gathered(lines_->partition().coarsened(rule.factor, rule.extended), lines_->dof());
  Transfers transfers = make_transfers(rule, coarse);
  const LoggedScope scope = log(Event::CoarseOperator, level_ + 1);
  lines_ = std::make_shared<Operator>(make_operator(rule, coarse, transfers));
  symmetric_ = symmetric_ && !rule.rediscretised && rule.restriction == PC_GMG_RESTRICTION_TRANSPOSE;
  ++level_;
  return std::move(transfers.transfer);
}

GalerkinCoarsener::Transfers GalerkinCoarsener::make_transfers(const CoarseningRule &rule,
                                                               const Partition &coarse) const {
  const LoggedScope scope = log(Event::Transfer, level_);
  const Operator &op = *lines_;
  const GeometricRule geometric{rule.interpolation == PC_GMG_INTERPOLATION_CUBIC ? 4 : 2, rule.cells, {}};
  const Coarsening grids(op, rule.factor, geometric_support(geometric, rule.factor), rule.extended);
  const SharedWeights interpolation =
      !rule.follows_operator()                            ? geometric_weights(op, grids, geometric)
      : rule.interpolation == PC_GMG_INTERPOLATION_ENERGY ? energy_weights(op, grids, source_.slopes)
      : source_.from_columns ? operator_weights(transposed(op, FixedRows::StayFixed), grids)
                             : operator_weights(op, grids);
  const SharedWeights restriction = rule.restriction == PC_GMG_RESTRICTION_TRANSPOSE
                                        ? interpolation
                                        : geometric_weights(op, grids, {2, rule.cells, restriction_factors(rule)});
  return {std::make_unique<StencilTransfer>(grids, interpolation, restriction, coarse, op.dof(), context_.precision),
          [=, &op, format = context_.format](bool by_transpose) {
            Operator product =
                galerkin_product(by_transpose ? *interpolation : *restriction, op, *interpolation, grids, format);
            return product.partition() == coarse ? std::move(product) : moved(product, coarse, format);
          }};
}

}  // namespace gmg
