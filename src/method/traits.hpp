// What the statistics of an operator mean, in the terms that the choice of a method goes by.
#pragma once
#include "input/statistics.hpp"
#include "support/thresholds.hpp"

namespace gmg {

inline bool is_high_order(const OperatorStatistics &op) { return op.high_order_share > threshold::kHighOrderShare; }

// At the scale of the domain, convection outweighs diffusion.
inline bool is_convective(const OperatorStatistics &op) {
  return 2 * op.asymmetry.mean * op.finest.longest_axis() > threshold::kStrongPeclet;
}

// A negative shift, as in the Helmholtz equation, matters at the scale of the domain. Walls leave negative row sums in
// equations of high order too, but those are no waves.
inline bool has_waves(const OperatorStatistics &op) {
  const double length = op.finest.longest_axis();
  return !is_high_order(op) && op.wave_term * length * length > threshold::kNoticeableWaves;
}

// Even the finest grid has too few points a wavelength for a coarser one to represent them.
inline bool has_unresolved_waves(const OperatorStatistics &op) {
  return has_waves(op) && op.wave_term > threshold::kWaveLimit;
}

// They are not those of waves, and matter at the scale of the domain.
inline bool has_negative_row_sums(const OperatorStatistics &op) {
  return op.sink_term * op.finest.longest_axis() * op.finest.longest_axis() > threshold::kNoticeableWaves;
}

// A conservative drift converges, as in a Fokker-Planck equation. Row sums are negative there, and constants are smooth
// errors of the transpose only.
inline bool has_sinks(const OperatorStatistics &op) {
  return op.asymmetry.found && !is_high_order(op) && has_negative_row_sums(op);
}

// As in the shifted Laplacian.
inline bool has_damped_waves(const OperatorStatistics &op) {
  const double length = op.finest.longest_axis();
  return op.damped_wave_term * length * length > threshold::kManyWaves;
}

inline bool is_nonsymmetric_system(const OperatorStatistics &op) { return op.finest.dof > 1 && op.asymmetry.found; }

// Else the coefficients are constant in pieces.
inline bool varies_throughout(const OperatorStatistics &op) { return op.varying_share > 0.5; }

// As on a stretched mesh, or a polar or spherical grid.
inline bool has_uneven_anisotropy(const OperatorStatistics &op) {
  return op.anisotropy_range > threshold::kUnevenAnisotropy;
}

inline bool is_free_of_jumps(const OperatorStatistics &op) {
  return op.jump_share + op.mask_edge_share == 0 && !op.has_sealed_faces && !op.geometry.gridless;
}

inline bool is_smooth(const OperatorStatistics &op) {
  return op.jump_share + op.mask_edge_share == 0 && op.contrast <= threshold::kMildContrast;
}

inline bool has_insulating_mask(const OperatorStatistics &op) {
  return op.finest.dof == 1 && op.insulated_share > threshold::kInsulatedShare;
}

// A definite scalar equation, on a domain that coarse grids can follow.
inline bool is_definite_scalar(const OperatorStatistics &op) {
  return op.finest.dof == 1 && !op.geometry.gridless && !has_waves(op) && !has_damped_waves(op) &&
         !has_insulating_mask(op) && op.mask_edge_share <= threshold::kRaggedShare;
}

// No point has a coupling of the diagonal's sign, or a row sum that is much below zero.
inline bool is_dominant(const OperatorStatistics &op) {
  return !op.has_wrong_sign && op.least_row_sum > -threshold::kNoticeableRowSum;
}

// What star coarse operators approximate. Their lumping presumes that smooth errors are nearly constant. With negative
// row sums they are not, as in the symmetric form of a drift that gathers.
inline bool is_diffusion_star(const OperatorStatistics &op) {
  return op.finest.dof == 1 && op.star && !op.asymmetry.found && !op.has_wrong_sign && !op.is_complex &&
         !has_waves(op) && !has_negative_row_sums(op);
}

// Diffusion, and perhaps convection, on a stencil of any shape, whose moments a star can keep.
inline bool collapses_to_star(const OperatorStatistics &op) {
  return is_definite_scalar(op) && !op.is_complex && !is_high_order(op) && op.contrast <= threshold::kStarContrast &&
         op.skewness <= threshold::kStrongSkewness;
}

// As the square of a central difference does. Errors that alternate from point to point are then as hard to smooth as
// constants, and no coarser grid holds them.
inline bool splits_grid(const OperatorStatistics &op) { return op.split_share > 0.5; }

// A symmetric M-matrix, on which the rate of aggregation is bounded.
inline bool is_network(const OperatorStatistics &op) {
  return op.finest.dof == 1 && !op.geometry.gridless && !op.asymmetry.found && !op.is_complex && !has_waves(op) &&
         is_dominant(op);
}

// The error on an island that coarse grids lose then leaves too little residual for a solve to see.
inline bool may_hide_errors(const OperatorStatistics &op) {
  return op.jump_share > 0 && op.side_contrast * threshold::kVanishingResidual > 1;
}

// Barriers and islands that are thinner than any coarse cell, all over the grid. Refining a medium thins out its jumps,
// but a grid line meets as many barriers as before. Those across only one axis are layers, which grids can follow.
inline bool is_maze(const OperatorStatistics &op) {
  const bool all_over = op.jump_share > threshold::kDenseJumpShare || op.barriers_on_line > threshold::kBarriersOfMaze;
  return is_network(op) && op.has_sealed_faces && all_over && op.contrast > threshold::kMildContrast &&
         may_hide_errors(op);
}

// A symmetric equation whose jumps are far apart, and that has no features which coarse grids lose.
inline bool is_plain_diffusion(const OperatorStatistics &op) {
  return is_definite_scalar(op) && !op.asymmetry.found && op.jump_share <= threshold::kDenseJumpShare &&
         !op.has_sealed_faces && op.bridge_share <= threshold::kBridgeShare && !splits_grid(op) && !may_hide_errors(op);
}

// Black-box multigrid converges quickly on that if it is an M-matrix, or has constant coefficients.
inline bool is_proved_easy(const OperatorStatistics &op) {
  return is_plain_diffusion(op) && (is_dominant(op) || (op.has_wrong_sign && op.varying_share == 0));
}

// Convection by upwind differences, or within the Peclet limit. Its smoothers converge, and lines already follow it.
inline bool is_monotone_flow(const OperatorStatistics &op) {
  return is_definite_scalar(op) && op.asymmetry.found && !op.asymmetry.past_peclet_limit && !op.has_wrong_sign &&
         (is_convective(op) || op.jump_share <= threshold::kDenseJumpShare || op.contrast <= threshold::kMildContrast);
}

// A solid or a fluid whose stiffness jumps.
inline bool is_composite_body(const OperatorStatistics &op) { return !op.slopes.empty() && op.jump_share > 0; }

// A connected M-matrix is singular only if all its rows sum to zero.
inline bool may_be_singular(const OperatorStatistics &op) {
  return op.finest.dof > 1 || op.has_wrong_sign || op.is_complex || op.least_row_sum < 0 || op.has_sealed_faces ||
         op.mask_edge_share > 0 || op.constant_null_space;
}

// One cycle may all but solve an equation that is nearly one-dimensional, or nearly diagonal.
inline bool is_solved_at_once(const LevelStatistics &level) {
  const auto count_axes = [&](double share) {
    return std::count_if(level.weak_share[0].begin(), level.weak_share[0].end(),
                         [=](double weak) { return weak < share; });
  };
  const bool has_one_axis = count_axes(0.5) < 2 && count_axes(threshold::kToleratedWeakShare) > 0;
  return has_one_axis || level.reaction > threshold::kStrongReaction;
}

// Rounding a smooth vector to float leaves a residual of that rounding times the condition number. This guess at that
// number presumes Dirichlet walls, and conductors in series; estimate_amplification() has the last word.
inline bool tolerates_float(const OperatorStatistics &op) {
  const double length = op.finest.longest_axis();
  const bool is_easy = is_plain_diffusion(op) || (is_monotone_flow(op) && !has_sinks(op));
  return is_easy && !op.asymmetry.keeps_columns && !is_high_order(op) && !is_solved_at_once(op.finest) &&
         length * length * op.largest_diagonal * op.mean_inverse <= threshold::kSingleCondition &&
         op.diagonal.largest < threshold::kSingleRange && op.diagonal.smallest > 1 / threshold::kSingleRange;
}

}  // namespace gmg
