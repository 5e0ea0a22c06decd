// Derivatives of a problem's residual at its current solution.
#pragma once
#include <vector>

#include "nonlinear/colouring.hpp"
#include "nonlinear/problem.hpp"
#include "nonlinear/settings.hpp"

namespace gmg::fas {

// The whole Jacobian, as an AIJ matrix.
class JacobianMatrix {
 public:
  JacobianMatrix(Problem &problem, SNESGMGJacobian source);

  void update();
  Mat matrix() const { return matrix_; }

 private:
  void difference(const Colouring &colouring, int colour, int field);

  Problem &problem_;
  SNESGMGJacobian source_;
  OwnedMat matrix_;
};

// Each point's derivatives by its own unknowns: dof x dof values a point, row after row.
using PointBlocks = std::vector<PetscScalar>;

void read_point_blocks(const Problem &problem, Mat jacobian, PointBlocks &blocks);

// Takes one residual for each colour and field. `coupling`, if given, gets for each row an estimate of how strongly
// it depends on its own field at the other points.
void difference_point_blocks(Problem &problem, const Colouring &colouring, PointBlocks &blocks,
                             std::vector<PetscReal> *coupling = nullptr);

}  // namespace gmg::fas
