// The method aggregation: its algebra against PETSc's, its rate against the theory's bound, and the way to it.
// ranks: 1 3 6
// soak: 5%
#include "aggregation/aggregation.hpp"

#include "support/circuit.hpp"
#include "support/draw.hpp"
#include "support/limits.hpp"
#include "support/medium.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

double uniform(const Point & /*cell*/, int /*axis*/) { return 1; }

// A box whose cells are also joined at random to far ones, so that no grid holds it.
Circuit tangled(const Point &size, const std::function<double(const Point &, int)> &conductance = uniform,
                int seed = 1) {
  Circuit circuit = Circuit::of_cells(size, conductance);
  Draw draw(seed);
  for (int n = 0; n < 20; ++n) circuit.conduct(draw.integer(0, circuit.size() / 3), circuit.size() - 1 - 7 * n, 1);
  return circuit;
}

Circuit grounded(Circuit circuit) {
  circuit.ground(0, 1);
  return circuit;
}

Circuit with_flow(Circuit circuit, int width, double rate) {
  for (int node = 0; node + width < circuit.size(); ++node) circuit.carry(node, node + width, rate);
  for (int node = circuit.size() - width; node < circuit.size(); ++node) circuit.ground(node, rate);
  return circuit;
}

Circuit with_scaled_rows(Circuit circuit) {
  Draw draw(5);
  for (auto &row : circuit.rows) {
    const double factor = draw.power_of_ten(-3, 3) * draw.among({-1, 1});
    for (auto &entry : row) entry.second *= factor;
  }
  return circuit;
}

// The multiplier of a constraint on the sum of every `step`th unknown.
Circuit with_multiplier(Circuit circuit, int cells, int step) {
  const int multiplier = circuit.add_node();
  for (int node = 0; node < cells; node += step) circuit.rows[node][multiplier] = circuit.rows[multiplier][node] = 1;
  return circuit;
}

// For a right-hand side with a known solution.
Outcome solve_with(KSP ksp, Mat matrix, PetscErrorCode (*solve)(KSP, Vec, Vec) = KSPSolve) {
  const OwnedVec exact = noisy_vector(matrix, 1);
  const OwnedVec b = noisy_vector(matrix, 2);
  const OwnedVec x = noisy_vector(matrix, 2);
  const OwnedVec product = noisy_vector(matrix, 2);
  const auto multiply = solve == KSPSolve ? MatMult : MatMultTranspose;
  Outcome outcome;
  PetscInt iterations = 0;
  check(multiply(matrix, exact, b));
  check(solve(ksp, b, x));
  check(multiply(matrix, x, product));
  check(KSPGetIterationNumber(ksp, &iterations));
  check(KSPGetConvergedReason(ksp, &outcome.reason));
  outcome.iterations = static_cast<int>(iterations);
  outcome.residual = relative_difference(product, b);
  outcome.error = relative_difference(x, exact);
  return outcome;
}

Outcome solve_circuit(const Circuit &circuit, const std::string &options = "", MPI_Comm comm = PETSC_COMM_WORLD) {
  const OwnedMat matrix = circuit.matrix(comm);
  return solve_with(solver_for(matrix, options), matrix);
}

std::string choice_of(KSP ksp, const char *setting, PetscInt level = 0) {
  std::array<char, 256> value{};
  check(PCGMGGetChoice(pc_of(ksp), level, setting, value.data(), value.size()));
  return value.data();
}

// (v, M u), or (u, M^T v).
PetscScalar form(KSP ksp, Mat matrix, int u, int v, PetscErrorCode (*apply)(PC, Vec, Vec) = PCApply) {
  const OwnedVec result = noisy_vector(matrix, 0);
  PetscScalar product = 0;
  check(apply(pc_of(ksp), noisy_vector(matrix, u), result));
  check(VecTDot(result, noisy_vector(matrix, v), &product));
  return product;
}

double rough(const Point &cell, int axis) { return std::pow(10.0, 3 * noise(cell, axis + 1)); }

TEST(Aggregation, CoarseOperatorsAreGalerkinProducts) {
  for (const Circuit &circuit : {grounded(tangled({60, 50, 1}, rough)), grounded(tangled({14, 13, 12}))}) {
    const OwnedMat matrix = circuit.matrix();
    const OwnedKSP ksp = solver_for(matrix);
    PetscInt levels = 0;
    OwnedMat fine;
    check(KSPSetUp(ksp));
    check(PCGMGGetLevelCount(pc_of(ksp), &levels));
    check(PCGMGCreateLevelOperator(pc_of(ksp), 0, fine.out()));
    EXPECT_GE(levels, 4);
    EXPECT_LT(relative_difference(fine, matrix), 1e-6);
    for (PetscInt level = 0; level + 1 < levels; ++level) {
      OwnedMat interpolation;
      OwnedMat restriction;
      OwnedMat coarse;
      check(PCGMGCreateLevelInterpolation(pc_of(ksp), level, interpolation.out()));
      check(PCGMGCreateLevelRestriction(pc_of(ksp), level, restriction.out()));
      check(PCGMGCreateLevelOperator(pc_of(ksp), level + 1, coarse.out()));
      const OwnedVec x = noisy_vector(coarse, 3);
      EXPECT_LT(relative_difference(times(coarse, x), times(restriction, times(fine, times(interpolation, x)))), 1e-5);
      fine = std::move(coarse);
    }
  }
}

// Many sweeps of Gauss-Seidel alone solve a strongly damped flow. Without later sweeps, a slip in the residual that
// the earlier ones hand on spoils that; the test of the adjoint ties the other counts to it.
TEST(Aggregation, ManySweepsBeforeOrAfterTheCorrectionSolveTheEquations) {
  Circuit circuit = with_flow(tangled({50, 45, 1}), 50, 1);
  for (int node = 0; node < circuit.size(); ++node) circuit.ground(node, 1);
  const OwnedMat matrix = circuit.matrix();
  for (const char *sweeps : {"90 -pc_gmg_post 0", "0 -pc_gmg_post 90", "1 -pc_gmg_post 90", "45 -pc_gmg_post 45"})
    for (const auto solve : {KSPSolve, KSPSolveTranspose}) {
      const OwnedKSP ksp = solver_for(matrix, text("-ksp_type preonly -pc_gmg_pre ", sweeps));
      EXPECT_LT(solve_with(ksp, matrix, solve).error, 1e-9) << sweeps;
    }
}

TEST(Aggregation, ASweepInWindowsOfAnyLengthIsGaussSeidelInTheOrderOfPlaces) {
  for (const int seed : seeds(20)) {
    Draw draw(seed);
    const Circuit circuit = tangled({draw.integer(6, 16), draw.integer(6, 12), draw.integer(6, 9)}, rough, seed);
    const OwnedMat matrix = circuit.matrix(PETSC_COMM_SELF);
    SparseEquations equations = read_sparse_equations(AijRows(matrix));
    const Aggregates aggregates = form_aggregates(equations.op);
    AggregateLevel level(std::move(equations.op), {draw.among({1, 5, 64, 99, circuit.size()}), 0});
    level.connect(aggregates, 0, nullptr, {});
    const std::vector<Scalar> b(circuit.size(), 1);
    std::vector<Scalar> swept(circuit.size());
    const OuterEquations outer{b.data(), equations.weights.scale, swept.data()};
    level.descend({1, 0, false}, &outer);
    level.ascend({1, 0, false}, &outer);

    std::map<int, Scalar> x;
    for (int place = 0; place < level.op.places(); ++place) {
      if (level.op.is_idle(place)) continue;
      const int row = level.op.rows()[place];
      Scalar rest = 1;
      for (const auto &[column, value] : circuit.rows[row]) rest -= x.count(column) > 0 ? value * x[column] : 0;
      ASSERT_TRUE(x.emplace(row, rest / circuit.rows[row].at(row)).second) << seed;
      ASSERT_LT(std::abs(swept[row] - x[row]), 1e-5 * std::abs(x[row])) << seed;
    }
    EXPECT_EQ(x.size(), circuit.rows.size()) << seed;
  }
}

bool sweeps_in_order(const Circuit &circuit, int plane) {
  const OwnedMat matrix = circuit.matrix(PETSC_COMM_SELF);
  const Aggregation aggregation(AijRows(matrix), {});
  const SlicedOperator &op = aggregation.levels().front().op;
  return std::is_sorted(op.rows(), op.rows() + op.places(), [&](int a, int b) { return a / plane < b / plane; });
}

TEST(Aggregation, SweepsLargePlanesOneByOneUnlessThereIsAFlow) {
  const Point size{100, 90, 6};
  const Circuit wide = grounded(tangled(size, rough));
  EXPECT_TRUE(sweeps_in_order(wide, size[0] * size[1]));
  EXPECT_TRUE(sweeps_in_order(with_scaled_rows(wide), size[0] * size[1]));
  EXPECT_FALSE(sweeps_in_order(with_flow(wide, size[0], 1), size[0] * size[1]));

  // The same rock has small planes if its short axis comes first.
  const Circuit turned = grounded(Circuit::of_cells({size[2], size[0], size[1]}, [](const Point &cell, int axis) {
    return rough({cell[1], cell[2], cell[0]}, (axis + 2) % 3);
  }));
  EXPECT_FALSE(sweeps_in_order(turned, size[2] * size[0]));
  const Outcome outcome = solve_circuit(wide);
  EXPECT_TRUE(outcome.converged()) << outcome;
  EXPECT_NEAR(outcome.iterations, solve_circuit(turned).iterations, 3);
}

TEST(Aggregation, TheCycleIsSymmetricAndDefiniteForASymmetricMatrix) {
  const OwnedMat matrix = grounded(tangled({50, 45, 1}, rough)).matrix();
  for (const char *options : {"", "-pc_gmg_pre 2", "-pc_gmg_cycle v"}) {
    const OwnedKSP ksp = solver_for(matrix, options);
    const double size = std::real(form(ksp, matrix, 1, 1));
    EXPECT_GT(size, 0);
    EXPECT_LT(std::abs(form(ksp, matrix, 1, 2) - form(ksp, matrix, 2, 1)), 1e-10 * size) << options;
  }
}

TEST(Aggregation, TheTransposeIsTheAdjoint) {
  const Circuit flow = with_flow(tangled({40, 45, 1}), 40, 3);
  for (const Circuit &circuit : {flow, with_scaled_rows(flow), with_multiplier(flow, 1800, 3)})
    for (const char *options : {"", "-pc_gmg_pre 2 -pc_gmg_post 0", "-pc_gmg_pre 1 -pc_gmg_post 3"}) {
      const OwnedMat matrix = circuit.matrix();
      const OwnedKSP ksp = solver_for(matrix, options);
      const PetscScalar forward = form(ksp, matrix, 1, 2);
      EXPECT_LT(std::abs(forward - form(ksp, matrix, 2, 1, PCApplyTranspose)), 1e-9 * std::abs(forward)) << options;
    }
}

TEST(Aggregation, TakesFlowsAndRowsOfAnySignAndScale) {
  const Circuit diffusion = grounded(tangled({70, 60, 1}, rough));
  const Circuit flow = with_flow(tangled({70, 60, 1}), 70, 5);
  Circuit negative = diffusion;
  for (auto &row : negative.rows)
    for (auto &entry : row) entry.second *= -1e-60;
  Circuit damped = tangled({70, 60, 1});
  for (int node = 0; node < damped.size(); ++node) damped.ground(node, scalar(1e-3, 1e-2));
  for (const Circuit &circuit : {negative, damped, with_scaled_rows(diffusion), flow, with_scaled_rows(flow)})
    for (const char *options : {"-ksp_type gmres", "-ksp_type gmg"}) {
      const Outcome outcome = solve_circuit(circuit, options);
      EXPECT_TRUE(outcome.converged() && outcome.iterations <= 30 && outcome.residual < 2e-8) << options << outcome;
    }
  const OwnedMat matrix = flow.matrix();
  const Outcome outcome = solve_with(solver_for(matrix, "-ksp_type gmres"), matrix, KSPSolveTranspose);
  EXPECT_TRUE(outcome.converged() && outcome.iterations <= 30 && outcome.error < 1e-5) << outcome;
}

TEST(Aggregation, TakesANullSpaceWhetherDeclaredOrNot) {
  const OwnedMat matrix = tangled({30, 20, 10}, rough).matrix();
  for (const bool declared : {false, true}) {
    Handle<MatNullSpace, MatNullSpaceDestroy> constants;
    if (declared) check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, constants.out()));
    check(MatSetNullSpace(matrix, constants));
    const Outcome outcome = solve_with(solver_for(matrix), matrix);
    EXPECT_TRUE(outcome.converged() && outcome.iterations <= 25 && outcome.residual < 2e-8) << outcome;
  }
}

TEST(Aggregation, TakesMultipliersForMeans) {
  const Circuit singular = Circuit::of_cells({80, 70, 1}, uniform);
  const Circuit one = with_multiplier(singular, 5600, 1);
  for (const Circuit &circuit : {one, with_multiplier(one, 2000, 3), with_multiplier(grounded(singular), 5600, 1)})
    for (const char *options : {"-ksp_type gmres", "-ksp_type gmg"}) {
      const Outcome outcome = solve_circuit(circuit, options + std::string(" -ksp_rtol 1e-10"));
      EXPECT_TRUE(outcome.converged() && outcome.iterations <= 35 && outcome.error < 1e-5) << outcome;
    }
}

TEST(Aggregation, TakesAHubThatIsJoinedToEveryUnknown) {
  for (const double link : {1e-4, 1e4}) {
    Circuit circuit = Circuit::of_cells({200, 150, 1}, uniform);
    const int hub = circuit.add_node();
    for (int node = 0; node < hub; ++node) circuit.conduct(node, hub, link);
    circuit.ground(hub, 1);
    const Outcome outcome = solve_circuit(circuit);
    EXPECT_TRUE(outcome.converged() && outcome.iterations <= 25) << link << ": " << outcome;
  }
}

// A hub that waited for all earlier lanes would be read once for each of their rows, and leave its own lane to run
// alone.
TEST(Aggregation, HubsAnywhereInTheNumberingKeepNoLaneWaiting) {
  for (const int seed : seeds(6)) {
    Draw draw(seed);
    Circuit circuit = Circuit::of_cells({120, 100, 1}, uniform);
    for (int hubs = draw.integer(1, 5); hubs > 0; --hubs) {
      const int hub = draw.integer(0, circuit.size() - 1);
      for (int node = 0; node < circuit.size(); ++node)
        if (node != hub) circuit.conduct(node, hub, 1e-3);
    }
    circuit.ground(0, 1);
    const OwnedMat matrix = circuit.matrix(PETSC_COMM_SELF);
    const Aggregation aggregation(AijRows(matrix), {});
    EXPECT_LT(aggregation.levels().front().op.places(), 1.01 * circuit.size()) << seed;
    const Outcome outcome = solve_circuit(circuit);
    EXPECT_TRUE(outcome.converged() && outcome.iterations <= 25) << seed << ": " << outcome;
  }
}

TEST(Aggregation, CountsAgreeOnAnyRanks) {
  for (const Circuit &circuit :
       {grounded(tangled({120, 100, 1}, rough)), grounded(tangled({24, 22, 20})),
        grounded(tangled({90, 100, 1}, [](const Point &, int axis) { return 1 + 999 * axis; }))})
    EXPECT_NEAR(solve_circuit(circuit).iterations, solve_circuit(circuit, "", PETSC_COMM_SELF).iterations, 3);
}

// Counted work and memory stand for the time, which a test cannot measure.
TEST(Aggregation, AnUnknownCostsAboutTheSameAtTenTimesTheSize) {
  const auto costs = [](const Point &size) {
    const OwnedMat matrix = grounded(tangled(size, rough)).matrix();
    const OwnedKSP ksp = solver_for(matrix);
    const Outcome outcome = solve_with(ksp, matrix);
    EXPECT_TRUE(outcome.converged()) << outcome;
    const Aggregation aggregation(AijRows(matrix), {});
    double bytes = 0;
    for (const AggregateLevel &level : aggregation.levels()) bytes += static_cast<double>(level.bytes());
    return std::array{outcome.iterations * aggregation.work(),
                      reduced(PETSC_COMM_WORLD, MPI_SUM, bytes) / aggregation.levels().front().op.layout.total()};
  };
  for (const auto &[small, large] :
       {std::pair<Point, Point>{{130, 120, 1}, {410, 380, 1}}, {{26, 25, 24}, {56, 54, 52}}}) {
    const auto before = costs(small);
    const auto after = costs(large);
    EXPECT_LT(after[0], 1.3 * before[0]) << "work";
    EXPECT_LT(after[1], 1.1 * before[1]) << "memory";
  }
}

TEST(Aggregation, TakesASeamThatLeavesTheStencilOfADmda) {
  const System system = Medium({64, 48, 1}).system();
  check(MatSetOption(system.matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  check(MatSetOption(system.matrix, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  const Partition partition(system.da, PETSC_COMM_WORLD);
  partition.box().for_points([&](const Point &cell) {
    if (cell[1] < 47) return;
    const PetscInt row = partition.number_of(cell);
    check(MatSetValue(system.matrix, row, partition.number_of({63 - cell[0], 47, 0}), -1, ADD_VALUES));
  });
  assemble(system.matrix);
  solve_directly(system);
  const OwnedKSP ksp = system.solver();
  const Outcome outcome = system.solve(ksp);
  EXPECT_TRUE(outcome.converged() && outcome.iterations <= 25 && outcome.error < 1e-7) << outcome;
  EXPECT_PRED2(contains, view_of(pc_of(ksp)), "The matrix couples grid point");
  EXPECT_EQ(choice_of(ksp, "method"), "aggregation");
}

TEST(Aggregation, IsTakenOnEvidence) {
  const auto method_for = [](const System &system) {
    const OwnedKSP ksp = system.solver("-ksp_rtol 1e-6");
    const Outcome outcome = system.solve(ksp);
    EXPECT_TRUE(outcome.converged() && outcome.iterations <= 30) << outcome;
    return choice_of(ksp, "method") + ": " + choice_of(ksp, "reason");
  };
  const Medium plain({120, 110, 1});
  const auto maze = [](const Point &cell, int axis) { return noise(cell, axis) < 0 ? 1e-7 : 1; };
  const auto veins = [](const Point &cell, int axis) {
    return axis == 0 && cell[0] % 5 == 1 && noise(cell, 1) > 0.6 ? 1e6 : 1;
  };
  Grid wide = plain.grid;
  wide.width = 2;
  const System chequered(wide, [](const Point &, const Point &, const AddEntry &add) {
    add({}, 0, 0, 4);
    for (const int step : {-2, 2}) add({step, 0, 0}, 0, 0, -1), add({0, step, 0}, 0, 0, -1);
  });
  EXPECT_PRED2(contains, method_for(plain.system()), "star: ");
  EXPECT_PRED2(contains, method_for(Medium(plain).with_faces(maze).system()), "aggregation: barriers and islands");
  EXPECT_PRED2(contains, method_for(chequered), "aggregation: the stencil splits the grid");
  const OwnedKSP ksp = Medium(plain).with_faces(veins).system().solver();
  check(KSPSetUp(ksp));
  EXPECT_PRED2(contains, view_of(pc_of(ksp)), "candidates of the last trial");
}

// Ten walls cross the grid each way, and close in rooms of two kinds of rock. On the finer grid they touch few points.
TEST(Aggregation, KnowsAMazeHoweverFineItsGridButTriesGridsOnLayers) {
  for (const auto &[side, axes] : {std::pair{8, 2}, std::pair{40, 2}, std::pair{40, 1}}) {
    const int room = side;
    const int walled_axes = axes;
    Medium medium({11 * room, 11 * room, 1});
    medium.with_body({{}, {3 * room + 3, 11 * room, 1}}, 1e4).with_faces([=](const Point &cell, int axis) {
      return axis < walled_axes && (cell[axis] + 1) % room == 0 && cell[axis] < 10 * room ? 1e-9 : 1;
    });
    const OwnedKSP ksp = medium.system().solver();
    check(KSPSetUp(ksp));
    EXPECT_EQ(contains(choice_of(ksp, "reason"), "barriers and islands"), walled_axes == 2) << room;
  }
}

// They hide no error. Nor may they count only on the ranks whose part of a line also has a jump.
TEST(Aggregation, DoesNotTakeWallsWithoutALeakForAMaze) {
  Medium medium({440, 440, 1});
  medium.with_body({{}, {20, 440, 1}}, 1e8).with_faces([](const Point &cell, int axis) {
    return cell[axis] % 40 == 30 && cell[1 - axis] % 40 > 3 ? 0 : 1;
  });
  const OwnedKSP ksp = medium.system().solver();
  check(KSPSetUp(ksp));
  EXPECT_PRED2(contains, view_of(pc_of(ksp)), "candidates of the last trial");
}

TEST(Aggregation, SaysWhatItIsAndWhatItLacks) {
  const OwnedMat matrix = grounded(tangled({40, 40, 1})).matrix();
  const OwnedKSP ksp = solver_for(matrix);
  check(KSPSetUp(ksp));
  for (const char *words : {"found no structured grid", "method aggregation, since", "level 0: 1600 unknowns"})
    EXPECT_PRED2(contains, view_of(pc_of(ksp)), words);
  EXPECT_EQ(choice_of(ksp, "unknowns"), "1600");
  EXPECT_EQ(choice_of(ksp, "interpolation", 1), "constant");
  PetscInt dimension = -1;
  PCGMGGrid grid = nullptr;
  check(PCGMGGetGrid(pc_of(ksp), &dimension, nullptr, nullptr, nullptr));
  EXPECT_EQ(dimension, 0);
  EXPECT_PRED2(contains, error_of([&] { check(PCGMGGetLevelGrid(pc_of(ksp), 1, &grid)); }), "needs a grid");
  if (lists_leaks()) return;
  EXPECT_PRED2(contains, error_of([&] { check(KSPSetUp(solver_for(matrix, "-pc_gmg_smoother line"))); }),
               "does not go with another smoother");
}

#if defined(PETSCGMG_HAVE_SLEPC)
TEST(Aggregation, IsAnalysedAsAWhole) {
  const OwnedMat matrix = tangled({30, 30, 1}, rough).matrix();
  const OwnedKSP ksp = solver_for(matrix);
  PetscReal smallest = 0;
  PetscReal largest = 0;
  PetscReal factor = 0;
  check(PCGMGComputeExtremeEigenvalues(pc_of(ksp), &smallest, &largest, nullptr));
  check(PCGMGComputeConvergenceFactor(pc_of(ksp), &factor, nullptr, nullptr));
  EXPECT_TRUE(smallest > 0.1 && largest < 1.001) << smallest << " to " << largest;
  EXPECT_NEAR(factor, std::max(1 - smallest, largest - 1), 0.02);
  EXPECT_PRED2(contains, printed_by(PETSC_COMM_WORLD, [&](PetscViewer to) { return PCGMGAnalyze(pc_of(ksp), to); }),
               "null space of dimension 1");
  EXPECT_PRED2(contains, error_of([&] { check(PCGMGComputeTwoGridFactor(pc_of(ksp), 0, &factor, nullptr)); }),
               "needs a grid");
}
#endif

TEST(Aggregation, EndsWhereLevelsStopShrinking) {
  Circuit circuit = grounded(tangled({40, 40, 1}));
  for (int node = 0; node < circuit.size(); ++node)
    for (auto &entry : circuit.rows[node]) entry.second = std::abs(entry.second);
  const OwnedMat matrix = circuit.matrix();
  const OwnedKSP ksp = solver_for(matrix);
  check(KSPSetUp(ksp));
  EXPECT_PRED2(contains, view_of(pc_of(ksp)), "aggregation stopped shrinking at 1");
}

TEST(Aggregation, RefusesWhatItCannotSolveOnEveryRank) {
  if (lists_leaks()) GTEST_SKIP();
  const Circuit plain = grounded(tangled({40, 40, 1}));
  Circuit saddle = plain;
  for (int n = 0; n <= limits::kBorderRows; ++n) saddle = with_multiplier(saddle, 1600, n + 2);
  Circuit not_finite = plain;
  not_finite.ground(1599, std::numeric_limits<double>::infinity());
  const Circuit twice = with_multiplier(with_multiplier(plain, 1600, 1), 1600, 1);
  for (const auto &[circuit, words] :
       {std::pair{saddle, "zeros on its diagonal"}, std::pair{not_finite, "NaN or an Inf"},
        std::pair{twice, "depend on each other"}}) {
    const OwnedMat matrix = circuit.matrix();
    const OwnedKSP ksp = solver_for(matrix, "-ksp_error_if_not_converged");
    EXPECT_PRED2(contains, error_of([&] { check(KSPSetUp(ksp)); }), words);
  }
}

TEST(Aggregation, FindsDependentConstraintsInSpiteOfRounding) {
  if (lists_leaks()) GTEST_SKIP();
  const auto expect_refusal = [](const Circuit &circuit) {
    const OwnedMat matrix = circuit.matrix();
    const OwnedKSP ksp = solver_for(matrix, "-ksp_error_if_not_converged");
    EXPECT_PRED2(contains, error_of([&] { check(KSPSetUp(ksp)); }), "depend on each other");
  };
  // The roundings of many equal terms do not cancel.
  constexpr int kCells = 200'000;
  Circuit even = Circuit::of_cells({500, 400, 1}, uniform);
  for (int node = 0; node < kCells; ++node) even.ground(node, 1e6);
  even = with_multiplier(even, kCells, 1);
  const int tenth = even.add_node();
  for (int node = 0; node < kCells; ++node) even.rows[node][tenth] = even.rows[tenth][node] = 0.1;
  expect_refusal(even);

  const Circuit two = with_multiplier(with_multiplier(grounded(tangled({40, 40, 1}, rough)), 1600, 1), 900, 7);
  for (const int seed : seeds(10)) {
    SCOPED_TRACE(seed);
    Draw draw(seed);
    const std::array<double, 2> weights{draw.power_of_ten(-2, 2), -draw.power_of_ten(-2, 2)};
    Circuit circuit = two;
    const int third = circuit.add_node();
    for (int k = 0; k < 2; ++k)
      for (const auto &[node, value] : two.rows[1600 + k])
        circuit.rows[node][third] = circuit.rows[third][node] += weights[k] * value;
    expect_refusal(circuit);
  }
}

// Conductances from 1 / contrast to 1, in one of several kinds of pattern.
std::function<double(const Point &, int)> draw_pattern(Draw &draw, int seed, std::string &recipe) {
  const double weak = draw.power_of_ten(-10, -1);
  const double share = draw.real(0.05, 0.7);
  const int kind = draw.integer(0, 4);
  const Point grain{draw.among({1, 2, 5, 30}), draw.among({1, 1, 3}), draw.among({1, 4})};
  recipe = text("pattern ", kind, ", weak ", weak, ", share ", share, ", grain ", grain[0], " ", grain[1]);
  return [=](const Point &cell, int axis) {
    const auto chance_at = [&](const Point &at, int salt) {
      return (noise({at[0] / grain[0], at[1] / grain[1], at[2] / grain[2]}, 7 * seed + salt) + 1) / 2;
    };
    const double here = chance_at(cell, 0);
    const double there = chance_at(cell + unit_step(axis), 0);
    switch (kind) {
      case 0: return chance_at(cell, axis) < share ? weak : 1;               // barriers
      case 1: return here < share && there < share ? 1 : weak;               // islands
      case 2: return std::pow(weak, std::max(here, there));                  // cells of any conductivity
      case 3: return std::pow(weak, chance_at(cell, axis));                  // faces of any
      default: return here != there && here + there < 2 * share ? weak : 1;  // walls round rooms
    }
  };
}

// The direct solve's own error is the rounding of the matrix times the contrast, and more for a large floating body.
TEST(Aggregation, TheDefaultSolvesAnyNetworkInThirtyIterations) {
  for (const int seed : seeds(world_size() == 1 ? 100 : 25)) {
    Draw draw(seed);
    std::string recipe;
    const auto pattern = draw_pattern(draw, seed, recipe);
    const Point size = draw.chance(0.3) ? Point{draw.integer(9, 20), draw.integer(9, 20), draw.integer(9, 20)}
                                        : Point{draw.integer(25, 110), draw.integer(25, 110), 1};
    const bool on_grid = draw.chance(0.6);
    Circuit circuit = on_grid ? Circuit::of_cells(size, pattern) : tangled(size, pattern, seed);
    for (int node = 0; node < circuit.size(); node += size[0]) circuit.ground(node, 1);
    const OwnedMat matrix = circuit.matrix();
    const OwnedVec exact = noisy_vector(matrix, seed, 1);
    const OwnedVec b = times(matrix, exact);
    const auto error_with = [&](const OwnedKSP &ksp) {
      const OwnedVec x = noisy_vector(matrix, 0);
      check(KSPSolve(ksp, b, x));
      return relative_difference(x, exact);
    };
    const std::string direct = "-ksp_type preonly -pc_type redundant -redundant_pc_factor_zeropivot 0";
    const double direct_error = (Options(direct), error_with(solver_for(matrix, direct)));
    const OwnedKSP ksp = solver_for(matrix, "-ksp_norm_type preconditioned -ksp_max_it 30");
    const double error = error_with(ksp);
    EXPECT_LE(error, std::max(1e-6, 100 * direct_error)) << recipe << "\n" << view_of(pc_of(ksp));
  }
}

}  // namespace
}  // namespace gmg::test
