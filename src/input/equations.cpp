#include "input/equations.hpp"

#include "input/constraints.hpp"
#include "input/measure.hpp"
#include "input/pairing.hpp"
#include "input/read_operator.hpp"
#include "input/row_scaling.hpp"
#include "input/slopes.hpp"
#include "stencil/derived_operators.hpp"
#include "support/thresholds.hpp"
#include "support/unsuitable_operator.hpp"

namespace gmg {
namespace {

// The rounding of coefficients to float adds up in the symmetrising factors, and leaves the rescaled couplings this far
// from symmetry.
constexpr double kRescaledAsymmetry = 2e-5;

void require_invertible_diagonal(const Operator &op) {
  if (!op.diagonal().singular_block) return;
  throw UnsuitableOperator(PC_FACTOR_NUMERIC_ZEROPIVOT,
                           op.dof() == 1 ? "The matrix has a zero on its diagonal: give unused points an identity row"
                                         : text("A diagonal block of the matrix is singular, and its ", op.dof(),
                                                " fields do not couple as on a staggered grid. ", kOtherSaddlePoints));
}

Equations saddle_point_equations(Operator op, const Staggering &staggering) {
  auto transform = std::make_shared<RowTransform>();
  transform->unknowns = op.box().count() * op.dof();
  Census census = take_census(op);
  eliminate_constraints(op, census.asymmetry, *transform);
  transform->factors = saddle_point_scale(op, staggering);
  if (transform->factors) op = scaled(op, 1, &*transform->factors, {op.format().storage, op.format().ghost, false});
  if (!transform->is_identity()) census = take_census(op, kRescaledAsymmetry);
  return {std::make_shared<Operator>(std::move(op)), transform, census, {}, {}, staggering};
}

}  // namespace

Equations read_equations(const Program &program, Format format, RowFreedom freedom, bool may_stagger) {
  Operator op = read_operator(program, format);
  if (op.diagonal().not_finite)
    throw UnsuitableOperator(PC_FACTOR_OTHER,
                             "The matrix holds a NaN or an Inf: check the coefficients that it is assembled from");
  if (const auto staggering = may_stagger || op.diagonal().singular_block ? find_staggering(op) : std::nullopt)
    return saddle_point_equations(std::move(op), *staggering);
  require_invertible_diagonal(op);
  if (freedom != RowFreedom::None && op.dof() == 1 && !op.shape().is_star())
    drop_empty_slots(op, threshold::kRoundingCoupling);
  auto transform = std::make_shared<RowTransform>();
  transform->unknowns = op.box().count() * op.dof();
  if (freedom == RowFreedom::All) pair_equations_with_fields(op, *transform);
  Census census = take_census(op);
  const Asymmetry &asymmetry = census.asymmetry;
  if (freedom == RowFreedom::All && eliminate_constraints(op, asymmetry, *transform)) census = take_census(op);
  if (freedom != RowFreedom::None) transform->factors = common_scale(op, asymmetry);
  std::optional<double> written_wave_term;
  if (transform->factors) {
    if (op.dof() == 1) written_wave_term = wave_term_of(op);
    op = scaled(op, 1, &*transform->factors, op.format());
    census = take_census(op, kRescaledAsymmetry);
    transform->restores_symmetry = !asymmetry.found;
  }
  if (freedom == RowFreedom::All) give_algebraic_fields_neighbours(op);
  std::vector<Axes> slopes = find_slopes(op, program);
  return {std::make_shared<Operator>(std::move(op)), transform, census, written_wave_term, std::move(slopes), {}};
}

}  // namespace gmg
