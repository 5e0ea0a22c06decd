// The choices for one level: whether it is the coarsest, which axes to coarsen, the smoother and the transfers.
#include "method/choose.hpp"
#include "method/choose_planes.hpp"
#include "method/smoothed_axes.hpp"
#include "method/traits.hpp"

namespace gmg {
namespace {

class LevelChoice {
 public:
  LevelChoice(const Method &method, const LevelStatistics &level, const OperatorStatistics &op,
              const Settings &settings)
      : method_(method), level_(level), op_(op), settings_(settings), index_(static_cast<int>(method.levels.size())) {}

  LevelMethod make() {
    chosen_.points = level_.points();
    if (!is_small_enough() && !is_slender() && !is_last_to_resolve_waves()) choose_axes_and_smoother();
    if (chosen_.coarsest()) {
      require_all_levels();
      choose_coarsest_relaxation();
    } else {
      choose_coarse_operator();
      choose_transfers();
      choose_sweeps();
    }
    complete_smoothing();
    return chosen_;
  }

 private:
  void add_reason(const std::string &reason) { chosen_.reason += (chosen_.reason.empty() ? "" : "; ") + reason; }

  const std::vector<Axes> &slopes() const { return method_.weight_source.slopes; }

  bool is_small_enough() const {
    if (op_.geometry.arbitrary) return true;
    if (settings_.levels) return index_ + 1 == *settings_.levels;
    // A saddle point gets the diagonal that a direct solver needs from its first coarsening.
    if (op_.staggering && index_ == 0) return false;
    return level_.points() <= (is_high_order(op_) ? threshold::kCoarsestWidePoints : threshold::kCoarsestPoints) ||
           (index_ == 0 && level_.points() * level_.dof <= threshold::kTinyProblem);
  }

  // Coarse elements that are longer than a beam or a plate is thick resist bending far too much; but such factors are
  // cheap.
  bool is_slender() {
    if (settings_.levels || settings_.coarse_sweeps > 0 || slopes().empty() || index_ == 0) return false;
    const int thickness = *std::min_element(level_.size.begin(), level_.size.begin() + op_.geometry.dimension);
    const double bandwidth = level_.dof * level_.points() / level_.longest_axis();
    if (level_.longest_axis() < threshold::kSlenderness * thickness || bandwidth > threshold::kSlenderBandwidth ||
        level_.points() * bandwidth * bandwidth > threshold::kFactorWorkPerUnknown * op_.finest.points())
      return false;
    add_reason("the coarsest grid, since coarser ones would not let so slender a body bend");
    return true;
  }

  // Whether the weights keep some field's linear functions along an axis, which takes two coarse points.
  bool keeps_slope(int axis) const {
    return !level_.periodic[axis] &&
           std::any_of(slopes().begin(), slopes().end(), [&](const Axes &axes) { return axes[axis]; });
  }

  // A grid that barely resolves waves should be the coarsest. If it is too large to factorise, coarsening goes on, and
  // the trial shows what comes of that.
  bool is_last_to_resolve_waves() {
    if (settings_.levels || !has_waves(op_) || level_.negative_shift <= threshold::kWaveLimit) return false;
    if (index_ == 0 || level_.points() / level_.longest_axis() > threshold::kLargestWaveSeparator) return false;
    add_reason("the coarsest grid, since a coarser one would not resolve the waves");
    return true;
  }

  void require_all_levels() const {
    if (settings_.levels && index_ + 1 < *settings_.levels)
      throw Error(PETSC_ERR_ARG_OUTOFRANGE, text("This grid has room for ", index_ + 1, " levels, not ",
                                                 *settings_.levels, ": lower -pc_gmg_levels, or leave it out"));
    if (settings_.smoothers.last_level() >= index_ + (settings_.coarse_sweeps > 0 ? 1 : 0))
      throw Error(
          PETSC_ERR_ARG_OUTOFRANGE,
          text("PCGMGSetLevelSmoother() was called for level ", settings_.smoothers.last_level(),
               ", which is not smoothed: level ", index_,
               " is the coarsest. Raise -pc_gmg_levels, or relax the coarsest grid with -pc_gmg_coarse_sweeps"));
  }

  // A wide stencil cannot be shifted across the seam of a very short periodic axis.
  Axes halvable_axes() const {
    Axes axes{};
    for (int d = 0; d < 3; ++d) {
      const int size = level_.size[d];
      const int reach = std::max(level_.radius[d], method_.ghosts);
      axes[d] = size > (keeps_slope(d) || op_.staggering ? 2 : 1) &&
                !(level_.periodic[d] && size % 2 == 1 && reach > 1 && size < 2 * reach);
    }
    return axes;
  }

  // The axes that the user wants coarsened. One who supplies a level's parts can expect all of them.
  std::optional<Axes> wanted_axes() const {
    const std::string &name = settings_.coarsen;
    if (name == "auto" && !settings_.transfers.at(index_) && !settings_.operators.at(index_ + 1)) return std::nullopt;
    Axes axes{};
    for (int d = 0; d < 3; ++d)
      axes[d] = name == "dmda" ? op_.geometry.refinement[d] > 1
                               : name == "auto" || name == "full" || name.find("xyz"[d]) != std::string::npos;
    return axes;
  }

  // A pole or a thin layer slows a point smoother, however few its points. In a plane, lines are a cheap cure,
  // unless the stencil is wide.
  bool overlooks_weak_region() const {
    const Axes halved = smoothed_axes(level_, {});
    for (int d = 0; d < 3; ++d)
      if (halved[d] && level_.weak_share[0][d] > 0)
        return index_ == 0 && count_of(level_.axes()) == 2 && level_.width() == 1 && has_uneven_anisotropy(op_);
    return false;
  }

  double tolerated_weak_share() const {
    const bool ragged = has_insulating_mask(op_) || is_composite_body(op_);
    return ragged && method_.interpolation == PC_GMG_INTERPOLATION_ENERGY ? threshold::kToleratedRaggedWeakShare
                                                                          : threshold::kToleratedWeakShare;
  }

  void choose_lines(const std::optional<Axes> &wanted) {
    Smoothing &smoothing = chosen_.smoothing;
    const bool asked = method_.smoother == PC_GMG_SMOOTHER_LINE;
    const bool finer_has_lines = index_ > 0 && method_.levels.back().smoothing.lines != Axes{};
    const bool needed = asked || finer_has_lines || is_convective(op_) || overlooks_weak_region();
    if (asked || !level_.opposed_fields)
      smoothing.lines = fewest_lines(level_, wanted, needed ? 1 : 0, tolerated_weak_share());
    smoothing.smoother = smoothing.lines == Axes{} ? PC_GMG_SMOOTHER_RBGS : PC_GMG_SMOOTHER_LINE;
    if (smoothing.lines == Axes{}) return;
    // In a plane, alternating lines smooth along both axes, and halving both costs less than semicoarsening.
    if (!wanted && count_of(halvable_axes()) == 2) smoothing.lines = halvable_axes();
    if (!asked) add_reason("lines, since the strong coupling changes direction or follows a flow");
  }

  // Returns false if too few planes can be dropped.
  bool coarsen_conditionally() {
    const bool free_smoother = method_.smoother == PC_GMG_SMOOTHER_AUTO;
    std::optional<PlaneChoice> choice = choose_planes(*level_.planes, level_, free_smoother, op_.asymmetry.found);
    if (!choice) return false;
    Smoothing &smoothing = chosen_.smoothing;
    smoothing.lines = choice->lines;
    if (free_smoother) smoothing.smoother = smoothing.lines == Axes{} ? PC_GMG_SMOOTHER_RBGS : PC_GMG_SMOOTHER_LINE;
    for (int d = 0; d < 3; ++d) chosen_.factor[d] = static_cast<int>(choice->kept[d].size()) < level_.size[d] ? 2 : 1;
    smoothing.axes = count_of(level_.axes());
    chosen_.star = std::move(choice->kept);
    if (index_ == 0) add_reason("conditional coarsening, which drops only planes with strong coupling across them");
    if (smoothing.lines != Axes{}) add_reason("lines, since with points too few planes could be dropped");
    return true;
  }

  // Those along which the cells of a staggered grid are thinnest. The couplings of the velocities follow the flow too.
  Axes finely_spaced_axes(const Axes &among) const {
    double finest = 0;
    for (int d = 0; d < 3; ++d) finest = std::max(finest, among[d] ? level_.divergence_share[d] : 0);
    Axes axes{};
    for (int d = 0; d < 3; ++d) axes[d] = level_.divergence_share[d] >= std::sqrt(threshold::kWeakCoupling) * finest;
    return axes;
  }

  void choose_axes_and_smoother() {
    const Axes halvable = halvable_axes();
    const std::optional<Axes> wanted = wanted_axes();
    chosen_.smoothing.smoother = method_.smoother;
    if (level_.planes && coarsen_conditionally()) return;
    if (method_.smoother == PC_GMG_SMOOTHER_LINE || method_.smoother == PC_GMG_SMOOTHER_AUTO) choose_lines(wanted);
    const Axes smoothed = op_.staggering ? finely_spaced_axes(halvable)
                                         : smoothed_axes(level_, chosen_.smoothing.lines, tolerated_weak_share());
    Axes axes = both(halvable, wanted.value_or(smoothed));
    // Lines take over the strong axes that must stay.
    if (!wanted && axes == Axes{} && !slopes().empty() && method_.smoother == PC_GMG_SMOOTHER_AUTO)
      choose_lines(halvable);
    if (!wanted && axes == Axes{}) axes = halvable;
    if (const Axes kept = both(halvable, {!axes[0], !axes[1], !axes[2]}); !wanted && kept != Axes{})
      add_reason(text("semicoarsening, since the coupling along ", axis_names(kept), " is weak"));
    for (int d = 0; d < 3; ++d)
      if (axes[d]) chosen_.factor[d] = settings_.coarsening_factors(op_.geometry.refinement)[d];
    chosen_.smoothing.axes = count_of(axes);
  }

  void choose_coarse_operator() {
    if (method_.has_stars() && !chosen_.star) chosen_.star = every_other_plane(level_.size, chosen_.coarsened_axes());
    chosen_.user_operator = settings_.operators.at(index_ + 1);
    if (chosen_.user_operator || !level_.program_can_coarsen) return;
    chosen_.rediscretised = both(chosen_.coarsened_axes(), *level_.program_can_coarsen) == chosen_.coarsened_axes();
    if (!chosen_.rediscretised) add_reason("Galerkin from here on, since DMDA cannot coarsen this grid");
  }

  void choose_transfers() {
    chosen_.user_transfer = settings_.transfers.at(index_);
    chosen_.restriction =
        settings_.restriction == PC_GMG_RESTRICTION_AUTO ? PC_GMG_RESTRICTION_TRANSPOSE : settings_.restriction;
    chosen_.interpolation = method_.interpolation;
    if (chosen_.interpolation == PC_GMG_INTERPOLATION_AUTO) {
      const bool follows_operator = chosen_.restriction == PC_GMG_RESTRICTION_TRANSPOSE &&
                                    chosen_.largest_factor() == 2 && !chosen_.rediscretised;
      chosen_.interpolation = follows_operator ? PC_GMG_INTERPOLATION_OPERATOR : PC_GMG_INTERPOLATION_LINEAR;
    }
    chosen_.cells = op_.geometry.cell_centred && !chosen_.follows_operator();
    for (int d = 0; d < 3 && !method_.full_multigrid && !settings_.has_user_levels(); ++d)
      chosen_.extended[d] = chosen_.factor[d] == 2 && level_.size[d] % 2 == 0 && keeps_slope(d);
    require_matching_transfers();
    if (chosen_.restriction == PC_GMG_RESTRICTION_INJECTION && method_.smoother == PC_GMG_SMOOTHER_AUTO) {
      chosen_.smoothing.smoother = PC_GMG_SMOOTHER_JACOBI;
      add_reason("Jacobi, since injection misreads the residual that a smoother with colours leaves");
    }
  }

  void require_matching_transfers() const {
    const auto refuse_if = [](bool senseless, const char *message) {
      if (senseless) throw Error(PETSC_ERR_ARG_INCOMP, message);
    };
    const bool by_operator = chosen_.follows_operator();
    const bool half_weighting = chosen_.restriction == PC_GMG_RESTRICTION_HALF;
    refuse_if(chosen_.largest_factor() > 2 && (by_operator || half_weighting),
              "Operator-dependent interpolation and half weighting exist for a coarsening factor of 2 only: use linear "
              "or cubic interpolation with full weighting, or -pc_gmg_coarsen full");
    refuse_if(by_operator && chosen_.rediscretised && op_.geometry.cell_centred,
              "Operator-dependent interpolation keeps every other cell centre, which is not where the program's coarse "
              "cells have theirs: use -pc_gmg_interpolation linear, or Galerkin operators");
    refuse_if(chosen_.interpolation == PC_GMG_INTERPOLATION_ENERGY &&
                  (chosen_.restriction != PC_GMG_RESTRICTION_TRANSPOSE || chosen_.rediscretised),
              "Energy-minimising interpolation has coarse unknowns on masked and Dirichlet points, which only P^T A P "
              "gives equations: use -pc_gmg_restriction transpose and Galerkin operators, or another interpolation");
    refuse_if(chosen_.cells && (half_weighting || chosen_.restriction == PC_GMG_RESTRICTION_INJECTION),
              "Half weighting and injection need coarse points that are fine points, which cell centres are not: use "
              "-pc_gmg_restriction full");
  }

  bool smooths_plain_diffusion() const {
    return level_.dof == 1 && level_.width() == 1 && !op_.asymmetry.found && !has_waves(op_) &&
           level_.reaction < threshold::kStrongReaction && chosen_.smoothing.smoother == PC_GMG_SMOOTHER_RBGS &&
           chosen_.smoothing.axes > 1 && chosen_.interpolation == PC_GMG_INTERPOLATION_OPERATOR &&
           !chosen_.user_transfer;
  }

  void choose_sweeps() {
    Smoothing &smoothing = chosen_.smoothing;
    // Lines along both axes of a plane make two sweeps in one.
    const bool alternating = smoothing.axes == 2 && smoothing.lines == chosen_.coarsened_axes() && level_.width() == 1;
    std::tie(smoothing.pre, smoothing.post) = settings_.sweeps(method_.sweeps.at(index_) / (alternating ? 2 : 1));
    smoothing.sweeps_from_ksp = !settings_.pre && !settings_.post;
    if (!method_.omega && smooths_plain_diffusion()) smoothing.acceleration = method_.weight.at(index_);
  }

  // The coarsest grid relaxes as the grid above it does. The second half of its sweeps counts as post-smoothing.
  void choose_coarsest_relaxation() {
    Smoothing &smoothing = chosen_.smoothing;
    if (index_ > 0) {
      smoothing = method_.levels.back().smoothing;
    } else {
      smoothing.smoother = method_.smoother;
      smoothing.axes = op_.geometry.dimension;
      smoothing.lines = {true, smoothing.axes > 1, smoothing.axes > 2};
    }
    smoothing.post = method_.reverse_post ? settings_.coarse_sweeps / 2 : 0;
    smoothing.pre = settings_.coarse_sweeps - smoothing.post;
    smoothing.sweeps_from_ksp = false;
  }

  // Each colour is a pass over the grid, with an exchange of ghosts. Differences of high order need dozens.
  bool has_too_many_colours() const {
    return chosen_.smoothing.smoother == PC_GMG_SMOOTHER_RBGS && !chosen_.coarsest() && !settings_.tunes_smoother() &&
           !op_.asymmetry.found && level_.dof == 1 && level_.width() > 1 && level_.colours > level_.stencil_points;
  }

  // Points of one colour that meet at a periodic seam take Jacobi's steps, which a weight over 1 can make diverge.
  void complete_smoothing() {
    Smoothing &smoothing = chosen_.smoothing;
    if (has_too_many_colours()) {
      smoothing.smoother = PC_GMG_SMOOTHER_CHEBYSHEV;
      add_reason("Chebyshev, since Gauss-Seidel would need more colours than the stencil has points");
    }
    smoothing.callback = settings_.smoothers.at(index_);
    smoothing.by_ilu = smoothing.smoother == PC_GMG_SMOOTHER_KSP && settings_.smoother != PC_GMG_SMOOTHER_KSP;
    smoothing.few_colours = !settings_.tunes_smoother();
    smoothing.gs_sweep = settings_.gs_sweep;
    smoothing.weight = method_.omega;
    if (const double weight = method_.weight.at(index_); !method_.omega && weight < 1) smoothing.weight = weight;
    if (!settings_.omega && level_.colours_meet && smoothing.weight > 1.0) smoothing.weight = 1;
  }

  const Method &method_;
  const LevelStatistics &level_;
  const OperatorStatistics &op_;
  const Settings &settings_;
  int index_;
  LevelMethod chosen_;
};

}  // namespace

LevelMethod choose_level(const Method &method, const LevelStatistics &level, const OperatorStatistics &op,
                         const Settings &settings) {
  return LevelChoice(method, level, op, settings).make();
}

}  // namespace gmg
