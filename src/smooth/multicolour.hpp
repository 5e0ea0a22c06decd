// Red-black and multicolour Gauss-Seidel, by blocks where a point has several components.
#pragma once
#include "smooth/smoother.hpp"
#include "stencil/operator.hpp"

namespace gmg {

// All colours of a smoothing but its first and its last take `weight` times `acceleration`. For red-black sweeps that
// is much like Chebyshev's method, while the last colour is still solved exactly.
struct ColourWeights {
  double weight = 1;
  double acceleration = 1;

  double of(std::int64_t step, std::int64_t steps) const {
    return step == 0 || step + 1 == steps ? weight : weight * acceleration;
  }
  // Of red-black sweeps.
  int solved_parity(bool reversed) const { return weight != 1 ? kNoParity : reversed ? 0 : 1; }
  std::string details() const;
};

// Colours follow the global indices, so the result does not depend on the ownership. The colour of the coarse points is
// first. Where a periodic axis is no multiple of the colours' period, neighbours of one colour meet at the seam; they
// see each other's old values, as in Jacobi's method, and the sweep stays self-adjoint.
class Multicolour : public Smoother {
 public:
  // With an acceleration, the points at a seam are damped, since Jacobi's method tolerates no more. With `few_colours`,
  // a point may be coupled to the next of its colour along x, which saves a wide stencil half of its work. They see
  // each other's old values, and that converges for any definite matrix.
  Multicolour(const Operator &op, const ColourWeights &weights, Precision precision, bool few_colours = false);

  static int fewest_colours(const Shape &shape);
  // Whether points of one colour meet at a seam.
  static bool has_seam(const Shape &shape, const Partition &partition);

  void smooth(Pipeline &pipeline, const Field &b, Sweeps sweeps) override;
  int solved_parity(bool reversed) const override;
  std::string details() const override { return weights_.details(); }

 private:
  // Whether a run of one colour goes through the kernel at once.
  bool relaxes_runs() const { return op_.dof() == 1 && (red_black_ || op_.shape().radius()[0] < 2); }
  // The x-indices of a colour's points on a line, modulo the period.
  int phase_on(int j, int k, const LineClass &colour) const {
    return red_black_ ? (colour.phase[0] + j + k) & 1 : colour.phase[0];
  }
  int run_of(int phase) const { return (phase - op_.box().begin[0]) & 1; }
  void relax_lines(const LineRange &lines, const LineClass &colour, double weight, Field &x, const Field &b,
                   bool from_zero, ReadAhead &ahead);
  bool lies_at_seam(int axis, int index) const;
  void relax_with_damped_seams(int j, int k, int run, double weight, Field &x, const Field &b, bool from_zero,
                               ReadAhead &ahead) const;
  void relax_by_residuals(int j, int k, int run, int phase, double weight, Field &x, const Field &b);

  const Operator &op_;
  ColourWeights weights_;
  bool red_black_;
  Point period_{};
  Axes damped_seams_{};
  std::vector<LineClass> colours_;
  LineBuffer residuals_;
};

}  // namespace gmg
