#include "setup/set_up.hpp"

#include <cmath>

#include "input/anisotropy.hpp"
#include "input/measure.hpp"
#include "method/choose.hpp"
#include "support/thresholds.hpp"

namespace gmg {

const TrialRecord *SetUpMemory::standing_choice(const LevelStatistics &finest) const {
  return record_ && !iterations_rose_ && finest.size == size_ && finest.dof == dof_ ? &*record_ : nullptr;
}

void SetUpMemory::remember(std::optional<TrialRecord> record, const LevelStatistics &finest) {
  *this = {};
  record_ = std::move(record);
  size_ = finest.size;
  dof_ = finest.dof;
}

// Tolerances may change from solve to solve, so iterations are compared for equal digits.
void SetUpMemory::note_solve(int iterations, double reduction) {
  if (iterations == 0 && reduction < 1) return;
  const double digits = reduction < 1 ? -std::log10(std::max(reduction, PETSC_MACHINE_EPSILON)) : 0;
  if (!first_pace_ && digits > 0) first_pace_ = iterations / digits;
  const double expected = first_pace_.value_or(0) * digits;
  iterations_rose_ = iterations > threshold::kRiseOfIterations * expected + threshold::kSpreadOfIterations;
}

std::unique_ptr<Multigrid> set_up_multigrid(const Program &program, const Settings &settings, SetUpMemory &memory) {
  const Format format{settings.precision == PC_GMG_PRECISION_SINGLE ? Storage::SingleIfSafe : Storage::Adaptive,
                      ghosts_for(settings)};
  Equations equations = read_equations(program, format, row_freedom(settings));
  OperatorStatistics statistics = measure_operator(equations, program.geometry);
  if (needs_plane_survey(statistics, settings)) statistics.finest.planes = survey_planes(*equations.op);
  const MethodChoice first = classify(statistics, settings);
  const SetUpInput input{program, settings, equations.transform, statistics};
  if (!needs_trial(first.method, statistics, settings)) {
    memory.remember(std::nullopt, statistics.finest);
    return build_candidate(input, first, std::move(equations.op));
  }
  if (const TrialRecord *last = memory.standing_choice(statistics.finest);
      last != nullptr && settings.trial == PC_GMG_TRIAL_AUTO)
    return build_candidate(input, last->chosen == 0 ? first : last->tried[last->chosen].choice,
                           std::move(equations.op));
  memory.remember(std::nullopt, statistics.finest);
  SearchResult result = search_candidates(input, first, equations.op);
  memory.remember(std::move(result.record), statistics.finest);
  return std::move(result.multigrid);
}

}  // namespace gmg
