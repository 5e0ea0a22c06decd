// The smoother for one field that keeps the whole Jacobian. It evaluates the residual once, and finds its steps by the
// linear solver's sweeps, which are much cheaper than the program's residual.
#pragma once
#include <memory>

#include "nonlinear/smoother.hpp"
#include "smooth/pipeline.hpp"
#include "stencil/operator.hpp"

namespace gmg::fas {

class StencilSmoother final : public Smoother {
 public:
  // Null for systems, and where the Jacobian would take too many residuals.
  static std::unique_ptr<Smoother> create(Problem &problem);
  StencilSmoother(Problem &problem, const LatticeColouring &lattice, const Shape &shape);

  void smooth(int sweeps, PetscReal omega, bool may_predict) override;
  void smooth_after(Vec correction, int sweeps, PetscReal omega) override;
  bool evaluates_each_colour() const override { return false; }
  void differentiate(int field, PetscReal scale) override;

 private:
  bool take_derivatives(FixedRows *fixed) override;
  double squared_steps(const PetscScalar *residual) const override;
  // For each colour of the lattice, a natural array of the residual's slopes when that colour's points are moved.
  Buffer slopes();
  void slopes_to_rows(const ShortScalar *slopes, int j, int k, Scalar *rows) const;
  void classify(int j, int k, const Scalar *rows, FixedRows &fixed) const;
  bool has_drifted(int j, int k, const Scalar *rows, Scalar *old_rows) const;

  // Improves a correction, or zero, by sweeps, and adds it to the solution. With `predict`, the residual follows.
  void take_steps(const Scalar *correction, int sweeps, PetscReal omega, bool predict);
  void solve_fixed_rows(int j, int k);
  // Adds the stage that relaxes one of our own colours. It serves where the linear solver's colours would meet at a
  // periodic seam, or be many more.
  void add_colour(int colour, PetscReal omega);
  // Adds the stage that writes J steps + f to a natural array, where `residual_` holds -f.
  void add_prediction(Scalar *natural);
  std::ptrdiff_t first_row(int j, int k) const { return box_.index({box_.begin[0], j, k}); }

  LatticeColouring lattice_;
  const Box &box_;
  Operator jacobian_;
  Field steps_;
  Field residual_;
  Pipeline pipeline_;
  LineBuffer line_;
  std::vector<Scalar> natural_line_;
};

}  // namespace gmg::fas
