// The choices for a hierarchy as a whole.
#include <cmath>

#include "method/choose.hpp"
#include "method/choose_planes.hpp"
#include "method/traits.hpp"

namespace gmg {
namespace {

constexpr int kLinearGhosts = 2;
constexpr int kCubicGhosts = 4;

bool rediscretises(const Settings &settings) { return settings.coarse_operator == PC_GMG_COARSE_OPERATOR_REDISCRETIZE; }

void require_consistent(const Settings &settings, int dimension) {
  if (settings.coarsen.find_first_not_of("xyz") == std::string::npos &&
      settings.coarsen.find_first_of(&"xyz"[dimension]) != std::string::npos)
    throw Error(PETSC_ERR_ARG_OUTOFRANGE, text("-pc_gmg_coarsen ", settings.coarsen, " names an axis that a ",
                                               dimension, "D grid lacks: leave that axis out"));
  if (settings.fmg_rhs == PC_GMG_FMG_RHS_REDISCRETIZE && !rediscretises(settings))
    throw Error(PETSC_ERR_ARG_INCOMP,
                "A rediscretised right-hand side belongs to a rediscretised operator: add -pc_gmg_coarse_operator "
                "rediscretize");
}

void require_suited_to_stars(const OperatorStatistics &op, const Settings &settings) {
  if (!is_diffusion_star(op))
    throw Error(PETSC_ERR_ARG_INCOMP,
                "Star coarse operators need a real, symmetric diffusion operator for one field, with a stencil of 3, 5 "
                "or 7 points and no negative row sums: use -pc_gmg_coarse_operator auto or galerkin");
  const Point factors = coarsening_factors(op.geometry, settings);
  const bool own_transfers = (settings.interpolation == PC_GMG_INTERPOLATION_AUTO ||
                              settings.interpolation == PC_GMG_INTERPOLATION_OPERATOR) &&
                             settings.restriction <= PC_GMG_RESTRICTION_TRANSPOSE;
  if (!own_transfers || settings.has_user_levels() || *std::max_element(factors.begin(), factors.end()) > 2)
    throw Error(PETSC_ERR_ARG_INCOMP,
                "Star coarse operators come with their own transfers, for a coarsening factor of 2: leave out other "
                "transfers, factors and level callbacks, or use -pc_gmg_coarse_operator galerkin");
}

// A user who sets a part of the cycle may count on the theory of R A P, or on its rates. Nested iteration has no cycles
// to make up for a lesser coarse grid.
bool presumes_galerkin(const Settings &settings) {
  return settings.prescribes_hierarchy() || settings.prescribes_coarse_grids() || settings.prescribes_smoother() ||
         settings.pre || settings.post || (settings.cycle == PC_GMG_CYCLE_FMG && settings.fmg_cycles == 0);
}

// Stars take about an iteration more than Galerkin operators, at a much lower cost. Jumps and masks cost them more,
// most of all in a plane; and between those, constant coefficients make R A P cheap. One pass of full
// multigrid has no second chance, so it takes stars only where they are at their best, and R A P is dear.
bool suits_stars(const OperatorStatistics &op, const Settings &settings) {
  const LevelStatistics &finest = op.finest;
  const int axes = count_of(finest.axes());
  const bool one_pass = settings.cycle == PC_GMG_CYCLE_FMG;
  const bool varies = finest.varying_share > threshold::kMostlyVarying;
  if (one_pass && !varies) return false;
  const bool is_robust = axes == 3 && !one_pass;
  const double contrast = is_robust ? threshold::kStarContrast : threshold::kMildStarContrast;
  return settings.coarse_operator == PC_GMG_COARSE_OPERATOR_AUTO && !presumes_galerkin(settings) &&
         is_diffusion_star(op) && is_proved_easy(op) && finest.contrast <= contrast && !has_uneven_anisotropy(finest) &&
         axes > 1 && (finest.jump_share + finest.mask_edge_share == 0 || (is_robust && varies));
}

bool gains_from_single(const OperatorStatistics &op, const Settings &settings) {
  // The user's own parts, and a single pass, are to work on the operator as it was given.
  const bool plain_cycle = !settings.has_user_levels() && !rediscretises(settings) && !settings.smoothers.any() &&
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
  if (std::sqrt(op.largest_diagonal) / std::sqrt(op.smallest_diagonal) > threshold::kSingleRange) {
    method.reasons.emplace_back(
        "the cycle runs in double, since the diagonal spans too many orders of magnitude for single");
    return;
  }
  method.precision = Precision::Single;
  if (op.largest_diagonal >= threshold::kSingleRange || op.smallest_diagonal <= 1 / threshold::kSingleRange)
    method.scale = std::ldexp(1.0, -(std::ilogb(op.smallest_diagonal) + std::ilogb(op.largest_diagonal)) / 2);
}

void choose_smoother(Method &method, const OperatorStatistics &op, const Settings &settings) {
  method.smoother = settings.smoother;
  method.weight = settings.omega;
  method.reverse_post = settings.reverse_post;
  if (settings.smoother != PC_GMG_SMOOTHER_AUTO || settings.has_user_levels()) return;
  if (has_damped_waves(op)) {
    method.smoother = PC_GMG_SMOOTHER_JACOBI;
    method.weight = settings.omega.value_or(threshold::kWaveWeight);
    method.reasons.emplace_back(
        "the smoother is damped Jacobi, since Gauss-Seidel diverges on grids that do not resolve the waves");
  } else if (op.finest.one_sided) {
    method.smoother = PC_GMG_SMOOTHER_DOWNWIND;
    method.reasons.emplace_back("the smoother is downwind, since all couplings point one way");
  }
}

void choose_interpolation(Method &method, const OperatorStatistics &op, const Settings &settings) {
  method.interpolation = settings.interpolation;
  method.ghosts = ghosts_for(settings);
  method.weights_from_columns = has_sinks(op);
  if (method.weights_from_columns)
    method.reasons.emplace_back(
        "operator-dependent weights come from the columns, since a drift gathers what it carries");
  if (settings.interpolation != PC_GMG_INTERPOLATION_AUTO) return;
  if (is_high_order(op)) {
    method.interpolation = PC_GMG_INTERPOLATION_CUBIC;
    method.ghosts = kCubicGhosts;
    method.reasons.emplace_back("interpolation is cubic, since the equation is of fourth order");
  } else if (!op.slopes.empty() && !settings.shapes_coarse_grids()) {
    method.interpolation = PC_GMG_INTERPOLATION_ENERGY;
    method.reasons.emplace_back("interpolation minimises energy, since it must keep rotations or near-null vectors");
  } else if (has_insulating_mask(op) && !settings.shapes_coarse_grids() && !method.conditional_coarsening) {
    method.interpolation = PC_GMG_INTERPOLATION_ENERGY;
    method.reasons.emplace_back("interpolation minimises energy, since a mask insulates");
  }
}

void choose_full_multigrid(Method &method, const OperatorStatistics &op, const Settings &settings) {
  method.full_multigrid = {settings.fmg_cycles, settings.fmg_rhs == PC_GMG_FMG_RHS_REDISCRETIZE};
  if (std::exchange(method.reverse_post, false))
    method.reasons.emplace_back(
        "post-smoothing is not reversed, since a pass is not symmetric anyway, and sweeps in one order smooth better");
  if (rediscretises(settings) && op.geometry.dimension > 1 && method.smoother == PC_GMG_SMOOTHER_AUTO &&
      !method.weight && settings.restriction != PC_GMG_RESTRICTION_INJECTION) {
    method.weight = threshold::kOverRelaxation;
    method.reasons.push_back(
        text("sweeps have weight ", *method.weight, ", which one pass needs with rediscretised operators"));
  }
}

// Why the operator as a whole needs a W-cycle; empty if it does not.
std::string reason_for_w_cycle(const OperatorStatistics &op) {
  if (is_convective(op)) return "convection dominates";
  if (has_damped_waves(op)) return "coarse grids do not resolve the waves";
  if (is_nonsymmetric_system(op)) return "coarse grids approximate a nonsymmetric system less well";
  if (op.finest.skewness > threshold::kStrongSkewness) return "the anisotropy is askew to the grid";
  return "";
}

// From level `first` on, marks each level that is `shrinkage` times smaller than the one marked before it.
void mark_revisited(std::deque<LevelMethod> &levels, std::size_t first, double shrinkage) {
  for (std::size_t index = first, last = first - 1; index + 1 < levels.size(); ++index) {
    levels[index].revisited = levels[index].points * shrinkage <= levels[last].points;
    if (levels[index].revisited) last = index;
  }
}

}  // namespace

int ghosts_for(const Settings &settings) {
  if (settings.interpolation == PC_GMG_INTERPOLATION_CUBIC) return kCubicGhosts;
  const bool linear = settings.interpolation == PC_GMG_INTERPOLATION_LINEAR ||
                      settings.restriction > PC_GMG_RESTRICTION_TRANSPOSE || rediscretises(settings);
  return linear ? kLinearGhosts : 1;
}

// The program's own coarse operators have their constraints and their equations in the same places as the finest. A
// single level is the plain smoother or solver that the user has asked for.
RowFreedom row_freedom(const Settings &settings) {
  if (settings.has_user_levels()) return RowFreedom::None;
  return rediscretises(settings) || settings.levels == 1 ? RowFreedom::Scale : RowFreedom::All;
}

Method choose_method(const OperatorStatistics &op, const Settings &settings) {
  require_consistent(settings, op.geometry.dimension);
  if (settings.coarse_operator == PC_GMG_COARSE_OPERATOR_STAR) require_suited_to_stars(op, settings);
  Method method;
  method.conditional_coarsening = suits_conditional_coarsening(op, settings);
  method.star_operators = settings.coarse_operator == PC_GMG_COARSE_OPERATOR_STAR || suits_stars(op, settings);
  choose_precision(method, op, settings);
  choose_smoother(method, op, settings);
  choose_interpolation(method, op, settings);
  if (method.interpolation == PC_GMG_INTERPOLATION_ENERGY) method.slopes = op.slopes;
  if (settings.cycle == PC_GMG_CYCLE_FMG) choose_full_multigrid(method, op, settings);
  return method;
}

void choose_cycle(Method &method, const OperatorStatistics &op, const Settings &settings) {
  if (settings.cycle == PC_GMG_CYCLE_W || settings.cycle == PC_GMG_CYCLE_F) {
    method.shape = settings.cycle == PC_GMG_CYCLE_W ? CycleShape::W : CycleShape::F;
    mark_revisited(method.levels, 1, 1);
  }
  if (settings.cycle != PC_GMG_CYCLE_AUTO) return;
  // Beside a jump a star may correct by more than twice the error. A second visit would then make the cycle indefinite.
  if (method.levels.front().star) return;
  const auto jumps = [](const LevelMethod &level) { return level.has_jumps; };
  method.shape_reason = reason_for_w_cycle(op);
  const bool has_jumps = std::any_of(method.levels.begin(), method.levels.end(), jumps);
  // Without slopes to keep, only a ragged geometry calls for this interpolation.
  if (method.shape_reason.empty() && method.interpolation == PC_GMG_INTERPOLATION_ENERGY &&
      (method.slopes.empty() || has_jumps))
    method.shape_reason = "coarse grids join what masks or jumps keep apart";
  if (!method.shape_reason.empty()) {
    mark_revisited(method.levels, 1, threshold::kShrinkagePerRevisit);
  } else if (has_jumps) {
    // Errors that jumps leave come from the coarsest grids, where second visits cost little.
    method.shape_reason = "coefficients jump; second visits start at level 2";
    mark_revisited(method.levels, 2, threshold::kShrinkagePerRevisit);
  }
  method.shape = method.shape_reason.empty() ? CycleShape::V : CycleShape::W;
}

std::vector<std::string> warnings_about(const Method &method, const Settings &settings) {
  const int coarsest = static_cast<int>(method.levels.size()) - 1;
  std::vector<std::string> warnings;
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
