// Rows as application codes write them: constraints, either sign, any scale, and equations in any order.
// ranks: 1 3
#include <petscgmg.h>

#include "support/draw.hpp"
#include "support/walled_box.hpp"

namespace gmg::test {
namespace {

const std::vector<Ghost> kGhosts{Ghost::Even, Ghost::Odd, Ghost::Robin, Ghost::SecondOrder, Ghost::Centred};

WalledBox box_of(const Point &cells, Ghost kind, Corners corners = Corners::Known) {
  WalledBox box(cells, kind);
  box.shift = 1;
  box.corners = corners;
  return box;
}

System scaled_system(const WalledBox &box, double orders) {
  return {box.grid(), with_rows_scaled(box.equations(), random_scale(1, orders))};
}

// Returns the view.
std::string expect_quick_solve(const System &system, int most, const std::string &options = "") {
  const OwnedKSP ksp = system.solver(kLeftGmres + options);
  const Outcome outcome = system.solve(ksp.get());
  std::string view = view_of(pc_of(ksp));
  EXPECT_TRUE(outcome.converged() && outcome.iterations <= most && outcome.error < 1e-6) << outcome << "\n" << view;
  return view;
}

OwnedVec applied(const System &system, KSP ksp, Vec vec, bool transposed = false) {
  OwnedVec result = system.new_vector();
  check(transposed ? PCApplyTranspose(pc_of(ksp), vec, result) : PCApply(pc_of(ksp), vec, result));
  return result;
}

PetscScalar product(Vec a, Vec b) {
  PetscScalar value = 0;
  check(VecTDot(a, b, &value));
  return value;
}

TEST(Constraints, OfEveryKindAreEliminatedWithoutWideningTheStencil) {
  int corners = 0;
  for (const Point &cells : {Point{301, 1, 1}, {40, 33, 1}, {12, 13, 14}})
    for (const Ghost kind : kGhosts) {
      SCOPED_TRACE(text(size_name(cells, 3), ", kind ", static_cast<int>(kind), ", corners ", corners % 3));
      const WalledBox box = box_of(cells, kind, static_cast<Corners>(corners++ % 3));
      const std::string view = expect_quick_solve(scaled_system(box, 4), 7);
      const std::size_t finest = view.find("level 0");
      EXPECT_TRUE(contains(view.substr(finest, view.find('\n', finest) - finest),
                           text("stencil ", 2 * box.grid().axes() + 1, " points")))
          << view;
    }
}

TEST(Constraints, OfEachFieldAreEliminated) {
  for (const Ghost kind : kGhosts) {
    WalledBox box = box_of({30, 27, 1}, kind, Corners::Copies);
    box.dof = 2;
    EXPECT_TRUE(
        contains(expect_quick_solve(scaled_system(box, 3), 8), text(2 * (32 * 29 - 30 * 27), " constraint rows")));
  }
}

// The Laplacian about a block, whose outer cells mirror the fluid's; at its corners they mirror the cell along x.
Equations around_a_block(double mirror) {
  return [=](const Point & /*size*/, const Point &p, const AddEntry &add) {
    const Box block{{13, 18, 0}, {30, 31, 1}};
    add({}, 0, 0, block.contains(p) ? 1 : 4e3);
    for (const Point &step : {Point{1, 0, 0}, {-1, 0, 0}, {0, 1, 0}, {0, -1, 0}}) {
      if (!block.contains(p)) add(step, 0, 0, -1e3);
      if (block.contains(p) && !block.contains(p + step)) return add(step, 0, 0, -mirror);
    }
  };
}

TEST(Constraints, AtAnInnerBoundaryAreEliminated) {
  Grid grid;
  grid.size = {48, 45, 1};
  for (const double mirror : {-1, 1})
    EXPECT_TRUE(contains(expect_quick_solve(System(grid, around_a_block(mirror)), 9), "56 constraint rows"));
}

// With the interior's scale, ghost rows are symmetric, and the odd ones make the matrix indefinite.
TEST(Constraints, LeaveTheCycleSymmetricIfTheMatrixIs) {
  for (const Ghost kind : {Ghost::Even, Ghost::Odd}) {
    const WalledBox box = box_of({30, 30, 1}, kind);
    const auto scale = [&](const Point &p, int /*row*/) {
      return Box{{1, 1, 0}, {31, 31, 1}}.contains(p) ? 1 : kind == Ghost::Even ? 900.0 : -900.0;
    };
    const System system(box.grid(), with_rows_scaled(box.equations(), scale));
    EXPECT_TRUE(contains(expect_quick_solve(system, 6), "120 constraint rows"));
    const OwnedKSP ksp = system.solver();
    const OwnedVec u = system.random_vector(1);
    EXPECT_LT(relative_difference(applied(system, ksp, u), applied(system, ksp, u, true)), 1e-12);
  }
}

TEST(Constraints, AreNotSoughtInPlainOperators) {
  for (const Side side : {Side::Dirichlet, Side::Neumann})
    for (const Point &size : {Point{200, 1, 1}, {30, 30, 1}}) {
      Problem problem(size, side);
      problem.shift = 1;
      EXPECT_FALSE(contains(expect_quick_solve(System(problem), 6), " rows "));
    }
}

TEST(Constraints, SuitEveryKindOfCycle) {
  for (const Ghost kind : {Ghost::Odd, Ghost::SecondOrder})
    for (const char *options :
         {"-pc_gmg_cycle fmg", "-pc_gmg_cycle w", "-pc_gmg_smoother line", "-pc_gmg_smoother jacobi",
          "-pc_gmg_interpolation linear", "-pc_gmg_interpolation cubic",
          "-pc_gmg_precision single -ksp_type fgmres -ksp_norm_type unpreconditioned -ksp_rtol 1e-11"}) {
      SCOPED_TRACE(text(options, ", kind ", static_cast<int>(kind)));
      expect_quick_solve(scaled_system(box_of({63, 64, 1}, kind), 0), 10, options);
    }
}

#ifdef PETSCGMG_HAVE_SLEPC
TEST(Constraints, LeaveANullSpaceThatTheAnalysisFinds) {
  const WalledBox box({20, 21, 1}, Ghost::SecondOrder);
  const System system(box.grid(), box.equations());
  const OwnedKSP ksp = system.solver(kLeftGmres);
  PetscReal factor = 1;
  check(PCGMGComputeConvergenceFactor(pc_of(ksp), &factor, nullptr, nullptr));
  EXPECT_LT(factor, 0.2);
  check(PCGMGComputeTwoGridFactor(pc_of(ksp), 0, &factor, nullptr));
  EXPECT_LT(factor, 0.2);
}
#endif

// Permuted, scaled and with chains of constraints.
System disordered(const Point &cells, int seed) {
  Draw draw(seed);
  WalledBox box = box_of(cells, Ghost::Odd, static_cast<Corners>(seed % 3));
  box.dof = draw.integer(1, 3);
  for (Ghost &kind : box.ghosts) kind = draw.one_of(kGhosts);
  Grid grid = box.grid();
  grid.ownership_seed = seed;
  return {grid, with_equations_rotated(with_rows_scaled(box.equations(), random_scale(seed, 1)), box.dof)};
}

// So small a problem has one level, which is solved directly.
TEST(RowTransform, AroundAnExactSolveIsTheInverse) {
  for (const int seed : seeds(9)) {
    const System system = disordered({5, 4, 1}, seed);
    const OwnedKSP ksp = system.solver();
    EXPECT_LT(relative_difference(applied(system, ksp, system.b), system.exact), 1e-10);
    EXPECT_TRUE(contains(view_of(pc_of(ksp)), "constraint rows"));
    check(MatMultTranspose(system.matrix, system.exact, system.b));
    EXPECT_LT(relative_difference(applied(system, ksp, system.b, true), system.exact), 1e-10);
  }
}

TEST(RowTransform, HasAnExactTranspose) {
  for (const int seed : seeds(6)) {
    const System system = disordered(seed % 2 == 0 ? Point{19, 16, 1} : Point{7, 6, 8}, seed);
    const OwnedKSP ksp = system.solver();
    const OwnedVec u = system.random_vector(1);
    const OwnedVec v = system.random_vector(2);
    const OwnedVec image = applied(system, ksp, u);
    EXPECT_LT(std::abs(product(v, image) - product(u, applied(system, ksp, v, true))), 1e-11 * norm(v) * norm(image));
  }
}

void add_laplacian(const Point &size, const Point &p, int row, int column, double weight, const AddEntry &add) {
  for (const Point &step : {Point{1, 0, 0}, {-1, 0, 0}, {0, 1, 0}, {0, -1, 0}}) {
    if (!Box{{}, size}.contains(p + step)) continue;
    add({}, row, column, weight * size[0] * size[0]);
    add(step, row, column, -weight * size[0] * size[0]);
  }
}

// Implicit steps of u_t = Laplace w with w = u - e Laplace u, and of u_t = w with w_t = Laplace u between fixed walls.
TEST(Systems, WithTheirOperatorsOffTheDiagonalAreReordered) {
  const Equations separation = [](const Point &size, const Point &p, const AddEntry &add) {
    add({}, 0, 0, 1);
    add_laplacian(size, p, 0, 1, 2e-3, add);
    add({}, 1, 1, 1);
    add({}, 1, 0, -1 - noise({p[0] / 8, p[1] / 8, 0}, 1));
    add_laplacian(size, p, 1, 0, -5e-4, add);
  };
  const Equations wave = [](const Point &size, const Point &p, const AddEntry &add) {
    for (const int a : {0, 1}) add({}, a, a, 8);
    if (!Box{{1, 1, 0}, size - Point{1, 1, 0}}.contains(p)) return;
    add({}, 0, 1, -1);
    add_laplacian(size, p, 1, 0, 1, add);
  };
  Grid grid;
  grid.size = {65, 65, 1};
  grid.dof = 2;
  for (const Equations &equations : {separation, wave}) {
    EXPECT_TRUE(contains(expect_quick_solve(System(grid, equations), 8, "-pc_gmg_trial never"), "reordered"));
    expect_quick_solve(System(grid, with_equations_rotated(equations, 2)), 8, "-pc_gmg_trial never");
  }
}

// A long implicit step for the density of particles that diffuse, and drift towards a point.
Equations gathering(double diffusion) {
  return [=](const Point &size, const Point &p, const AddEntry &add) {
    const auto rate = [&](int from, int d, int side) {
      return size[d] * (diffusion * size[d] + std::max(0.0, side * (0.45 - (from + 0.5) / size[d])));
    };
    add({}, 0, 0, 0.02);
    for (int d = 0; d < 3; ++d)
      for (const int side : {-1, 1}) {
        Point step{};
        step[d] = side;
        if (!Box{{}, size}.contains(p + step)) continue;
        add({}, 0, 0, rate(p[d], d, side));
        add(step, 0, 0, -rate(p[d] + side, d, -side));
      }
  };
}

void expect_no_loss_by_scale(const WalledBox &box, const RowScale &scale) {
  const Outcome usual = System(box.grid(), box.equations()).solve(kLeftGmres);
  EXPECT_TRUE(
      contains(expect_quick_solve(System(box.grid(), with_rows_scaled(box.equations(), scale)), usual.iterations + 1),
               "rescaled"));
}

TEST(ScaleOfRows, IsToldFromAJumpThatMeetsAnExtrapolatingWall) {
  for (const Ghost kind : {Ghost::SecondOrder, Ghost::Centred}) {
    WalledBox box({31, 28, 1}, kind);
    box.shift = 10;
    box.coefficient = [](const Position &at) { return at[0] + 0.3 * at[1] < 0.6 ? 100 : 1; };
    expect_no_loss_by_scale(box, [](const Point &p, int /*row*/) { return p[0] + p[1] < 10 ? 0.02 : 1; });
  }
}

TEST(ScaleOfRows, ThatIsSmoothIsToldFromAStrongFlow) {
  WalledBox box({40, 40, 1}, Ghost::Odd);
  box.velocity = vortex(700);
  expect_no_loss_by_scale(box, [](const Point &p, int /*row*/) { return std::pow(0.65, p[0]); });
}

TEST(Drift, ThatGathersIsNoWave) {
  for (const Point &size : {Point{70, 61, 1}, {24, 25, 26}})
    for (const double diffusion : {3e-2, 4e-3, 5e-4}) {
      SCOPED_TRACE(text(size_name(size, 3), ", diffusion ", diffusion));
      Grid grid;
      grid.size = size;
      EXPECT_FALSE(contains(expect_quick_solve(System(grid, gathering(diffusion)), 12), "waves"));
    }
}

// Its symmetric form has negative row sums, which stars would lump into an indefinite operator.
TEST(Drift, ThatGathersIsNoNetwork) {
  Grid grid;
  grid.size = {24, 25, 26};
  const System system(grid, gathering(3e-2));
  const OwnedKSP ksp = system.solver("-pc_gmg_coarse_operator star");
  EXPECT_PRED2(contains, error_of([&] { check(KSPSetUp(ksp)); }), "no negative row sums");
}

TEST(PositiveCouplings, UnderADominantDiagonalAreNoWave) {
  const Equations equations = [](const Point &size, const Point &p, const AddEntry &add) {
    add({}, 0, 0, 1);
    add_laplacian(size, p, 0, 0, -1e-5 * (1.5 + noise(p, 3)), add);
  };
  Grid grid;
  grid.size = {50, 50, 1};
  EXPECT_FALSE(contains(expect_quick_solve(System(grid, equations), 4), "waves"));
}

}  // namespace
}  // namespace gmg::test
