// Incompressible flow on staggered grids, against a direct solver.
// ranks: 1 3 4
// soak: 5%
#include "support/draw.hpp"
#include "support/flow.hpp"
#include "support/matrices.hpp"
#include "support/reduce.hpp"
#include "support/unsuitable_operator.hpp"
#include "support/versions.hpp"

namespace gmg::test {
namespace {

using Walls = Flow::Walls;
using Kind = FlowLayout::Kind;

// Returns the contrast of its viscosity.
double draw_medium(Draw &draw, Flow &flow) {
  const Position centre{draw.real(0.4, 0.6), draw.real(0.4, 0.6), flow.dimension() == 3 ? draw.real(0.4, 0.6) : 0.5};
  const double radius = draw.real(0.15, 0.3);
  const double cells = flow.cells[0];
  const int kind = draw.integer(0, 6);
  const double contrast = kind < 2 ? draw.power_of_ten(0, 6) : 1;
  if (kind == 0) flow.viscosity = ball(centre, radius, draw.chance(0.8) ? contrast : 1 / contrast);
  if (kind == 1)
    flow.viscosity = [=](const Position &x) { return std::pow(contrast, std::pow(std::sin(PETSC_PI * x[1]), 2) / 2); };
  if (kind == 2) flow.solid = [inside = ball(centre, radius, 0)](const Position &x) { return inside(x) == 0; };
  if (kind == 3)
    flow.drag = [density = ball(centre, radius, draw.power_of_ten(-3, 3)),
                 step = draw.power_of_ten(-2, 2) * cells * cells](const Position &x) { return step * density(x); };
  if (kind == 4) {
    flow.central = draw.chance(0.3);
    for (int d = 0; d < flow.dimension(); ++d) flow.wind[d] = draw.real(-2, 2) * cells;
  }
  if (kind == 5) flow.compressibility = draw.power_of_ten(-4, 1);
  flow.strain = kind == 0 || draw.chance(0.5);
  return contrast;
}

Flow draw_box(Draw &draw) {
  Flow flow(draw.chance(0.8) ? Point{draw.integer(16, 36), draw.integer(16, 36), 1}
                             : Point{draw.integer(7, 9), draw.integer(7, 9), draw.integer(7, 9)});
  for (int d = 0; d < flow.dimension(); ++d) {
    flow.walls[d] = draw.among({Walls::NoSlip, Walls::NoSlip, Walls::FreeSlip, Walls::Periodic, Walls::Open});
    if (draw.chance(0.3)) flow.length[d] = draw.power_of_ten(-0.4, 0.4);
    if (draw.chance(0.3)) flow.widest[d] = draw.real(1, 3);
  }
  // Something must hold the fluid in place.
  if (std::count(flow.walls.begin(), flow.walls.begin() + flow.dimension(), Walls::NoSlip) == 0)
    flow.drag = [](const Position &) { return 10.0; };
  return flow;
}

void draw_conventions(Draw &draw, Flow &flow) {
  flow.per_volume = draw.chance(0.5);
  flow.momentum_scale = draw.among({1, -1}) * draw.power_of_ten(-6, 6);
  flow.continuity_scale = draw.among({1, -1}) * std::abs(flow.momentum_scale) * draw.power_of_ten(-15, 3);
  flow.pressure_unit = draw.among({1, -1}) * draw.power_of_ten(-9, 9);
  if (draw.chance(0.2)) flow.row_scatter = 100;
  flow.pinned = draw.chance(0.5);
  flow.keeps_columns = draw.chance(0.5);
}

FlowLayout draw_layout(Draw &draw) {
  FlowLayout layout{draw.among({Kind::Stag, Kind::Dmda, Kind::ByField, Kind::ByFieldOnEachRank})};
  if (layout.kind == Kind::ByField || layout.kind == Kind::ByFieldOnEachRank) {
    layout.with_walls = draw.chance(0.5);
    layout.reversed = draw.chance(0.3);
  }
  return layout;
}

Flow sinker(const Point &cells, double contrast) {
  Flow flow(cells);
  flow.viscosity = ball({0.47, 0.52, 0.5}, 0.23, contrast);
  return flow;
}

int iterations_of(const FlowSystem &system, const std::string &options = "") {
  const Outcome outcome = system.solve(system.solver(options));
  EXPECT_TRUE(outcome.converged()) << options << ": " << outcome;
  return outcome.iterations;
}

TEST(Staggered, SolvesRandomFlowsInEachLayout) {
  for (const int seed : seeds(60)) {
    Draw draw(seed);
    Flow flow = draw_box(draw);
    const double contrast = draw_medium(draw, flow);
    draw_conventions(draw, flow);
    const FlowLayout layout = draw_layout(draw);
    // Rounding leaves a residual in proportion to the contrast.
    const double tolerance = std::max(1e-10, 1e-12 * contrast);
    const std::string options =
        text("-ksp_rtol ", tolerance, " -ksp_type ", draw.among({"gmres", "fgmres", "gcr", "gmg"}));
    SCOPED_TRACE(text(describe(flow, layout), ", contrast ", contrast, ", ", options));
    const FlowSystem system(flow, layout);
    const OwnedKSP ksp = system.solver(options);
    const Outcome outcome = system.solve(ksp);
    EXPECT_PRED2(contains, view_of(pc_of(ksp)), "method staggered");
    EXPECT_TRUE(outcome.converged()) << outcome;
    EXPECT_LE(outcome.iterations, 90);
    EXPECT_LT(system.error(), 1e-4) << outcome;
  }
}

TEST(Staggered, IterationsDoNotDependOnTheRanks) {
  for (const int seed : seeds(15, 1001)) {
    Draw draw(seed);
    Flow flow = draw_box(draw);
    draw_medium(draw, flow);
    const FlowLayout layout = draw_layout(draw);
    SCOPED_TRACE(describe(flow, layout));
    EXPECT_NEAR(iterations_of(FlowSystem(flow, layout), "-ksp_rtol 1e-6"),
                iterations_of(FlowSystem(flow, layout, PETSC_COMM_SELF), "-ksp_rtol 1e-6"), 2);
  }
}

TEST(Staggered, IterationsDoNotGrowWithTheGrid) {
  for (const Point &cells : {Point{16, 16, 1}, {67, 50, 1}, {200, 201, 1}, {8, 8, 8}, {26, 21, 24}})
    EXPECT_LE(iterations_of(FlowSystem(Flow(cells))), 14) << size_name(cells, 3);
}

TEST(Staggered, SolvesTheSmallestGrids) {
  for (const Point &cells : {Point{2, 2, 1}, {3, 2, 1}, {40, 2, 1}, {3, 50, 1}, {2, 2, 2}, {12, 2, 9}}) {
    const FlowSystem system(Flow(cells), {}, PETSC_COMM_SELF);
    iterations_of(system);
    EXPECT_LT(system.error(), 1e-6) << size_name(cells, 3);
  }
}

TEST(Staggered, SolvesDarcyFlowInAnyUnits) {
  for (const double resistance : {1e-3, 1e12}) {
    Flow flow({60, 45, 1});
    flow.viscosity = [](const Position &) { return 0.0; };
    flow.drag = [=, rock = ball({0.4, 0.5, 0.5}, 0.2, 100)](const Position &x) { return resistance * rock(x); };
    const FlowSystem system(flow);
    EXPECT_LE(iterations_of(system), 25);
    EXPECT_LT(system.error(), 1e-5);
  }
}

TEST(Staggered, StiffBodiesCostFewIterationsOnAnyMesh) {
  Flow stretched = sinker({60, 50, 1}, 1e6);
  stretched.widest = {2, 2, 1};
  stretched.per_volume = true;
  Flow over_seam({50, 50, 1});
  over_seam.walls[0] = Walls::Periodic;
  over_seam.viscosity = [left = ball({0, 0.5, 0.5}, 0.2, 1e6),
                         right = ball({1, 0.5, 0.5}, 0.2, 1e6)](const Position &x) { return left(x) * right(x); };
  for (const Flow &flow : {sinker({50, 50, 1}, 1e6), stretched, over_seam}) {
    const FlowSystem system(flow);
    const OwnedKSP ksp = system.solver("-ksp_rtol 1e-7");
    const Outcome outcome = system.solve(ksp);
    EXPECT_TRUE(outcome.converged() && outcome.iterations <= 26) << describe(flow, {}) << outcome;
    EXPECT_LT(system.error(), 1e-6);
    EXPECT_PRED2(contains, view_of(pc_of(ksp)), "stiff bodies 1");
  }
}

TEST(Staggered, TheViscousBlockIsSolvedAloneInEachLayout) {
  for (const Kind kind : {Kind::Stag, Kind::Dmda, Kind::ByField, Kind::ByFieldOnEachRank})
    for (const Point &cells : {Point{40, 33, 1}, {10, 9, 11}}) {
      const FlowSystem system(sinker(cells, 100), {kind, false});
      EXPECT_LE(iterations_of(system, "-ksp_type cg"), 22)
          << describe(Flow(cells), {kind}) << view_of(pc_of(system.solver()));
      EXPECT_LT(system.error(), 1e-6);
    }
}

TEST(Staggered, TheSplitOfADmstagGivesItsGrid) {
  const FlowSystem system(Flow({30, 24, 1}));
  DM stag = nullptr;
  check(MatGetDM(system.matrix, &stag));
  const Options options(
      "-ksp_type fgmres -ksp_rtol 1e-9 -pc_type fieldsplit -pc_fieldsplit_type schur -pc_fieldsplit_schur_precondition "
      "selfp -fieldsplit_face_pc_type gmg -fieldsplit_element_pc_type none");
  OwnedKSP ksp;
  check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
  attach_passive_dm(ksp, stag);
  check(KSPSetOperators(ksp, system.matrix, system.matrix));
  check(KSPSetFromOptions(ksp));
  EXPECT_TRUE(system.solve(ksp).converged());
  EXPECT_LT(system.error(), 1e-6);
  EXPECT_PRED2(contains, view_of(pc_of(ksp)), "is the DMStag's, with field 0 on x-faces, field 1 on y-faces;");
}

TEST(Staggered, TheViewSaysWhereEachFieldLies) {
  EXPECT_PRED2(
      contains, view_of(pc_of(FlowSystem(Flow({20, 20, 1}), {Kind::Dmda}).solver())),
      "field 2 is the pressure, in the cells; field 0 lies on their lower x-faces; field 1 lies on their lower "
      "y-faces");
}

TEST(Staggered, MethodsGoByTheTrueResidualUnlessTheProgramChooses) {
  const FlowSystem system(sinker({40, 40, 1}, 1e4));
  for (const char *method : {"gmres", "lgmres", "bcgs"}) {
    const Outcome outcome = system.solve(system.solver(text("-ksp_rtol 1e-6 -ksp_type ", method)));
    EXPECT_TRUE(outcome.converged() && outcome.residual < 2e-6) << method << ": " << outcome;
  }
}

// From the left, the preconditioned norm falls long before the true one, if some rows have a large scale.
TEST(Staggered, AFalseClaimOfConvergenceIsWithdrawn) {
  Flow flow = sinker({40, 40, 1}, 1e4);
  flow.continuity_scale = 1e9;
  const FlowSystem system(flow);
  const OwnedKSP ksp = system.solver("-ksp_rtol 1e-4 -ksp_pc_side left");
  const Outcome outcome = system.solve(ksp);
  PCSide side = PC_RIGHT;
  check(KSPGetPCSide(ksp, &side));
  EXPECT_EQ(side, PC_LEFT);
  EXPECT_GT(outcome.residual, 1e-2);
  EXPECT_EQ(outcome.reason, KSP_DIVERGED_BREAKDOWN);
}

TEST(Staggered, ConjugateGradientsAreToldOfAnotherMethod) {
  const FlowSystem system(Flow({20, 20, 1}));
  testing::internal::CaptureStderr();
  const Outcome outcome = system.solve(system.solver("-ksp_type cg"));
  const std::string printed = testing::internal::GetCapturedStderr();
  EXPECT_TRUE(!outcome.converged() || outcome.residual < 1e-6) << outcome;
  EXPECT_EQ(contains(printed, "use -ksp_type fgmres"), rank_of(PETSC_COMM_WORLD) == 0) << printed;
}

TEST(Staggered, TakesTheOptionsOfItsCycleAndNamesThoseThatItCannot) {
  const FlowSystem system(Flow({24, 24, 1}));
  const int usual = iterations_of(system);
  EXPECT_GT(iterations_of(system, "-pc_gmg_pre 1"), usual);
  EXPECT_GT(iterations_of(system, "-pc_gmg_omega 0.4"), usual);
  for (const char *option : {"-pc_gmg_cycle w", "-pc_gmg_levels 2", "-pc_gmg_trial always", "-pc_gmg_method staggered"})
    EXPECT_LE(iterations_of(system, option), usual + 1) << option;
  if (lists_leaks()) return;
  for (const auto &[option, words] : {std::pair{"-pc_gmg_smoother jacobi", "another smoother"},
                                      {"-pc_gmg_precision single", "-pc_gmg_precision single"},
                                      {"-pc_gmg_method galerkin", "another -pc_gmg_method"}})
    EXPECT_PRED2(contains, error_of([&, option = option] { system.solver(option); }), words);
  EXPECT_PRED2(contains, error_of([&] { check(KSPSolveTranspose(system.solver(), system.b, system.x)); }),
               "no transpose");
  EXPECT_PRED2(contains, error_of([] { solve(Problem({17, 17, 1}), "-pc_gmg_method staggered"); }), "needs velocities");
}

// Stokes flow by tensor products of one-dimensional elements, between walls. The velocity has `degree`, and the
// pressure is linear, on every `degree`th point.
Equations stokes_elements(int degree, double stabilisation) {
  using Table = std::vector<std::vector<double>>;
  const bool quadratic = degree == 2;
  const Table mass =
      quadratic ? Table{{4 / 30., 2 / 30., -1 / 30.}, {2 / 30., 16 / 30., 2 / 30.}, {-1 / 30., 2 / 30., 4 / 30.}}
                : Table{{1 / 3., 1 / 6.}, {1 / 6., 1 / 3.}};
  const Table stiffness = quadratic
                              ? Table{{7 / 3., -8 / 3., 1 / 3.}, {-8 / 3., 16 / 3., -8 / 3.}, {1 / 3., -8 / 3., 7 / 3.}}
                              : Table{{1, -1}, {-1, 1}};
  // A pressure's function times a velocity's, and times its derivative.
  const Table mixed = quadratic ? Table{{1 / 6., 1 / 3., 0}, {0, 0, 0}, {0, 1 / 3., 1 / 6.}} : mass;
  const Table slope = quadratic ? Table{{-5 / 6., 2 / 3., 1 / 6.}, {0, 0, 0}, {-1 / 6., -2 / 3., 5 / 6.}}
                                : Table{{-0.5, 0.5}, {-0.5, 0.5}};
  return [=](const Point &size, const Point &point, const AddEntry &add) {
    const Box inner{{1, 1, 0}, size - Point{1, 1, 0}};
    for (int c = 0; c < 2 && !inner.contains(point); ++c) add({}, c, c, 1);
    add({}, 2, 2, point[0] % degree + point[1] % degree > 0 ? 1 : 0);
    const Box nodes{{}, {degree + 1, degree + 1, 1}};
    nodes.for_points([&](const Point &own) {
      const Point corner = point - own;
      if (corner[0] % degree != 0 || corner[1] % degree != 0 || !Box{{}, size - Point{1, 1, 0}}.contains(corner))
        return;
      nodes.for_points([&](const Point &other) {
        const auto product = [&](const Table &along_x, const Table &along_y, const Point &a, const Point &b) {
          return along_x[a[0]][b[0]] * along_y[a[1]][b[1]];
        };
        const double laplacian = product(stiffness, mass, own, other) + product(mass, stiffness, own, other);
        add(other - own, 2, 2, -stabilisation * laplacian);
        for (int c = 0; c < 2; ++c) {
          const Table &along_x = c == 0 ? slope : mixed;
          const Table &along_y = c == 0 ? mixed : slope;
          if (inner.contains(point)) add(other - own, c, 2, -product(along_x, along_y, other, own));
          if (!inner.contains(corner + other)) continue;
          if (inner.contains(point)) add(other - own, c, c, laplacian);
          add(other - own, 2, c, -product(along_x, along_y, own, other));
        }
      });
    });
  };
}

Grid element_grid(int degree) {
  Grid grid{{33, 33, 1}};
  grid.dof = 3;
  grid.box_stencil = true;
  grid.width = degree;
  return grid;
}

TEST(OtherSaddlePoints, StabilisedElementsNeedNoStaggering) {
  const System system(element_grid(1), stokes_elements(1, 0.1));
  const OwnedVec level = system.new_vector();
  check(VecSet(level, 0));
  check(VecStrideSet(level, 2, 1.0 / 33));
  Handle<MatNullSpace, MatNullSpaceDestroy> space;
  Vec vector = level;
  check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &vector, space.out()));
  check(MatSetNullSpace(system.matrix, space));
  const Outcome outcome = system.solve("-ksp_type fgmres");
  EXPECT_TRUE(outcome.converged() && outcome.iterations <= 25 && outcome.residual < 2e-8) << outcome;
}

TEST(OtherSaddlePoints, GetOneErrorWhoseOptionsWork) {
  if (lists_leaks()) GTEST_SKIP();
  const System unstable(element_grid(1), stokes_elements(1, 0));
  const System taylor_hood(element_grid(2), stokes_elements(2, 0));
  // As a library numbers it: without the spare pressures, and with no DM.
  std::vector<PetscInt> used;
  const Partition grid(taylor_hood.da, PETSC_COMM_WORLD);
  grid.box().for_points([&](const Point &point) {
    for (int c = 0; c < (point[0] % 2 + point[1] % 2 == 0 ? 3 : 2); ++c) used.push_back(3 * grid.number_of(point) + c);
  });
  Handle<IS, ISDestroy> rows;
  OwnedMat compact;
  check(ISCreateGeneral(PETSC_COMM_WORLD, static_cast<PetscInt>(used.size()), used.data(), PETSC_COPY_VALUES,
                        rows.out()));
  check(MatCreateSubMatrix(taylor_hood.matrix, rows, rows, MAT_INITIAL_MATRIX, compact.out()));

  for (Mat matrix : {unstable.matrix.get(), taylor_hood.matrix.get(), compact.get()}) {
    const OwnedKSP refusing = solver_for(matrix, "-ksp_type fgmres -ksp_error_if_not_converged");
    const std::string message = error_of([&] { check(KSPSetUp(refusing)); });
    ASSERT_PRED2(contains, message, kOtherSaddlePoints);
    if (matrix == unstable.matrix) continue;
    const std::size_t first = message.find("-ksp_type");
    const std::string advice = message.substr(first, message.find(". ", first) - first);
    const Options options(advice);
    const OwnedKSP ksp = solver_for(matrix, advice + " -ksp_max_it 300");
    OwnedVec x;
    check(MatCreateVecs(matrix, x.out(), nullptr));
    check(VecSetRandom(x, nullptr));
    const OwnedVec b = times(matrix, x);
    check(KSPSolve(ksp, b, x));
    EXPECT_LT(relative_difference(times(matrix, x), b), 2e-8);
  }
}

}  // namespace
}  // namespace gmg::test
