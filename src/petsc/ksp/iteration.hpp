// One solve of -ksp_type gmg: PETSc's monitors, tests and reasons around a Krylov method.
#pragma once
#include <memory>

#include "solve/krylov_method.hpp"

namespace gmg {

// Convergence is only ever reported for the true residual, from a product with the program's Amat. Collective.
class KrylovIteration {
 public:
  KrylovIteration(KSP ksp, std::deque<OwnedVec> &pool);

  void run();
  void update_solution() { method_->update_solution(); }
  // The methods that it has used.
  const std::string &description() const { return description_; }

 private:
  void measure_residual();
  void replace_estimate();
  bool needs_true_residual() const;
  void change_method(std::unique_ptr<KrylovMethod> next);
  long outside_applications() const;
  std::optional<double> try_step();
  void step();
  void test();
  void stop_at_non_finite_norm();

  KSP ksp_;
  LinearSystem system_;
  std::unique_ptr<KrylovMethod> method_;
  std::string description_;

  Vec true_residual_ = nullptr;  // the last that was known
  double norm_ = 0;
  bool norm_is_true_ = true;
  double least_true_norm_ = 0;
  int futile_replacements_ = 0;  // in a row
};

}  // namespace gmg
