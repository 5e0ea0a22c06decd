// Which of the named methods an operator gets, and what a trial may put in its place. These are pure functions.
#pragma once
#include "input/statistics.hpp"
#include "method/settings.hpp"

namespace gmg {

struct MethodChoice {
  PCGMGMethod method;
  std::string reason;  // in words that follow "since"
};

// Whether classify() will ask for a survey of the finest level's planes.
bool needs_plane_survey(const OperatorStatistics &op, const Settings &settings);

// Whether the method staggered goes with the settings.
bool allows_staggering(const Settings &settings);

// The user's method, which is an error if it does not go with the operator or the other settings. Else the first one
// that suits the operator and goes with the settings.
MethodChoice classify(const OperatorStatistics &op, const Settings &settings);

// For a matrix that no grid holds. `why` begins the error, if the settings need one.
MethodChoice classify_without_grid(const std::string &why, const Settings &settings);

// Such a cycle may be slow on purpose, as in a study of smoothers, or be made to fit the user's other parts.
bool is_shaped_by_user(const Settings &settings);

bool needs_trial(PCGMGMethod first, const OperatorStatistics &op, const Settings &settings);

// What to try if `first` is slow, the most promising first. The last resort is aggregation, or ILU for a system.
// A user who has shaped the method gets none.
std::vector<PCGMGMethod> alternatives_to(PCGMGMethod first, const OperatorStatistics &op, const Settings &settings);

}  // namespace gmg
