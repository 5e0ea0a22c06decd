#include "solve/amplification.hpp"

#include <cmath>
#include <limits>

#include "support/reduce.hpp"

namespace gmg {

// The coarsest grid holds the smoothest modes, whatever makes their eigenvalues small: a long domain, insulated walls,
// or a flow. Each of its points gathers the sources of an equal share of the fine ones.
double estimate_amplification(Hierarchy &hierarchy) {
  constexpr double kUnbounded = std::numeric_limits<double>::infinity();
  if (hierarchy.has_user_solvers()) return kUnbounded;
  Level &level = hierarchy.level(hierarchy.coarsest());
  const LevelOperator &op = level.op;
  std::vector<Scalar> values;
  op.box().for_points([&](const Point &point) {
    for (int row = 0; row < op.dof(); ++row) values.emplace_back(op.empty(point, row) ? 0 : 1);
  });
  level.b.read(values.data());
  hierarchy.coarsest_solver->solve(level);
  level.x.write(values.data());
  double largest = 0;
  for (const Scalar value : values)
    largest = std::isfinite(std::abs(value)) ? std::max(largest, std::abs(value)) : kUnbounded;
  const LevelStatistics &finest = hierarchy.statistics.finest;
  return reduced(op.partition().comm(), MPI_MAX, largest) * finest.points() / op.partition().points() *
         finest.largest_diagonal * hierarchy.method.scale;
}

}  // namespace gmg
