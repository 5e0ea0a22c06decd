// Public access to the grids and matrices of the levels.
#include "petsc/pc/pc_gmg.hpp"
#include "stencil/derived_operators.hpp"
#include "support/boundary.hpp"

namespace gmg {
namespace {

template <class T>
T &required(T *pointer) {
  if (pointer == nullptr)
    throw Error(PETSC_ERR_ARG_NULL, "An argument is null: give a grid, and an address for the result");
  return *pointer;
}

OwnedMat level_matrix(const Hierarchy &hierarchy, int index) {
  if (const auto &aggregation = hierarchy.aggregation)
    return aggregation->levels()[index].op.as_matrix(1 / aggregation->scale());
  const LevelOperator &op = hierarchy.level(index).op;
  return as_matrix(op, op.partition().comm());
}

OwnedMat transfer_matrix(const Hierarchy &hierarchy, int index, bool restricts) {
  if (!hierarchy.aggregation) {
    const Transfer &transfer = *hierarchy.level(index).transfer;
    return restricts ? transfer.restriction_matrix() : transfer.interpolation_matrix();
  }
  const std::deque<AggregateLevel> &levels = hierarchy.aggregation->levels();
  OwnedMat interpolation = levels[index].interpolation_matrix();
  if (!restricts) return interpolation;
  OwnedMat restriction;
  check(MatTranspose(interpolation, MAT_INITIAL_MATRIX, restriction.out()));
  return restriction;
}

}  // namespace

const Hierarchy &hierarchy_with(PC pc, PetscInt level, int coarser) {
  const Preconditioner &state = preconditioner_of(pc);
  if (!state.forward)
    throw Error(PETSC_ERR_ARG_WRONGSTATE, "The levels do not exist yet: call KSPSetUp() or PCSetUp() first");
  const Hierarchy &hierarchy = *state.forward->hierarchy;
  const int last = hierarchy.coarsest() - coarser;
  if (level < 0 || level > last)
    throw Error(PETSC_ERR_ARG_OUTOFRANGE, text("There is no ", coarser > 0 ? "transfer from " : "", "level ", level,
                                               ": give one from 0, the finest, to ", last));
  return hierarchy;
}

}  // namespace gmg

using gmg::guarded;
using gmg::hierarchy_with;
using gmg::required;

PetscErrorCode PCGMGGridGetCorners(PCGMGGrid grid, PetscInt size[3], PetscInt start[3], PetscInt extent[3]) {
  return guarded([&] {
    const gmg::Partition &partition = required(grid).partition;
    for (int d = 0; d < 3; ++d) {
      if (size != nullptr) size[d] = partition.size()[d];
      if (start != nullptr) start[d] = partition.box().begin[d];
      if (extent != nullptr) extent[d] = partition.box().extent(d);
    }
  });
}

PetscErrorCode PCGMGGridGetIndex(PCGMGGrid grid, MatStencil point, PetscInt *index) {
  return guarded([&] {
    const PCGMGGridData &data = required(grid);
    gmg::Point at{static_cast<int>(point.i), data.dimension > 1 ? static_cast<int>(point.j) : 0,
                  data.dimension > 2 ? static_cast<int>(point.k) : 0};
    const PetscInt component = data.dof > 1 ? point.c : 0;
    if (component < 0 || component >= data.dof)
      throw gmg::Error(PETSC_ERR_ARG_OUTOFRANGE,
                       gmg::text("There is no component ", component, ": give 0 to ", data.dof - 1));
    required(index) = data.partition.wrap(at) ? data.partition.number_of(at) * data.dof + component : -1;
  });
}

PetscErrorCode PCGMGGetLevelCount(PC pc, PetscInt *count) {
  return guarded([&] { required(count) = hierarchy_with(pc, 0).coarsest() + 1; });
}

PetscErrorCode PCGMGGetLevelGrid(PC pc, PetscInt level, PCGMGGrid *grid) {
  return guarded([&] {
    (void)hierarchy_with(pc, level).level(static_cast<int>(level));  // which refuses one that has no grid
    required(grid) = &gmg::preconditioner_of(pc).grids[level];
  });
}

PetscErrorCode PCGMGCreateLevelOperator(PC pc, PetscInt level, Mat *A) {
  return guarded(
      [&] { required(A) = gmg::level_matrix(hierarchy_with(pc, level), static_cast<int>(level)).release(); });
}

PetscErrorCode PCGMGCreateLevelInterpolation(PC pc, PetscInt level, Mat *P) {
  return guarded([&] {
    required(P) = gmg::transfer_matrix(hierarchy_with(pc, level, 1), static_cast<int>(level), false).release();
  });
}

PetscErrorCode PCGMGCreateLevelRestriction(PC pc, PetscInt level, Mat *R) {
  return guarded([&] {
    required(R) = gmg::transfer_matrix(hierarchy_with(pc, level, 1), static_cast<int>(level), true).release();
  });
}
