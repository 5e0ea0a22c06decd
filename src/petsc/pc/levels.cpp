// Public access to the grids and matrices of the levels.
#include "petsc/pc/pc_gmg.hpp"
#include "stencil/derived_operators.hpp"
#include "support/boundary.hpp"

namespace gmg {
namespace {

const Multigrid &multigrid_of(PC pc) {
  const Preconditioner &state = preconditioner_of(pc);
  if (!state.forward)
    throw Error(PETSC_ERR_ARG_WRONGSTATE, "The levels do not exist yet: call KSPSetUp() or PCSetUp() first");
  return *state.forward;
}

const Level &level_of(PC pc, PetscInt level, bool needs_transfer) {
  const Hierarchy &hierarchy = *multigrid_of(pc).hierarchy;
  const int last = hierarchy.coarsest() - (needs_transfer ? 1 : 0);
  if (level < 0 || level > last)
    throw Error(PETSC_ERR_ARG_OUTOFRANGE, text("There is no ", needs_transfer ? "transfer from " : "", "level ", level,
                                               ": give one from 0, the finest, to ", last));
  return hierarchy.level(static_cast<int>(level));
}

template <class T>
T &required(T *pointer) {
  if (pointer == nullptr)
    throw Error(PETSC_ERR_ARG_NULL, "An argument is null: give a grid, and an address for the result");
  return *pointer;
}

}  // namespace
}  // namespace gmg

using gmg::guarded;
using gmg::level_of;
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
  return guarded([&] { required(count) = gmg::multigrid_of(pc).hierarchy->coarsest() + 1; });
}

PetscErrorCode PCGMGGetLevelGrid(PC pc, PetscInt level, PCGMGGrid *grid) {
  return guarded([&] {
    level_of(pc, level, false);
    required(grid) = &gmg::preconditioner_of(pc).grids[level];
  });
}

PetscErrorCode PCGMGCreateLevelOperator(PC pc, PetscInt level, Mat *A) {
  return guarded([&] {
    const gmg::LevelOperator &op = level_of(pc, level, false).op;
    required(A) = gmg::as_matrix(op, op.partition().comm()).release();
  });
}

PetscErrorCode PCGMGCreateLevelInterpolation(PC pc, PetscInt level, Mat *P) {
  return guarded([&] { required(P) = level_of(pc, level, true).transfer->interpolation_matrix().release(); });
}

PetscErrorCode PCGMGCreateLevelRestriction(PC pc, PetscInt level, Mat *R) {
  return guarded([&] { required(R) = level_of(pc, level, true).transfer->restriction_matrix().release(); });
}
