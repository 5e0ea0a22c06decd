// Takes the statistics of an operator. All of this is collective.
#pragma once
#include "input/equations.hpp"
#include "input/statistics.hpp"

namespace gmg {

// The sample follows global indices, so all ownerships give the same. Of a packed star, only the weak shares and the
// reaction are measured: nothing else tolerates on such a level.
LevelStatistics measure_level(const LevelOperator &op);

OperatorStatistics measure_operator(const Equations &equations, const Geometry &geometry);

}  // namespace gmg
