// Takes the statistics of an operator. All of this is collective.
#pragma once
#include "input/equations.hpp"
#include "input/statistics.hpp"

namespace gmg {

LevelStatistics measure_level(const LevelOperator &op, const std::optional<Staggering> &staggering = {});

double wave_term_of(const Operator &op);
OperatorStatistics measure_operator(const Equations &equations, const Geometry &geometry);

}  // namespace gmg
