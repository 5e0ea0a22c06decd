#include "input/read_operator.hpp"

#include "matrix/view.hpp"
#include "stencil/probing.hpp"
#include "support/events.hpp"
#include "support/handle.hpp"
#include "support/reduce.hpp"
#include "support/versions.hpp"

namespace gmg {

bool gives_rows(Mat matrix) {
  PetscBool has_rows = PETSC_FALSE;
  PetscBool converts = PETSC_FALSE;  // to AIJ, though it lacks MatGetRow()
  check(MatHasOperation(matrix, MATOP_GET_ROW, &has_rows));
  check(PetscObjectBaseTypeCompareAny(as_object(matrix), &converts, MATIS, MATMPIMAIJ, MATSEQMAIJ, ""));
  if (has_type(matrix, MATMPISELL)) return sliced_parts() != nullptr;
  return converts == PETSC_TRUE || (has_rows == PETSC_TRUE && !has_type(matrix, MATSHELL));
}

OwnedVec vector_for(Mat matrix, DM da) {
  VecType type = nullptr;
  OwnedVec vec;
  check(MatGetVecType(matrix, &type));
  if (da != nullptr && std::string(type) == VECSTANDARD) {
    check(DMCreateGlobalVector(da, vec.out()));
  } else {
    check(MatCreateVecs(matrix, vec.out(), nullptr));
    if (da != nullptr) check(VecSetDM(vec, da));
  }
  return vec;
}

void require_assembled(Mat matrix, MPI_Comm comm) {
  PetscBool assembled = PETSC_FALSE;
  check(MatAssembled(matrix, &assembled));
  agree(comm, PETSC_ERR_ARG_WRONGSTATE,
        assembled == PETSC_TRUE ? "" : "The matrix is not assembled: call MatAssemblyBegin() and MatAssemblyEnd()");
}

Operator read_operator(const Program &program, Format format) {
  if (program.da != nullptr) return read_operator(program.matrix, program.da, program.comm, format);
  const LoggedScope scope(Event::Read);
  return program.embedding->read(AijRows(program.matrix), format);
}

Operator read_operator(Mat matrix, DM da, MPI_Comm comm, Format format) {
  const LoggedScope scope(Event::Read);
  DMDALocalInfo info;
  check(DMDAGetLocalInfo(da, &info));
  const MatrixGrid grid{Partition(da, comm), static_cast<int>(info.dof), static_cast<int>(info.sw)};

  if (const std::optional<StencilMatrixView> stencil = view_stencil_matrix(matrix);
      stencil && stencil->is_on(grid.partition, grid.dof))
    return read_lines({stencil->entries, stencil->line, stencil->line_id}, grid, format);
  if (!gives_rows(matrix)) return probe(matrix, vector_for(matrix, da), grid, info.st == DMDA_STENCIL_STAR, format);
  require_assembled(matrix, comm);
  return read_rows(matrix, grid, format);
}

}  // namespace gmg
