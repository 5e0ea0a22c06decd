#include "solve/flexible_gmres.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gmg {
namespace {

// Classical Gram-Schmidt loses orthogonality as rounding over the square of the reduction; from here it runs twice.
constexpr double kReorthogonalisedReduction = 1e-6;

}  // namespace

void FlexibleGmres::Rotation::apply(Scalar &upper, Scalar &lower) const {
  const Scalar above = upper;
  upper = PetscConj(cosine) * above + sine * lower;
  lower = cosine * lower - sine * above;
}

// The caller's vector becomes v_0: it needs that again only for the next restart.
bool FlexibleGmres::resume(Vec residual, double norm) {
  v_ = {system_.work(0)};
  check(VecCopy(residual, v_[0]));
  check(VecScale(v_[0], 1 / norm));
  z_.clear();
  rotations_.clear();
  columns_.clear();
  applied_.clear();
  rotated_rhs_ = {norm};
  first_norm_ = norm;
  exhausted_ = false;
  return true;
}

// One pass of classical Gram-Schmidt, which adds to a column of H. False if the vector is not finite.
bool FlexibleGmres::orthogonalise(Vec vector, std::vector<Scalar> &column) const {
  std::vector<Scalar> shares(v_.size());
  const auto count = static_cast<PetscInt>(v_.size());
  check(VecMDot(vector, count, v_.data(), shares.data()));
  for (std::size_t i = 0; i < shares.size(); ++i) {
    if (!std::isfinite(std::abs(shares[i]))) return false;
    column[i] += shares[i];
    shares[i] = -shares[i];
  }
  check(VecMAXPY(vector, count, shares.data(), const_cast<Vec *>(v_.data())));
  return true;
}

std::optional<double> FlexibleGmres::step() {
  const std::size_t k = z_.size();
  Vec z = system_.work(2 * k + 1);
  Vec next = system_.work(2 * k + 2);
  system_.precondition(v_[k], z);
  system_.multiply(z, next);

  std::vector<Scalar> column(k + 1);
  const int passes = std::abs(rotated_rhs_[k]) < kReorthogonalisedReduction * first_norm_ ? 2 : 1;
  for (int pass = 0; pass < passes; ++pass)
    if (!orthogonalise(next, column)) return std::numeric_limits<double>::quiet_NaN();
  PetscReal length = 0;
  check(VecNorm(next, NORM_2, &length));
  if (!std::isfinite(length)) return length;

  for (std::size_t i = 0; i < k; ++i) rotations_[i].apply(column[i], column[i + 1]);
  const double pivot = std::hypot(std::abs(column[k]), length);
  if (!std::isnormal(pivot)) return std::nullopt;
  rotations_.push_back({column[k] / pivot, length / pivot});
  column[k] = pivot;
  columns_.push_back(std::move(column));
  rotated_rhs_.emplace_back(0);
  rotations_[k].apply(rotated_rhs_[k], rotated_rhs_[k + 1]);
  z_.push_back(z);
  v_.push_back(next);
  exhausted_ = z_.size() == restart_ || !std::isnormal(length);
  if (!exhausted_) check(VecScale(next, 1 / length));
  return std::abs(rotated_rhs_.back());
}

double FlexibleGmres::drift() const {
  return exhausted_ ? std::numeric_limits<double>::infinity() : PETSC_MACHINE_EPSILON * first_norm_;
}

void FlexibleGmres::update_solution() {
  const std::size_t steps = z_.size();
  if (applied_.size() == steps) return;
  std::vector<Scalar> y = rotated_rhs_;
  y.pop_back();
  for (std::size_t k = steps; k-- > 0;) {
    y[k] /= columns_[k][k];
    for (std::size_t i = 0; i < k; ++i) y[i] -= columns_[k][i] * y[k];
  }
  std::vector<Scalar> change = y;
  for (std::size_t k = 0; k < applied_.size(); ++k) change[k] -= applied_[k];
  check(VecMAXPY(system_.x(), static_cast<PetscInt>(steps), change.data(), z_.data()));
  applied_ = std::move(y);
}

}  // namespace gmg
