#include "spectrum/linear_map.hpp"

#include "support/boundary.hpp"

namespace gmg {
namespace {

// A vector is new to a basis if this much of it lies outside.
constexpr double kIndependence = 1e-5;

PetscErrorCode multiply(Mat shell, Vec in, Vec out) {
  return guarded([&] {
    const LinearMap *map = nullptr;
    check(MatShellGetContext(shell, static_cast<void *>(&map)));
    (*map)(in, out);
  });
}

}  // namespace

OwnedVec vector_for(const LevelOperator &op) {
  OwnedVec vec;
  check(VecCreate(op.partition().comm(), vec.out()));
  check(VecSetSizes(vec, static_cast<PetscInt>(op.box().count() * op.dof()), PETSC_DETERMINE));
  check(VecSetType(vec, VECSTANDARD));
  return vec;
}

OwnedVec vector_for(Mat matrix) {
  OwnedVec vec;
  check(MatCreateVecs(matrix, vec.out(), nullptr));
  return vec;
}

OwnedMat as_shell(const LinearMap &map, Vec model) {
  PetscInt rows = 0;
  OwnedMat shell;
  check(VecGetLocalSize(model, &rows));
  check(MatCreateShell(PetscObjectComm(as_object(model)), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE,
                       const_cast<LinearMap *>(&map), shell.out()));
  check(MatShellSetOperation(shell, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  return shell;
}

double norm_of(Vec vec, NormType type) {
  PetscReal norm = 0;
  check(VecNorm(vec, type, &norm));
  return norm;
}

void Basis::add(OwnedVec vec) {
  const double before = norm_of(vec);
  // Twice, since once loses orthogonality where much cancels.
  project_out(vec);
  project_out(vec);
  const double after = norm_of(vec);
  if (after <= kIndependence * before) return;
  check(VecScale(vec, 1 / after));
  vectors_.push_back(std::move(vec));
}

void Basis::project_out(Vec vec) const {
  for (const OwnedVec &member : vectors_) {
    PetscScalar share = 0;
    check(VecDot(vec, member, &share));
    check(VecAXPY(vec, -share, member));
  }
}

}  // namespace gmg
