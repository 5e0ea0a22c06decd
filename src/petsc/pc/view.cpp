// What -ksp_view prints.
#include <iomanip>

#include "petsc/pc/pc_gmg.hpp"
#include "support/boundary.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

std::string memory(double bytes) {
  return bytes < 1e6 ? text(std::fixed, std::setprecision(1), bytes / 1e3, " kB")
                     : text(std::fixed, std::setprecision(1), bytes / 1e6, " MB");
}

std::string describe_cycle(const Multigrid &multigrid) {
  const Method &method = multigrid.hierarchy->method;
  return text(method.full_multigrid ? "full multigrid with the " : "", "VWF"[static_cast<int>(method.shape)], "-cycle",
              " on ", multigrid.hierarchy->coarsest() + 1, " levels, costing ", std::fixed, std::setprecision(1),
              multigrid.cycle.work_units(), " work units; ",
              multigrid.hierarchy->aggregation ? "sparse" : instruction_set(), " kernels on ",
              method.precision == Precision::Single ? "float" : "double", " vectors");
}

// Collective.
std::string describe_grid(const Level &level, int dimension) {
  const Partition &partition = level.op.partition();
  const double bytes = reduced(partition.comm(), MPI_SUM, static_cast<double>(level.bytes()));
  return text("grid ", size_name(partition.size(), dimension), level.op.dof() > 1 ? text(", dof ", level.op.dof()) : "",
              ", ranks ", partition.ranks(), ", stencil ", level.op.shape().points(), " points, memory ",
              memory(bytes));
}

std::string describe_method(const Level &level, const Settings &names) {
  const LevelMethod &method = level.method;
  const Smoothing &smoothing = method.smoothing;
  const std::string transfers =
      method.user_transfer ? "transfers from the user"
                           : text("interpolation ", names.name_of(&Settings::interpolation, method.interpolation),
                                  ", restriction ", names.name_of(&Settings::restriction, method.restriction));
  const char *coarse_operator = method.user_operator   ? "from the user"
                                : method.rediscretised ? "rediscretized"
                                : method.star          ? "star"
                                                       : "galerkin";
  return text("smoother ", names.name_of(&Settings::smoother, smoothing.smoother),
              smoothing.smoother == PC_GMG_SMOOTHER_LINE ? " along " + axis_names(smoothing.lines) : "",
              level.smoother->details(), " (", smoothing.pre, ",", smoothing.post, "), coarsens ",
              axis_names(method.coarsened_axes()), ", ", transfers, ", coarse operator ", coarse_operator);
}

// Collective.
void describe_aggregates(const Aggregation &aggregation, std::vector<std::string> &lines) {
  for (const std::string &note : aggregation.notes()) lines.push_back(note);
  lines.push_back(text("smoother gs (", aggregation.rule().pre, ",", aggregation.rule().post,
                       "), interpolation constant, restriction transpose, coarse operator galerkin"));
  int index = 0;
  for (const AggregateLevel &level : aggregation.levels()) {
    const RowLayout &layout = level.op.layout;
    const auto sum = [&](std::size_t count) { return reduced(layout.comm(), MPI_SUM, static_cast<double>(count)); };
    const auto links = static_cast<std::int64_t>(sum(level.op.links()));
    lines.push_back(text("level ", index++, ": ", layout.total(), " unknowns, ranks ", level.ranks, ", ", links,
                         " links, memory ", memory(sum(level.bytes())), level.revisited ? ", visited twice" : ""));
  }
}

void describe_trial(const TrialRecord &trial, std::vector<std::string> &lines) {
  lines.emplace_back("candidates of the last trial:");
  for (std::size_t index = 0; index < trial.tried.size(); ++index) {
    const auto &[choice, measured] = trial.tried[index];
    const std::string cost =
        measured.rate < 1 ? text(", ", std::lround(measured.work_for_a_digit()), " work units a digit") : "";
    lines.push_back(text("  ", row_of(choice.method).name, ": ",
                         measured.work > 0 ? measured.rate_text() + cost : "its rate is bounded in theory",
                         index == trial.chosen ? " (kept)" : ""));
  }
}

std::vector<std::string> describe(const Preconditioner &state) {
  std::vector<std::string> lines{"settings: " + Settings::table().describe(state.settings, "-pc_gmg_")};
  if (state.settings.analyze) lines.emplace_back("every set-up is analysed");
  if (!state.forward) {
    lines.push_back(state.failure.empty() ? "not set up yet" : "the set-up failed: " + state.failure);
    return lines;
  }
  const Hierarchy &hierarchy = *state.forward->hierarchy;
  if (const std::string &grid = hierarchy.program.embedding->description(); !grid.empty()) lines.push_back(grid);
  lines.push_back(text("method ", hierarchy.method.name, ", since ", hierarchy.method.reason));
  lines.push_back(describe_cycle(*state.forward));
  for (const std::string &line : hierarchy.row_transform->describe()) lines.push_back(line);
  lines.insert(lines.end(), hierarchy.method.notes.begin(), hierarchy.method.notes.end());
  if (const auto &trial = state.memory.last_trial()) describe_trial(*trial, lines);
  if (hierarchy.aggregation) describe_aggregates(*hierarchy.aggregation, lines);
  for (int index = 0; index < static_cast<int>(hierarchy.levels.size()); ++index) {
    const Level &level = hierarchy.level(index);
    lines.push_back(text("level ", index, ": ", describe_grid(level, hierarchy.program.geometry.dimension)));
    if (!level.method.reason.empty()) lines.push_back("  chosen: " + level.method.reason);
    lines.push_back(level.method.coarsest() ? "  solver " + hierarchy.coarsest_solver->description()
                                            : "  " + describe_method(level, state.settings));
  }
  return lines;
}

}  // namespace

PetscErrorCode view(PC pc, PetscViewer viewer) {
  return guarded([&] {
    if (!has_type(viewer, PETSCVIEWERASCII)) return;
    for (const std::string &line : describe(preconditioner_of(pc)))
      check(PetscViewerASCIIPrintf(viewer, "  %s\n", line.c_str()));
  });
}

}  // namespace gmg
