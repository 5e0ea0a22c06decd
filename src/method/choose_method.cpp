// The choices for a hierarchy as a whole.
#include <cmath>

#include "method/choose.hpp"
#include "method/traits.hpp"

namespace gmg {
namespace {

constexpr int kLinearGhosts = 2;
constexpr int kCubicGhosts = 4;

int ghosts_with(PCGMGInterpolation interpolation, const Settings &settings) {
  if (interpolation == PC_GMG_INTERPOLATION_CUBIC) return kCubicGhosts;
  const bool linear = interpolation == PC_GMG_INTERPOLATION_LINEAR ||
                      settings.restriction > PC_GMG_RESTRICTION_TRANSPOSE || settings.rediscretises();
  return linear ? kLinearGhosts : 1;
}

void require_consistent(const Settings &settings, int dimension) {
  if (settings.coarsen.find_first_not_of("xyz") == std::string::npos &&
      settings.coarsen.find_first_of(&"xyz"[dimension]) != std::string::npos)
    throw Error(PETSC_ERR_ARG_OUTOFRANGE, text("-pc_gmg_coarsen ", settings.coarsen, " names an axis that a ",
                                               dimension, "D grid lacks: leave that axis out"));
  if (settings.fmg_rhs == PC_GMG_FMG_RHS_REDISCRETIZE && !settings.rediscretises())
    throw Error(PETSC_ERR_ARG_INCOMP,
                "A rediscretised right-hand side belongs to a rediscretised operator: add -pc_gmg_coarse_operator "
                "rediscretize");
}

bool gains_from_single(const OperatorStatistics &op, const Settings &settings) {
  // The user's own parts, and a single pass, are to work on the operator as it was given.
  const bool plain_cycle = !settings.has_user_levels() && !settings.rediscretises() && !settings.smoothers.any() &&
                           settings.smoother != PC_GMG_SMOOTHER_KSP && settings.cycle != PC_GMG_CYCLE_FMG &&
                           settings.levels != 1 && settings.trial != PC_GMG_TRIAL_ALWAYS && !settings.analyze;
  // A symmetric operator is likely to meet CG, and another one GMRES.
  const bool tolerant_method = settings.use_tolerates_float.value_or(!op.asymmetry.found);
  return settings.precision == PC_GMG_PRECISION_AUTO && plain_cycle && tolerant_method && tolerates_float(op) &&
         op.finest.points() >= threshold::kFewestSinglePoints;
}

void choose_precision(Method &method, const OperatorStatistics &op, const Settings &settings) {
  if (settings.precision == PC_GMG_PRECISION_DOUBLE) return;
  if (settings.precision == PC_GMG_PRECISION_AUTO) {
    if (gains_from_single(op, settings)) method.precision = Precision::Single;
    return;
  }
  if (std::sqrt(op.diagonal.largest) / std::sqrt(op.diagonal.smallest) > threshold::kSingleRange) {
    method.notes.emplace_back(
        "the cycle runs in double, since the diagonal spans too many orders of magnitude for single");
    return;
  }
  method.precision = Precision::Single;
  if (op.diagonal.largest >= threshold::kSingleRange || op.diagonal.smallest <= 1 / threshold::kSingleRange)
    method.scale = std::ldexp(1.0, -(std::ilogb(op.diagonal.smallest) + std::ilogb(op.diagonal.largest)) / 2);
}

// Upwinding makes the cycle that of another operator, which costs iterations, so a few points do not warrant it.
bool needs_upwinding(const Method &method, const OperatorStatistics &op, const Settings &settings) {
  return op.asymmetry.past_peclet_limit && is_convective(op) && !is_high_order(op) &&
         method.smoother == PC_GMG_SMOOTHER_AUTO && settings.interpolation == PC_GMG_INTERPOLATION_AUTO &&
         !settings.has_user_levels();
}

void choose_revisits(Method &method, const OperatorStatistics &op) {
  const bool gentle = op.finest.dof > 1 ? !op.slopes.empty() && is_free_of_jumps(op)
                                        : op.asymmetry.found && op.asymmetry.mean < threshold::kResolvedFlow;
  if (gentle || op.finest.dof > 1)
    method.shrinkage_per_revisit = gentle ? threshold::kSparseRevisits : threshold::kDenseRevisits;
}

// Each option replaces one field. A weight goes with the smoother that it was made for.
void apply_options(Method &method, const Settings &settings) {
  if (settings.coarse_operator == PC_GMG_COARSE_OPERATOR_STAR && method.coarsener == CoarsenerKind::Galerkin)
    method.coarsener = CoarsenerKind::Stars;
  if (settings.cycle == PC_GMG_CYCLE_FMG) smooth_for_one_pass(method);
  if (settings.cycle != PC_GMG_CYCLE_AUTO) method.first_revisited = 0;
  if (settings.interpolation != PC_GMG_INTERPOLATION_AUTO) method.interpolation = settings.interpolation;
  if (settings.smoother != PC_GMG_SMOOTHER_AUTO &&
      std::exchange(method.smoother, settings.smoother) != settings.smoother)
    method.weight = {{1, 1, 1}};
  method.omega = settings.omega;
  method.reverse_post = settings.reverse_post;
}

void choose_full_multigrid(Method &method, const OperatorStatistics &op, const Settings &settings) {
  method.full_multigrid = {settings.fmg_cycles, settings.fmg_rhs == PC_GMG_FMG_RHS_REDISCRETIZE};
  if (std::exchange(method.reverse_post, false))
    method.notes.emplace_back(
        "post-smoothing is not reversed, since a pass is not symmetric anyway, and sweeps in one order smooth better");
  if (settings.rediscretises() && op.geometry.dimension > 1 && method.smoother == PC_GMG_SMOOTHER_AUTO &&
      !method.omega && settings.restriction != PC_GMG_RESTRICTION_INJECTION) {
    method.omega = threshold::kOverRelaxation;
    method.notes.push_back(
        text("sweeps have weight ", *method.omega, ", which one pass needs with rediscretised operators"));
  }
}

// From level `first` on, marks each level that is `shrinkage` times smaller than the one marked before it.
void mark_revisited(std::deque<LevelMethod> &levels, std::size_t first, double shrinkage) {
  for (std::size_t index = first, last = first - 1; index + 1 < levels.size(); ++index) {
    if (levels[index].points <= threshold::kCheapLevel * levels[0].points)
      shrinkage = std::min(shrinkage, threshold::kDenseRevisits);
    levels[index].revisited = levels[index].points * shrinkage <= levels[last].points;
    if (levels[index].revisited) last = index;
  }
}

}  // namespace

int ghosts_for(const Settings &settings) { return ghosts_with(settings.interpolation, settings); }

// The program's own coarse operators have their constraints and their equations in the same places as the finest. A
// single level is the plain smoother or solver that the user has asked for.
RowFreedom row_freedom(const Settings &settings) {
  if (settings.has_user_levels()) return RowFreedom::None;
  return settings.rediscretises() || settings.levels == 1 ? RowFreedom::Scale : RowFreedom::All;
}

Method choose_method(const MethodChoice &choice, const OperatorStatistics &op, const Settings &settings) {
  require_consistent(settings, op.geometry.dimension);
  Method method(row_of(choice.method));
  method.reason = choice.reason;
  apply_options(method, settings);
  if (method.coarsener == CoarsenerKind::Aggregates) return method;
  if (op.staggering) {
    method.upwind = op.asymmetry.past_peclet_limit;
    if (!op.asymmetry.found) method.weight = {{1, 1, 1}};
    method.notes.push_back(op.staggering->describe());
    return method;
  }
  choose_precision(method, op, settings);
  choose_revisits(method, op);
  method.ghosts = ghosts_with(method.interpolation, settings);
  method.upwind = needs_upwinding(method, op, settings);
  if (method.upwind)
    method.notes.emplace_back(
        "the cycle works on an upwinded operator, since convection passes the grid's Peclet limit");
  method.weight_source.from_columns = has_sinks(op) && method.coarsener == CoarsenerKind::Galerkin;
  if (method.weight_source.from_columns)
    method.notes.emplace_back(
        "operator-dependent weights come from the columns, since a drift gathers what it carries");
  if (method.interpolation == PC_GMG_INTERPOLATION_ENERGY) method.weight_source.slopes = op.slopes;
  if (settings.cycle == PC_GMG_CYCLE_FMG) choose_full_multigrid(method, op, settings);
  return method;
}

AggregationRule choose_aggregation(Method &method, const Settings &settings) {
  const auto [pre, post] = settings.sweeps(method.sweeps.at(0));
  method.shape = settings.cycle == PC_GMG_CYCLE_V ? CycleShape::V : CycleShape::W;
  return {pre, post, method.shape == CycleShape::W, settings.log_levels};
}

void choose_cycle(Method &method, const Settings &settings) {
  if (settings.cycle == PC_GMG_CYCLE_W || settings.cycle == PC_GMG_CYCLE_F) {
    method.shape = settings.cycle == PC_GMG_CYCLE_W ? CycleShape::W : CycleShape::F;
    mark_revisited(method.levels, 1, 1);
  } else if (method.first_revisited > 0) {
    method.shape = CycleShape::W;
    mark_revisited(method.levels, method.first_revisited, method.shrinkage_per_revisit);
  }
}

std::vector<std::string> warnings_about(const Method &method, const Settings &settings) {
  const int coarsest = static_cast<int>(method.levels.size()) - 1;
  std::vector<std::string> warnings;
  if (method.coarsener == CoarsenerKind::Aggregates) return warnings;
  if (settings.restriction == PC_GMG_RESTRICTION_INJECTION && settings.smoother == PC_GMG_SMOOTHER_RBGS)
    warnings.emplace_back(
        "Injection does not work with red-black smoothing, which leaves the whole residual on one colour: use "
        "-pc_gmg_restriction half or full");
  const std::string unused =
      text(" callback is unused, since level ", coarsest, " is the coarsest: raise -pc_gmg_levels");
  if (settings.transfers.last_level() >= coarsest) warnings.push_back("A transfer" + unused);
  if (settings.operators.last_level() > coarsest) warnings.push_back("An operator" + unused);
  return warnings;
}

}  // namespace gmg
