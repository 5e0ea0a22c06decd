#include "spectrum/null_space.hpp"

#include "support/reduce.hpp"

namespace gmg {
namespace {

// Loose enough for a matrix that is applied by differencing.
constexpr double kNegligibleProduct = 1e-6;

bool takes_constant_to_zero(const LevelOperator &op, int component) {
  bool zero = true;
  for (const Block &block : op.shape().blocks()) {
    if (block.column != component) continue;
    op.box().for_points([&](const Point &point) {
      zero = zero && (op.block_sum(point, block) == Scalar{} || op.fixed(point, block.row));
    });
  }
  return !on_any_rank(op.partition().comm(), !zero);
}

}  // namespace

void add_attached_null_space(Basis &basis, Mat matrix) {
  MatNullSpace space = nullptr;
  check(MatGetNullSpace(matrix, &space));
  if (space == nullptr) return;
  PetscBool has_constant = PETSC_FALSE;
  PetscInt count = 0;
  const Vec *vectors = nullptr;
  check(MatNullSpaceGetVecs(space, &has_constant, &count, &vectors));
  for (PetscInt index = has_constant == PETSC_TRUE ? -1 : 0; index < count; ++index) {
    OwnedVec vec = vector_for(matrix);
    check(index < 0 ? VecSet(vec, 1) : VecCopy(vectors[index], vec));
    basis.add(std::move(vec));
  }
}

void add_constant_null_space(Basis &basis, const LevelOperator &op) {
  for (int component = 0; component < op.dof(); ++component) {
    if (!takes_constant_to_zero(op, component)) continue;
    OwnedVec constant = vector_for(op);
    {
      const VecWriter values(constant);
      op.box().for_points([&](const Point &point) {
        values.data()[op.box().index(point) * op.dof() + component] = op.fixed(point, component) ? 0 : 1;
      });
    }
    basis.add(std::move(constant));
  }
}

void add_shared_null_space(Basis &basis, const Basis &candidates, Mat matrix) {
  if (candidates.size() == 0) return;
  const OwnedVec random = vector_for(matrix);
  const OwnedVec product = vector_for(matrix);
  check(VecSetRandom(random, nullptr));
  check(MatMult(matrix, random, product));
  const double typical = norm_of(product) / norm_of(random);
  for (Vec candidate : candidates.vectors()) {
    check(MatMult(matrix, candidate, product));
    if (norm_of(product) > kNegligibleProduct * typical) continue;
    OwnedVec copy = vector_for(matrix);
    check(VecCopy(candidate, copy));
    basis.add(std::move(copy));
  }
}

}  // namespace gmg
