// With default options, iteration counts stay flat over three refinements of each kind of problem.
// ranks: 1 2
#include <iostream>

#include "support/draw.hpp"
#include "support/elasticity.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

// The system with about n points along each axis.
using Family = std::function<System(int n)>;
using Sizes = std::array<int, 3>;
using Counts = std::vector<int>;

constexpr Sizes kPlane{33, 64, 129};
constexpr Sizes kSpace{9, 16, 33};
const std::string kGeneral = "-ksp_type gcr";

// Every size converges in at most `most` iterations.
Counts bounded_counts(const Family &family, const Sizes &sizes, int most, const std::string &options = "") {
  Counts counts;
  for (const int n : sizes) {
    const Outcome outcome = family(n).solve(options);
    EXPECT_TRUE(outcome.converged() && outcome.residual < 2e-8 && outcome.iterations <= most)
        << "size " << n << ": " << outcome << "; at most " << most;
    counts.push_back(outcome.iterations);
  }
  if (rank_of(PETSC_COMM_WORLD) == 0)
    std::cout << "iterations: " << counts[0] << " " << counts[1] << " " << counts[2] << "\n";
  return counts;
}

Family resized(const Problem &problem, int dimension) {
  return [=](int n) {
    Problem sized = problem;
    sized.grid.size = {n, n, dimension == 3 ? n : 1};
    return System(sized);
  };
}

Counts bounded_counts(const Problem &problem, int dimension, int most, const std::string &options = "") {
  return bounded_counts(resized(problem, dimension), dimension == 3 ? kSpace : kPlane, most, options);
}

// The finest grid takes at most a quarter, or two iterations, more than either coarser one.
void expect_flat(const Counts &counts) {
  const int fewest = std::min(counts[0], counts[1]);
  EXPECT_LE(counts[2], fewest + std::max(2, fewest / 4));
}

void expect_flat(const Family &family, const Sizes &sizes, int most, const std::string &options = "") {
  expect_flat(bounded_counts(family, sizes, most, options));
}

void expect_flat(const Problem &problem, int dimension, int most, const std::string &options = "") {
  expect_flat(bounded_counts(problem, dimension, most, options));
}

Grid square(int n, int dof = 1, int width = 1) {
  Grid grid;
  grid.size = {n, n, 1};
  grid.box_stencil = true;
  grid.dof = dof;
  grid.width = width;
  return grid;
}

constexpr std::array<Point, 4> kNeighbours{{{-1, 0, 0}, {1, 0, 0}, {0, -1, 0}, {0, 1, 0}}};

void add_laplacian(const AddEntry &add, int component, double factor = 1) {
  add({}, component, component, 4 * factor);
  for (const Point &offset : kNeighbours) add(offset, component, component, -factor);
}

double blocks(const Position &at) {
  return noise({static_cast<int>(3.9 * at[0]), static_cast<int>(3.9 * at[1]), static_cast<int>(3.9 * at[2])}, 1) > 0
             ? 1e4
             : 1;
}

TEST(Flat, Poisson) {
  for (const Side side : {Side::Dirichlet, Side::Neumann, Side::Periodic})
    for (const int dimension : {2, 3}) expect_flat(Problem({}, side), dimension, 6);
}

TEST(Flat, JumpingCoefficient) {
  Problem problem;
  problem.grid.cell_centred = true;
  problem.coefficient = blocks;
  for (const int dimension : {2, 3}) expect_flat(problem, dimension, 7);
}

TEST(Flat, Anisotropy) {
  Problem problem;
  problem.anisotropy = {1e-3, 1, 1};
  expect_flat(problem, 2, 6);
  problem.anisotropy = {1, 1e-2, 1e-4};
  expect_flat(problem, 3, 6);
}

TEST(Flat, StretchedMesh) {
  Problem problem;
  problem.stretching = {3, 3, 3};
  for (const int dimension : {2, 3}) expect_flat(problem, dimension, 6);
  problem.stretching = {0, 3, 0};
  problem.sides[0] = problem.sides[1] = Side::Periodic;
  expect_flat(problem, 2, 7);
}

TEST(Flat, ThinDomain) {
  Problem problem;
  problem.grid.cell_centred = true;
  problem.length = {1, 1, 1e-3};
  problem.sides[4] = problem.sides[5] = Side::Neumann;
  const auto family = [&](int n) {
    problem.grid.size = {n, n, 5};
    return System(problem);
  };
  expect_flat(family, {17, 32, 65}, 4);
}

// Diffusion 100 times as strong along a direction as across it, by central differences.
TEST(Flat, RotatedAnisotropy) {
  for (const double angle : {PETSC_PI / 4, PETSC_PI / 8}) {
    const double c = std::cos(angle);
    const double s = std::sin(angle);
    const Equations equations = [=](const Point &, const Point &, const AddEntry &add) {
      add_laplacian(add, 0, 0.01);
      add({}, 0, 0, 2);
      for (const int i : {-1, 1}) {
        add({i, 0, 0}, 0, 0, -c * c);
        add({0, i, 0}, 0, 0, -s * s);
        for (const int j : {-1, 1}) add({i, j, 0}, 0, 0, -i * j * c * s / 2);
      }
    };
    expect_flat([&](int n) { return System(square(n), equations); }, kPlane, 8);
  }
}

Position vortex(const Position &at, double speed) {
  const double x = PETSC_PI * at[0];
  const double y = PETSC_PI * at[1];
  return {speed * std::sin(x) * std::cos(y), -speed * std::cos(x) * std::sin(y), 0};
}

Problem flow(const std::function<Position(const Position &)> &velocity) {
  Problem problem;
  problem.velocity = velocity;
  return problem;
}

const Problem kUniformWind = flow([](const Position &) { return Position{1e4, -6e3, 3e3}; });
const Problem kRecirculation = flow([](const Position &at) { return vortex(at, 1e4); });

// The smallest grids take fewer iterations, and in 3D the counts go on rising: see docs/limits.md.
TEST(Bounded, UpwindConvection) {
  for (const int dimension : {2, 3}) bounded_counts(kUniformWind, dimension, 10, kGeneral);
  bounded_counts(kRecirculation, 2, 14, kGeneral);
}

TEST(Flat, UpwindConvection) {
  constexpr Sizes kFiner{64, 129, 257};
  expect_flat(resized(kUniformWind, 2), kFiner, 12, kGeneral);
  expect_flat(resized(kRecirculation, 2), kFiner, 14, kGeneral);
}

TEST(Flat, UniformWindWithTheDownwindSmoother) {
  for (const int dimension : {2, 3}) expect_flat(kUniformWind, dimension, 4, kGeneral + " -pc_gmg_smoother downwind");
}

// The mesh Peclet number stays near its limit of 2 on the finest grid, and so exceeds it on all coarse ones.
TEST(Flat, CentralConvection) {
  for (const bool closed : {false, true}) {
    const auto family = [&](int n) {
      Problem problem({n, n, 1});
      problem.central = true;
      problem.velocity = [=](const Position &at) {
        return closed ? vortex(at, 1.8 * n) : Position{1.8 * n, -1.0 * n, 0};
      };
      return System(problem);
    };
    expect_flat(family, kPlane, 10, kGeneral);
  }
}

TEST(Flat, UnevenlyScaledRows) {
  Problem problem;
  problem.keep_fixed_columns = true;
  problem.row_scale = blocks;
  for (const int dimension : {2, 3}) expect_flat(problem, dimension, 6, kGeneral);
  problem.row_scale = nullptr;
  problem.stretching = {2, 2, 0};
  problem.divide_by_volume = true;
  expect_flat(problem, 2, 6, kGeneral);
}

TEST(Flat, PlaneElasticity) {
  expect_flat([&](int n) { return System(square(n, 2), elasticity(2, uniform)); }, {17, 32, 65}, 9);
}

TEST(Flat, SolidElasticity) {
  const auto cube = [&](int n) {
    Grid grid = square(n, 3);
    grid.size[2] = n;
    return System(grid, elasticity(3, uniform));
  };
  expect_flat(cube, {6, 10, 16}, 9);
  expect_flat(cube, {5, 9, 17}, 8);
}

TEST(Flat, ElasticityWithAStiffInclusion) {
  const auto inclusion = [](const Position &at) { return std::hypot(at[0] - 0.55, at[1] - 0.45) < 0.25 ? 1e3 : 1; };
  expect_flat([&](int n) { return System(square(n, 2), elasticity(2, inclusion)); }, kPlane, 12);
}

// Two species that diffuse at different rates and turn into each other fast.
TEST(Flat, ReactionDiffusionSystem) {
  const Equations equations = [](const Point &size, const Point &p, const AddEntry &add) {
    const double rate = 1e4 * (1 + p[0]) / std::pow(size[0], 3);
    add_laplacian(add, 0);
    add_laplacian(add, 1, 0.02);
    for (const int row : {0, 1})
      for (const int column : {0, 1}) add({}, row, column, (row == column ? rate : -rate) * (1 + column));
  };
  expect_flat([&](int n) { return System(square(n, 2), equations); }, kPlane, 9, kGeneral);
}

// Velocity (u, v) and vorticity w, linearised about a vortex at Reynolds number 100:
//   -lap u - w_y = 0,  -lap v + w_x = 0,  -lap w + U . grad w = 0,  and on the walls u = v = 0, w = v_x - u_y.
void cavity(const Point &size, const Point &p, const AddEntry &add) {
  const double h = 1.0 / (size[0] - 1);
  for (int d = 0; d < 2; ++d) {
    if (p[d] > 0 && p[d] < size[d] - 1) continue;
    Point inward{};
    inward[d] = p[d] == 0 ? 1 : -1;
    const double slope = (d == 0 ? -1 : 1) * inward[d] / h;
    for (int c = 0; c < 3; ++c) add({}, c, c, 1);
    add(inward, 2, 1 - d, slope);
    return add({}, 2, 1 - d, -slope);
  }
  const Position velocity = vortex({p[0] * h, p[1] * h, 0}, 100);
  for (int c = 0; c < 3; ++c) add_laplacian(add, c);
  for (const Point &offset : kNeighbours) {
    const double inflow = h * std::max(0.0, -offset[0] * velocity[0] - offset[1] * velocity[1]);
    add(offset, 0, 2, -offset[1] * h / 2);
    add(offset, 1, 2, offset[0] * h / 2);
    add(offset, 2, 2, -inflow);
    add({}, 2, 2, inflow);
  }
}

TEST(Flat, DrivenCavity) {
  expect_flat([](int n) { return System(square(n, 3), cavity); }, {17, 32, 65}, 12, kGeneral);
}

// As in the Jacobians that PETSc forms by finite differences in BAIJ format.
TEST(Bounded, NoiseInASystemsZerosCostsNoIterations) {
  const Equations noisy = [](const Point &size, const Point &p, const AddEntry &add) {
    cavity(size, p, add);
    for (const Point &offset : kNeighbours)
      for (int block = 0; block < 9; ++block) add(offset, block / 3, block % 3, 1e-8 * noise(p + offset, block));
  };
  const Outcome outcome = System(square(50, 3), noisy).solve(kGeneral);
  EXPECT_TRUE(outcome.converged() && outcome.iterations <= 12) << outcome;
  EXPECT_LE(outcome.iterations, System(square(50, 3), cavity).solve(kGeneral).iterations + 1);
}

// u_wall - u_inside = 0 has no couplings along its wall.
TEST(Flat, OneSidedNeumannRows) {
  const Equations equations = [](const Point &size, const Point &p, const AddEntry &add) {
    if (p[0] == 0 || p[0] == size[0] - 1) return add({}, 0, 0, 1);
    if (p[1] > 0 && p[1] < size[1] - 1) return add_laplacian(add, 0);
    add({}, 0, 0, 1);
    add({0, p[1] == 0 ? 1 : -1, 0}, 0, 0, -1);
  };
  expect_flat([&](int n) { return System(square(n), equations); }, kPlane, 6, kGeneral);
}

TEST(Flat, InsideFieldSplit) {
  const auto family = [](int n) { return System(square(n, 2), elasticity(2, uniform)); };
  for (const int n : {17, 32, 65}) {
    const System system = family(n);
    const auto solve_with = [&](const std::string &inner) {
      const std::string options = text("-pc_type fieldsplit -pc_fieldsplit_type additive -fieldsplit_0_pc_type ", inner,
                                       " -fieldsplit_1_pc_type ", inner);
      const OwnedKSP ksp = system.solver(options);
      check(PCSetDM(pc_of(ksp), system.da));
      const Options scope(options);
      return system.solve(ksp.get());
    };
    const Outcome outcome = solve_with("gmg");
    EXPECT_TRUE(outcome.converged() && outcome.iterations <= 22) << outcome;
    EXPECT_LE(outcome.iterations, solve_with("redundant").iterations + 2) << "size " << n;
  }
}

TEST(Flat, FourthOrderPoisson) {
  const Equations equations = [](const Point &, const Point &, const AddEntry &add) {
    add_laplacian(add, 0, 16);
    add({}, 0, 0, -4);
    for (const Point &offset : kNeighbours) add(offset + offset, 0, 0, 1);
  };
  for (const DMBoundaryType boundary : {DM_BOUNDARY_NONE, DM_BOUNDARY_PERIODIC}) {
    const auto family = [&](int n) {
      Grid grid = square(n, 1, 2);
      grid.box_stencil = false;
      grid.boundary[1] = boundary;
      return System(grid, equations);
    };
    expect_flat(family, kPlane, 7);
  }
}

// The walls lie one step outside the grid. Beyond them the solution is even (clamped) or odd (simply supported).
TEST(Flat, Biharmonic) {
  for (const double parity : {1, -1}) {
    const Equations equations = [=](const Point &size, const Point &p, const AddEntry &add) {
      for (const Point &first : kNeighbours) {
        add(first, 0, 0, -8);
        for (const Point &second : kNeighbours) add(first + second, 0, 0, 1);
        add({}, 0, 0, Box{{}, size}.contains(p + first) ? 4 : 4 + parity);
      }
    };
    expect_flat([&](int n) { return System(square(n, 1, 2), equations); }, kPlane, 11);
  }
}

#if defined(PETSC_USE_COMPLEX)
// A charged particle in a uniform magnetic field: the couplings along y have a phase that grows with x.
TEST(Flat, HermitianOperator) {
  const Equations equations = [](const Point &size, const Point &p, const AddEntry &add) {
    add({}, 0, 0, 4);
    for (const Point &offset : kNeighbours)
      add(offset, 0, 0, -std::polar(1.0, 10.0 * offset[1] * p[0] / (size[0] * size[1])));
  };
  expect_flat([&](int n) { return System(square(n), equations); }, kPlane, 8);
}

TEST(Flat, ShiftedLaplacian) {
  const auto family = [](int n) {
    Problem problem({n, n, 1});
    problem.shift = -std::pow(0.6 * n, 2) * scalar(1, 0.5);
    return System(problem);
  };
  expect_flat(family, kPlane, 15, kGeneral);
}
#endif

// With PETSc's default method, whose norm is that of the preconditioned residual, and with one that has the true norm.
void expect_quick_refusal(const System &system, const std::string &cause) {
  for (const std::string &options : {std::string("-ksp_type gmres -ksp_norm_type preconditioned"), kGeneral}) {
    const OwnedKSP ksp = system.solver(options + " -ksp_max_it 10000");
    const Outcome outcome = system.solve(ksp.get());
    const std::string view = view_of(pc_of(ksp));
    EXPECT_TRUE(outcome.reason == KSP_DIVERGED_PC_FAILED && outcome.iterations == 0) << options << ": " << outcome;
    EXPECT_TRUE(contains(view, cause)) << cause << " is not in\n" << view;
  }
}

// The two points have one colour, and lie between coarse lines. An over-relaxed sweep would amplify their difference.
TEST(Seam, AStrongLinkAcrossItDoesNoHarm) {
  for (const double contrast : {30.0, 1e4}) {
    Grid grid;
    grid.size = {59, 120, 1};
    grid.boundary[0] = DM_BOUNDARY_PERIODIC;
    const System system(grid, [contrast](const Point &size, const Point &p, const AddEntry &add) {
      for (const Point &step : {Point{-1, 0, 0}, Point{1, 0, 0}, Point{0, -1, 0}, Point{0, 1, 0}}) {
        const bool strong = p[1] == 51 && (p[0] + step[0] < 0 || p[0] + step[0] == size[0]);
        add(step, 0, 0, strong ? -contrast : -1);
        add({}, 0, 0, strong ? contrast : 1);
      }
    });
    const Outcome in_cg = system.solve("-ksp_type cg");
    EXPECT_TRUE(in_cg.converged() && in_cg.iterations <= 7) << contrast << ": " << in_cg;
    const Outcome alone = system.solve("-ksp_type richardson -pc_gmg_pre 3");
    const Outcome plain = system.solve("-ksp_type richardson -pc_gmg_smoother rbgs");
    EXPECT_LE(alone.iterations, contrast < 100 ? 15 : 19);
    EXPECT_TRUE(alone.converged() && plain.converged() && alone.iterations < plain.iterations)
        << contrast << ": " << alone << ", and with plain sweeps " << plain;
  }
}

TEST(Sweeps, ComeFromTheMethodAndInnerWeightsGoToPlainDiffusionOnly) {
  const auto finest_smoother = [](const Problem &problem, const std::string &options) {
    const System system(problem);
    const OwnedKSP ksp = system.solver(options);
    check(KSPSetUp(ksp));
    const std::string view = view_of(pc_of(ksp));
    const std::size_t start = view.find("smoother rbgs", view.find("level 0"));
    return view.substr(start, view.find(')', start) + 1 - start);
  };
  Problem problem({65, 65, 1});
  EXPECT_EQ(finest_smoother(problem, ""), "smoother rbgs with inner weight 1.25 (3,3)");
  EXPECT_EQ(finest_smoother(problem, "-pc_gmg_coarse_operator galerkin"), "smoother rbgs with inner weight 1.3 (2,2)");
  EXPECT_EQ(finest_smoother(problem, "-pc_gmg_pre 2"), "smoother rbgs with inner weight 1.25 (2,2)");
  EXPECT_EQ(finest_smoother(problem, "-pc_gmg_omega 1"), "smoother rbgs (3,3)");
  EXPECT_EQ(finest_smoother(problem, "-pc_gmg_smoother rbgs"), "smoother rbgs (2,2)");
  problem.coefficient = [](const Position &at) { return 1 + at[0]; };
  EXPECT_EQ(finest_smoother(problem, ""), "smoother rbgs with inner weight 1.25 (3,3)");
  Problem solid({17, 17, 17});
  solid.coefficient = problem.coefficient;
  EXPECT_EQ(finest_smoother(solid, ""), "smoother rbgs with inner weight 1.25 (3,3)");
  solid.coefficient = [](const Position &at) { return std::pow(1e5, at[0]); };
  EXPECT_EQ(finest_smoother(solid, ""), "smoother rbgs with inner weight 1.25 (3,3)");
  problem.shift = 1e5;
  EXPECT_EQ(finest_smoother(problem, ""), "smoother rbgs (3,3)");
}

// The gradient is the difference from the pressure `behind` points back to the next one.
Equations stokes(int behind) {
  return [=](const Point &, const Point &, const AddEntry &add) {
    for (int d = 0; d < 2; ++d) {
      const Point back = behind == 0 ? Point{} : unit_step(d);
      add_laplacian(add, d);
      add(unit_step(d), d, 2, 1);
      add(Point{} - back, d, 2, -1);
      add(Point{} - unit_step(d), 2, d, 1);
      add(back, 2, d, -1);
    }
  };
}

TEST(Refused, CollocatedSaddlePoint) { expect_quick_refusal(System(square(33, 3), stokes(1)), "saddle"); }

TEST(Systems, SaddlePointWithVelocitiesOnUpperFaces) {
  const Outcome outcome = System(square(33, 3), stokes(0)).solve("-ksp_type fgmres");
  EXPECT_TRUE(outcome.converged() && outcome.iterations <= 15 && outcome.error < 1e-5) << outcome;
}

TEST(Refused, StronglyIndefiniteHelmholtz) {
  Problem problem({129, 129, 1});
  problem.shift = -std::pow(0.6 * 128, 2);
  expect_quick_refusal(System(problem), "indefinite");
}

TEST(Refused, ASmootherThatDivergesInAFlow) {
  Problem problem({65, 65, 1});
  problem.central = true;
  problem.velocity = [](const Position &at) { return vortex(at, 1e4); };
  const System system(problem);
  const OwnedKSP ksp = system.solver("-ksp_type gmres -ksp_norm_type preconditioned -pc_gmg_smoother gs");
  EXPECT_EQ(system.solve(ksp.get()).reason, KSP_DIVERGED_PC_FAILED);
  EXPECT_TRUE(contains(view_of(pc_of(ksp)), "strong convection"));
}

TEST(Flat, SlightlyIndefiniteHelmholtz) {
  Problem problem;
  problem.shift = -30;
  expect_flat(problem, 2, 7, "-ksp_type gmres");
}

}  // namespace
}  // namespace gmg::test
