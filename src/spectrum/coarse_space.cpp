#include "spectrum/coarse_space.hpp"

namespace gmg {
namespace {

constexpr double kTolerance = 1e-8;
constexpr PetscInt kMostIterations = 500;
// Weights may be stored in single precision.
constexpr double kLargestMisfit = 1e-5;

}  // namespace

// P* P is a mass matrix, whose condition does not depend on the grid's size.
CoarseSpace::CoarseSpace(const Hierarchy &hierarchy, int index)
    : coarse_op_(hierarchy.level(index + 1).op),
      interpolation_(hierarchy.level(index).transfer->interpolation_matrix()),
      rhs_(vector_for(coarse_op_)),
      fit_(vector_for(coarse_op_)) {
  OwnedMat mass;
  PC pc = nullptr;
  check(MatHermitianTranspose(interpolation_, MAT_INITIAL_MATRIX, adjoint_.out()));
  check(MatMatMult(adjoint_, interpolation_, MAT_INITIAL_MATRIX, PETSC_DEFAULT, mass.out()));
  check(KSPCreate(coarse_op_.partition().comm(), normal_equations_.out()));
  check(KSPSetOperators(normal_equations_, mass, mass));
  check(KSPSetType(normal_equations_, KSPCG));
  check(KSPSetTolerances(normal_equations_, kTolerance, PETSC_DEFAULT, PETSC_DEFAULT, kMostIterations));
  check(KSPGetPC(normal_equations_, &pc));
  check(PCSetType(pc, PCJACOBI));
}

void CoarseSpace::project_out(Vec fine) {
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  check(MatMult(adjoint_, fine, rhs_));
  check(VecScale(rhs_, -1));
  check(KSPSolve(normal_equations_, rhs_, fit_));
  check(KSPGetConvergedReason(normal_equations_, &reason));
  reliable_ = reliable_ && reason > 0;
  check(MatMultAdd(interpolation_, fit_, fine, fine));
}

Basis CoarseSpace::preimages(const Basis &fine) {
  Basis coarse;
  for (Vec member : fine.vectors()) {
    OwnedVec misfit;
    check(VecDuplicate(member, misfit.out()));
    check(VecCopy(member, misfit));
    project_out(misfit);
    if (norm_of(misfit) <= kLargestMisfit) coarse.add(std::exchange(fit_, vector_for(coarse_op_)));
  }
  return coarse;
}

}  // namespace gmg
