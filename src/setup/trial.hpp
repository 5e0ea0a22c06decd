// Measures how well a cycle works on the program's own matrix. All of this is collective.
#pragma once
#include <cmath>

#include "setup/krylov_space.hpp"
#include "solve/multigrid.hpp"

namespace gmg {

struct Measurement {
  double rate = 0;  // by which a Krylov step multiplies the error; infinite if the cycle overflows
  double work = 0;  // of such a step, in products with the finest operator; 0 if nothing was measured
  int steps = 0;    // that it took

  // Of building the candidate and measuring it.
  double cost() const;
  // Infinite if the error does not fall.
  double work_for_a_digit() const;
  // By more than the scatter of so short a measurement.
  bool is_better_than(const Measurement &other) const;
  std::string rate_text() const;
};

// When a measurement may end before its last step, beside that the error is gone.
struct EarlyEnds {
  bool if_good = true;
  bool at_first_step = false;
  double from_rate = HUGE_VAL;
};

// The error that it starts from follows global indices, and it counts work and not seconds. So it measures the same in
// every run and on any number of ranks.
class Trial {
 public:
  Trial(const Program &program, bool rows_sum_to_zero);

  // Runs a few steps of a Krylov method on A e = 0.
  Measurement measure(Multigrid &multigrid, const EarlyEnds &ends);
  // By how much the cycle on its own multiplies the error that it is worst on, if that is by much; else 0.
  double instability(Multigrid &multigrid);

 private:
  // out = M A in
  void precondition(Multigrid &multigrid, Vec in, Vec out);

  OwnedMat matrix_;
  KrylovSpace space_;
  OwnedVec product_;
};

}  // namespace gmg
