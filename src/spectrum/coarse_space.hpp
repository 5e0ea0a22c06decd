// The range of a level's interpolation P: the errors that the next coarser grid can represent.
#pragma once
#include "solve/hierarchy.hpp"
#include "spectrum/linear_map.hpp"

namespace gmg {

// All of it is collective.
class CoarseSpace {
 public:
  CoarseSpace(const Hierarchy &hierarchy, int index);

  // Applies the orthogonal projection Q = I - P (P* P)^-1 P*, in place.
  void project_out(Vec fine);
  // The coarse vectors that interpolate to the members of `fine`, where there are such.
  Basis preimages(const Basis &fine);
  // False once a projection was not accurate.
  bool reliable() const { return reliable_; }

 private:
  const LevelOperator &coarse_op_;
  OwnedMat interpolation_;
  OwnedMat adjoint_;
  OwnedKSP normal_equations_;
  OwnedVec rhs_;
  OwnedVec fit_;  // the last least-squares solution, negated
  bool reliable_ = true;
};

}  // namespace gmg
