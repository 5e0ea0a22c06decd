// What a cycle asks of a smoother.
#pragma once
#include "smooth/pipeline.hpp"

namespace gmg {

struct Sweeps {
  int count = 1;
  bool reversed = false;   // the adjoint order: a forward and a reversed smoothing make a symmetric cycle
  bool from_zero = false;  // x is zero, which saves work
};

class Smoother {
 public:
  virtual ~Smoother() = default;

  // Improves pipeline.x() as a solution of A x = b, by adding stages or by synchronising and working directly.
  virtual void smooth(Pipeline &pipeline, const Field &b, Sweeps sweeps) = 0;
  // Whether a sweep from zero works whatever x holds, so that x need not be cleared.
  virtual bool overwrites_zero() const { return false; }
  // If a sweep ends by solving all equations of one parity exactly, that one as has_parity() takes it; else kNoParity.
  // A sweep in the other order then starts by overwriting those points.
  virtual int solved_parity(bool /*reversed*/) const { return kNoParity; }
  // Details for the view, such as the weight.
  virtual std::string details() const { return ""; }
  virtual std::size_t bytes() const { return 0; }
  // The cost of a sweep, in products with the operator.
  virtual double work() const { return 1; }
};

}  // namespace gmg
