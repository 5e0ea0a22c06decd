// Conjugate gradients for a Hermitian, definite A, in the flexible form that tolerates rounding in M and a replaced
// residual:
//   z = M r,   p = z - (z, q) / (p, q) p,   q = A p,   alpha = (p, r) / (p, q),   x += alpha p,   r -= alpha q.
#pragma once
#include "solve/krylov_method.hpp"

namespace gmg {

// The algorithm, wherever its vectors are stored.
class ConjugateGradients : public KrylovMethod {
 public:
  bool resume(Vec residual, double norm) final;
  std::optional<double> step() final;
  double drift() const final { return drift_rate_ * largest_norm_; }

 protected:
  struct Line {
    double slope;      // (p, r)
    double curvature;  // (p, q)
  };

  // `drift_rate` is the expected drift over the norm of the residual. Each replacement measures it anew.
  explicit ConjugateGradients(double drift_rate) : drift_rate_(drift_rate) {}

  // Sets r. Unless this is the `first` time, returns the norm of its change.
  virtual double replace_residual(Vec residual, double norm, bool first) = 0;
  // Sets z, and returns (z, q) once the method has a direction.
  virtual double precondition(bool has_direction) = 0;
  // p = z + beta p and q = A p. If beta is 0, p is not read.
  virtual Line turn(double beta) = 0;
  // Updates x and r, and returns the norm of r.
  virtual double advance(double alpha) = 0;

 private:
  double drift_rate_;
  double largest_norm_ = 0;  // since the last replacement
  double curvature_ = 0;     // of the last direction, if there is one
};

// On PETSc's vectors, by the program's product and the PC's application.
class PlainConjugateGradients : public ConjugateGradients {
 public:
  explicit PlainConjugateGradients(const LinearSystem &system);
  const char *name() const override { return "conjugate gradients"; }

 private:
  double replace_residual(Vec residual, double norm, bool first) override;
  double precondition(bool has_direction) override;
  Line turn(double beta) override;
  double advance(double alpha) override;

  const LinearSystem &system_;
  Vec z_;  // the caller's vector, which is free between two replacements
  Vec r_;
  Vec p_;
  Vec q_;
};

}  // namespace gmg
