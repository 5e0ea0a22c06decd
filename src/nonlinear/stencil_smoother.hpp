// The smoother for one field that keeps the whole Jacobian. It evaluates the residual once, and follows its change
// from colour to colour with the Jacobian, which is much cheaper than the program's residual.
#pragma once
#include <memory>
#include <type_traits>

#include "nonlinear/padded_field.hpp"
#include "nonlinear/smoother.hpp"

namespace gmg::fas {

class StencilSmoother final : public Smoother {
 public:
  // Null for systems, and where the Jacobian would take too many residuals.
  static std::unique_ptr<Smoother> create(Problem &problem);
  StencilSmoother(Problem &problem, const Lattice &lattice);

  void smooth(int sweeps, PetscReal omega, bool may_predict) override;
  void smooth_after(Vec correction, int sweeps, PetscReal omega) override;
  bool evaluates_each_colour() const override { return false; }
  void respond(int field, PetscReal scale) override;

 private:
  // Differences are not much more accurate than single precision.
  using Coefficient = std::conditional_t<std::is_same_v<PetscScalar, double>, float, PetscScalar>;

  bool take_derivatives(FixedRows *fixed) override;
  double squared_steps(const PetscScalar *residual) const override;
  void load_steps(Vec values);
  // Improves the steps by sweeps, and adds them to the solution. With `predict`, the residual follows.
  void take_steps(int sweeps, PetscReal omega, bool predict);
  template <class Stage>
  void run_stages(int stages, Stage &&stage);
  bool difference(int colour, PetscReal step, bool compare);
  Coefficient *coefficients_of(std::ptrdiff_t first_row, int i) const;
  // Calls visit(row, diagonal, product, step) for each point of a colour in a region, or of all colours if that is
  // negative. `product` is the row of the Jacobian times the steps, and `step` refers to the point's own.
  template <class Visit>
  void for_products(const Box &region, int colour, Visit &&visit);
  template <class Visit>
  void for_lines(Visit &&visit) const;

  Lattice lattice_;
  std::vector<Point> offsets_;  // the centre comes first
  std::vector<int> slot_;       // a line stores its points colour by colour, point i at slot_[i]
  Buffer coefficients_;         // one for each offset, point after point
  PaddedField steps_;
};

}  // namespace gmg::fas
