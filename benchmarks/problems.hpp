// The benchmark's problems: -div(k K grad u) = f on the unit square or cube with u = 0 on the boundary, K diagonal.
// Rows are scaled by the cell volume, and boundary rows and columns keep only their diagonal.
#pragma once
#include <petscdmda.h>
#include <petscksp.h>

#include <array>
#include <cmath>
#include <cstdint>
#include <string>

#include "grid/box.hpp"
#include "support/handle.hpp"

namespace gmg::benchmark {

using Position = std::array<double, 3>;
// The centre, then the lower and upper neighbour along each axis.
using Row = std::array<PetscScalar, 7>;

inline Point step_to(int entry) {
  Point step{};
  if (entry > 0) step[(entry - 1) / 2] = entry % 2 == 1 ? -1 : 1;
  return step;
}

// A number in [0, 1) that does not depend on the ownership.
inline double noise(const Point &point) {
  std::uint64_t state = 0;
  for (const int index : point) {
    state = (state + index + 1) * 0x9e3779b97f4a7c15U;
    state ^= state >> 29;
  }
  return std::ldexp(static_cast<double>((state * 0xbf58476d1ce4e5b9U) >> 11), -53);
}

struct Equation {
  int dimension = 3;
  double (*coefficient)(const Position &) = [](const Position &) { return 1.0; };
  Position anisotropy{1, 1, 1};

  Box interior(int size) const {
    const int deep = dimension > 2 ? 1 : 0;
    return {{1, 1, deep}, {size - 1, size - 1, deep != 0 ? size - 1 : 1}};
  }

  // k is taken midway between neighbours.
  Row row(const Point &point, int size) const {
    const double h = 1.0 / (size - 1);
    const Box inside = interior(size);
    Row values{};
    for (int entry = 1; entry <= 2 * dimension; ++entry) {
      const Point neighbour = point + step_to(entry);
      const Point twice = point + neighbour;
      const double coupling = (dimension == 3 ? h : 1) * anisotropy[(entry - 1) / 2] *
                              coefficient({twice[0] * h / 2, twice[1] * h / 2, twice[2] * h / 2});
      values[0] += coupling;
      if (inside.contains(point) && inside.contains(neighbour)) values[entry] = -coupling;
    }
    return values;
  }
};

inline Equation equation_named(const std::string &name, int dimension) {
  Equation equation;
  equation.dimension = dimension;
  if (name == "variable") {  // smooth, with a contrast of 100, and no two lines alike
    equation.coefficient = [](const Position &x) {
      return std::pow(10.0, std::sin(7 * x[0] + 3 * x[1] * x[2] + 5 * x[1] * x[1] + 4 * x[2]));
    };
  } else if (name == "jumps") {  // 5 islands along each axis, whose edges follow no coarse grid
    equation.coefficient = [](const Position &x) {
      const auto on_island = [](double t) { return std::fmod(5 * t + 0.71, 1.0) < 0.43; };
      return on_island(x[0]) && on_island(x[1]) && (x[2] == 0 || on_island(x[2])) ? 1e4 : 1.0;
    };
  } else if (name == "anisotropic") {
    equation.anisotropy = {1, 1e-2, 1};
  } else if (name != "poisson") {
    throw Error(PETSC_ERR_ARG_UNKNOWN_TYPE, "-problem is one of poisson, variable, jumps and anisotropic");
  }
  return equation;
}

inline Box owned_box(DM da) {
  DMDALocalInfo info;
  check(DMDAGetLocalInfo(da, &info));
  const Point begin{static_cast<int>(info.xs), static_cast<int>(info.ys), static_cast<int>(info.zs)};
  return {begin, begin + Point{static_cast<int>(info.xm), static_cast<int>(info.ym), static_cast<int>(info.zm)}};
}

inline void assemble(const Equation &equation, DM da, Mat matrix) {
  DMDALocalInfo info;
  check(DMDAGetLocalInfo(da, &info));
  owned_box(da).for_points([&](const Point &point) {
    Row values = equation.row(point, static_cast<int>(info.mx));
    std::array<MatStencil, 7> columns{};
    PetscInt count = 0;
    for (int entry = 0; entry <= 2 * equation.dimension; ++entry) {
      if (values[entry] == PetscScalar{}) continue;
      const Point column = point + step_to(entry);
      columns[count] = {column[2], column[1], column[0], 0};
      values[count++] = values[entry];
    }
    check(MatSetValuesStencil(matrix, 1, columns.data(), count, columns.data(), values.data(), INSERT_VALUES));
  });
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
}

// A x = b on `size` points an axis. The source is random in [-1, 1). With a mean, the solution would be so large
// that rounding kept the residual of the problem with jumps above the tolerance.
struct System {
  System(const Equation &its_equation, int its_size, MatType type) : equation(its_equation), size(its_size) {
    check(DMDACreate(PETSC_COMM_WORLD, da.out()));
    check(DMSetDimension(da, equation.dimension));
    check(DMDASetSizes(da, size, size, equation.dimension > 2 ? size : 1));
    check(DMDASetDof(da, 1));
    check(DMDASetStencilType(da, DMDA_STENCIL_STAR));
    check(DMDASetStencilWidth(da, 1));
    check(DMSetMatType(da, type));
    check(DMSetMatrixPreallocateOnly(da, PETSC_TRUE));
    check(DMSetUp(da));
    check(DMCreateMatrix(da, matrix.out()));
    assemble(equation, da, matrix);
    check(DMCreateGlobalVector(da, b.out()));
    check(DMCreateGlobalVector(da, x.out()));
    check(VecSet(x, 1));
    const VecWriter source(b);
    const Box box = owned_box(da);
    box.intersect(equation.interior(size)).for_points([&](const Point &point) {
      source.data()[box.index(point)] = 2 * noise(point) - 1;
    });
  }

  // A matrix without a DM, whose source is that of a random solution.
  System(OwnedMat its_matrix, KSPType its_method) : size(0), method(its_method), matrix(std::move(its_matrix)) {
    check(MatCreateVecs(matrix, x.out(), b.out()));
    check(VecSetRandom(x, nullptr));
    check(MatMult(matrix, x, b));
  }

  double points() const { return std::pow(size, equation.dimension); }

  // |b - A x| / |b|, computed afresh.
  double residual() const {
    OwnedVec difference;
    PetscReal top = 0;
    PetscReal bottom = 0;
    check(VecDuplicate(b, difference.out()));
    check(MatResidual(matrix, b, x, difference));
    check(VecNorm(difference, NORM_2, &top));
    check(VecNorm(b, NORM_2, &bottom));
    return top / bottom;
  }

  Equation equation;
  int size;
  KSPType method = KSPCG;
  OwnedDM da;
  OwnedMat matrix;
  OwnedVec b;
  OwnedVec x;
};

}  // namespace gmg::benchmark
