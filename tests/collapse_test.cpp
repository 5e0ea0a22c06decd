// Stars under wider stencils and under flows, and what else makes wide stencils cheap.
// ranks: 1 3
#include "coarsen/collapse.hpp"

#include <petscdmplex.h>
#include <petscds.h>
#include <petscsnes.h>

#include "input/read_operator.hpp"
#include "stencil/halo.hpp"
#include "support/applications.hpp"
#include "support/draw.hpp"
#include "support/elements.hpp"
#include "support/matrices.hpp"

namespace gmg::test {
namespace {

Operator operator_of(const System &system) { return read_operator(system.matrix, system.da, PETSC_COMM_WORLD, {}); }

System draw_elements(Draw &draw, Elements &elements) {
  elements = {draw.integer(1, 2), {draw.real(0, 2), draw.real(0, 2), draw.real(0, 2)}, draw.chance(0.5)};
  return {elements.grid({draw.integer(6, 8), draw.integer(3, 5), draw.among({0, 3, 4})}), elements.equations()};
}

// The view of a solve that has converged in so many iterations.
std::string view_of_solve(const System &system, int most, const std::string &options = "") {
  const OwnedKSP ksp = system.solver(options);
  const Outcome outcome = system.solve(ksp);
  std::string view = view_of(pc_of(ksp));
  EXPECT_TRUE(outcome.converged() && outcome.residual < 2e-8 && outcome.iterations <= most) << outcome << view;
  return view;
}

// (u, M v) and (v, M^T u), or (v, M u), for random vectors.
void expect_adjoint(const System &system, const std::string &options, PetscErrorCode (*adjoint)(PC, Vec, Vec)) {
  const OwnedKSP ksp = system.solver(options);
  check(KSPSetUp(ksp));
  const std::array vectors{system.random_vector(1), system.random_vector(2)};
  std::array<PetscScalar, 2> products{};
  for (int side = 0; side < 2; ++side) {
    check((side == 0 ? PCApply : adjoint)(pc_of(ksp), vectors[side], system.x));
    check(VecTDot(system.x, vectors[1 - side], &products[side]));
  }
  EXPECT_LT(std::abs(products[0] - products[1]), 1e-5 * std::abs(products[0])) << options;
}

// Linear functions have the flux 1 / h along an axis, times the integrals of the nodes' functions across it.
TEST(Collapse, GivesElementsTheLinksOfLumpedMass) {
  for (const int seed : seeds(20)) {
    Draw draw(seed);
    Elements elements;
    const System system = draw_elements(draw, elements);
    const Operator op = operator_of(system);
    const Operator star = collapse(op, false).as_operator({});
    const Point &size = op.partition().size();
    const int degree = elements.degree;
    op.box().for_points([&](const Point &point) {
      for (int axis = 0; axis < 3 && point[0] > degree; ++axis) {
        if (point[axis] + 1 == size[axis]) continue;
        const int vertex = point[axis] / degree * degree;
        double link = -elements.entry(true, axis, size[axis], vertex, vertex + 1) * (degree == 1 ? 1 : 0.75);
        for (int d = 0; d < 3; ++d) {
          double mass = 0;
          for (int other = 0; other < size[d]; ++other) mass += elements.entry(false, d, size[d], point[d], other);
          link *= d == axis ? 1 : mass;
        }
        const Scalar found = -star.coefficient(point, star.shape().find({unit_step(axis), 0, 0}));
        EXPECT_LT(std::abs(found - link), 1e-6 * std::abs(op.coefficient(point, 0))) << "seed " << seed;
      }
    });
  }
}

TEST(ThinnedRuns, LeaveTheProductAsItIs) {
  for (const int seed : seeds(20)) {
    Draw draw(seed);
    Elements elements;
    const System system = draw_elements(draw, elements);
    Operator op = operator_of(system);
    op.prepare_products(Precision::Double, !kComplex && !elements.keep_fixed_columns);
    Field x(op.layout(), 1, Precision::Double);
    Field residual(op.layout(), 1, Precision::Double);
    x.read(VecReader(system.exact).data(), -1);
    Halo(op.partition(), op.shape().radius()).fill(x);
    op.box().for_lines([&](int j, int k) { op.residual({j, k}, kNoParity, x, residual, residual.line(j, k)); });
    residual.write(VecWriter(system.x).data());
    EXPECT_LT(relative_difference(system.x, system.b), 1e-5) << "seed " << seed;
  }
}

TEST(Surrogate, SolvesElementsOnGradedMeshes) {
  for (const auto &[degree, cells] : {std::pair{1, 16}, {1, 25}, {2, 8}}) {
    const Elements elements{degree, {2.5, 2.5, 2.5}};
    const System system(elements.grid({cells, cells + 1, cells}), elements.equations());
    EXPECT_PRED2(contains, view_of_solve(system, 20), "method surrogate");
    expect_adjoint(system, "", PCApply);
  }
}

TEST(Surrogate, SolvesRandomElements) {
  for (const int seed : seeds(20)) {
    Draw draw(seed);
    Elements elements;
    const System system = draw_elements(draw, elements);
    SCOPED_TRACE(text("seed ", seed));
    view_of_solve(system, 30, "-ksp_type gmg -pc_gmg_method surrogate");
    expect_adjoint(system, "-pc_gmg_method surrogate", PCApplyTranspose);
  }
}

TEST(Surrogate, SmoothsDifferencesOfHighOrderWithoutColours) {
  Grid grid{{24, 20, 18}};
  grid.width = 3;
  const System system(grid, [](const Point &, const Point &, const AddEntry &add) {
    constexpr std::array kSixthOrder{490.0 / 2, -270.0, 27.0, -2.0};
    for (int d = 0; d < 3; ++d)
      for (int step = 0; step <= 3; ++step)
        for (const int way : {-step, step}) add(Point{way, way, way} * unit_step(d), 0, 0, kSixthOrder[step]);
  });
  const std::string view = view_of_solve(system, 10);
  EXPECT_TRUE(contains(view, "method surrogate") && contains(view, "smoother chebyshev")) << view;
}

TEST(Surrogate, RefusesSystemsAndWaves) {
  Problem waves({33, 33, 1});
  waves.shift = -300;
  Grid pair;
  pair.dof = 2;
  const auto two_fields = [](const Point &, const Point &, const AddEntry &add) {
    for (const int field : {0, 1}) add({}, field, field, 1);
  };
  for (const System &system : {System(waves), System(pair, two_fields)})
    for (const char *method : {"surrogate", "drift"})
      EXPECT_PRED2(contains, error_of([&] { check(KSPSetUp(system.solver(text("-pc_gmg_method ", method)))); }),
                   "second order for one field");
}

// Such entries differ from those that lead back in size and in sign, as those of strong convection do.
TEST(Rounding, NeitherWidensAStencilNorMakesAFlow) {
  for (const bool fills_slots : {true, false}) {
    Grid grid{{41, 37, 1}};
    grid.box_stencil = true;
    const System system(grid, [=](const Point &, const Point &point, const AddEntry &add) {
      Box{{-1, -1, 0}, {2, 2, 1}}.for_points([&](const Point &offset) {
        const int steps = std::abs(offset[0]) + std::abs(offset[1]);
        const bool is_real = !fills_slots && point[1] < 3 && point[1] + offset[1] < 3;
        const double corner = is_real ? 1e-3 : 1e-15 * noise(point, 3 * offset[1] + offset[0] + 4);
        add(offset, 0, 0, steps == 0 ? 4 : steps == 1 ? -1 : corner);
      });
    });
    const std::string view = view_of_solve(system, 8);
    EXPECT_PRED2(contains, view, fills_slots ? "method star" : "method galerkin");
  }
}

TEST(Drift, SolvesFlowsOnMeshesThatAreCrowdedAtAllWalls) {
  for (const int n : {17, 24, 40})
    for (const double speed : {10, 1000}) {
      const System system(closed_flow({n, n + 1, n}, speed, 2.5));
      EXPECT_PRED2(contains, view_of_solve(system, 12, "-ksp_type gcr"), "method drift");
    }
}

TEST(Drift, SolvesRandomFlowsAndHasATranspose) {
  for (const int seed : seeds(30)) {
    Draw draw(seed);
    const Point size{draw.integer(8, 20), draw.integer(8, 20), draw.integer(8, 20)};
    Problem problem = closed_flow(size, draw.power_of_ten(0, 3), draw.real(0, 2.5));
    problem.grid.cell_centred = draw.chance(0.5);
    problem.grid.ownership_seed = seed;
    problem.keep_fixed_columns = draw.chance(0.5);
    problem.divide_by_volume = draw.chance(0.3);
    problem.scale = draw.among({1.0, -1.0});
    problem.sides[1] = problem.sides[4] = draw.among({Side::Dirichlet, Side::Neumann});
    const System system(problem);
    SCOPED_TRACE(text("seed ", seed));
    view_of_solve(system, 20, "-ksp_type gcr -pc_gmg_method drift");
    expect_adjoint(system, "-pc_gmg_method drift", PCApplyTranspose);
  }
}

// The weak form of u - div grad u, by PETSc's pointwise functions, whose last argument takes the result.
template <bool kGradients, class... Arguments>
void unit_tensor(PetscInt dimension, Arguments... arguments) {
  PetscScalar *const result = std::get<sizeof...(Arguments) - 1>(std::tuple(arguments...));
  for (PetscInt d = 0; d < (kGradients ? dimension : 1); ++d) result[d * dimension + d] = 1;
}

TEST(Plex, GivesTheCoordinatesOfQuadraticElements) {
  const Options options(
      "-dm_plex_simplex 0 -dm_plex_box_faces 24,20 -petscspace_degree 2 -petscpartitioner_type simple");
  OwnedDM plex;
  Handle<PetscFE, PetscFEDestroy> element;
  PetscDS forms = nullptr;
  check(DMCreate(PETSC_COMM_WORLD, plex.out()));
  check(DMSetType(plex, DMPLEX));
  check(DMSetFromOptions(plex));
  check(PetscFECreateDefault(PETSC_COMM_SELF, 2, 1, PETSC_FALSE, nullptr, -1, element.out()));
  check(DMSetField(plex, 0, nullptr, as_object(element.get())));
  check(DMCreateDS(plex));
  check(DMGetDS(plex, &forms));
  check(PetscDSSetJacobian(forms, 0, 0, unit_tensor<false>, nullptr, nullptr, unit_tensor<true>));
  OwnedMat matrix;
  OwnedVec state;
  OwnedVec exact;
  check(DMCreateMatrix(plex, matrix.out()));
  check(DMCreateLocalVector(plex, state.out()));
  check(DMPlexSNESComputeJacobianFEM(plex, state, matrix, matrix, nullptr));
  check(DMCreateGlobalVector(plex, exact.out()));
  check(VecSetRandom(exact, nullptr));

  const OwnedKSP ksp = solver_for(matrix, "-ksp_max_it 9");
  const OwnedVec x = times(matrix, exact);
  check(KSPSolve(ksp, times(matrix, exact), x));
  EXPECT_LT(relative_difference(x, exact), 1e-5);
  EXPECT_PRED2(contains, view_of(pc_of(ksp)), "the grid of 49 x 41 points was found from the coordinates");
}

}  // namespace
}  // namespace gmg::test
