#include "aggregation/balance.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "support/reduce.hpp"

namespace gmg {
namespace {

// A flow has symmetrising factors too, which grow exponentially along it. Beyond this range they are not used.
constexpr double kWidestFactor = 1e16;
// The rounding of links to float adds up along a path, to less than this.
constexpr double kBalancedAsymmetry = 1e-3;

// f_j / f_i, for f_i link_ij = f_j link_ji; 0 if no positive factors can do that.
double ratio_at(const SparseOperator &op, PetscInt entry) {
  const double back = std::real(op.back[entry]);
  return back == 0 ? 0 : std::max(std::real(op.link[entry]) / back, 0.0);
}

// The factors follow a spanning tree of each connected part of a rank. Then parts that touch across ranks adopt the
// smaller label, and rescale to fit, until all agree.
std::vector<double> factors_along_trees(const SparseOperator &op) {
  std::vector<double> factors(op.size_with_ghosts(), 0);
  std::vector<PetscInt> labels(op.size_with_ghosts(), -1);
  std::vector<int> order;
  std::vector<std::size_t> part_starts;
  for (int root = 0; root < op.size(); ++root) {
    if (labels[root] >= 0) continue;
    part_starts.push_back(order.size());
    order.push_back(root);
    factors[root] = 1;
    labels[root] = op.number_of(root);
    for (std::size_t next = part_starts.back(); next < order.size(); ++next)
      for (PetscInt e = op.begin(order[next]); e < op.end(order[next]); ++e) {
        if (op.to[e] >= op.size() || labels[op.to[e]] >= 0 || ratio_at(op, e) == 0) continue;
        factors[op.to[e]] = factors[order[next]] * ratio_at(op, e);
        labels[op.to[e]] = labels[root];
        order.push_back(op.to[e]);
      }
  }
  part_starts.push_back(order.size());

  for (bool changed = op.forest.get() != nullptr; changed; changed = on_any_rank(op.layout.comm(), changed)) {
    op.exchange(factors.data(), MPI_DOUBLE);
    op.exchange(labels.data(), MPIU_INT);
    changed = false;
    for (std::size_t part = 0; part + 1 < part_starts.size(); ++part) {
      const int *const first = order.data() + part_starts[part];
      const int *const last = order.data() + part_starts[part + 1];
      PetscInt label = labels[*first];
      double rescaling = 1;
      for (const int *row = first; row != last; ++row)
        for (PetscInt e = op.begin(*row); e < op.end(*row); ++e) {
          if (op.to[e] < op.size() || labels[op.to[e]] >= label || ratio_at(op, e) == 0) continue;
          label = labels[op.to[e]];
          rescaling = factors[op.to[e]] / ratio_at(op, e) / factors[*row];
          changed = true;
        }
      for (const int *row = first; row != last; ++row) {
        labels[*row] = label;
        factors[*row] *= rescaling;
      }
    }
  }
  return factors;
}

// Couplings to a fixed unknown, whose row has no links, do not count.
bool give_symmetry(const SparseOperator &op, std::vector<double> &factors) {
  std::vector<int> is_free(op.size_with_ghosts());
  for (int row = 0; row < op.size(); ++row)
    is_free[row] = std::any_of(op.link.data() + op.begin(row), op.link.data() + op.end(row),
                               [](ShortScalar link) { return link != ShortScalar{}; });
  op.exchange(is_free.data(), MPI_INT);
  op.exchange(factors.data(), MPI_DOUBLE);
  bool symmetric = true;
  for (int row = 0; row < op.size() && symmetric; ++row) {
    symmetric = factors[row] < kWidestFactor && factors[row] > 1 / kWidestFactor;
    for (PetscInt e = op.begin(row); e < op.end(row) && is_free[row] != 0; ++e) {
      const Scalar forth = factors[row] * Scalar(op.link[e]);
      const double misfit = std::abs(forth - factors[op.to[e]] * Scalar(op.back[e]));
      symmetric = symmetric && (is_free[op.to[e]] == 0 || misfit <= kBalancedAsymmetry * std::abs(forth));
    }
  }
  return !on_any_rank(op.layout.comm(), !symmetric);
}

// The inverse diagonals, if they halve the mean square of log(link_ij / link_ji); else ones. A coupling that goes one
// way leaves only the diagonals to go by.
std::vector<double> evening_factors(const SparseOperator &op) {
  std::vector<double> logs(op.size_with_ghosts());
  for (int row = 0; row < op.size(); ++row)
    logs[row] = op.diagonal[row] == Scalar{} ? 0 : std::log2(std::abs(op.diagonal[row]));
  op.exchange(logs.data(), MPI_DOUBLE);
  std::array<double, 2> skews{};
  for (int row = 0; row < op.size(); ++row)
    for (PetscInt e = op.begin(row); e < op.end(row); ++e) {
      if (op.to[e] < row) continue;
      const double of_diagonals = logs[row] - logs[op.to[e]];
      const double given = ratio_at(op, e) > 0 ? std::log2(ratio_at(op, e)) : of_diagonals;
      const double weight = op.to[e] < op.size() ? 1 : 0.5;
      skews[0] += weight * given * given;
      skews[1] += weight * (given - of_diagonals) * (given - of_diagonals);
    }
  reduce(op.layout.comm(), MPI_SUM, skews.data(), skews.size());
  for (double &value : logs) value = 2 * skews[1] < skews[0] ? std::exp2(-value) : 1;
  return logs;
}

}  // namespace

Balance balance_rows(SparseOperator &op) {
  std::vector<double> signs(op.size_with_ghosts());
  for (int row = 0; row < op.size(); ++row) signs[row] = std::real(op.diagonal[row]) < 0 ? -1 : 1;
  op.scale_rows(signs);
  Balance balance{factors_along_trees(op), false};
  balance.gives_symmetry = give_symmetry(op, balance.factors);
  if (!balance.gives_symmetry) balance.factors = evening_factors(op);
  op.scale_rows(balance.factors);
  balance.factors.resize(op.size());
  for (int row = 0; row < op.size(); ++row) balance.factors[row] *= signs[row];
  return balance;
}

}  // namespace gmg
