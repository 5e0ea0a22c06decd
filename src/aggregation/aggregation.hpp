// Multigrid whose coarse levels follow the couplings of a matrix, and need no grid.
#pragma once
#include <deque>
#include <optional>

#include "aggregation/aggregate_level.hpp"
#include "aggregation/border.hpp"
#include "aggregation/sparse_equations.hpp"
#include "support/events.hpp"

namespace gmg {

struct AggregationRule {
  int pre = 1;
  int post = 1;
  bool revisits = true;
  bool log_levels = false;
};

// Its cycle is linear, and symmetric if the matrix is and the sweeps are as many before as after. All of this is
// collective.
class Aggregation {
 public:
  // Throws UnsuitableOperator.
  Aggregation(const AijRows &rows, const AggregationRule &rule);

  // x = M b, or M^T b. The two must not overlap.
  void apply(const Scalar *b, Scalar *x, bool transposed);

  const AggregationRule &rule() const { return rule_; }
  // From the finest.
  const std::deque<AggregateLevel> &levels() const { return levels_; }
  // By which the operators of all levels are multiplied.
  double scale() const { return weights_.scale; }
  bool has_symmetric_matrix() const { return has_symmetric_matrix_; }
  bool has_border() const { return border_.has_value(); }
  // Whether theory bounds the cycle's rate.
  bool is_proved() const { return is_network_ && !stalled_; }
  // Of a cycle, in products with the finest operator.
  double work() const { return work_; }
  // For the view.
  std::vector<std::string> notes() const;

 private:
  void add_levels(SparseOperator op);
  void plan_visits();
  LoggedScope log(Event event, std::size_t index, double passes = 0) const;
  void apply_inner(const Scalar *b, Scalar *x, bool transposed);
  void cycle(std::size_t index, const AggregateSweeps &sweeps, const OuterEquations *outer, double peak);

  AggregationRule rule_;
  RowWeights weights_;
  LargeVector<Scalar> weighted_;  // the right-hand side, if rows have factors
  std::optional<Border> border_;
  std::deque<AggregateLevel> levels_;
  bool has_symmetric_matrix_ = true;
  bool is_network_ = true;
  bool stalled_ = false;
  double work_ = 0;
};

}  // namespace gmg
