#include "nonlinear/jacobian.hpp"

#include <numeric>
#include <string>

namespace gmg::fas {
namespace {

// The program's own choice of type may have no LU factorisation.
OwnedMat create_aij(DM da) {
  MatType type = nullptr;
  check(DMGetMatType(da, &type));
  const std::string chosen = type;
  OwnedMat matrix;
  check(DMSetMatType(da, MATAIJ));
  const PetscErrorCode code = DMCreateMatrix(da, matrix.out());
  check(DMSetMatType(da, chosen.c_str()));
  check(code);
  return matrix;
}

Vec residual_with_steps(Problem &problem, const Colouring &colouring, int colour, int field) {
  const int dof = problem.traits().dof;
  return problem.residual_near([&](PetscScalar *u) {
    colouring.for_points(colour, [&](std::ptrdiff_t n) { u[n * dof + field] += difference_step(u[n * dof + field]); });
  });
}

}  // namespace

JacobianMatrix::JacobianMatrix(Problem &problem, SNESGMGJacobian source)
    : problem_(problem), source_(source), matrix_(create_aij(problem.da())) {
  // DMDASetBlockFills() leaves out entries that the program knows to be zero.
  if (source == SNES_GMG_JACOBIAN_DIFFERENCE) check(MatSetOption(matrix_, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
}

void JacobianMatrix::update() {
  if (source_ == SNES_GMG_JACOBIAN_PROGRAM)
    return problem_.program().jacobian(problem_.da(), problem_.solution(), matrix_);
  const Colouring colouring(problem_.grid(), 2 * problem_.traits().width, true);
  for (int colour = 0; colour < colouring.count(); ++colour)
    for (int field = 0; field < problem_.traits().dof; ++field) difference(colouring, colour, field);
  check(MatAssemblyBegin(matrix_, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix_, MAT_FINAL_ASSEMBLY));

  // A column's step is known only where the column is owned.
  OwnedVec inverse_steps = problem_.new_vector();
  {
    const VecReader u(problem_.solution());
    std::transform(u.data(), u.data() + problem_.local_size(), VecWriter(inverse_steps).data(),
                   [](PetscScalar value) { return 1 / difference_step(value); });
  }
  check(MatDiagonalScale(matrix_, nullptr, inverse_steps));
}

// Each stencil holds at most one point of a colour, and that point caused the row's change.
void JacobianMatrix::difference(const Colouring &colouring, int colour, int field) {
  const Partition &grid = problem_.grid();
  const int dof = problem_.traits().dof;
  const std::vector<Point> offsets = problem_.traits().offsets();
  Vec base = problem_.residual();
  Vec change = residual_with_steps(problem_, colouring, colour, field);
  check(VecAXPY(change, -1, base));
  const VecReader values(change);
  std::vector<PetscInt> rows(dof);
  grid.box().for_points([&](const Point &point) {
    for (const Point &offset : offsets) {
      Point other = point + offset;
      if (!grid.wrap(other) || colouring.colour_of(other) != colour) continue;
      std::iota(rows.begin(), rows.end(), grid.number_of(point) * dof);
      const PetscInt column = grid.number_of(other) * dof + field;
      check(MatSetValues(matrix_, dof, rows.data(), 1, &column, values.data() + grid.box().index(point) * dof,
                         INSERT_VALUES));
    }
  });
}

void read_point_blocks(const Problem &problem, Mat jacobian, PointBlocks &blocks) {
  const int dof = problem.traits().dof;
  blocks.resize(problem.local_size() * dof);
  PetscInt first = 0;
  check(MatGetOwnershipRange(jacobian, &first, nullptr));
  std::vector<PetscInt> rows(dof);
  for (std::ptrdiff_t row = 0; row < problem.local_size(); row += dof) {
    std::iota(rows.begin(), rows.end(), first + static_cast<PetscInt>(row));
    check(MatGetValues(jacobian, dof, rows.data(), dof, rows.data(), &blocks[row * dof]));
  }
}

void difference_point_blocks(Problem &problem, const Colouring &colouring, PointBlocks &blocks,
                             std::vector<PetscReal> *coupling) {
  const int dof = problem.traits().dof;
  blocks.resize(problem.local_size() * dof);
  if (coupling != nullptr) coupling->assign(problem.local_size(), 0);
  const VecReader base(problem.residual());
  for (int colour = 0; colour < colouring.count(); ++colour)
    for (int field = 0; field < dof; ++field) {
      const VecReader moved(residual_with_steps(problem, colouring, colour, field));
      const VecReader u(problem.solution());
      const auto slope = [u = u.data(), moved = moved.data(), base = base.data(), dof, field](std::ptrdiff_t n,
                                                                                              int row) {
        return (moved[n * dof + row] - base[n * dof + row]) / difference_step(u[n * dof + field]);
      };
      colouring.for_points(colour, [&](std::ptrdiff_t n) {
        for (int row = 0; row < dof; ++row) blocks[(n * dof + row) * dof + field] = slope(n, row);
      });
      for (int other = 0; coupling != nullptr && other < colouring.count(); ++other)
        if (other != colour)
          colouring.for_points(
              other, [&](std::ptrdiff_t n) { (*coupling)[n * dof + field] += PetscAbsScalar(slope(n, field)); });
    }
}

}  // namespace gmg::fas
