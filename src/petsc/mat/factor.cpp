// Factorisations of a MATGMGSTENCIL. The factor is that of the AIJ copy. PETSc hands the factor's operations the
// original matrix, so we step in before each and put the copy in its place.
#include <petscgmg.h>

#include "petsc/mat/data.hpp"
#include "petsc/mat/intercept.hpp"
#include "petsc/mat/redundant_factor.hpp"

namespace gmg {
namespace {

void intercept_all(Mat factor);

template <auto Operation, class... Arguments>
PetscErrorCode with_aij(Mat factor, Mat mat, Arguments... arguments) {
  return guarded([&] {
    const auto own = Interception<Operation>::original(factor);
    check(own(factor, is_stencil_matrix(mat) ? current_aij(mat) : mat, arguments...));
    intercept_all(factor);  // the symbolic step chooses the numeric one
  });
}

template <auto... Operations>
void intercept(Mat factor) {
  (Interception<Operations>::install(factor, with_aij<Operations>), ...);
}

void intercept_all(Mat factor) {
  intercept<&_MatOps::lufactorsymbolic, &_MatOps::ilufactorsymbolic, &_MatOps::lufactornumeric,
            &_MatOps::choleskyfactorsymbolic, &_MatOps::iccfactorsymbolic, &_MatOps::choleskyfactornumeric>(factor);
}

constexpr std::array kPackages{MATSOLVERPETSC,        MATSOLVERMUMPS,   MATSOLVERSUPERLU,  MATSOLVERSUPERLU_DIST,
                               MATSOLVERUMFPACK,      MATSOLVERCHOLMOD, MATSOLVERKLU,      MATSOLVERMKL_PARDISO,
                               MATSOLVERMKL_CPARDISO, MATSOLVERPASTIX,  MATSOLVERSTRUMPACK};

bool offers(MatSolverType package, MatType matrix_type, MatFactorType type) {
  PetscErrorCode (*create)(Mat, MatFactorType, Mat *) = nullptr;
  check(MatSolverTypeGet(package, matrix_type, type, nullptr, nullptr, &create));
  return create != nullptr;
}

// On one rank, the default PC asks for a factor of PETSc's own while the options are read, even if another PC then
// takes its place. That needs no entries yet.
OwnedMat empty_aij_like(Mat mat) {
  OwnedMat aij;
  check(MatCreateSeqAIJ(PetscObjectComm(as_object(mat)), mat->rmap->n, mat->cmap->n, 0, nullptr, aij.out()));
  check(MatSetBlockSizesFromMats(aij, mat, mat));
  check(MatPropagateSymmetryOptions(mat, aij));
  return aij;
}

// PETSc tells from a matrix's type alone whether a factor is available, and ours has one type on any number of ranks.
// So what a package offers on one rank must work on several. There PETSc's own solver, which is the default, stands for
// AIJ's default; and a package without a parallel form factors a copy of the whole matrix on each rank.
template <std::size_t kPackage>
PetscErrorCode get_factor(Mat mat, MatFactorType type, Mat *factor) {
  return guarded([&] {
    const bool parallel = stencil_values(mat).pattern().partition().ranks() > 1;
    const OwnedMat outline = kPackage == 0 && !parallel ? empty_aij_like(mat) : OwnedMat();
    Mat aij = outline != nullptr ? outline.get() : current_aij(mat);
    MatSolverType package = kPackage == 0 && parallel ? nullptr : kPackages[kPackage];
    if (!parallel || offers(package, MATMPIAIJ, type)) {
      check(MatGetFactor(aij, package, type, factor));
    } else {
      *factor = make_redundant_factor(aij, kPackages[kPackage], type).release();
    }
    intercept_all(*factor);
  });
}

template <std::size_t kPackage>
void register_package() {
  for (const MatFactorType type : {MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY, MAT_FACTOR_ILU, MAT_FACTOR_ICC})
    if (offers(kPackages[kPackage], MATSEQAIJ, type))
      check(MatSolverTypeRegister(kPackages[kPackage], MATGMGSTENCIL, type, get_factor<kPackage>));
}

template <std::size_t... kPackage>
void register_packages(std::index_sequence<kPackage...> /*packages*/) {
  (register_package<kPackage>(), ...);
}

}  // namespace

void register_stencil_factorizations() { register_packages(std::make_index_sequence<kPackages.size()>()); }

}  // namespace gmg
