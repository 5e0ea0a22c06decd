// What the iteration of -ksp_type gmg asks of a Krylov method.
#pragma once
#include <deque>
#include <optional>

#include "support/handle.hpp"

namespace gmg {

// The program's A x = b, or its transpose, with the preconditioner M. Everything here is collective.
class LinearSystem {
 public:
  // Work vectors are added to `pool` when first asked for, and may serve many solves.
  LinearSystem(PC pc, bool transposed, Vec b, Vec x, std::deque<OwnedVec> &pool);

  Vec b() const { return b_; }
  Vec x() const { return x_; }
  MatNullSpace null_space() const { return null_space_; }
  Vec work(std::size_t index) const;

  void multiply(Vec in, Vec out) const;
  // Sets b - A x, and returns its norm.
  double residual(Vec out) const;
  // out = M in, without its part in the null space.
  void precondition(Vec in, Vec out) const;

 private:
  PC pc_;
  bool transposed_;
  Mat matrix_ = nullptr;
  MatNullSpace null_space_ = nullptr;
  Vec b_;
  Vec x_;
  std::deque<OwnedVec> &pool_;
};

// A method follows the residual by a recurrence, which drifts away from b - A x. Its caller decides when to replace it.
// Work vector 0 belongs to the caller. Everything here is collective.
class KrylovMethod {
 public:
  virtual ~KrylovMethod() = default;
  virtual const char *name() const = 0;

  // Goes on from the true residual, whose norm is positive and finite. False if the recurrence has proved useless.
  virtual bool resume(Vec residual, double norm) = 0;
  // One iteration. Returns the norm of the recurrence's residual; or nothing, with x unchanged, at a breakdown.
  virtual std::optional<double> step() = 0;
  // A bound on the drift so far. It is infinite if the method cannot go on without the true residual.
  virtual double drift() const = 0;
  // Brings x up to date.
  virtual void update_solution() {}
};

}  // namespace gmg
