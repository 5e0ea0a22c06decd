#include "cycle/coarsest_solver.hpp"

#include <climits>

#include "stencil/derived_operators.hpp"

namespace gmg {
namespace {

constexpr double kLargestPseudoInverse = 200;

// The local row with the largest diagonal among the coupled ones, on the one rank that has the largest; else -1.
PetscInt row_to_pin(const Operator &op, MPI_Comm comm) {
  PetscInt row = -1;
  double largest = 0;
  op.box().for_points([&](const Point &point) {
    const double size = op.uncoupled(point, 0) ? 0 : std::abs(op.coefficient(point, 0));
    // Rounding must not decide between equals, or the ownership would.
    if (size <= 1.001 * largest) return;
    largest = size;
    row = static_cast<PetscInt>(op.box().index(point));
  });
  const bool candidate = 1.001 * largest >= reduced(comm, MPI_MAX, largest);
  return reduced(comm, MPI_MIN, candidate ? rank_of(comm) : INT_MAX) == rank_of(comm) ? row : -1;
}

}  // namespace

CoarsestSolver::CoarsestSolver(const Operator &op, bool constant_null_space, const std::string &prefix) {
  const Partition &partition = op.partition();
  comm_ = partition.ranks() == 1 ? Communicator::self() : Communicator::subset(partition.comm(), partition.active());
  std::string complaint;
  try {
    if (partition.active()) set_up(op, constant_null_space, prefix);
  } catch (const PetscFailure &) {
    complaint = text("The solver of the coarsest grid could not be set up: check the options -", prefix, "*");
  }
  agree(partition.comm(), PETSC_ERR_ARG_WRONG, complaint);
}

void CoarsestSolver::set_up(const Operator &op, bool constant_null_space, const std::string &prefix) {
  const OwnedMat matrix = as_matrix(op, comm_.get());
  check(MatCreateVecs(matrix, x_.out(), b_.out()));
  check(VecDuplicate(x_, scale_.out()));
  check(MatGetDiagonal(matrix, scale_));
  {
    const PetscInt pinned = constant_null_space ? row_to_pin(op, comm_.get()) : -1;
    const VecWriter scale(scale_);
    const VecWriter added(x_);
    for (PetscInt row = 0; row < op.box().count() * op.dof(); ++row) {
      // Points that were kept out of the coarse grids have empty rows.
      const Scalar diagonal = scale.data()[row];
      added.data()[row] = row == pinned ? diagonal : diagonal == Scalar{} ? Scalar{1} : Scalar{};
      scale.data()[row] = 1 / std::sqrt(std::abs(diagonal + added.data()[row]));
    }
  }
  check(MatDiagonalSet(matrix, x_, ADD_VALUES));
  check(MatDiagonalScale(matrix, scale_, scale_));

  PC pc = nullptr;
  check(KSPCreate(comm_.get(), ksp_.out()));
  check(KSPSetOptionsPrefix(ksp_, prefix.c_str()));
  check(KSPSetOperators(ksp_, matrix, matrix));
  check(KSPSetType(ksp_, KSPPREONLY));
  check(KSPGetPC(ksp_, &pc));
  const bool small = op.partition().points() * op.dof() <= kLargestPseudoInverse;
  check(PCSetType(pc, op.partition().ranks() > 1 ? PCREDUNDANT : small ? PCSVD : PCLU));
  check(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
  check(KSPSetFromOptions(ksp_));
  check(KSPSetUp(ksp_));
  KSPType ksp_type = nullptr;
  PCType pc_type = nullptr;
  check(KSPGetType(ksp_, &ksp_type));
  check(PCGetType(pc, &pc_type));
  description_ = text("KSP ", ksp_type, " with PC ", pc_type, " (options -", prefix, "*)");
}

void CoarsestSolver::solve(Level &level) {
  level.pipeline.flush();
  if (ksp_.get() == nullptr) return;
  level.b.write(VecWriter(b_).data());
  check(VecPointwiseMult(b_, b_, scale_));
  check(VecZeroEntries(x_));
  check(KSPSolve(ksp_, b_, x_));
  check(VecPointwiseMult(x_, x_, scale_));
  level.x.read(VecReader(x_).data());
  level.pipeline.mark_changed();
}

}  // namespace gmg
