#include "nonlinear/solver.hpp"

#include <cmath>

namespace gmg::fas {
namespace {

// A cycle that reduces the residual by less than this is slow.
constexpr PetscReal kSlowReduction = 0.5;
// A sound cycle may raise the norm at first, as it trades a smooth error for a much smaller rough one.
constexpr PetscReal kMostGrowth = 100;
// Red-black Gauss-Seidel smooths best with a little over-relaxation.
constexpr PetscReal kDefaultOmega = 1.15;
constexpr PetscReal kUnderRelaxation = 0.7;

}  // namespace

Solver::Solver(Program &program, const Settings &settings, DM da)
    : program_(program), settings_(settings), hierarchy_(program, settings, da), best_(finest().new_vector()) {}

void Solver::require_usable_smoother() {
  if (settings_.smoother == SNES_GMG_SMOOTHER_NGS && !program_.can_relax())
    throw Error(PETSC_ERR_ARG_WRONGSTATE,
                "-snes_gmg_smoother ngs needs a function from SNESSetNGS(): set one, or use -snes_gmg_smoother rbgs");
  if (settings_.restriction == SNES_GMG_RESTRICTION_INJECTION && !smoothing().program_relaxes)
    throw Error(PETSC_ERR_ARG_INCOMP,
                "Injection of the residual does not converge with red-black or multicolour Gauss-Seidel, whose "
                "residual differs from colour to colour: use -snes_gmg_restriction half or full");
}

void Solver::start_solve(Vec u, Vec b, Vec f) {
  check(VecCopy(u, best_));
  norm_ = best_norm_ = norm_of(f);
  hierarchy_.start_solve(u, b, f);
  require_usable_smoother();
  if (std::exchange(failed_, false)) {
    caution_ = Caution::None;
    factors_.clear();
    hierarchy_.use_all_levels();
    hierarchy_.recalibrate(settings_.reuse_jacobian);
  }
  first_iteration_ = true;
}

PetscReal Solver::reevaluate() {
  finest().solution_to_change();
  remember_solution(norm_ = norm_of(finest().residual()));
  return norm_;
}

PetscReal Solver::give_up() {
  check(VecCopy(best_, finest().solution_to_change()));
  return norm_of(finest().residual());
}

Smoothing Solver::smoothing() {
  const GridTraits &traits = finest().traits();
  const int colours = hierarchy_.level(0).smoother->colours();
  const bool residual_per_colour = hierarchy_.level(0).smoother->evaluates_each_colour();
  const bool no_caution = caution_ == Caution::None;
  Smoothing chosen;
  // The program's sweep is taken to cost two or three residuals.
  const bool prefer_program =
      no_caution && program_.can_relax() && residual_per_colour && colours > 3 && !settings_.omega;
  chosen.program_relaxes =
      settings_.smoother == SNES_GMG_SMOOTHER_AUTO ? prefer_program : settings_.smoother == SNES_GMG_SMOOTHER_NGS;
  std::pair<int, int> sweeps{2, 2};
  if (no_caution && traits.dof == 1 && traits.dim < 3 && !chosen.program_relaxes)
    sweeps = {1, traits.dim == 1 || residual_per_colour ? 1 : 2};
  if (caution_ == Caution::Damped) sweeps = {4, 4};
  if (settings_.pre == 0) sweeps.second += sweeps.first;
  if (settings_.post == 0) sweeps.first += sweeps.second;
  chosen.pre = settings_.pre.value_or(sweeps.first);
  chosen.post = settings_.post.value_or(sweeps.second);
  if (no_caution && traits.dof == 1 && traits.dim > 1 && colours <= 3 &&
      settings_.restriction == SNES_GMG_RESTRICTION_FULL)
    chosen.omega = kDefaultOmega;
  if (caution_ == Caution::Damped) chosen.omega = kUnderRelaxation;
  chosen.omega = settings_.omega.value_or(chosen.omega);
  chosen.reuse_derivatives = no_caution && settings_.reuse_jacobian;
  return chosen;
}

CycleShape Solver::shape() const {
  if (settings_.cycle == SNES_GMG_CYCLE_W) return CycleShape::W;
  return settings_.cycle == SNES_GMG_CYCLE_F ? CycleShape::F : CycleShape::V;
}

std::string Solver::safeguards_in_force() const {
  const int dropped = hierarchy_.levels_built() - hierarchy_.levels_in_use();
  std::string smoothing = caution_ == Caution::None      ? ""
                          : caution_ == Caution::Careful ? "careful smoothing"
                                                         : "damped smoothing";
  if (dropped == 0) return smoothing;
  return text(smoothing, smoothing.empty() ? "" : ", ", dropped, " coarse level(s) left out");
}

Progress Solver::iterate(bool may_start_afresh) {
  const bool afresh =
      settings_.cycle == SNES_GMG_CYCLE_FMG || (settings_.cycle == SNES_GMG_CYCLE_AUTO && may_start_afresh);
  std::optional<Progress> pass;
  if (std::exchange(first_iteration_, false) && afresh) pass = full_multigrid();
  const Progress progress = pass ? *pass : cycle();
  if (progress.outcome != Outcome::Done) {
    return_to_best();
    return {progress.outcome, norm_of(finest().residual())};
  }
  norm_ = progress.residual_norm;
  if (norm_ < best_norm_) remember_solution(norm_);
  return progress;
}

Progress Solver::measure(Outcome outcome) {
  if (outcome != Outcome::Done) return {outcome};
  const PetscReal norm = norm_of(finest().residual());
  return {std::isfinite(norm) ? Outcome::Done : Outcome::NotFinite, norm};
}

// Returns nothing, and restores the initial guess, if the pass has failed or is no better than that guess.
std::optional<Progress> Solver::full_multigrid() {
  for (;;) {
    PetscReal start_norm = 0;
    const Progress pass = measure(hierarchy_.full_multigrid(smoothing(), start_norm));
    const bool sound =
        pass.outcome == Outcome::Done && pass.residual_norm <= kSlowReduction * std::max(start_norm, best_norm_);
    const bool wanted = settings_.cycle == SNES_GMG_CYCLE_FMG;
    if (sound && (wanted || pass.residual_norm < best_norm_)) return pass;
    if (wanted && !settings_.safeguards) return pass;
    const bool beyond_remedy =
        sound || (pass.outcome == Outcome::Done && hierarchy_.level(0).smoother->at_rounding_level());
    return_to_best();
    if (beyond_remedy || !take_precaution(pass.outcome)) return std::nullopt;
  }
}

Progress Solver::cycle() {
  if (is_slow()) take_precaution(Outcome::Done);
  for (;;) {
    Progress progress = measure(hierarchy_.cycle(shape(), smoothing()));
    const bool finished = progress.outcome == Outcome::Done;
    if (finished && progress.residual_norm >= kSlowReduction * norm_ &&
        hierarchy_.level(0).smoother->at_rounding_level()) {
      check(VecWAXPY(finest().scratch(), -1, best_, finest().solution()));
      progress.at_rounding_level = true;
      progress.step_norm = norm_of(finest().scratch());
      progress.solution_norm = norm_of(finest().solution());
      return progress;
    }
    if (finished) factors_.push_back(progress.residual_norm / norm_);
    if (factors_.size() > 3) factors_.erase(factors_.begin());
    const bool sound = finished && progress.residual_norm <= kMostGrowth * best_norm_;
    norm_ = finished ? progress.residual_norm : PETSC_MAX_REAL;
    if (sound || !take_precaution(progress.outcome)) return progress;
  }
}

// The last two cycles have both raised the residual; or, from the third cycle on, the last one is slow, and so is the
// mean of the last two.
bool Solver::is_slow() const {
  const std::size_t count = factors_.size();
  if (count >= 2 && factors_[count - 1] > 1 && factors_[count - 2] > 1) return true;
  return count == 3 && factors_[2] > kSlowReduction && factors_[1] * factors_[2] > kSlowReduction * kSlowReduction;
}

// If the coarsest grid has no solution, no smoothing can help, and that grid is left out. Otherwise careful smoothing
// is tried first, since it costs less than a larger coarsest grid. Returns false if no precaution is left.
bool Solver::take_precaution(Outcome outcome) {
  if (!settings_.safeguards) return false;
  const bool dropped = (outcome == Outcome::Stalled || caution_ != Caution::None) && hierarchy_.drop_coarsest();
  if (!dropped && (caution_ == Caution::Damped || hierarchy_.levels_in_use() == 1)) return false;
  if (norm_ > best_norm_) return_to_best();
  if (!dropped) {
    caution_ = caution_ == Caution::None ? Caution::Careful : Caution::Damped;
    hierarchy_.recalibrate(false);
  }
  factors_.clear();
  check(PetscInfo(finest().da(), "gmg's safeguards: %s\n", safeguards_in_force().c_str()));
  return true;
}

void Solver::remember_solution(PetscReal norm) {
  check(VecCopy(finest().solution(), best_));
  best_norm_ = norm;
}

void Solver::return_to_best() {
  check(VecCopy(best_, finest().solution_to_change()));
  norm_ = best_norm_;
  for (int level = 0; level < hierarchy_.levels_built(); ++level) hierarchy_.level(level).smoother->expire();
}

}  // namespace gmg::fas
