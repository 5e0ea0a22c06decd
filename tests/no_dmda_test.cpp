// The PC on matrices that are no DMDA's own.
// ranks: 1 3
// soak: 10%
#include <petscsnes.h>

#include "support/matrices.hpp"
#include "support/renumbering.hpp"
#include "support/versions.hpp"

namespace gmg::test {
namespace {

Problem draw_problem(Draw &draw) {
  const int dimension = draw.among({1, 2, 2, 2, 3, 3});
  Problem problem({1, 1, 1});
  for (int d = 0; d < dimension; ++d) {
    problem.grid.size[d] = dimension == 1   ? draw.integer(500, 900)
                           : dimension == 2 ? draw.integer(25, 70)
                                            : draw.integer(11, 20);
    problem.sides[2 * d] = draw.among({Side::Dirichlet, Side::Dirichlet, Side::Neumann, Side::Robin, Side::Periodic});
    problem.sides[2 * d + 1] = problem.periodic(d) ? Side::Periodic : draw.among({Side::Dirichlet, Side::Neumann});
    problem.length[d] = problem.grid.size[d];
  }
  problem.grid.cell_centred = draw.chance(0.5);
  if (draw.chance(0.3)) problem.anisotropy[draw.integer(0, dimension - 1)] = 1e-2;
  if (draw.chance(0.5))
    problem.coefficient = [](const Position &x) { return 1 + 0.8 * std::sin(7 * x[0]) * std::cos(5 * x[1] + x[2]); };
  if (dimension > 1 && draw.chance(0.4))
    problem.mask = [centre = draw.real(0.4, 0.6)](const Position &x) {
      return std::hypot(x[0] - centre, x[1] - 0.5) < 0.17;
    };
  return problem;
}

void expect_as_on_dmda(System &system, const Numbering &numbering, const std::string &options = "") {
  const Renumbered plain(system, numbering);
  const Outcome on_dmda = system.solve(options);
  const Outcome outcome = plain.solve(options);
  EXPECT_TRUE(outcome.converged() && outcome.residual < 2e-8) << outcome;
  EXPECT_LT(outcome.error, 1e-6 + 100 * on_dmda.error);
  EXPECT_LE(outcome.iterations, on_dmda.iterations + 2);
}

TEST(NoDmda, EveryNumberingTakesTheIterationsOfTheDmda) {
  for (const int seed : seeds(32)) {
    Draw draw(seed);
    Problem problem = draw_problem(draw);
    const Numbering numbering{
        static_cast<Order>(seed % 4), seed % 8 >= 4, draw.chance(0.5), false, draw.chance(0.5), seed};
    if (numbering.order == Order::Scattered && problem.grid.axes() == 1) problem.grid.size[0] /= 8;
    problem.keep_fixed_columns = !numbering.compact && draw.chance(0.3);
    SCOPED_TRACE(text(describe(problem.full_grid()), ", ", describe(numbering), problem.mask ? ", mask" : "",
                      problem.keep_fixed_columns ? ", kept columns" : ""));
    System system(problem);
    expect_as_on_dmda(system, numbering, problem.keep_fixed_columns ? "-ksp_type gcr" : "");
  }
}

TEST(NoDmda, SoDoElementsAndSystems) {
  for (const int seed : seeds(12)) {
    Draw draw(seed);
    Grid grid;
    grid.size = draw.chance(0.6) ? Point{draw.integer(22, 40), draw.integer(22, 40), 1}
                                 : Point{draw.integer(8, 12), 9, draw.integer(8, 12)};
    grid.box_stencil = true;
    grid.dof = draw.integer(1, 3);
    if (draw.chance(0.3)) grid.boundary[1] = DM_BOUNDARY_PERIODIC;
    const std::vector<Point> arms =
        draw.chance(0.5) ? box_arms(grid.axes()) : simplex_arms(grid.axes(), axes_in(draw.integer(0, 7)));
    const Numbering numbering{
        static_cast<Order>(seed % 4), false, draw.chance(0.5), draw.chance(0.5), draw.chance(0.5), seed};
    SCOPED_TRACE(text(describe(grid), ", ", arms.size(), " arms, ", describe(numbering)));
    System system(grid, network(grid, arms, true));
    expect_as_on_dmda(system, numbering);
  }
}

Problem with_hole(Side side) {
  Problem problem({30, 26, 1}, side);
  problem.mask = [](const Position &x) { return std::hypot(x[0] - 0.5, x[1] - 0.5) < 0.2; };
  return problem;
}

// The shares of the ranks are no multiples of a slice's height.
TEST(NoDmda, EveryAssembledTypeIsRead) {
  System system(Problem({33, 31, 1}));
  const Renumbered plain(system, {});
  const Outcome expected = plain.solve();
  for (const char *type : {MATSELL, MATIS, MATBAIJ, MATSBAIJ}) {
    OwnedMat copy;
    OwnedMat matrix;
    check(MatDuplicate(plain.matrix, MAT_COPY_VALUES, copy.out()));
    check(MatSetOption(copy, MAT_SYMMETRIC, PETSC_TRUE));
    check(MatConvert(copy, type, MAT_INITIAL_MATRIX, matrix.out()));
    const Outcome outcome = plain.solve(solver_for(matrix).get());
    EXPECT_TRUE(outcome.converged() && outcome.iterations == expected.iterations && outcome.residual < 2e-8)
        << type << ": " << outcome;
  }
}

TEST(NoDmda, TheFusedKrylovMethodTakesEveryNumbering) {
  for (const Numbering &numbering : {Numbering{Order::Boxes}, {Order::Lexicographic, true}, {Order::Scattered}}) {
    SCOPED_TRACE(describe(numbering));
    System system(with_hole(Side::Dirichlet));
    expect_as_on_dmda(system, numbering, "-ksp_type gmg");
  }
}

TEST(NoDmda, TheTransposeIsTheAdjoint) {
  Problem problem = with_hole(Side::Dirichlet);
  problem.velocity = [](const Position &) { return Position{40, -25, 0}; };
  System system(problem);
  const Renumbered plain(system, {Order::Scattered, true});
  const OwnedKSP ksp = solver_for(plain.matrix);
  const OwnedVec u = plain.carried(system.random_vector(1));
  const OwnedVec v = plain.carried(system.random_vector(2));
  const OwnedVec result = plain.carried(system.x);
  std::array<PetscScalar, 2> products{};
  check(PCApply(pc_of(ksp), u, result));
  check(VecTDot(result, v, products.data()));
  check(PCApplyTranspose(pc_of(ksp), v, result));
  check(VecTDot(result, u, &products[1]));
  EXPECT_LT(std::abs(products[0] - products[1]), 1e-10 * std::abs(products[0]));
}

#if defined(PETSCGMG_HAVE_SLEPC)
TEST(NoDmda, TheAnalysisLeavesOutTheNullSpaceAndGivesAModeOfTheProgram) {
  Problem problem = with_hole(Side::Neumann);
  problem.mask_insulates = true;
  System system(problem);
  const Renumbered plain(system, {Order::Shuffled, true});
  Handle<MatNullSpace, MatNullSpaceDestroy> constants;
  check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, constants.out()));
  check(MatSetNullSpace(plain.matrix, constants));
  const OwnedKSP ksp = solver_for(plain.matrix);
  const OwnedVec mode = plain.carried(system.x);
  PetscReal factor = 0;
  check(PCGMGComputeConvergenceFactor(pc_of(ksp), &factor, mode, nullptr));
  EXPECT_TRUE(factor > 0.01 && factor < 0.5) << factor;
  // A cycle multiplies the mode by the factor, up to a constant.
  const OwnedVec residual = plain.carried(system.x);
  const OwnedVec after = plain.carried(system.x);
  check(MatMult(plain.matrix, mode, residual));
  check(PCApply(pc_of(ksp), residual, after));
  check(VecAYPX(after, -1, mode));
  check(MatNullSpaceRemove(constants, after));
  EXPECT_NEAR(norm(after) / norm(mode), factor, 0.05 * factor);
}
#endif

void expect_solved(const Outcome &outcome) {
  EXPECT_TRUE(outcome.converged() && outcome.iterations <= 9 && outcome.error < 1e-6) << outcome;
}

TEST(NoDmda, TheViewAndTheGetterSayWhichGridAndHow) {
  Problem problem({31, 24, 1}, Side::Robin);
  problem.sides[2] = problem.sides[3] = Side::Periodic;
  System system(problem);
  const Renumbered plain(system, {});
  for (const auto &[options, how] :
       {std::pair{"", "was found from the column offsets"}, {"-pc_gmg_grid 31,24", "was named"}}) {
    const OwnedKSP ksp = solver_for(plain.matrix, options);
    expect_solved(plain.solve(ksp.get()));
    EXPECT_PRED2(contains, view_of(pc_of(ksp)), text("the grid of 31 x 24 points, periodic along y ", how));
    PetscInt dimension = 0;
    PetscInt fields = 0;
    std::array<PetscInt, 3> sizes{};
    std::array<PetscBool, 3> periodic{};
    check(PCGMGGetGrid(pc_of(ksp), &dimension, sizes.data(), periodic.data(), &fields));
    EXPECT_EQ(text(dimension, " ", fields, " ", sizes[0], " ", sizes[1], " ", sizes[2], " ", periodic[0], periodic[1]),
              "2 1 31 24 1 01");
  }
}

TEST(NoDmda, TakesPointsAndCoordinates) {
  System system(with_hole(Side::Robin));
  const Renumbered plain(system, {Order::Scattered, true, false, false, true, 3});
  std::vector<PetscInt> points;
  for (const Point &point : plain.points) points.insert(points.end(), {point[0], point[1]});
  std::vector<PetscReal> coordinates(points.begin(), points.end());
  const auto rows = static_cast<PetscInt>(plain.points.size());
  const OwnedKSP ksp = solver_for(plain.matrix);
  PC pc = pc_of(ksp);
  check(PCSetCoordinates(pc, 2, rows, coordinates.data()));
  expect_solved(plain.solve(ksp.get()));
  EXPECT_PRED2(contains, view_of(pc), "30 x 26 points was found from the coordinates");

  const std::array<PetscInt, 2> too_small{30, 25};
  check(PCGMGSetGrid(pc, 2, too_small.data(), nullptr, rows, points.data()));
  EXPECT_PRED2(contains, error_of([&] { check(PCSetUp(pc)); }), "outside it");
  const std::array<PetscInt, 2> sizes{33, 26};
  check(PCGMGSetGrid(pc, 2, sizes.data(), nullptr, rows, points.data()));
  expect_solved(plain.solve(ksp.get()));
  EXPECT_PRED2(contains, view_of(pc), "33 x 26 points was named");
  check(PCGMGSetGrid(pc, 0, nullptr, nullptr, PETSC_DECIDE, nullptr));
  expect_solved(plain.solve(ksp.get()));
  EXPECT_PRED2(contains, view_of(pc), "from the coordinates");
}

TEST(NoDmda, BadGridsAreErrors) {
  System system(Problem({24, 20, 1}, Side::Periodic));
  const Renumbered plain(system, {});
  const OwnedKSP ksp = solver_for(plain.matrix);
  PC pc = pc_of(ksp);
  const std::array<PetscInt, 3> sizes{24, 20, 0};
  const std::array<PetscBool, 2> periodic{PETSC_TRUE, PETSC_FALSE};
  const auto error = [&](PetscInt dim, const PetscInt *given, PetscInt rows) {
    return error_of([&] {
      check(PCGMGSetGrid(pc, dim, given, periodic.data(), rows, nullptr));
      check(PCSetUp(pc));
    });
  };
  EXPECT_PRED2(contains, error(4, sizes.data(), PETSC_DECIDE), "give 1 to 3");
  EXPECT_PRED2(contains, error(2, nullptr, PETSC_DECIDE), "sizes are null");
  EXPECT_PRED2(contains, error(2, sizes.data() + 1, PETSC_DECIDE), "positive sizes");
  EXPECT_PRED2(contains, error(2, sizes.data(), rank_of(PETSC_COMM_WORLD) == 0 ? 5 : 0), "points are null");
  EXPECT_PRED2(contains, error(2, sizes.data(), PETSC_DECIDE), "couples to (0, 19), which is too far away");
  const OwnedKSP rediscretising = solver_for(plain.matrix, "-pc_gmg_coarse_operator rediscretize");
  EXPECT_PRED2(contains, error_of([&] { check(PCSetUp(pc_of(rediscretising))); }), "needs the matrix of a whole DMDA");
}

TEST(NoDmda, TheGridIsKeptWhileItFits) {
  System system(Problem({30, 26, 1}, Side::Robin));
  const Renumbered plain(system, {Order::Scattered});
  const OwnedKSP ksp = solver_for(plain.matrix);
  expect_solved(plain.solve(ksp.get()));
  // A new search would take these.
  std::vector<PetscReal> coordinates;
  for (const Point &point : plain.points) coordinates.insert(coordinates.end(), {1.0 * point[0], 1.0 * point[1]});
  check(PCSetCoordinates(pc_of(ksp), 2, static_cast<PetscInt>(plain.points.size()), coordinates.data()));
  for (Mat matrix : {system.matrix.get(), plain.matrix.get()}) check(MatShift(matrix, 0.3));
  check(MatMult(system.matrix, system.exact, system.b));
  expect_solved(plain.solve(ksp.get()));
  EXPECT_PRED2(contains, view_of(pc_of(ksp)), "from the matrix's graph");

  const Renumbered other(system, {});
  check(KSPSetOperators(ksp, other.matrix, other.matrix));
  expect_solved(other.solve(ksp.get()));
  EXPECT_PRED2(contains, view_of(pc_of(ksp)), "from the column offsets");
}

TEST(NoDmda, SmallMatricesNeedNoGrid) {
  for (const int rows : {0, 1, 2, 7, 60, 400}) {
    SCOPED_TRACE(rows);
    Draw draw(rows);
    const bool owns = rank_of(PETSC_COMM_WORLD) == world_size() - 1;
    const OwnedMat matrix = plain_matrix(owns ? rows : 0);
    for (int row = 0; row < rows && owns; ++row)
      for (int link = 0; link < 6; ++link)
        check(MatSetValue(matrix, row, link == 0 ? row : draw.integer(0, rows - 1), link == 0 ? 6 : -1, ADD_VALUES));
    assemble(matrix);
    const OwnedKSP ksp = solver_for(matrix, "-ksp_type preonly");
    std::array<OwnedVec, 3> v;
    auto &[exact, b, x] = v;
    check(MatCreateVecs(matrix, exact.out(), b.out()));
    check(VecDuplicate(b, x.out()));
    check(VecSetRandom(exact, nullptr));
    check(MatMult(matrix, exact, b));
    check(KSPSolve(ksp, b, x));
    check(VecAXPY(x, -1, exact));
    EXPECT_LE(norm(x), 1e-6 * norm(exact));
  }
}

// A membrane that is pressed on a floor, where the active set takes one of two fields away.
TEST(NoDmda, AnActiveSetStaysOnItsDmda) {
  Grid grid;
  grid.size = {28, 25, 1};
  grid.dof = 2;
  const System system(grid, network(grid, star_arms(2)));
  const auto residual = [](SNES, Vec x, Vec f, void *matrix) {
    const PetscErrorCode code = MatMult(static_cast<Mat>(matrix), x, f);
    return code != 0 ? code : VecShift(f, 0.05);
  };
  const OwnedVec floor = system.new_vector();
  const OwnedVec ceiling = system.new_vector();
  check(VecSet(floor, -100));
  check(VecStrideSet(floor, 0, -1));
  check(VecSet(ceiling, 100));
  std::array<OwnedVec, 2> solutions{system.new_vector(), system.new_vector()};
  for (const bool ours : {false, true}) {
    const Options options(text(
        "-snes_type vinewtonrsls -snes_rtol 1e-9 -ksp_type cg -ksp_rtol 1e-10 -snes_error_if_not_converged -pc_type ",
        ours ? "gmg -ksp_max_it 16" : "jacobi"));
    Handle<SNES, SNESDestroy> snes;
    check(SNESCreate(PETSC_COMM_WORLD, snes.out()));
    check(SNESSetDM(snes, system.da));
    check(SNESSetFunction(snes, nullptr, residual, system.matrix.get()));
    check(SNESSetJacobian(
        snes, system.matrix, system.matrix, [](SNES, Vec, Mat, Mat, void *) { return static_cast<PetscErrorCode>(0); },
        nullptr));
    check(SNESVISetVariableBounds(snes, floor, ceiling));
    check(SNESSetFromOptions(snes));
    check(SNESSolve(snes, nullptr, solutions[ours ? 1 : 0]));
    KSP ksp = nullptr;
    check(SNESGetKSP(snes, &ksp));
    if (!ours || !kKnowsInactiveSet) continue;
    EXPECT_PRED2(contains, view_of(pc_of(ksp)), "28 x 25 points with 2 fields is the DMDA's, without the active set; ");
  }
  EXPECT_LT(relative_difference(solutions[1].get(), solutions[0].get()), 1e-7);
}

}  // namespace
}  // namespace gmg::test
