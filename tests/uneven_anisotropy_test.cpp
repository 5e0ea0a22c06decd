// Operators whose anisotropy changes across the grid: stretched meshes, poles and boundary layers.
// ranks: 1 3
// soak: 10%
#include "support/applications.hpp"
#include "support/draw.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

Problem stretched_box(int points, Side side, bool cells, double stretching) {
  Problem problem({points, points, points}, side);
  problem.grid.cell_centred = cells;
  problem.stretching.fill(stretching);
  return problem;
}

struct Solved {
  Solved(const System &system, const std::string &options = "") {
    const OwnedKSP ksp = system.solver(options);
    outcome = system.solve(ksp);
    view = view_of(pc_of(ksp));
  }
  bool took_at_most(int iterations) const {
    return outcome.converged() && outcome.iterations <= iterations && outcome.error < 1e-4;
  }
  bool is_conditional() const { return contains(view, "conditional coarsening"); }

  Outcome outcome;
  std::string view;
};

std::ostream &operator<<(std::ostream &stream, const Solved &solved) {
  return stream << solved.outcome << "\n" << solved.view;
}

// Finite volumes whose face at `middle`, in the unit cube, has this conductance across an axis. No flux leaves, but
// through the high wall of the axis `grounded`.
System curvilinear(const Point &size, int periodic, int grounded,
                   const std::function<double(int axis, const Position &middle)> &conductance) {
  Grid grid;
  grid.size = size;
  grid.boundary[periodic] = DM_BOUNDARY_PERIODIC;
  System system(grid, [=](const Point &, const Point &point, const AddEntry &add) {
    for (int d = 0; d < grid.axes(); ++d)
      for (const int side : {-1, 1}) {
        Point offset{};
        offset[d] = side;
        Position middle{};
        for (int e = 0; e < 3; ++e) middle[e] = (point[e] + 0.5 + 0.5 * offset[e]) / size[e];
        const bool inside = d == periodic || (point[d] + side >= 0 && point[d] + side < size[d]);
        const double link = conductance(d, middle) * size[d] * size[d];
        add({}, 0, 0, inside ? link : d == grounded && side > 0 ? 2 * link : 0);
        if (inside) add(offset, 0, 0, -link);
      }
  });
  system.singular = grounded < 0;
  if (system.singular) system.attach_null_space();
  return system;
}

// In (longitude, colatitude, radius).
System sphere(const Point &size, double depth) {
  return curvilinear(size, 0, -1, [=](int axis, const Position &at) {
    const double sine = std::sin(PETSC_PI * at[1]);
    const double radius = 1 + depth * at[2];
    return axis == 0 ? 1 / (4 * sine) : axis == 1 ? sine : sine * std::pow(PETSC_PI * radius / depth, 2);
  });
}

TEST(UnevenAnisotropy, BoxesStretchedAtAllWallsNeedPointsOnly) {
  for (const Problem &problem :
       {stretched_box(17, Side::Dirichlet, false, 3), stretched_box(33, Side::Dirichlet, false, 3),
        stretched_box(30, Side::Neumann, true, 2.5), stretched_box(24, Side::Dirichlet, true, 2)}) {
    const Solved solved{System(problem)};
    EXPECT_TRUE(solved.took_at_most(7) && solved.is_conditional()) << solved;
    EXPECT_FALSE(contains(solved.view, "smoother line") || contains(solved.view, "27 points")) << solved;
  }
}

TEST(UnevenAnisotropy, PolarGrids) {
  for (const Point &size : {Point{32, 32, 1}, {128, 128, 1}, {50, 201, 1}}) {
    const Solved solved{curvilinear(size, 1, 0, [](int axis, const Position &at) {
      return axis == 0 ? at[0] : 1 / (4 * PETSC_PI * PETSC_PI * at[0]);
    })};
    EXPECT_TRUE(solved.took_at_most(7)) << solved;
  }
}

TEST(UnevenAnisotropy, SpheresAndShells) {
  for (const auto &[size, depth] :
       {std::pair{Point{120, 60, 1}, 1.0}, {{48, 24, 8}, 0.5}, {{75, 36, 12}, 0.5}, {{64, 32, 10}, 0.01}}) {
    const Solved solved{sphere(size, depth)};
    EXPECT_TRUE(solved.took_at_most(8) && solved.is_conditional()) << solved;
  }
}

TEST(UnevenAnisotropy, AThinLayerInAPlaneGetsLines) {
  for (const int points : {129, 257}) {
    const System system = minimal_surface(points);
    const Solved solved{system};
    EXPECT_TRUE(solved.took_at_most(7) && contains(solved.view, "line along xy")) << solved;
    EXPECT_FALSE(Solved(system, "-pc_gmg_smoother rbgs").took_at_most(solved.outcome.iterations + 1));
  }
}

TEST(UnevenAnisotropy, EvenAnisotropyAndJumpsAreHalved) {
  Problem layered({24, 24, 24}, Side::Neumann);
  layered.anisotropy = {1, 1e-2, 1e-4};
  Problem ball({24, 24, 24});
  ball.coefficient = [](const Position &at) {
    return std::hypot(at[0] - 0.4, at[1] - 0.5, at[2] - 0.6) < 0.3 ? 1e4 : 1;
  };
  for (const Problem &problem : {layered, ball}) EXPECT_FALSE(Solved{System(problem)}.is_conditional());
}

TEST(UnevenAnisotropy, YieldsToSettingsThatPresumeHalving) {
  const System system(stretched_box(17, Side::Dirichlet, false, 2));
  for (const char *options : {"-pc_gmg_coarse_operator galerkin", "-pc_gmg_levels 3", "-pc_gmg_coarsen full",
                              "-pc_gmg_interpolation linear", "-pc_gmg_restriction full -ksp_type gcr",
                              "-pc_gmg_cycle w", "-pc_gmg_cycle fmg -ksp_type gcr", "-pc_gmg_smoother line"}) {
    const Solved solved(system, options);
    EXPECT_TRUE(solved.outcome.converged() && !contains(solved.view, "operator star")) << options << solved;
  }
  for (const char *options :
       {"-pc_gmg_smoother rbgs", "-pc_gmg_smoother chebyshev", "-pc_gmg_pre 1", "-pc_gmg_coarse_sweeps 20",
        "-pc_gmg_interpolation operator", "-pc_gmg_restriction transpose"}) {
    const Solved solved(system, options);
    EXPECT_TRUE(solved.took_at_most(12) && solved.is_conditional()) << options << solved;
  }
}

TEST(StarOperators, ServeOrdinaryHalving) {
  Problem problem({33, 20, 27});
  problem.sides[2] = problem.sides[3] = Side::Periodic;
  problem.length = {1, 0.6, 0.8};
  problem.coefficient = [](const Position &at) { return 2 + std::sin(6 * at[0]) * std::cos(5 * at[2]); };
  const System system(problem);
  for (const char *options : {"", "-pc_gmg_levels 3", "-pc_gmg_cycle fmg -ksp_type gcr", "-pc_gmg_smoother line"}) {
    const Solved solved(system, text("-pc_gmg_coarse_operator star ", options));
    EXPECT_TRUE(solved.took_at_most(8)) << options << solved;
    EXPECT_TRUE(contains(solved.view, "grid 17 x 10 x 14") && !contains(solved.view, "27 points")) << solved;
  }
}

// A V-cycle is definite with any definite coarse operators, however far from R A P they are.
TEST(StarOperators, KeepTheCycleDefiniteOnSteepCoefficients) {
  for (const double phase : {0.0, 1.0, 2.0, 3.0}) {
    Problem problem;
    problem.grid.size = {120, 120, 1};
    problem.coefficient = [phase](const Position &at) {
      return std::exp(14 * std::sin(11 * at[0] + phase) * std::cos(13 * at[1]) +
                      8 * std::sin(29 * at[0] - 23 * at[1] + phase));
    };
    const Outcome outcome = System(problem).solve("-ksp_type cg -pc_gmg_coarse_operator star");
    EXPECT_TRUE(outcome.converged()) << outcome;
  }
}

TEST(StarOperators, AreRefusedWhereTheyDoNotApply) {
  if (lists_leaks()) GTEST_SKIP() << "errors leak inside PETSc";
  const auto complaint = [](const Problem &problem, const std::string &options) {
    const System system(problem);
    const OwnedKSP ksp = system.solver("-pc_gmg_coarse_operator star " + options);
    return error_of([&] { check(PCSetUp(pc_of(ksp))); });
  };
  Problem vortex({17, 17, 1});
  vortex.velocity = [](const Position &at) { return Position{100 * at[1], -100 * at[0], 0}; };
  EXPECT_TRUE(contains(complaint(vortex, ""), "symmetric diffusion operator"));
  EXPECT_TRUE(contains(complaint(Problem({17, 17, 1}), "-pc_gmg_interpolation cubic"), "their own transfers"));
}

Problem random_stretched_box(int seed) {
  Draw draw(seed);
  Problem problem;
  problem.grid.cell_centred = draw.chance(0.5);
  problem.grid.ownership_seed = seed;
  const bool floating = draw.chance(0.3);
  const int even_axis = draw.integer(0, 5);
  for (int d = 0; d < 3; ++d) {
    problem.grid.size[d] = draw.integer(9, 26);
    const bool periodic = d == even_axis && draw.chance(0.7);
    problem.stretching[d] = d == even_axis ? 0 : draw.real(1.5, 3.5);
    problem.length[d] = draw.power_of_ten(-0.5, 0.5);
    for (const int side : {2 * d, 2 * d + 1})
      problem.sides[side] = periodic   ? Side::Periodic
                            : floating ? Side::Neumann
                                       : draw.among({Side::Dirichlet, Side::Neumann, Side::Robin});
  }
  const double contrast = draw.power_of_ten(0, 3);
  const auto in_ball = [](const Position &at) { return std::hypot(at[0] - 0.4, at[1] - 0.5, at[2] - 0.6) < 0.3; };
  switch (draw.integer(0, 4)) {
    case 0:
      problem.coefficient = [=](const Position &at) {
        return std::pow(contrast, std::sin(4 * at[0] + 3 * at[1] - at[2]) / 2);
      };
      break;
    case 1: problem.coefficient = [=](const Position &at) { return in_ball(at) ? contrast : 1; }; break;
    case 2: problem.mask = in_ball; break;
    default: break;
  }
  if (draw.chance(0.2)) problem.shift = draw.power_of_ten(0, 4);
  if (draw.chance(0.3)) problem.scale = draw.among({-1.0, 1.0}) * draw.power_of_ten(-12, 12);
  problem.fixed_diagonal = draw.power_of_ten(-3, 3);
  return problem;
}

// v^T B u and u^T B^T v, for the preconditioner B; then u^T B v; then the bound on all three, sqrt(u^T B u v^T B v).
std::array<double, 4> forms(const System &system, KSP ksp) {
  const OwnedVec u = system.random_vector(1);
  const OwnedVec v = system.random_vector(2);
  const OwnedVec result = system.new_vector();
  const auto form = [&](auto apply, Vec right, Vec left) {
    PetscScalar product = 0;
    check(apply(pc_of(ksp), right, result));
    check(VecTDot(left, result, &product));
    return PetscRealPart(product);
  };
  return {form(PCApply, u, v), form(PCApplyTranspose, v, u), form(PCApply, v, u),
          std::sqrt(form(PCApply, u, u) * form(PCApply, v, v))};
}

TEST(RandomStretchedBoxes, ConvergeBySymmetricCyclesOnAnyOwnership) {
  Skips without_form(0.45);
  for (const int seed : seeds(24)) {
    const Problem problem = random_stretched_box(seed);
    const bool single = seed % 4 == 0;
    const std::string options = text("-ksp_norm_type preconditioned", single ? " -pc_gmg_precision single" : "");
    const System system(problem);
    const Solved solved(system, options);
    EXPECT_TRUE(solved.took_at_most(9)) << describe(problem.full_grid()) << solved;
    if (without_form.when(single || system.singular)) continue;
    const std::array<double, 4> here = forms(system, system.solver());
    // Coefficients are rounded to float, and the form may cancel to any share of its bound.
    const double tolerance = 1e-6 * here[3];
    EXPECT_NEAR(here[1], here[0], tolerance);
    EXPECT_NEAR(here[2], here[0], tolerance);
    if (world_size() == 1 || seed % world_size() != rank_of(PETSC_COMM_WORLD)) continue;
    const System alone(problem, PETSC_COMM_SELF);
    EXPECT_NEAR(forms(alone, alone.solver())[0], here[0], tolerance);
  }
}

}  // namespace
}  // namespace gmg::test
