#include "cycle/coarse_level.hpp"

#include "coarsen/galerkin.hpp"
#include "stencil/derived_operators.hpp"
#include "transfer/geometric_weights.hpp"
#include "transfer/operator_weights.hpp"
#include "transfer/stencil_transfer.hpp"

namespace gmg {

Operator coarsen(Level &level, const Settings &settings, const Application &application) {
  const Operator &op = level.op;
  const LevelPlan &plan = level.plan;
  const bool geometric = plan.interpolation != PC_GMG_INTERPOLATION_OPERATOR;
  const GeometricRule rule{plan.interpolation == PC_GMG_INTERPOLATION_CUBIC ? 4 : 2, application.cell_centred, {}};
  const Coarsening coarsening(op, plan.factor(),
                              geometric ? geometric_support(rule, plan.factor()) : operator_support(plan.factor()));
  if (plan.restriction != PC_GMG_RESTRICTION_TRANSPOSE || settings.coarse_operator != PC_GMG_COARSE_OPERATOR_GALERKIN)
    throw Error(PETSC_ERR_SUP, "Only the transposed restriction and Galerkin operators are available");
  const SharedWeights interpolation =
      geometric ? geometric_weights(op, coarsening, rule) : operator_weights(op, coarsening);

  Format format = op.format();
  if (level.x.precision() == Precision::Single) format.storage = Storage::Single;
  Operator coarse = galerkin_product(*interpolation, op, *interpolation, coarsening, format);
  const Partition partition = gathered(coarse.partition(), op.dof());
  level.transfer = std::make_unique<StencilTransfer>(coarsening, interpolation, interpolation, partition, op.dof(),
                                                     level.x.precision());
  if (partition == coarse.partition()) return coarse;
  return moved(coarse, partition, format);
}

}  // namespace gmg
