#include "petsc/mat/redundant_factor.hpp"

#include <petsc/private/matimpl.h>

#include <algorithm>

#include "support/boundary.hpp"

namespace gmg {
namespace {

using OwnedIS = Handle<IS, ISDestroy>;
constexpr const char *kGetPackage = "MatFactorGetSolverType_C";

struct RedundantFactor {
  MatSolverType package = nullptr;
  OwnedMat whole;   // the matrix
  OwnedMat factor;  // of `whole`
  Handle<VecScatter, VecScatterDestroy> gather;
  OwnedVec right_side;
  OwnedVec solution;
};

RedundantFactor &data_of(Mat factor) { return *static_cast<RedundantFactor *>(factor->data); }

OwnedMat gathered(Mat aij) {
  OwnedIS all;
  check(ISCreateStride(PETSC_COMM_SELF, aij->rmap->N, 0, 1, all.out()));
  IS indices = all;
  Mat *parts = nullptr;
  check(MatCreateSubMatrices(aij, 1, &indices, &indices, MAT_INITIAL_MATRIX, &parts));
  OwnedMat whole;
  check(MatDuplicate(parts[0], MAT_COPY_VALUES, whole.out()));
  check(MatDestroySubMatrices(1, &parts));
  check(MatPropagateSymmetryOptions(aij, whole));
  whole.get()->erroriffailure = aij->erroriffailure;
  return whole;
}

// The ordering is the package's preferred one, since one of the parallel matrix covers only a rank's rows.
void factor_symbolically(Mat factor, Mat aij, const MatFactorInfo *info) {
  RedundantFactor &data = data_of(factor);
  const MatFactorType type = factor->factortype;
  data.whole = gathered(aij);
  check(MatGetFactor(data.whole, data.package, type, data.factor.out()));
  check(MatSetOptionsPrefix(data.factor, as_object(factor)->prefix));
  OwnedIS rows;
  OwnedIS columns;
  if (data.factor.get()->canuseordering) {
    MatOrderingType ordering = nullptr;
    check(MatFactorGetPreferredOrdering(data.factor, type, &ordering));
    check(MatGetOrdering(data.whole, ordering, rows.out(), columns.out()));
  }
  switch (type) {
    case MAT_FACTOR_LU: return check(MatLUFactorSymbolic(data.factor, data.whole, rows, columns, info));
    case MAT_FACTOR_ILU: return check(MatILUFactorSymbolic(data.factor, data.whole, rows, columns, info));
    case MAT_FACTOR_CHOLESKY: return check(MatCholeskyFactorSymbolic(data.factor, data.whole, rows, info));
    default: return check(MatICCFactorSymbolic(data.factor, data.whole, rows, info));
  }
}

PetscErrorCode lu_symbolic(Mat factor, Mat aij, IS /*rows*/, IS /*columns*/, const MatFactorInfo *info) {
  return guarded([&] { factor_symbolically(factor, aij, info); });
}

PetscErrorCode cholesky_symbolic(Mat factor, Mat aij, IS ordering, const MatFactorInfo *info) {
  return lu_symbolic(factor, aij, ordering, ordering, info);
}

template <auto Numeric>
PetscErrorCode factor_numerically(Mat factor, Mat aij, const MatFactorInfo *info) {
  return guarded([&] {
    RedundantFactor &data = data_of(factor);
    check(MatCopy(gathered(aij), data.whole, SAME_NONZERO_PATTERN));
    check(MatFactorClearError(data.factor));
    check(Numeric(data.factor, data.whole, info));
    check(MatFactorGetError(data.factor, &factor->factorerrortype));
    factor->assembled = PETSC_TRUE;
  });
}

template <auto Solve>
PetscErrorCode solve(Mat factor, Vec b, Vec x) {
  return guarded([&] {
    RedundantFactor &data = data_of(factor);
    if (data.gather == nullptr) {
      check(VecScatterCreateToAll(b, data.gather.out(), data.right_side.out()));
      check(VecDuplicate(data.right_side, data.solution.out()));
    }
    check(VecScatterBegin(data.gather, b, data.right_side, INSERT_VALUES, SCATTER_FORWARD));
    check(VecScatterEnd(data.gather, b, data.right_side, INSERT_VALUES, SCATTER_FORWARD));
    check(Solve(data.factor, data.right_side, data.solution));
    std::copy_n(VecReader(data.solution).data() + factor->rmap->rstart, factor->rmap->n, VecWriter(x).data());
  });
}

PetscErrorCode get_info(Mat factor, MatInfoType /*type*/, MatInfo *info) {
  return guarded([&] {
    *info = {};
    if (data_of(factor).factor != nullptr) check(MatGetInfo(data_of(factor).factor, MAT_LOCAL, info));
  });
}

PetscErrorCode get_package(Mat factor, MatSolverType *package) {
  return guarded([&] { *package = data_of(factor).package; });
}

PetscErrorCode destroy(Mat factor) {
  return guarded([&] {
    delete static_cast<RedundantFactor *>(std::exchange(factor->data, nullptr));
    check(PetscObjectComposeFunction(as_object(factor), kGetPackage, NULL));
  });
}

}  // namespace

OwnedMat make_redundant_factor(Mat aij, MatSolverType package, MatFactorType type) {
  OwnedMat owner;
  check(MatCreate(PetscObjectComm(as_object(aij)), owner.out()));
  Mat factor = owner;
  check(MatSetLayouts(factor, aij->rmap, aij->cmap));
  check(PetscObjectChangeTypeName(as_object(factor), "gmgredundantfactor"));
  factor->data = new RedundantFactor;
  data_of(factor).package = package;
  factor->ops->destroy = destroy;
  factor->ops->lufactorsymbolic = factor->ops->ilufactorsymbolic = lu_symbolic;
  factor->ops->choleskyfactorsymbolic = factor->ops->iccfactorsymbolic = cholesky_symbolic;
  factor->ops->lufactornumeric = factor_numerically<MatLUFactorNumeric>;
  factor->ops->choleskyfactornumeric = factor_numerically<MatCholeskyFactorNumeric>;
  factor->ops->solve = solve<MatSolve>;
  factor->ops->solvetranspose = solve<MatSolveTranspose>;
  factor->ops->getinfo = get_info;
  factor->factortype = type;
  factor->preallocated = PETSC_TRUE;
  check(PetscStrallocpy(package, &factor->solvertype));
  check(PetscObjectComposeFunction(as_object(factor), kGetPackage, get_package));
  return owner;
}

}  // namespace gmg
