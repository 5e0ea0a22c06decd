#include "method/candidates.hpp"

#include "method/choose.hpp"
#include "method/choose_planes.hpp"
#include "method/traits.hpp"

namespace gmg {
namespace {

bool may_upwind(const OperatorStatistics &op, const Settings &settings) {
  return op.asymmetry.past_peclet_limit && !is_high_order(op) && settings.smoother == PC_GMG_SMOOTHER_AUTO &&
         settings.interpolation == PC_GMG_INTERPOLATION_AUTO && !settings.has_user_levels();
}

// Such a cycle may be slow on purpose, as in a study of smoothers, or be made to fit the user's other parts.
bool is_shaped_by_user(const Settings &settings) {
  return settings.prescribes_smoother() || settings.shapes_coarse_grids();
}

// Makes an option explicit, unless the method already does what it asks.
template <class T>
bool set_option(Candidate &candidate, T Settings::*field, const char *name, T value, bool already_so) {
  candidate.settings.*field = value;
  candidate.changes.push_back(text(name, " ", candidate.settings.name_of(field, value)));
  return !already_so;
}

bool set_interpolation(Candidate &candidate, const Method &method, PCGMGInterpolation interpolation) {
  const std::string name = "interpolation";
  const auto is_earlier_choice = [&](const std::string &change) { return change.rfind(name, 0) == 0; };
  auto &changes = candidate.changes;
  changes.erase(std::remove_if(changes.begin(), changes.end(), is_earlier_choice), changes.end());
  return set_option(candidate, &Settings::interpolation, name.c_str(), interpolation,
                    method.levels.front().interpolation == interpolation);
}

bool vary(Candidate &candidate, const Method &method, Variation variation) {
  switch (variation) {
    case Variation::Galerkin:
      return set_option(candidate, &Settings::coarse_operator, "coarse_operator", PC_GMG_COARSE_OPERATOR_GALERKIN,
                        !method.levels.front().star);
    case Variation::Upwinding:
      candidate.upwind = !candidate.upwind;
      candidate.upwind_by_trial = true;
      candidate.changes.emplace_back(candidate.upwind ? "upwinding" : "no upwinding");
      return true;
    case Variation::LinearInterpolation: return set_interpolation(candidate, method, PC_GMG_INTERPOLATION_LINEAR);
    case Variation::EnergyInterpolation: return set_interpolation(candidate, method, PC_GMG_INTERPOLATION_ENERGY);
    case Variation::OperatorInterpolation: return set_interpolation(candidate, method, PC_GMG_INTERPOLATION_OPERATOR);
    case Variation::Lines:
      return set_option(candidate, &Settings::smoother, "smoother", PC_GMG_SMOOTHER_LINE,
                        method.levels.front().smoothing.smoother != PC_GMG_SMOOTHER_RBGS);
    default:
      return set_option(candidate, &Settings::cycle, "cycle", PC_GMG_CYCLE_W,
                        method.levels.size() < 3 || method.levels[1].revisited);
  }
}

}  // namespace

std::string Candidate::name() const {
  std::string words;
  for (const std::string &change : changes) words += (words.empty() ? "" : ", ") + change;
  return words.empty() ? "the first choice" : words;
}

// Upwinding makes the cycle that of another operator, which costs iterations, so a few points do not warrant it.
Candidate first_candidate(const OperatorStatistics &op, const Settings &settings) {
  const bool widespread = is_convective(op) || op.asymmetry.mean > threshold::kUpwindedAsymmetry;
  return {settings, may_upwind(op, settings) && (widespread || !needs_trial(op, settings)), false, {}};
}

Candidate repeated(Candidate chosen, const OperatorStatistics &op, const Settings &settings) {
  if (!chosen.upwind_by_trial) chosen.upwind = first_candidate(op, settings).upwind;
  return chosen;
}

Method method_of(const Candidate &candidate, const OperatorStatistics &op) {
  Method method = choose_method(op, candidate.settings);
  method.upwind = candidate.upwind;
  return method;
}

std::vector<Variation> variations_for(const OperatorStatistics &op, const Settings &settings) {
  std::vector<Variation> variations;
  // Weights that lose the rotations can look better to the trial, whose errors lie mostly in the soft parts. But they
  // take nearly twice the iterations to lower the residual.
  if (is_shaped_by_user(settings) || is_composite_body(op)) return variations;
  if (suits_conditional_coarsening(op, settings)) variations.push_back(Variation::Galerkin);
  if (may_upwind(op, settings)) variations.push_back(Variation::Upwinding);
  // Equations of fourth order need cubic interpolation.
  if (settings.interpolation == PC_GMG_INTERPOLATION_AUTO && !is_high_order(op)) {
    if (choose_method(op, settings).interpolation == PC_GMG_INTERPOLATION_ENERGY) {
      variations.push_back(Variation::OperatorInterpolation);
    } else if (op.asymmetry.found) {  // only a symmetric operator has an energy
      variations.insert(variations.end(), {Variation::LinearInterpolation, Variation::EnergyInterpolation});
    } else {
      variations.insert(variations.end(), {Variation::EnergyInterpolation, Variation::LinearInterpolation});
    }
  }
  variations.push_back(Variation::Lines);
  if (settings.cycle == PC_GMG_CYCLE_AUTO) variations.push_back(Variation::WCycle);
  return variations;
}

std::optional<Candidate> varied(Candidate candidate, const Method &method, Variation variation) {
  if (method.levels.size() == 1 || !vary(candidate, method, variation)) return std::nullopt;
  return candidate;
}

// PETSc's smoothers and the user's are not run unless the user asks for it: they may print, count or cost much.
bool needs_trial(const OperatorStatistics &op, const Settings &settings) {
  if (settings.trial != PC_GMG_TRIAL_AUTO) return settings.trial == PC_GMG_TRIAL_ALWAYS;
  if (settings.smoother == PC_GMG_SMOOTHER_KSP || settings.smoothers.any()) return false;
  if (is_shaped_by_user(settings))  // then a trial can only find that the cycle is unstable
    return op.finest.dof > 1 || has_waves(op) || (is_convective(op) && settings.smoother != PC_GMG_SMOOTHER_AUTO);
  // What makes an operator easy is known of R A P, and conditional coarsening has stars.
  if (has_jumps(op.finest) && suits_conditional_coarsening(op, settings)) return true;
  return !is_proved_easy(op) && !is_monotone_flow(op);
}

}  // namespace gmg
