#include "spectrum/exact_solver.hpp"

#include "stencil/derived_operators.hpp"

namespace gmg {
namespace {

constexpr double kLargestBand = 3e6;  // entries of a banded factor: 129^2 and 17^3 fit
constexpr double kTolerance = 1e-7;
constexpr PetscInt kMostIterations = 200;

bool cheap_to_factor(const LevelOperator &op) {
  const Point &size = op.partition().size();
  const double unknowns = op.partition().points() * op.dof();
  return unknowns * unknowns / *std::max_element(size.begin(), size.end()) <= kLargestBand;
}

}  // namespace

ExactSolver::ExactSolver(Hierarchy &hierarchy, LinearCycle &cycle, int index, const Basis &null_space,
                         const OptionScope &options)
    : hierarchy_(hierarchy), cycle_(cycle), index_(index), null_space_(null_space) {
  const LevelOperator &op = hierarchy.level(index).op;
  if (null_space.size() == 0 && cheap_to_factor(op)) {
    direct_ = std::make_unique<CoarsestSolver>(op, NullSpaceBound{}, options);
  } else {
    prepare_iteration(options);
  }
}

void ExactSolver::prepare_iteration(const OptionScope &options) {
  const LevelOperator &op = hierarchy_.level(index_).op;
  matrix_ = as_matrix(op, op.partition().comm());
  rhs_ = vector_for(op);
  solution_ = vector_for(op);
  preconditioned_ = [this](Vec in, Vec out) {
    check(MatMult(matrix_, in, out));
    hierarchy_.level(index_).b.read(VecReader(out).data());
    cycle_into(out);
  };
  const OwnedMat shell = as_shell(preconditioned_, rhs_);
  PC pc = nullptr;
  check(KSPCreate(op.partition().comm(), ksp_.out()));
  options.apply_to(as_object(ksp_.get()));
  check(KSPSetOperators(ksp_, shell, shell));
  check(KSPSetTolerances(ksp_, kTolerance, 0, PETSC_DEFAULT, kMostIterations));
  check(KSPGetPC(ksp_, &pc));
  options.apply_to(as_object(pc));
  check(PCSetType(pc, PCNONE));
  check(KSPSetFromOptions(ksp_));
}

void ExactSolver::cycle_into(Vec out) {
  Level &level = hierarchy_.level(index_);
  run_cycle(cycle_, hierarchy_.method.shape, index_, true);
  level.pipeline.flush();
  level.x.write(VecWriter(out).data());
  null_space_.project_out(out);
}

void ExactSolver::solve() {
  Level &level = hierarchy_.level(index_);
  if (direct_) return direct_->solve(level);
  cycle_into(rhs_);
  // After a failure the answer counts for nothing, and the plain cycle ends the eigensolve soonest.
  if (reliable_) {
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check(KSPSolve(ksp_, rhs_, solution_));
    check(KSPGetConvergedReason(ksp_, &reason));
    reliable_ = reason > 0;
  }
  level.x.read(VecReader(reliable_ ? solution_ : rhs_).data());
  level.pipeline.mark_changed();
}

}  // namespace gmg
