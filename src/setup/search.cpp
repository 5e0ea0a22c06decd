#include "setup/search.hpp"

#include <cmath>
#include <iomanip>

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
  for (const auto &[candidate, measured] : result.record.tried)
    tried += text(tried.empty() ? "" : "; ", candidate.name(), " (rate ", std::setprecision(2), measured.rate, ")");
  if (growth > 0) tried += text(". The best multiplies some errors by ", std::setprecision(2), growth);
  throw UnsuitableOperator(PC_FACTOR_OTHER, text("No cycle works on this operator. Tried: ", tried, ". ",
                                                 advice(input.statistics, input.settings)));
}

// Rounding must not decide between equals, or the ownership would. An undeclared null space hides the rates of slow
// cycles, but their residuals still tell a worse one.
bool is_better(const Measurement &challenger, const Measurement &best) {
  if (challenger.rate >= threshold::kStagnantRate) return false;
  if (best.residual < 1 && challenger.residual > std::pow(best.residual, threshold::kComparableDigits)) return false;
  return challenger.work_for_a_digit() * threshold::kWorthwhileGain < best.work_for_a_digit();
}

}  // namespace

std::unique_ptr<Multigrid> build_candidate(const SetUpInput &input, const Candidate &candidate,
                                           std::shared_ptr<Operator> op) {
  const SetUpInput settled{input.program, candidate.settings, input.row_transform, input.statistics};
  return std::make_unique<Multigrid>(build_hierarchy(settled, method_of(candidate, input.statistics), std::move(op)));
}

SearchResult search_candidates(const SetUpInput &input, const std::shared_ptr<Operator> &op) {
  const Candidate first = first_candidate(input.statistics, input.settings);
  SearchResult result{build_candidate(input, first, op), {}};
  auto &[tried, chosen] = result.record;
  Trial trial(*result.multigrid->hierarchy);
  tried.push_back({first, trial.measure(*result.multigrid)});
  for (const Variation variation : variations_for(input.statistics, input.settings)) {
    if (tried[chosen].measured.rate <= threshold::kGoodRate) break;
    const std::optional<Candidate> next =
        varied(tried[chosen].candidate, result.multigrid->hierarchy->method, variation);
    if (!next) continue;
    std::unique_ptr<Multigrid> challenger = build_candidate(input, *next, op);
    tried.push_back({*next, trial.measure(*challenger)});
    if (!is_better(tried.back().measured, tried[chosen].measured)) continue;
    chosen = tried.size() - 1;
    result.multigrid = std::move(challenger);
  }
  require_some_use(trial, result, input);
  return result;
}

}  // namespace gmg
