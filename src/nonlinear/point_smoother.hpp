// Multicolour Gauss-Seidel for F(u) = b: each point in turn takes a Newton step in its own unknowns.
#pragma once
#include <cstdint>
#include <optional>

#include "nonlinear/jacobian.hpp"

namespace gmg::fas {

// A local row, with a number that belongs to it.
struct MarkedRow {
  std::ptrdiff_t row;
  PetscScalar value;
};

// Rows that do not involve their own field at any other point: Dirichlet conditions, masks and algebraic fields.
struct FixedRows {
  std::vector<std::uint8_t> mask;
  std::vector<MarkedRow> diagonals;
};

class PointSmoother {
 public:
  PointSmoother(Problem &problem, SNESGMGJacobian source);

  int colours() const { return colouring_.count(); }
  const FixedRows &fixed() const { return fixed_; }
  // Takes the point blocks at the current solution, and finds the fixed rows.
  void survey();
  // Takes the point blocks at the current solution, and notes whether they have changed.
  void linearise();
  // Collective. Whether the last linearise() changed a block by more than a few per cent.
  bool drifting() const { return drifting_; }
  // The blocks belong to another problem.
  void expire() { expired_ = true; }
  bool expired() const { return expired_; }

  // One residual for each colour. The step of a point is left out if it is not finite.
  void sweep(PetscReal omega);
  // Whether a sweep would change the solution by no more than rounding errors.
  bool at_rounding_level();

 private:
  void take_blocks(PointBlocks &blocks);
  void invert(PointBlocks &blocks) const;
  template <class Dof>
  void relax_colour(int colour, PetscReal omega, Dof dof);

  Problem &problem_;
  SNESGMGJacobian source_;
  Colouring colouring_;
  std::optional<JacobianMatrix> program_jacobian_;
  PointBlocks inverses_;
  PointBlocks previous_;
  FixedRows fixed_;
  bool drifting_ = false;
  bool expired_ = true;
};

}  // namespace gmg::fas
