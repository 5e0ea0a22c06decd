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
  if (op.finest.dof > 1)
    return "If it is indefinite, as a saddle-point problem is, use -pc_type fieldsplit with gmg on the definite block; "
           "or use a direct solver (-pc_type lu)";
  return "Pass a diagonally dominant approximation as Pmat, or use a direct solver (-pc_type lu)";
}

// A slow cycle is left to the Krylov method, with two exceptions. With an unstable one that would stagnate, or claim
// convergence from its inflated first residual. And on unresolved waves it loses at each restart what it has gained.
void require_some_use(Trial &trial, const SearchResult &result, const SetUpInput &input) {
  const double rate = result.record.tried[result.record.chosen].measured.rate;
  const double growth = rate < threshold::kHopelessRate ? 0 : trial.instability(*result.multigrid);
  if (growth == 0 && !(has_unresolved_waves(input.statistics) && rate >= threshold::kHopelessWaveRate)) return;
  std::string tried;
  for (const auto &[choice, measured] : result.record.tried)
    tried += text(tried.empty() ? "" : "; ", row_of(choice.method).name, " (rate ", std::setprecision(2), measured.rate,
                  ")");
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
  auto &[tried, chosen] = result.record;
  Trial trial(*result.multigrid->hierarchy);
  tried.push_back({first, trial.measure(*result.multigrid)});
  for (const PCGMGMethod next : alternatives_to(first.method, input.statistics, input.settings)) {
    if (tried[chosen].measured.rate <= threshold::kGoodRate || result.multigrid->hierarchy->coarsest() == 0) break;
    const Method &best = result.multigrid->hierarchy->method;
    if (row_of(next).smoother == best.levels.front().smoothing.smoother && !best.upwind) continue;  // nothing new
    const MethodChoice choice{next, text("a trial found it faster than ", row_of(first.method).name)};
    std::unique_ptr<Multigrid> challenger = build_candidate(input, choice, op);
    tried.push_back({choice, trial.measure(*challenger)});
    if (!(tried.back().measured.work_for_a_digit() * threshold::kWorthwhileGain <
          tried[chosen].measured.work_for_a_digit()))
      continue;
    chosen = tried.size() - 1;
    result.multigrid = std::move(challenger);
  }
  require_some_use(trial, result, input);
  return result;
}

}  // namespace gmg
