// The automatic choices: pure functions of an operator's statistics and the user's settings. Settings that make no
// sense for the operator are errors.
#pragma once
#include "aggregation/aggregation.hpp"
#include "input/equations.hpp"
#include "method/classify.hpp"
#include "method/method.hpp"

namespace gmg {

// The ghost layers that the settings call for, whatever the operator.
int ghosts_for(const Settings &settings);

// What may be done to the program's rows.
RowFreedom row_freedom(const Settings &settings);

// The choices that hold for all levels.
Method choose_method(const MethodChoice &choice, const OperatorStatistics &op, const Settings &settings);

// The choices for the level after the last of method.levels.
LevelMethod choose_level(const Method &method, const LevelStatistics &level, const OperatorStatistics &op,
                         const Settings &settings);

// For aggregation, whose levels are all alike. It completes the method.
AggregationRule choose_aggregation(Method &method, const Settings &settings);

// Completes a method that has all its levels.
void choose_cycle(Method &method, const Settings &settings);

// Settings that are legal but will not work well, or have no effect, in a complete method.
std::vector<std::string> warnings_about(const Method &method, const Settings &settings);

}  // namespace gmg
