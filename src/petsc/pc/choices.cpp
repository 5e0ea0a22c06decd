// What a set-up has made of the settings, in the words of their options.
#include <petscgmg/levels.h>

#include <map>

#include "petsc/pc/pc_gmg.hpp"
#include "support/boundary.hpp"

namespace gmg {
namespace {

using Choices = std::map<std::string, std::string>;

constexpr const char *kFromUser = "user";

PCGMGCoarseOperator coarse_operator_of(const LevelMethod &level) {
  if (level.rediscretised) return PC_GMG_COARSE_OPERATOR_REDISCRETIZE;
  return level.star ? PC_GMG_COARSE_OPERATOR_STAR : PC_GMG_COARSE_OPERATOR_GALERKIN;
}

Choices choices_of(const LevelMethod &level, const Settings &names) {
  const auto word = [&](auto field, auto value, bool from_user) {
    return from_user ? kFromUser : names.name_of(field, value);
  };
  const Smoothing &smoothing = level.smoothing;
  const bool own_transfer = static_cast<bool>(level.user_transfer);
  return {{"smoother", word(&Settings::smoother, smoothing.smoother, static_cast<bool>(smoothing.callback))},
          {"pre", text(smoothing.pre)},
          {"post", text(smoothing.post)},
          {"coarsen", axis_names(level.coarsened_axes())},
          {"interpolation", word(&Settings::interpolation, level.interpolation, own_transfer)},
          {"restriction", word(&Settings::restriction, level.restriction, own_transfer)},
          {"coarse_operator",
           word(&Settings::coarse_operator, coarse_operator_of(level), static_cast<bool>(level.user_operator))}};
}

Choices choices_of(const AggregationRule &rule) {
  return {{"smoother", "gs"},
          {"pre", text(rule.pre)},
          {"post", text(rule.post)},
          {"coarsen", "aggregates"},
          {"interpolation", "constant"},
          {"restriction", "transpose"},
          {"coarse_operator", "galerkin"}};
}

Choices choices_of(const Hierarchy &hierarchy, int index, const Settings &names) {
  const Method &method = hierarchy.method;
  const Aggregation *aggregation = hierarchy.aggregation.get();
  Choices choices = aggregation != nullptr ? choices_of(aggregation->rule()) : choices_of(method.levels[index], names);
  if (index == hierarchy.coarsest())
    for (auto &choice : choices) choice.second = "none";
  choices["unknowns"] = text(aggregation != nullptr ? aggregation->levels()[index].op.layout.total()
                                                    : static_cast<PetscInt>(method.levels[index].points) *
                                                          hierarchy.statistics.finest.dof);
  choices["method"] = method.name;
  choices["reason"] = method.reason;
  choices["cycle"] = method.full_multigrid ? "fmg" : text("vwf"[static_cast<int>(method.shape)]);
  choices["precision"] = method.precision == Precision::Single ? "single" : "double";
  return choices;
}

std::string choice_of(PC pc, PetscInt level, const std::string &setting) {
  const Choices choices =
      choices_of(hierarchy_with(pc, level), static_cast<int>(level), preconditioner_of(pc).settings);
  if (const auto found = choices.find(setting); found != choices.end()) return found->second;
  std::string known;
  for (const auto &choice : choices) known += " " + choice.first;
  throw Error(PETSC_ERR_ARG_UNKNOWN_TYPE, text("There is no choice named '", setting, "': give one of", known));
}

}  // namespace
}  // namespace gmg

PetscErrorCode PCGMGGetChoice(PC pc, PetscInt level, const char setting[], char value[], size_t size) {
  return gmg::guarded([&] {
    if (setting == nullptr || value == nullptr)
      throw gmg::Error(PETSC_ERR_ARG_NULL, "An argument is null: give a setting's name, and room for its value");
    const std::string choice = gmg::choice_of(pc, level, setting);
    if (choice.size() >= size)
      throw gmg::Error(PETSC_ERR_ARG_SIZ, gmg::text("The value does not fit: give ", choice.size() + 1, " characters"));
    value[choice.copy(value, size)] = '\0';
  });
}
