#include "setup/search.hpp"

#include <iomanip>

#include "method/choose.hpp"
#include "method/traits.hpp"
#include "support/unsuitable_operator.hpp"

namespace gmg {
namespace {

// Each remedy goes with something that was seen in the statistics or the settings.
std::string advice(const OperatorStatistics &op, const Settings &settings) {
  if (settings.smoother != PC_GMG_SMOOTHER_AUTO && is_convective(op))
    return "It has strong convection, under which most smoothers diverge: use -pc_gmg_smoother auto or downwind";
  if (has_waves(op))
    return "Its rows have a negative shift, so it is indefinite like the Helmholtz operator: pass a damped "
           "(complex-shifted) or a definite operator as Pmat, or use a direct solver (-pc_type lu)";
  if (settings.smoother != PC_GMG_SMOOTHER_AUTO)
    return "Leave out -pc_gmg_smoother, so that gmg can try others, or use a direct solver (-pc_type lu)";
  if (op.geometry.gridless)
    return "Without a grid, gmg needs couplings that mostly have the sign opposite to their diagonal: give the grid to "
           "PCGMGSetGrid(), or use -pc_type gamg";
  if (op.finest.dof > 1) return text("Use a direct solver (-pc_type lu). ", kOtherSaddlePoints);
  return "Pass a diagonally dominant approximation as Pmat, or use a direct solver (-pc_type lu)";
}

std::string list_of(const std::vector<TriedCandidate> &tried) {
  std::string list;
  for (const auto &[choice, measured] : tried)
    list += text(list.empty() ? "" : "; ", row_of(choice.method).name, " (", measured.rate_text(), ")");
  return list;
}

bool is_proved(const Multigrid &multigrid, const Settings &settings) {
  const auto &aggregation = multigrid.hierarchy->aggregation;
  return aggregation && aggregation->is_proved() && settings.trial != PC_GMG_TRIAL_ALWAYS;
}

// The method differs only by a smoother that the cycle already has.
bool is_nothing_new(PCGMGMethod method, const Multigrid &multigrid) {
  const Method &used = multigrid.hierarchy->method;
  return !used.levels.empty() && row_of(method).smoother == used.levels.front().smoothing.smoother && !used.upwind;
}

// Whether the search, with one more candidate that costs as much as the last, stays under what it may hope to save.
bool is_within_budget(const TrialRecord &record) {
  double cost = record.tried.back().measured.cost();
  for (const TriedCandidate &candidate : record.tried) cost += candidate.measured.cost();
  const Measurement &best = record.tried[record.chosen].measured;
  return cost < threshold::kHopedSaving * threshold::kDigitsOfSolve * best.work_for_a_digit();
}

// A slow cycle is left to the Krylov method, with two exceptions. With an unstable one that would stagnate, or claim
// convergence from its inflated first residual. And on unresolved waves it loses at each restart what it has gained.
void require_some_use(Trial &trial, const SearchResult &result, const SetUpInput &input) {
  const double rate = result.record.tried[result.record.chosen].measured.rate;
  const double growth = rate < threshold::kHopelessRate ? 0 : trial.instability(*result.multigrid);
  if (growth == 0 && !(has_unresolved_waves(input.statistics) && rate >= threshold::kHopelessWaveRate)) return;
  std::string tried = list_of(result.record.tried);
  if (growth > 0) tried += text(". The best multiplies some errors by ", std::setprecision(2), growth);
  throw UnsuitableOperator(PC_FACTOR_OTHER, text("No cycle works on this operator. Tried: ", tried, ". ",
                                                 advice(input.statistics, input.settings)));
}

}  // namespace

std::unique_ptr<Multigrid> build_candidate(const SetUpInput &input, const MethodChoice &choice,
                                           std::shared_ptr<Operator> op) {
  return std::make_unique<Multigrid>(
      build_hierarchy(input, choose_method(choice, input.statistics, input.settings), std::move(op)));
}

SearchResult search_candidates(const SetUpInput &input, const MethodChoice &first,
                               const std::shared_ptr<Operator> &op) {
  SearchResult result{build_candidate(input, first, op), {}};
  if (is_proved(*result.multigrid, input.settings)) return result;
  auto &[tried, chosen, warning] = result.record;
  Trial trial(input.program, input.statistics.constant_null_space);
  const std::vector<PCGMGMethod> alternatives = alternatives_to(first.method, input.statistics, input.settings);
  // With aggregation to fall back on, a slow cycle need not be measured to its end, nor other grids tried. But an
  // undeclared null space makes any cycle look slow at first. A lost island shows only once other errors are gone, and
  // only until the Krylov method has found it.
  const bool has_floor =
      is_network(input.statistics) && !alternatives.empty() && alternatives.back() == PC_GMG_METHOD_AGGREGATION;
  const OperatorStatistics &statistics = input.statistics;
  const bool has_islands = statistics.jump_share > 0 && statistics.side_contrast > threshold::kMildContrast;
  EarlyEnds ends{!(has_floor && may_hide_errors(statistics)), is_free_of_jumps(statistics)};
  if (has_floor && has_islands) ends.from_rate = threshold::kPoorRate;
  if (has_floor && !may_be_singular(statistics)) ends.from_rate = threshold::kSlowRate;
  tried.push_back({first, trial.measure(*result.multigrid, ends)});
  for (const PCGMGMethod next : alternatives) {
    const double rate = tried[chosen].measured.rate;
    if (result.multigrid->hierarchy->levels.size() == 1) break;
    // The last resort is there to bound the iterations, whatever it costs. On a network it is sure to.
    const bool slow = rate > (has_floor ? threshold::kSlowRate : threshold::kPoorRate);
    const bool last_resort = next == PC_GMG_METHOD_AGGREGATION || next == PC_GMG_METHOD_ILU;
    const bool promising = !(slow && has_floor) && !is_nothing_new(next, *result.multigrid);
    if (!(slow && last_resort) && !(promising && is_within_budget(result.record))) continue;
    const MethodChoice choice{next, text("a trial found it faster than ", row_of(first.method).name)};
    std::unique_ptr<Multigrid> challenger = build_candidate(input, choice, op);
    const bool proved = is_proved(*challenger, input.settings);
    tried.push_back({choice, proved ? Measurement{} : trial.measure(*challenger, ends)});
    if (!proved && !tried.back().measured.is_better_than(tried[chosen].measured)) continue;
    chosen = tried.size() - 1;
    result.multigrid = std::move(challenger);
  }
  require_some_use(trial, result, input);
  if (tried[chosen].measured.rate >= threshold::kPoorRate && !is_shaped_by_user(input.settings))
    warning = text("Every cycle is slow on this operator, so expect many iterations. Tried: ", list_of(tried), ". ",
                   advice(input.statistics, input.settings),
                   ". A null space that MatSetNullSpace() does not declare also looks like this");
  return result;
}

}  // namespace gmg
