#include "solve/conjugate_gradients.hpp"

#include <array>
#include <cmath>

namespace gmg {
namespace {

// A recurrence that loses this share of the residual would have to be replaced in every iteration.
constexpr double kUselessDrift = 1e-2;

}  // namespace

bool ConjugateGradients::resume(Vec residual, double norm) {
  const bool first = largest_norm_ == 0;
  const double change = replace_residual(residual, norm, first);
  if (!first) drift_rate_ = change / largest_norm_;
  largest_norm_ = norm;
  return first || drift_rate_ < kUselessDrift;
}

// A and M may both be negative definite, so it is a change of sign that shows an indefinite one.
std::optional<double> ConjugateGradients::step() {
  const double overlap = precondition(curvature_ != 0);
  const double beta = curvature_ != 0 ? -overlap / curvature_ : 0;
  if (!std::isfinite(beta)) return std::nullopt;
  const Line line = turn(beta);
  if (!std::isnormal(line.curvature) || (curvature_ != 0 && (line.curvature > 0) != (curvature_ > 0)))
    return std::nullopt;
  const double alpha = line.slope / line.curvature;
  if (!std::isfinite(alpha) || alpha <= 0) return std::nullopt;
  curvature_ = line.curvature;
  const double norm = advance(alpha);
  largest_norm_ = std::max(largest_norm_, norm);
  return norm;
}

PlainConjugateGradients::PlainConjugateGradients(const LinearSystem &system)
    : ConjugateGradients(PETSC_MACHINE_EPSILON),
      system_(system),
      z_(system.work(0)),
      r_(system.work(1)),
      p_(system.work(2)),
      q_(system.work(3)) {}

double PlainConjugateGradients::replace_residual(Vec residual, double /*norm*/, bool first) {
  PetscReal change = 0;
  if (!first) {
    check(VecAXPY(r_, -1, residual));
    check(VecNorm(r_, NORM_2, &change));
  }
  check(VecCopy(residual, r_));
  return change;
}

double PlainConjugateGradients::precondition(bool has_direction) {
  system_.precondition(r_, z_);
  PetscScalar product = 0;
  if (has_direction) check(VecDot(z_, q_, &product));
  return PetscRealPart(product);
}

ConjugateGradients::Line PlainConjugateGradients::turn(double beta) {
  check(beta == 0 ? VecCopy(z_, p_) : VecAYPX(p_, beta, z_));
  system_.multiply(p_, q_);
  const std::array<Vec, 2> others{r_, q_};
  std::array<PetscScalar, 2> products{};
  check(VecMDot(p_, 2, others.data(), products.data()));
  return {PetscRealPart(products[0]), PetscRealPart(products[1])};
}

double PlainConjugateGradients::advance(double alpha) {
  PetscReal norm = 0;
  check(VecAXPY(system_.x(), alpha, p_));
  check(VecAXPY(r_, -alpha, q_));
  check(VecNorm(r_, NORM_2, &norm));
  return norm;
}

}  // namespace gmg
