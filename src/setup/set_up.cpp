#include "setup/set_up.hpp"

#include <cmath>

#include "input/anisotropy.hpp"
#include "input/measure.hpp"
#include "method/choose.hpp"
#include "support/off_grid.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

std::unique_ptr<Multigrid> build_or_search(const SetUpInput &input, const MethodChoice &first,
                                           std::shared_ptr<Operator> op, SetUpMemory &memory) {
  const LevelStatistics &finest = input.statistics.finest;
  if (!needs_trial(first.method, input.statistics, input.settings)) {
    memory.remember(std::nullopt, finest);
    return build_candidate(input, first, std::move(op));
  }
  if (const TrialRecord *last = memory.standing_choice(finest);
      last != nullptr && input.settings.trial == PC_GMG_TRIAL_AUTO)
    return build_candidate(input, last->chosen == 0 ? first : last->tried[last->chosen].choice, std::move(op));
  memory.remember(std::nullopt, finest);
  SearchResult result = search_candidates(input, first, op);
  if (!result.record.tried.empty()) memory.remember(std::move(result.record), finest);
  return std::move(result.multigrid);
}

std::unique_ptr<Multigrid> set_up_on_grid(const Program &program, const Settings &settings, SetUpMemory &memory) {
  const Format format{settings.precision == PC_GMG_PRECISION_SINGLE ? Storage::SingleIfSafe : Storage::Adaptive,
                      ghosts_for(settings)};
  Equations equations = read_equations(program, format, row_freedom(settings), allows_staggering(settings));
  OperatorStatistics statistics = measure_operator(equations, program.geometry);
  if (needs_plane_survey(statistics, settings)) statistics.finest.planes = survey_planes(*equations.op);
  return build_or_search({program, settings, equations.transform, statistics}, classify(statistics, settings),
                         std::move(equations.op), memory);
}

std::unique_ptr<Multigrid> set_up_without_grid(const Program &program, const Settings &settings, SetUpMemory &memory,
                                               const std::string &why) {
  OperatorStatistics statistics;
  statistics.geometry.gridless = true;
  return build_or_search({program, settings, std::make_shared<RowTransform>(), statistics},
                         classify_without_grid(why, settings), nullptr, memory);
}

}  // namespace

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
  if (program.geometry.gridless)
    return set_up_without_grid(program, settings, memory, program.embedding->description());
  try {
    return set_up_on_grid(program, settings, memory);
  } catch (const OffGrid &fault) {
    if (program.embedding->fields() > 1) throw;
    std::unique_ptr<Multigrid> multigrid = set_up_without_grid(program, settings, memory, fault.what());
    multigrid->hierarchy->method.notes.emplace_back(fault.what());
    return multigrid;
  }
}

}  // namespace gmg
