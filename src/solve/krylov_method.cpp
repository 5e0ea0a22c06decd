#include "solve/krylov_method.hpp"

#include <cmath>

#include "solve/krylov_kernels.hpp"
#include "support/reduce.hpp"

namespace gmg {

LinearSystem::LinearSystem(PC pc, bool transposed, Vec b, Vec x, std::deque<OwnedVec> &pool)
    : pc_(pc), transposed_(transposed), b_(b), x_(x), pool_(pool) {
  check(PCGetOperators(pc, &matrix_, nullptr));
  check((transposed ? MatGetTransposeNullSpace : MatGetNullSpace)(matrix_, &null_space_));
}

Vec LinearSystem::work(std::size_t index) const {
  if (pool_.size() <= index) pool_.resize(index + 1);
  if (pool_[index] == nullptr) check(VecDuplicate(x_, pool_[index].out()));
  return pool_[index];
}

void LinearSystem::multiply(Vec in, Vec out) const {
  check((transposed_ ? MatMultTranspose : MatMult)(matrix_, in, out));
}

double LinearSystem::residual(Vec out) const {
  multiply(x_, out);
  PetscInt count = 0;
  check(VecGetLocalSize(out, &count));
  const double squares =
      krylov_kernels(Precision::Double).finish_residual(count, VecReader(b_).data(), VecWriter(out).data());
  check(PetscLogFlops(3.0 * static_cast<double>(count)));
  return std::sqrt(reduced(PetscObjectComm(as_object(out)), MPI_SUM, squares));
}

void LinearSystem::precondition(Vec in, Vec out) const {
  check((transposed_ ? PCApplyTranspose : PCApply)(pc_, in, out));
  if (null_space_ != nullptr) check(MatNullSpaceRemove(null_space_, out));
}

}  // namespace gmg
