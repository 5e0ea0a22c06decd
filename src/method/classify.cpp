#include "method/classify.hpp"

#include "method/choose_planes.hpp"
#include "method/smoothed_axes.hpp"
#include "method/traits.hpp"

namespace gmg {
namespace {

// Stars take about an iteration more than Galerkin operators, at a much lower cost. Jumps and masks cost them more,
// most of all in a plane; and between those, constant coefficients make R A P cheap.
bool suits_stars(const OperatorStatistics &op) {
  const int axes = count_of(op.finest.axes());
  return is_diffusion_star(op) && is_proved_easy(op) && !has_uneven_anisotropy(op) && axes > 1 &&
         (is_smooth(op) || (axes == 3 && op.contrast <= threshold::kStarContrast &&
                            (op.jump_share + op.mask_edge_share == 0 || varies_throughout(op))));
}

// Galerkin levels would then take lines, and shrink slowly. In a plane, lines along both axes are cheap, and halve it.
bool lacks_strong_axis(const OperatorStatistics &op) {
  return count_of(op.finest.axes()) == 3 && smoothed_axes(op.finest, {}) == Axes{};
}

// R A P costs little more than a star, and takes fewer iterations, unless its stencils are wide in three dimensions.
bool suits_surrogate(const OperatorStatistics &op) {
  const bool swells = count_of(op.finest.axes()) == 3 && op.finest.width() > 1 && !has_uneven_anisotropy(op) &&
                      op.skewness <= threshold::kNoticeableSkewness;
  return collapses_to_star(op) && !op.star && !op.asymmetry.found && (swells || lacks_strong_axis(op));
}

// Stars presume that smooth errors are nearly constant, which negative row sums belie. Those that walls leave in a
// stencil with couplings of either sign are harmless, and there a trial follows.
bool suits_drift(const OperatorStatistics &op) {
  const bool flows =
      lacks_strong_axis(op) || (count_of(op.finest.axes()) == 3 && (is_convective(op) || has_uneven_anisotropy(op)));
  return collapses_to_star(op) && op.asymmetry.found && flows && !has_sinks(op) &&
         (is_dominant(op) || op.has_wrong_sign);
}

// They keep the iterations flat, but widen the coarse stencils to 11 points along each axis. That costs too much in 3D.
// And in a time step the coarsest grids, where linear weights lose most, have little to do.
bool suits_cubic_weights(const OperatorStatistics &op) {
  return is_high_order(op) && count_of(op.finest.axes()) < 3 && op.grounded_share < 0.5;
}

struct Rule {
  PCGMGMethod method;
  bool (*applies)(const OperatorStatistics &op);
  const char *reason;
};

// The first that applies wins.
constexpr std::array<Rule, 18> kRules{{
    {PC_GMG_METHOD_WAVES, has_damped_waves, "the operator has damped waves"},
    {PC_GMG_METHOD_CUBIC, suits_cubic_weights, "the equation is steady and of fourth order"},
    {PC_GMG_METHOD_LINEAR, is_high_order, "the equation is of fourth order"},
    {PC_GMG_METHOD_TRANSPORT, [](const auto &op) { return op.one_sided; }, "all couplings point one way"},
    {PC_GMG_METHOD_ENERGY, [](const auto &op) { return !op.slopes.empty(); },
     "coarse grids must keep rotations or near-null vectors"},
    {PC_GMG_METHOD_AGGREGATION, splits_grid, "the stencil splits the grid into parts that alternate"},
    {PC_GMG_METHOD_AGGREGATION, is_maze, "barriers and islands are thinner than coarse cells"},
    {PC_GMG_METHOD_STRETCHED, [](const auto &op) { return op.finest.planes.has_value(); },
     "the anisotropy changes across the grid"},
    {PC_GMG_METHOD_ENERGY, has_insulating_mask, "a mask insulates"},
    {PC_GMG_METHOD_SURROGATE, suits_surrogate, "a star has the diffusion of the wider stencil"},
    {PC_GMG_METHOD_DRIFT, suits_drift, "a flow in three dimensions would need lines on every level"},
    {PC_GMG_METHOD_FLOW, is_convective, "convection dominates"},
    {PC_GMG_METHOD_FLOW, is_nonsymmetric_system, "coarse grids approximate a nonsymmetric system less well"},
    {PC_GMG_METHOD_FLOW, [](const auto &op) { return op.skewness > threshold::kStrongSkewness; },
     "the anisotropy is askew to the grid"},
    {PC_GMG_METHOD_STAR, suits_stars, "the operator is plain diffusion on a star"},
    {PC_GMG_METHOD_ROBUST,
     [](const auto &op) {
       return op.jump_share > 0 || op.contrast > threshold::kMildContrast || has_uneven_anisotropy(op);
     },
     "coefficients jump, on this grid or on coarser ones"},
    {PC_GMG_METHOD_ROBUST, [](const auto &op) { return op.asymmetry.found; }, "there is a weak flow"},
    {PC_GMG_METHOD_GALERKIN, [](const OperatorStatistics &) { return true; }, "no more special method applies"},
}};

bool has_stars(const MethodRow &row, const Settings &settings) {
  return row.has_stars() ||
         (row.coarsener == CoarsenerKind::Galerkin && settings.coarse_operator == PC_GMG_COARSE_OPERATOR_STAR);
}

// The setting that replaces a transfer, a coarse operator or a smoother; null if there is none.
const char *foreign_part(const Settings &settings) {
  if (settings.has_user_levels() || settings.smoothers.any()) return "level callbacks";
  if (settings.interpolation != PC_GMG_INTERPOLATION_AUTO) return "-pc_gmg_interpolation";
  if (settings.restriction > PC_GMG_RESTRICTION_TRANSPOSE) return "-pc_gmg_restriction";
  if (settings.rediscretises() || settings.coarse_operator == PC_GMG_COARSE_OPERATOR_STAR)
    return "-pc_gmg_coarse_operator";
  return settings.smoother != PC_GMG_SMOOTHER_AUTO || settings.coarse_sweeps > 0 ? "another smoother" : nullptr;
}

// Likewise for a setting that presumes grids, or another cycle than aggregation has.
const char *conflict_with_aggregates(const Settings &settings) {
  if (const char *setting = foreign_part(settings)) return setting;
  if (settings.levels) return "-pc_gmg_levels";
  if (settings.coarsen != "auto") return "-pc_gmg_coarsen";
  if (settings.cycle == PC_GMG_CYCLE_F || settings.cycle == PC_GMG_CYCLE_FMG) return "-pc_gmg_cycle f or fmg";
  return settings.omega || !settings.reverse_post ? "another smoother" : nullptr;
}

const char *conflict_with_staggering(const Settings &settings) {
  if (settings.method != PC_GMG_METHOD_AUTO && settings.method != PC_GMG_METHOD_STAGGERED)
    return "another -pc_gmg_method";
  if (const char *setting = foreign_part(settings)) return setting;
  if (settings.levels == 1) return "-pc_gmg_levels 1";
  if (settings.coarsen == "dmda") return "-pc_gmg_coarsen dmda";
  if (settings.precision == PC_GMG_PRECISION_SINGLE) return "-pc_gmg_precision single";
  return settings.cycle == PC_GMG_CYCLE_FMG ? "full multigrid" : nullptr;
}

MethodChoice classify_saddle_point(const OperatorStatistics &op, const Settings &settings) {
  if (!op.staggering)
    throw Error(PETSC_ERR_ARG_INCOMP,
                "The method staggered needs velocities on the faces of cells and a pressure in them, in two or three "
                "dimensions, and goes with none of the options for smoothers and transfers: use -pc_gmg_method auto");
  if (const char *setting = conflict_with_staggering(settings))
    throw Error(PETSC_ERR_ARG_INCOMP,
                text("The matrix is a saddle point on a staggered grid. Only the method staggered "
                     "takes that, and it does not go with ",
                     setting, ": leave that out"));
  return {PC_GMG_METHOD_STAGGERED, "velocities on faces are tied to a pressure in the cells"};
}

// The setting that the method cannot be built with; null if there is none.
const char *conflict(PCGMGMethod method, const OperatorStatistics &op, const Settings &settings) {
  const MethodRow &row = row_of(method);
  if (row.coarsener == CoarsenerKind::Aggregates)
    return op.finest.dof > 1 ? "several fields" : conflict_with_aggregates(settings);
  const bool stars = has_stars(row, settings);
  const PCGMGInterpolation interpolation =
      settings.interpolation == PC_GMG_INTERPOLATION_AUTO ? row.interpolation : settings.interpolation;
  // Both kinds of weights are for every other point, and need the transpose and their own coarse operators.
  if (stars ||
      (row.interpolation == PC_GMG_INTERPOLATION_ENERGY && settings.interpolation == PC_GMG_INTERPOLATION_AUTO)) {
    const Point factors = settings.coarsening_factors(op.geometry.refinement);
    if (settings.has_user_levels()) return "level callbacks";
    if (settings.restriction > PC_GMG_RESTRICTION_TRANSPOSE) return "-pc_gmg_restriction";
    if (settings.rediscretises()) return "-pc_gmg_coarse_operator";
    if (*std::max_element(factors.begin(), factors.end()) > 2) return "coarsening factors over 2";
  }
  if (!stars) return nullptr;
  if (settings.coarse_operator == PC_GMG_COARSE_OPERATOR_GALERKIN) return "-pc_gmg_coarse_operator";
  if (interpolation > PC_GMG_INTERPOLATION_OPERATOR) return "other transfers than its own";
  if (row.coarsener != CoarsenerKind::ConditionalStars) return nullptr;
  if (settings.coarsen != "auto") return "-pc_gmg_coarsen";
  if (settings.cycle == PC_GMG_CYCLE_FMG) return "full multigrid";
  return settings.smoother == PC_GMG_SMOOTHER_LINE ? "-pc_gmg_smoother line" : nullptr;
}

// The setting with which the method could be built, but would work badly or not as the user expects.
const char *obstacle(PCGMGMethod method, const OperatorStatistics &op, const Settings &settings) {
  if (const char *setting = conflict(method, op, settings)) return setting;
  const MethodRow &row = row_of(method);
  const bool one_pass = settings.cycle == PC_GMG_CYCLE_FMG;
  if (!has_stars(row, {}))
    return one_pass && row.interpolation == PC_GMG_INTERPOLATION_ENERGY ? "full multigrid" : nullptr;
  // Beside a jump a star may correct by more than twice the error. A second visit would then make the cycle indefinite.
  if (settings.cycle == PC_GMG_CYCLE_W || settings.cycle == PC_GMG_CYCLE_F) return "-pc_gmg_cycle";
  if (row.coarsener == CoarsenerKind::ConditionalStars)  // whoever counts levels presumes that they halve
    return settings.levels || settings.smoothers.any() || settings.smoother == PC_GMG_SMOOTHER_KSP ? "a count of levels"
                                                                                                   : nullptr;
  if (settings.smoother == PC_GMG_SMOOTHER_RBGS) return "-pc_gmg_smoother rbgs, which asks for the textbook method";
  // One pass has no second chance, so it takes stars only where they are at their best, and R A P is dear.
  const bool own_sweeps = !settings.tunes_smoother() && !settings.pre && !settings.post && settings.fmg_cycles > 0;
  return one_pass && !(own_sweeps && is_smooth(op) && varies_throughout(op)) ? "full multigrid here" : nullptr;
}

void require_buildable(PCGMGMethod method, const OperatorStatistics &op, const Settings &settings) {
  const MethodRow &row = row_of(method);
  const bool stars = has_stars(row, settings);
  if (method == PC_GMG_METHOD_SURROGATE || method == PC_GMG_METHOD_DRIFT) {
    if (op.finest.dof > 1 || op.is_complex || has_waves(op) || is_high_order(op))
      throw Error(PETSC_ERR_ARG_INCOMP, text("The method ", row.name,
                                             " needs a real equation of second order for one "
                                             "field, without waves: use -pc_gmg_method auto"));
  } else if (stars && !is_diffusion_star(op)) {
    throw Error(PETSC_ERR_ARG_INCOMP,
                "Star coarse operators need a real, symmetric diffusion operator for one field, with a stencil of 3, 5 "
                "or 7 points and no negative row sums: use -pc_gmg_method auto, and -pc_gmg_coarse_operator auto or "
                "galerkin");
  }
  if (const char *setting = conflict(method, op, settings))
    throw Error(PETSC_ERR_ARG_INCOMP,
                text(stars ? "Stars come with their own transfers. " : "", "The method ", row.name,
                     " does not go with ", setting, ": leave that out, or use -pc_gmg_method galerkin and no stars"));
}

}  // namespace

bool is_shaped_by_user(const Settings &settings) {
  return settings.method != PC_GMG_METHOD_AUTO || settings.tunes_smoother() || settings.has_user_levels() ||
         settings.restriction > PC_GMG_RESTRICTION_TRANSPOSE || settings.coarsen == "dmda" ||
         settings.rediscretises() || settings.coarse_operator == PC_GMG_COARSE_OPERATOR_STAR ||
         settings.cycle == PC_GMG_CYCLE_FMG;
}

MethodChoice classify_without_grid(const std::string &why, const Settings &settings) {
  const bool other_method = settings.method != PC_GMG_METHOD_AUTO && settings.method != PC_GMG_METHOD_AGGREGATION;
  if (const char *setting = other_method ? "another -pc_gmg_method" : conflict_with_aggregates(settings))
    throw Error(PETSC_ERR_ARG_INCOMP,
                text(why, ". Aggregation needs no grid, but does not go with ", setting, ": leave that out"));
  return {PC_GMG_METHOD_AGGREGATION, "no grid holds all couplings"};
}

bool needs_plane_survey(const OperatorStatistics &op, const Settings &settings) {
  // Jumps alone leave scattered points that are weakly coupled along an axis, and no planes of them.
  const bool scattered = op.jump_share > 0 && smoothed_axes(op.finest, {}) == op.finest.axes();
  return settings.method == PC_GMG_METHOD_AUTO && is_diffusion_star(op) && !scattered &&
         !(is_maze(op) && conflict_with_aggregates(settings) == nullptr) && has_uneven_anisotropy(op) &&
         obstacle(PC_GMG_METHOD_STRETCHED, op, settings) == nullptr &&
         !(settings.smoother == PC_GMG_SMOOTHER_AUTO && prefers_lines(op));
}

bool allows_staggering(const Settings &settings) { return conflict_with_staggering(settings) == nullptr; }

MethodChoice classify(const OperatorStatistics &op, const Settings &settings) {
  if (op.staggering || settings.method == PC_GMG_METHOD_STAGGERED) return classify_saddle_point(op, settings);
  const bool stretched = op.finest.planes && gains_from_dropping_planes(op, settings.smoother == PC_GMG_SMOOTHER_AUTO);
  if (settings.method != PC_GMG_METHOD_AUTO ||
      (settings.coarse_operator == PC_GMG_COARSE_OPERATOR_STAR && !stretched)) {
    const PCGMGMethod method = settings.method != PC_GMG_METHOD_AUTO ? settings.method : PC_GMG_METHOD_STAR;
    require_buildable(method, op, settings);
    return {method, "the options ask for it"};
  }
  std::string passed_over;
  for (const auto &[method, applies, reason] : kRules) {
    if (!applies(op) || (method == PC_GMG_METHOD_STRETCHED && !stretched)) continue;
    const char *setting = obstacle(method, op, settings);
    if (setting == nullptr) return {method, reason + passed_over};
    passed_over = text("; ", row_of(method).name, " does not go with ", setting);
  }
  throw Error(PETSC_ERR_PLIB, "No method applies");
}

// PETSc's smoothers and the user's are not run unless the user asks for it: they may print, count or cost much.
bool needs_trial(PCGMGMethod first, const OperatorStatistics &op, const Settings &settings) {
  if (settings.trial != PC_GMG_TRIAL_AUTO) return settings.trial == PC_GMG_TRIAL_ALWAYS;
  if (settings.smoother == PC_GMG_SMOOTHER_KSP || settings.smoothers.any()) return false;
  if (op.staggering) return false;  // there is no other candidate, and each claim of convergence is checked
  if (is_shaped_by_user(settings))  // then a trial can only find that the cycle is unstable
    return op.finest.dof > 1 || has_waves(op) || (is_convective(op) && settings.smoother != PC_GMG_SMOOTHER_AUTO);
  // What makes an operator easy is known of R A P, and conditional coarsening has stars.
  return (first == PC_GMG_METHOD_STRETCHED && op.jump_share > 0) || (!is_proved_easy(op) && !is_monotone_flow(op));
}

// On a body whose stiffness jumps, weights that lose the rotations can look better to the trial, whose errors lie
// mostly in the soft parts. But they take nearly twice the iterations to lower the residual.
std::vector<PCGMGMethod> alternatives_to(PCGMGMethod first, const OperatorStatistics &op, const Settings &settings) {
  if (is_shaped_by_user(settings) || settings.interpolation != PC_GMG_INTERPOLATION_AUTO || is_composite_body(op) ||
      op.staggering)
    return {};
  std::vector<PCGMGMethod> next = row_of(first).next;
  const PCGMGMethod last = op.finest.dof > 1 ? PC_GMG_METHOD_ILU : PC_GMG_METHOD_AGGREGATION;
  // Aggregates presume that smooth errors are nearly constant along the strongest couplings.
  const bool futile =
      op.finest.dof == 1 && op.has_wrong_sign && (is_high_order(op) || op.skewness > threshold::kStrongSkewness);
  if (last != first && !futile && conflict(last, op, settings) == nullptr) next.push_back(last);
  if (op.geometry.gridless) next.clear();
  return next;
}

}  // namespace gmg
