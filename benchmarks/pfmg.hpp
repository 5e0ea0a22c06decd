// hypre's PFMG, through its Struct interface and with hypre's own CG.
#pragma once
#include <HYPRE_struct_ls.h>

#include "contenders.hpp"

namespace gmg::benchmark {

// The system's interior points only, in symmetric storage: the form that suits PFMG best.
class StructSystem {
 public:
  explicit StructSystem(const System &system)
      : system_(system), owned_(owned_box(system.da)), box_(owned_.intersect(system.equation.interior(system.size))) {
    for (int d = 0; d < 3; ++d) {
      lower_[d] = box_.begin[d];
      upper_[d] = box_.end[d] - 1;
    }
    HYPRE_StructGridCreate(PETSC_COMM_WORLD, system.equation.dimension, &grid_);
    HYPRE_StructGridSetExtents(grid_, lower_.data(), upper_.data());
    HYPRE_StructGridAssemble(grid_);
    create_matrix();
    b_ = create_vector(system.b);
    x_ = create_vector(system.x);
  }
  StructSystem(const StructSystem &) = delete;
  StructSystem &operator=(const StructSystem &) = delete;
  ~StructSystem() {
    HYPRE_StructVectorDestroy(x_);
    HYPRE_StructVectorDestroy(b_);
    HYPRE_StructMatrixDestroy(matrix_);
    HYPRE_StructStencilDestroy(stencil_);
    HYPRE_StructGridDestroy(grid_);
  }

  // The runner is given the iterations, after the set-up.
  Attempt solve(
      bool red_black, bool galerkin, bool skip, const Runner &runner = [](const auto &work) { work(); }) {
    HYPRE_StructSolver cg = nullptr;
    HYPRE_StructSolver pfmg = nullptr;
    HYPRE_StructVectorSetConstantValues(x_, 0);
    HYPRE_StructPFMGCreate(PETSC_COMM_WORLD, &pfmg);
    HYPRE_StructPFMGSetMaxIter(pfmg, 1);
    HYPRE_StructPFMGSetTol(pfmg, 0);
    HYPRE_StructPFMGSetZeroGuess(pfmg);
    HYPRE_StructPFMGSetRelaxType(pfmg, red_black ? 2 : 1);
    HYPRE_StructPFMGSetRAPType(pfmg, galerkin ? 0 : 1);
    HYPRE_StructPFMGSetSkipRelax(pfmg, skip ? 1 : 0);
    HYPRE_StructPCGCreate(PETSC_COMM_WORLD, &cg);
    HYPRE_StructPCGSetTol(cg, kTolerance);
    HYPRE_StructPCGSetTwoNorm(cg, 1);
    HYPRE_StructPCGSetMaxIter(cg, kMostIterations);
    HYPRE_StructPCGSetPrecond(cg, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, pfmg);
    const double seconds = best_time(1, [&] {
      HYPRE_StructPCGSetup(cg, matrix_, b_, x_);
      runner([&] { HYPRE_StructPCGSolve(cg, matrix_, b_, x_); });
    });
    HYPRE_Int iterations = 0;
    HYPRE_StructPCGGetNumIterations(cg, &iterations);
    HYPRE_StructPCGDestroy(cg);
    HYPRE_StructPFMGDestroy(pfmg);
    // The residual is the judge, and a flag left standing would fail BoomerAMG's next call.
    HYPRE_ClearAllErrors();
    copy_solution();
    return {seconds, static_cast<int>(iterations), system_.residual()};
  }

 private:
  void create_matrix() {
    const int dimension = system_.equation.dimension;
    // The centre and the lower neighbours.
    const std::array<int, 4> kept{0, 1, 3, 5};
    std::array<HYPRE_Int, 4> entries{0, 1, 2, 3};
    HYPRE_StructStencilCreate(dimension, dimension + 1, &stencil_);
    for (int e = 0; e <= dimension; ++e) {
      const Point step = step_to(kept[e]);
      std::array<HYPRE_Int, 3> offset{step[0], step[1], step[2]};
      HYPRE_StructStencilSetElement(stencil_, e, offset.data());
    }
    std::vector<HYPRE_Complex> values;
    values.reserve(box_.count() * (dimension + 1));
    box_.for_points([&](const Point &point) {
      const Row row = system_.equation.row(point, system_.size);
      for (int e = 0; e <= dimension; ++e) values.push_back(PetscRealPart(row[kept[e]]));
    });
    HYPRE_StructMatrixCreate(PETSC_COMM_WORLD, grid_, stencil_, &matrix_);
    HYPRE_StructMatrixSetSymmetric(matrix_, 1);
    HYPRE_StructMatrixInitialize(matrix_);
    HYPRE_StructMatrixSetBoxValues(matrix_, lower_.data(), upper_.data(), dimension + 1, entries.data(), values.data());
    HYPRE_StructMatrixAssemble(matrix_);
  }

  HYPRE_StructVector create_vector(Vec source) {
    const VecReader natural(source);
    std::vector<HYPRE_Complex> values;
    box_.for_points([&](const Point &point) { values.push_back(PetscRealPart(natural.data()[owned_.index(point)])); });
    HYPRE_StructVector vector = nullptr;
    HYPRE_StructVectorCreate(PETSC_COMM_WORLD, grid_, &vector);
    HYPRE_StructVectorInitialize(vector);
    HYPRE_StructVectorSetBoxValues(vector, lower_.data(), upper_.data(), values.data());
    HYPRE_StructVectorAssemble(vector);
    return vector;
  }

  void copy_solution() {
    std::vector<HYPRE_Complex> values(box_.count());
    HYPRE_StructVectorGetBoxValues(x_, lower_.data(), upper_.data(), values.data());
    check(VecZeroEntries(system_.x));
    const VecWriter natural(system_.x);
    box_.for_points([&](const Point &point) { natural.data()[owned_.index(point)] = values[box_.index(point)]; });
  }

  const System &system_;
  Box owned_;
  Box box_;
  std::array<HYPRE_Int, 3> lower_{};
  std::array<HYPRE_Int, 3> upper_{};
  HYPRE_StructGrid grid_ = nullptr;
  HYPRE_StructStencil stencil_ = nullptr;
  HYPRE_StructMatrix matrix_ = nullptr;
  HYPRE_StructVector b_ = nullptr;
  HYPRE_StructVector x_ = nullptr;
};

// PFMG has no red-black relaxation for Galerkin operators.
inline Contender pfmg(const System &system) {
  const auto shared = std::make_shared<StructSystem>(system);
  Contender contender{"PFMG", {}};
  for (const auto &choice : {std::pair{true, false}, {false, true}, {false, false}})
    for (const bool skip : {true, false}) {
      const auto [red_black, galerkin] = choice;
      contender.variants.push_back(
          {text(red_black ? "red-black" : "Jacobi", galerkin ? ", Galerkin" : ", non-Galerkin", skip ? ", skip" : ""),
           [=](double /*limit*/) { return shared->solve(choice.first, choice.second, skip); }});
    }
  return contender;
}

}  // namespace gmg::benchmark
