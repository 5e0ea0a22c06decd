// Factorisations of a MATGMGSTENCIL. The factor is that of the AIJ copy. PETSc hands the factor's operations the
// original matrix, so we step in before each and put the copy in its place.
#include <petscgmg.h>

#include "petsc/boundary.hpp"
#include "petsc/stencil_matrix_data.hpp"

namespace gmg {
namespace {

using Operations = struct _MatOps;

// The factor's own operation is kept among its composed functions, under a name with the operation's place in the
// table.
template <auto Operation>
std::string keeping_name(Mat factor) {
  const auto *table = reinterpret_cast<const char *>(factor->ops);
  return text("GMGStencilFactorOperation", reinterpret_cast<const char *>(&(factor->ops->*Operation)) - table, "_C");
}

void intercept_all(Mat factor);

template <auto Operation, class... Arguments>
PetscErrorCode with_aij(Mat factor, Mat mat, Arguments... arguments) {
  return guarded([&] {
    PetscErrorCode (*own)(Mat, Mat, Arguments...) = nullptr;
    check(PetscObjectQueryFunction(as_object(factor), keeping_name<Operation>(factor).c_str(), &own));
    check(own(factor, is_stencil_matrix(mat) ? current_aij(mat) : mat, arguments...));
    intercept_all(factor);  // the symbolic step chooses the numeric one
  });
}

template <auto Operation>
void intercept(Mat factor) {
  auto &operation = factor->ops->*Operation;
  const std::remove_reference_t<decltype(operation)> ours = with_aij<Operation>;
  if (operation == nullptr || operation == ours) return;
  check(PetscObjectComposeFunction(as_object(factor), keeping_name<Operation>(factor).c_str(), operation));
  operation = ours;
}

void intercept_all(Mat factor) {
  intercept<&Operations::lufactorsymbolic>(factor);
  intercept<&Operations::ilufactorsymbolic>(factor);
  intercept<&Operations::lufactornumeric>(factor);
  intercept<&Operations::choleskyfactorsymbolic>(factor);
  intercept<&Operations::iccfactorsymbolic>(factor);
  intercept<&Operations::choleskyfactornumeric>(factor);
}

constexpr std::array kPackages{MATSOLVERPETSC,   MATSOLVERMUMPS,   MATSOLVERSUPERLU, MATSOLVERSUPERLU_DIST,
                               MATSOLVERUMFPACK, MATSOLVERCHOLMOD, MATSOLVERKLU,     MATSOLVERMKL_PARDISO};

// PETSc's own solver is the default but has no parallel form. There, take the package that AIJ has as its default.
template <std::size_t kPackage>
PetscErrorCode get_factor(Mat mat, MatFactorType type, Mat *factor) {
  return guarded([&] {
    const bool by_default = kPackage == 0 && stencil_values(mat).layout().partition().ranks() > 1;
    check(MatGetFactor(current_aij(mat), by_default ? nullptr : kPackages[kPackage], type, factor));
    intercept_all(*factor);
  });
}

template <std::size_t... kPackage>
void register_packages(std::index_sequence<kPackage...> /*packages*/) {
  for (const MatFactorType type : {MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY, MAT_FACTOR_ILU, MAT_FACTOR_ICC})
    (check(MatSolverTypeRegister(kPackages[kPackage], MATGMGSTENCIL, type, get_factor<kPackage>)), ...);
}

}  // namespace

void register_stencil_factorizations() { register_packages(std::make_index_sequence<kPackages.size()>()); }

}  // namespace gmg
