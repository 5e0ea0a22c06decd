// Features that a sample of the points would miss, and contrasts near the rounding of double, give no wrong answer.
// ranks: 1 3
// soak: 5%
#include "input/census.hpp"
#include "input/read_operator.hpp"
#include "support/draw.hpp"
#include "support/matrices.hpp"
#include "support/medium.hpp"

namespace gmg::test {
namespace {

const std::string kPreconditioned = " -ksp_norm_type preconditioned";

Census census_of(const Medium &medium) {
  const System system = medium.system();
  return take_census(read_operator(system.matrix, system.da, PETSC_COMM_WORLD, {}));
}

Point draw_cell(Draw &draw, const Point &size, int margin) {
  Point cell{};
  for (int d = 0; d < 3; ++d) cell[d] = size[d] == 1 ? 0 : draw.integer(margin, size[d] - 1 - margin);
  return cell;
}

TEST(Census, FindsASingleFaceOrCellWhereverItLies) {
  for (const int seed : seeds(30)) {
    Draw draw(seed);
    Medium plain({draw.integer(9, 70), draw.integer(9, 30), draw.among({1, 9})});
    plain.grid.ownership_seed = seed;
    const Census none = census_of(plain);
    EXPECT_TRUE(none.jump_share + none.varying_share + none.mask_edge_share == 0 && none.contrast == 1 &&
                !none.has_sealed_faces && !none.has_wrong_sign);

    const int across = draw.integer(0, plain.grid.axes() - 1);
    Point shorter = plain.grid.size;
    --shorter[across];
    const auto with_face = [&](const Point &cell, double factor) {
      return census_of(Medium(plain).with_faces(
          [=](const Point &other, int axis) { return other == cell && axis == across ? factor : 1; }));
    };
    const Point anywhere = draw_cell(draw, shorter, 0);
    const Point inner = draw_cell(draw, shorter, 1);
    const auto cells = static_cast<double>(Box{{}, plain.grid.size}.count());
    const double neighbours = 2.0 * plain.grid.axes();
    EXPECT_TRUE(with_face(anywhere, 0).has_sealed_faces);
    EXPECT_TRUE(with_face(anywhere, -0.01).has_wrong_sign);
    EXPECT_NEAR(with_face(anywhere, 1e9).contrast * neighbours, 1e9, 1e3);
    EXPECT_TRUE(with_face(inner, 1e-5).has_sealed_faces);
    EXPECT_DOUBLE_EQ(with_face(inner, 50).jump_share, 2 / cells);

    Medium pinned = plain;
    pinned.pins = {draw_cell(draw, plain.grid.size, 1)};
    pinned.keeps_columns = draw.chance(0.5);
    const Census pin = census_of(pinned);
    EXPECT_DOUBLE_EQ(pin.mask_edge_share, neighbours / (cells - 1));
    EXPECT_TRUE(pin.insulated_share == 0 && !pin.has_sealed_faces && pin.contrast == 1);
  }
}

TEST(Census, SeesNoSealedFaceOnAPeriodicAxisOfTwoPoints) {
  const System system(Problem({2, 40, 1}, Side::Periodic));
  const Census census = take_census(read_operator(system.matrix, system.da, PETSC_COMM_WORLD, {}));
  EXPECT_TRUE(!census.has_sealed_faces && census.jump_share == 0);
}

// Beyond a contrast of 1e8 the solution hardly changes, and a direct solve of that one is accurate.
TEST(FloatingBodies, KeepTheirPotentialAtAnyContrast) {
  const Box body{{20, 17, 0}, {80, 70, 1}};
  const std::vector<std::pair<const char *, std::function<void(Medium &)>>> surroundings{
      {"plain", [](Medium &) {}},
      {"with a pin",
       [](Medium &medium) {
         medium.pins = {{5, 50, 0}};
       }},
      {"with a crack", [](Medium &medium) {
         medium.with_faces(
             [](const Point &cell, int axis) { return axis == 1 && cell[1] == 8 && cell[0] < 30 ? 0 : 1; });
       }}};
  for (const auto &[name, surround] : surroundings) {
    Medium medium({97, 90, 1});
    surround(medium);
    const System reference = Medium(medium).with_body(body, 1e8).system();
    solve_directly(reference);
    for (const double contrast : {1e11, 1e12, 1e13})
      for (const char *coarsest : {"", " -mg_coarse_pc_type svd"}) {
        const System system = Medium(medium).with_body(body, contrast).system();
        check(VecCopy(reference.exact, system.exact));
        const Outcome outcome = system.solve("-ksp_type gmres -ksp_rtol 1e-4" + kPreconditioned + coarsest);
        EXPECT_TRUE(outcome.converged() && outcome.error < 0.02) << name << ", " << contrast << ": " << outcome;
      }
  }
}

TEST(FloatingBodies, BehindWeakFacesAreNoNullSpace) {
  const System system = Medium({65, 65, 1}).with_shell({{16, 16, 0}, {48, 48, 1}}, 1e-12).system();
  solve_directly(system);
  const Outcome outcome = system.solve("-ksp_type gmres -ksp_rtol 1e-3" + kPreconditioned);
  EXPECT_TRUE(outcome.converged() && outcome.error < 0.02) << outcome;
}

// A sealed pocket is singular, and its share of the right-hand side is consistent here.
TEST(FloatingBodies, ThatAreSealedOffStillAre) {
  System system = Medium({65, 65, 1}).with_shell({{16, 16, 0}, {48, 48, 1}}, 0).system();
  check(MatMult(system.matrix, system.exact, system.b));
  const Outcome outcome = system.solve("-ksp_type cg" + kPreconditioned);
  EXPECT_TRUE(outcome.converged() && outcome.residual < 1e-6) << outcome;
}

// Algebraic multigrid takes the constants for the smooth errors, which scaled rows would hide.
TEST(CoarsestSolver, OfTheUsersChoiceSeesTheConstants) {
  Problem problem({129, 129, 1});
  problem.coefficient = [](const Position &at) {
    return noise({static_cast<int>(7.9 * at[0]), static_cast<int>(7.9 * at[1]), 0}, 3) > 0 ? 1e4 : 1;
  };
  const System system(problem);
  const auto iterations = [&](const std::string &options) {
    const Options scope(options);
    return system.solve(options + " -ksp_max_it 300").iterations;
  };
  EXPECT_LE(iterations("-pc_gmg_levels 2 -gmg_coarse_pc_type gamg"), iterations("-pc_type gamg") + 2);
}

TEST(Specks, GetNoFloatVectors) {
  for (const Point &corner : {Point{91, 56, 0}, Point{2, 120, 0}, Point{47, 3, 0}}) {
    const System system = Medium({128, 128, 1}).with_body({corner, corner + Point{3, 3, 1}}, 1e10).system();
    const OwnedKSP ksp = system.solver("-ksp_type gcr -ksp_rtol 1e-4");
    const Outcome outcome = system.solve(ksp);
    EXPECT_TRUE(outcome.converged() && outcome.residual < 1e-3 && outcome.iterations <= 30) << outcome;
    EXPECT_PRED2(contains, view_of(pc_of(ksp)), "on double vectors");
  }
}

// A share of the stretches of 20 faces between two layers.
void add_streaks(Medium &medium, double share, double leak, int seed) {
  medium.with_faces([=](const Point &cell, int axis) {
    return axis == 1 && noise({(cell[0] + 7 * cell[1]) / 20, cell[1], cell[2] / 5}, seed) < 2 * share - 1 ? leak : 1;
  });
}

TEST(SealedFaces, AreTriedAndSolvedQuickly) {
  for (const double leak : {0.0, 1e-7})
    for (const double share : {0.03, 0.3}) {
      Medium medium({200, 190, 1});
      add_streaks(medium, share, leak, 1);
      const System system = medium.system();
      const OwnedKSP ksp = system.solver();
      const Outcome outcome = system.solve(ksp);
      EXPECT_TRUE(outcome.converged() && outcome.iterations <= 30) << share << ", " << leak << ": " << outcome;
      EXPECT_PRED2(contains, view_of(pc_of(ksp)), "candidates of the last trial");
    }
}

// Every line along x conducts, and leads to a wall or, through faces that leak, to a pin.
Medium draw_medium(Draw &draw, int seed, std::string &recipe) {
  // Float vectors start at 1e4 points, and float coefficients at a megabyte of them.
  const int side = draw.among({1, 1, 1, 1, 2, 2, 2, 4, 7});
  const bool deep = side < 4 && draw.chance(0.3);
  Medium medium(deep ? Point{11 * side + 5, draw.integer(8, 11) * side, 11 * side}
                     : Point{draw.integer(25, 35) * side, draw.integer(25, 35) * side, 1});
  const Point size = medium.grid.size;
  const auto note = [&](const auto &...parts) { recipe += text(", ", parts...); };
  medium.grid.ownership_seed = seed;
  const bool insulated = draw.chance(0.25);
  if (insulated) note("insulated"), medium.wall = 0;
  for (int pins = insulated ? draw.integer(1, 2) : draw.among({0, 0, 3}); pins > 0; --pins)
    note("pin"), medium.pins.push_back(draw_cell(draw, size, 0));
  medium.keeps_columns = draw.chance(0.3);
  if (draw.chance(0.5))
    medium.with_faces([](const Point &cell, int) { return 2 + std::sin(0.1 * cell[0] + 0.07 * cell[1] + cell[2]); });
  for (int specks = draw.among({0, 1, 4}); specks > 0; --specks) {
    const Point corner = draw_cell(draw, size, 0);
    const double contrast = draw.power_of_ten(-4, 4) * draw.among({1.0, 1e4});
    medium.with_body({corner, corner + Point{1, 1, 1} * Point{3, draw.integer(1, 4), 3}}, contrast);
    note("speck ", contrast);
  }
  const double leak = insulated ? 1e-4 : draw.among({0.0, 1e-8});
  if (draw.chance(0.4)) {
    const Point start = draw_cell(draw, size, 0);
    medium.with_faces([=](const Point &cell, int axis) {
      return axis == 1 && cell[1] == start[1] && cell[0] >= start[0] / 2 ? leak : 1;
    });
    note("crack");
  }
  if (draw.chance(0.25)) note("streaks"), add_streaks(medium, draw.real(0, 0.3), leak, seed);
  if (draw.chance(0.3)) {
    medium.scaled_row = draw_cell(draw, size, 0);
    note("a row times ", medium.row_scale = draw.power_of_ten(-10, 10));
  }
  recipe = describe(medium.grid) + recipe;
  return medium;
}

// A method that tests the true residual has done its part once that is small, whatever the scales of the rows.
TEST(SmallFeatures, GiveTheDirectSolutionOrADivergedReason) {
  Skips diverged(0.15);
  for (const int seed : seeds(world_size() == 1 ? 150 : 30)) {
    Draw draw(seed);
    std::string recipe;
    const Medium medium = draw_medium(draw, seed, recipe);
    const System system = medium.system();
    const bool symmetric = medium.row_scale == 1 && (medium.pins.empty() || !medium.keeps_columns);
    const std::string method =
        symmetric && draw.chance(0.5)
            ? draw.among({"cg", "fcg", "cr", "minres", "pipecg"})
            : draw.among({"gmres", "lgmres", "fgmres", "gcr", "bcgs", "tfqmr", "richardson", "gmg"});
    const bool true_norm =
        method == "fgmres" || method == "gcr" || method == "gmg" || (method == "cg" && seed % 2 == 0);
    const bool transposed = draw.chance(0.4);
    const auto solve = transposed ? KSPSolveTranspose : KSPSolve;
    SCOPED_TRACE(text(recipe, "; ", method, transposed ? ", transposed" : ""));
    if (transposed) check(VecSet(system.b, 1));
    solve_directly(system, solve);

    const OwnedKSP ksp = system.solver(text("-ksp_rtol 1e-7 -ksp_type ", method, true_norm ? "" : kPreconditioned));
    check(solve(ksp, system.b, system.x));
    const Outcome outcome = system.outcome_of(ksp);
    const OwnedVec product = system.new_vector();
    check((transposed ? MatMultTranspose : MatMult)(system.matrix, system.x, product));
    const double residual = relative_difference(product, system.b);
    if (diverged.when(!outcome.converged())) continue;
    EXPECT_TRUE(outcome.error < 1e-3 || (true_norm && residual < 1e-6))
        << outcome << "; the solved system's residual is " << residual;
  }
}

}  // namespace
}  // namespace gmg::test
