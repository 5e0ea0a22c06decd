// Explicit transfers, rediscretisation, full multigrid, and the callbacks and accessors of levels.
// ranks: 1 4
#include <petscsnes.h>

#include <cmath>

#include "support/draw.hpp"

namespace gmg::test {
namespace {

using LevelMatrix = PetscErrorCode (*)(PC, PetscInt, Mat *);

OwnedMat level_matrix(LevelMatrix create, PC pc, int level) {
  OwnedMat matrix;
  check(create(pc, level, matrix.out()));
  return matrix;
}

void expect_galerkin(PC pc) {
  PetscInt count = 0;
  check(PCGMGGetLevelCount(pc, &count));
  EXPECT_GT(count, 1);
  for (int level = 0; level + 1 < count; ++level) {
    OwnedMat product;
    check(MatMatMatMult(
        level_matrix(PCGMGCreateLevelRestriction, pc, level), level_matrix(PCGMGCreateLevelOperator, pc, level),
        level_matrix(PCGMGCreateLevelInterpolation, pc, level), MAT_INITIAL_MATRIX, PETSC_DEFAULT, product.out()));
    PetscReal size = 0;
    check(MatNorm(product, NORM_FROBENIUS, &size));
    EXPECT_GT(size, 0) << "level " << level;
    EXPECT_LT(relative_difference(level_matrix(PCGMGCreateLevelOperator, pc, level + 1), product), 1e-12)
        << "level " << level;
  }
}

TEST(Levels, CoarseOperatorsAreRAPForEveryRestriction) {
  for (const Point &size : {Point{70, 1, 1}, Point{23, 18, 1}, Point{9, 12, 11}})
    for (const Side side : {Side::Dirichlet, Side::Robin, Side::Periodic})
      for (const std::string restriction : {"full", "half", "injection"}) {
        SCOPED_TRACE(text(size[0], " ", static_cast<int>(side), " ", restriction));
        Problem problem(size, side);
        problem.shift = 1;
        problem.coefficient = [](const Position &x) { return 1 + x[0] * x[0] + x[1]; };
        const OwnedKSP ksp = System(problem).solver("-pc_gmg_levels 3 -pc_gmg_restriction " + restriction);
        check(KSPSetUp(ksp));
        expect_galerkin(pc_of(ksp));
      }
}

TEST(Levels, GeometricTransfersConvergeAtEveryKindOfWall) {
  for (const bool cells : {false, true})
    for (const int n : {64, 65})
      for (const Side side : {Side::Dirichlet, Side::Neumann, Side::Robin, Side::Periodic})
        for (const std::string interpolation : {"linear", "cubic"}) {
          Problem problem({n, n, 1}, side);
          problem.grid.cell_centred = cells;
          problem.robin = 50;
          const Outcome outcome =
              solve(problem, "-pc_gmg_restriction full -ksp_type gmres -pc_gmg_interpolation " + interpolation);
          EXPECT_TRUE(outcome.converged() && outcome.iterations <= 7)
              << cells << " " << n << " " << static_cast<int>(side) << " " << interpolation << ": " << outcome;
        }
}

TEST(Levels, RefinementFactorsAreHonouredOnRequest) {
  for (const bool cells : {false, true})
    for (const Point &factor : {Point{3, 3, 1}, Point{4, 2, 1}, Point{8, 8, 1}}) {
      Problem problem({cells ? 72 : 73, cells ? 72 : 73, 1});
      problem.grid.cell_centred = cells;
      const System system(problem);
      check(DMDASetRefinementFactor(system.da, factor[0], factor[1], 2));
      const OwnedKSP ksp = system.solver("-pc_gmg_coarsen dmda -pc_gmg_levels 2 -pc_gmg_pre 8");
      const Outcome outcome = system.solve(ksp);
      EXPECT_TRUE(outcome.converged() && outcome.iterations <= (factor[0] == 8 ? 8 : 6))
          << factor[0] << ": " << outcome;
      PCGMGGrid grid = nullptr;
      std::array<PetscInt, 3> size{};
      check(PCGMGGetLevelGrid(pc_of(ksp), 1, &grid));
      check(PCGMGGridGetCorners(grid, size.data(), nullptr, nullptr));
      EXPECT_EQ(size[0], 72 / factor[0] + (cells ? 0 : 1));
      EXPECT_EQ(size[1], 72 / factor[1] + (cells ? 0 : 1));
      expect_galerkin(pc_of(ksp));
    }
}

TEST(Rediscretisation, ConvergesWithEitherRowScalingOnAnySize) {
  for (const Point &size :
       {Point{257, 1, 1}, Point{65, 65, 1}, Point{64, 64, 1}, Point{77, 53, 1}, Point{49, 49, 1}, Point{17, 17, 17}})
    for (const Side side : {Side::Dirichlet, Side::Neumann})
      for (const bool by_volume : {false, true}) {
        Problem problem(size, side);
        problem.grid.cell_centred = size[0] % 2 == 0;
        problem.shift = 3;
        problem.divide_by_volume = by_volume;
        problem.keep_fixed_columns = by_volume;
        const System system(problem);
        check(DMKSPSetComputeOperators(system.da, compute_operators, &problem));
        const OwnedKSP ksp = system.solver("-ksp_type gmres -pc_gmg_coarse_operator rediscretize");
        const Outcome outcome = system.solve(ksp);
        EXPECT_TRUE(outcome.converged() && outcome.iterations <= (size[1] == 1 ? 4 : 8))
            << size[0] << " " << static_cast<int>(side) << by_volume << ": " << outcome;
        EXPECT_TRUE(contains(view_of(pc_of(ksp)), "coarse operator rediscretized"));
      }
}

TEST(Rediscretisation, CoarseGridsHaveThePeriodOfTheFineOne) {
  Problem problem({64, 1, 1}, Side::Periodic);
  problem.shift = 3;
  const System system(problem);
  const PetscReal spacing = 0.125, origin = -2, period = 8;
  check(DMDASetUniformCoordinates(system.da, origin, origin + period, 0, 0, 0, 0));
  check(DMSetPeriodicity(system.da, &spacing, &origin, &period));
  struct Record {
    Problem *problem;
    std::vector<std::array<PetscReal, 3>> grids;
  } record{&problem, {}};
  const auto note_and_assemble = [](KSP ksp, Mat matrix, Mat same, void *context) {
    auto *notes = static_cast<Record *>(context);
    DM da = nullptr;
    const PetscReal *cell = nullptr, *start = nullptr, *length = nullptr;
    check(KSPGetDM(ksp, &da));
    check(DMGetPeriodicity(da, &cell, &start, &length));
    const int points = Partition(da, PETSC_COMM_WORLD).size()[0];
    if (points < 64 && length != nullptr) notes->grids.push_back({*cell * points, *start, *length});
    return compute_operators(ksp, matrix, same, notes->problem);
  };
  check(DMKSPSetComputeOperators(system.da, note_and_assemble, &record));
  EXPECT_TRUE(system.solve("-ksp_type gmres -pc_gmg_coarse_operator rediscretize -pc_gmg_levels 3").converged());
  EXPECT_EQ(record.grids, decltype(record.grids)(2, {period, origin, period}));
}

PetscErrorCode bratu(DMDALocalInfo *grid, PetscScalar **u, PetscScalar **f, void * /*context*/) {
  const double h = 1.0 / static_cast<double>(grid->mx - 1);
  for (PetscInt j = grid->ys; j < grid->ys + grid->ym; ++j)
    for (PetscInt i = grid->xs; i < grid->xs + grid->xm; ++i) {
      const bool wall = i == 0 || j == 0 || i == grid->mx - 1 || j == grid->my - 1;
      f[j][i] =
          wall ? u[j][i]
               : 4.0 * u[j][i] - u[j][i - 1] - u[j][i + 1] - u[j - 1][i] - u[j + 1][i] - 6 * h * h * std::exp(u[j][i]);
    }
  return static_cast<PetscErrorCode>(0);
}

TEST(Rediscretisation, UsesNewtonsJacobianOnCoarseGrids) {
  const Options options("-pc_type gmg -pc_gmg_coarse_operator rediscretize -ksp_rtol 1e-8");
  Grid grid;
  grid.size = {65, 65, 1};
  const OwnedDM da = make_dmda(grid);
  Handle<SNES, SNESDestroy> snes;
  OwnedVec u;
  check(SNESCreate(PETSC_COMM_WORLD, snes.out()));
  check(SNESSetDM(snes, da));
  check(DMDASNESSetFunctionLocal(da, INSERT_VALUES,
                                 reinterpret_cast<PetscErrorCode (*)(DMDALocalInfo *, void *, void *, void *)>(bratu),
                                 nullptr));
  check(SNESSetFromOptions(snes));
  check(DMCreateGlobalVector(da, u.out()));
  check(SNESSolve(snes, nullptr, u));
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
  PetscInt steps = 0;
  PetscInt linear = 0;
  check(SNESGetConvergedReason(snes, &reason));
  check(SNESGetIterationNumber(snes, &steps));
  check(SNESGetLinearSolveIterations(snes, &linear));
  EXPECT_GT(reason, 0);
  EXPECT_LE(linear, 5 * steps);
}

TEST(Levels, SenselessRequestsAreRefusedWithTheReason) {
  Problem problem({32, 32, 1});
  problem.grid.cell_centred = true;
  const System system(problem);
  check(DMDASetRefinementFactor(system.da, 4, 4, 4));
  for (const auto &[options, cause] : std::vector<std::pair<std::string, std::string>>{
           {"-pc_gmg_coarse_operator rediscretize", "KSPSetComputeOperators"},
           {"-pc_gmg_restriction half", "cell centres"},
           {"-pc_gmg_coarsen dmda -pc_gmg_interpolation operator", "factor of 2"},
           {"-pc_gmg_coarsen xz", "2D grid lacks"},
           {"-pc_gmg_cycle fmg -pc_gmg_fmg_rhs rediscretize", "-pc_gmg_coarse_operator rediscretize"}}) {
    const std::string given = options;
    EXPECT_TRUE(contains(error_of([&] { system.solve(given); }), cause)) << options;
  }
}

// -Laplace(u) + 10 u = f by finite differences, with u = exp(x) times waves: not zero on the Dirichlet sides.
struct Manufactured {
  int dimension;
  bool neumann;  // at x = 0

  static Position position(const Point &point, int n) {
    return {point[0] / (n - 1.0), point[1] / (n - 1.0), point[2] / (n - 1.0)};
  }
  double solution(const Position &x) const {
    double value = std::cos(4 * x[0]);
    for (int d = 1; d < dimension; ++d) value *= std::sin(3 * x[d] + 0.4);
    return value;
  }
  bool fixed(const Point &point, int n) const {
    for (int d = 0; d < dimension; ++d)
      if ((point[d] == 0 && !(neumann && d == 0)) || point[d] == n - 1) return true;
    return false;
  }
  Equations equations() const {
    return [*this](const Point &size, const Point &point, const AddEntry &add) {
      if (fixed(point, size[0])) return add({}, 0, 0, 1);
      const double link = std::pow(size[0] - 1, 2);
      add({}, 0, 0, 2 * dimension * link + 10);
      for (int d = 0; d < dimension; ++d)
        for (const int side : {-1, 1}) {
          Point offset{};
          offset[d] = point[d] == 0 ? 1 : side;
          add(offset, 0, 0, -link);
        }
    };
  }
  void fill(DM da, Vec vec, bool rhs) const {
    const Partition grid(da, PETSC_COMM_WORLD);
    const VecWriter values(vec);
    grid.box().for_points([&](const Point &point) {
      const double factor = rhs && !fixed(point, grid.size()[0]) ? 16 + 9 * (dimension - 1) + 10 : 1;
      values.data()[grid.box().index(point)] = factor * solution(position(point, grid.size()[0]));
    });
  }
  static DM dm_of(KSP ksp) {
    DM da = nullptr;
    check(KSPGetDM(ksp, &da));
    return da;
  }

  // The errors of one pass and of the converged solution.
  std::pair<double, double> errors(int n, const std::string &options) {
    Grid grid;
    grid.size = {n, dimension > 1 ? n : 1, dimension > 2 ? n : 1};
    const System system(grid, equations());
    fill(system.da, system.exact, false);
    fill(system.da, system.b, true);
    check(DMKSPSetComputeOperators(
        system.da,
        [](KSP ksp, Mat, Mat matrix, void *self) {
          assemble(static_cast<Manufactured *>(self)->equations(), dm_of(ksp), matrix);
          return static_cast<PetscErrorCode>(0);
        },
        this));
    check(DMKSPSetComputeRHS(
        system.da,
        [](KSP ksp, Vec rhs, void *self) {
          static_cast<Manufactured *>(self)->fill(dm_of(ksp), rhs, true);
          return static_cast<PetscErrorCode>(0);
        },
        this));
    const double one_pass = system.solve("-ksp_type preonly -ksp_norm_type none -pc_gmg_cycle fmg " + options).error;
    return {one_pass, system.solve("-ksp_type gmres -ksp_rtol 1e-13").error};
  }
};

TEST(FullMultigrid, OnePassReachesDiscretisationAccuracyOfOrderTwo) {
  for (const std::string options : {"", "-pc_gmg_coarse_operator star", "-pc_gmg_coarse_operator rediscretize",
                                    "-pc_gmg_coarse_operator rediscretize -pc_gmg_fmg_rhs rediscretize"})
    for (const int dimension : {1, 2, 3})
      for (const bool neumann : {false, true}) {
        Manufactured problem{dimension, neumann};
        const int n = dimension == 1 ? 257 : dimension == 2 ? 65 : 17;
        const auto [coarse_pass, coarse_converged] = problem.errors(n, options);
        const auto [fine_pass, fine_converged] = problem.errors(2 * n - 1, options);
        SCOPED_TRACE(text(dimension, "D, Neumann ", neumann, " ", options));
        EXPECT_LE(coarse_pass, 1.2 * coarse_converged);
        EXPECT_LE(fine_pass, 1.2 * fine_converged);
        EXPECT_NEAR(std::log2(coarse_converged / fine_converged), 2, 0.1);
        // With a restricted right-hand side, a rediscretised pass partly cancels the discretisation error, unevenly.
        if (options.empty() || contains(options, "fmg_rhs")) {
          EXPECT_NEAR(std::log2(coarse_pass / fine_pass), 2, 0.25);
        }
      }
}

// -div(k grad u) = f with k = exp(a . x) and u = cos(b . x + c), whose values at the walls go into the right-hand side.
struct VaryingDiffusion {
  explicit VaryingDiffusion(Draw &draw) : dimension(draw.integer(2, 3)), c(draw.real(0, 3)) {
    for (int d = 0; d < dimension; ++d) {
      size[d] = dimension == 2 ? draw.integer(60, 140) : draw.integer(24, 40);
      a[d] = draw.real(1, 2) * draw.among({-1, 1});
      b[d] = draw.real(-4, 4);
    }
  }
  double along(const Position &direction, const Point &p, int axis = 0, double shift = 0) const {
    double sum = 0;
    for (int d = 0; d < dimension; ++d) sum += direction[d] * (p[d] + (d == axis ? shift : 0)) / (size[0] - 1);
    return sum;
  }
  double solution(const Point &p) const { return std::cos(along(b, p) + c); }
  bool is_wall(const Point &p) const {
    for (int d = 0; d < dimension; ++d)
      if (p[d] == 0 || p[d] + 1 == size[d]) return true;
    return false;
  }
  // Calls visit(offset, link) for each neighbour.
  template <class Visit>
  void for_links(const Point &p, Visit &&visit) const {
    for (int d = 0; d < dimension; ++d)
      for (const int side : {-1, 1})
        visit(unit_step(d) * Point{side, side, side}, std::pow(size[0] - 1, 2) * std::exp(along(a, p, d, side / 2.0)));
  }
  Equations equations() const {
    return [*this](const Point & /*size*/, const Point &p, const AddEntry &add) {
      if (is_wall(p)) return add({}, 0, 0, 1);
      for_links(p, [&](const Point &offset, double link) {
        add({}, 0, 0, link);
        if (!is_wall(p + offset)) add(offset, 0, 0, -link);
      });
    };
  }
  double right_hand_side(const Point &p) const {
    if (is_wall(p)) return solution(p);
    double sum = 0;
    for (int d = 0; d < dimension; ++d)
      sum += std::exp(along(a, p)) * b[d] * (b[d] * solution(p) + a[d] * std::sin(along(b, p) + c));
    for_links(p,
              [&](const Point &offset, double link) { sum += is_wall(p + offset) ? link * solution(p + offset) : 0; });
    return sum;
  }

  int dimension;
  double c;
  Point size{1, 1, 1};
  Position a{};
  Position b{};
};

TEST(FullMultigrid, OnePassOnStarsReachesDiscretisationAccuracy) {
  for (const int seed : seeds(10)) {
    Draw draw(seed);
    const VaryingDiffusion problem(draw);
    Grid grid;
    grid.size = problem.size;
    const System system(grid, problem.equations());
    const Box box = Partition(system.da, PETSC_COMM_WORLD).box();
    {
      const VecWriter exact(system.exact);
      const VecWriter b(system.b);
      box.for_points([&](const Point &p) {
        exact.data()[box.index(p)] = problem.solution(p);
        b.data()[box.index(p)] = problem.right_hand_side(p);
      });
    }
    const OwnedKSP one_pass = system.solver("-ksp_type preonly -ksp_norm_type none -pc_gmg_cycle fmg");
    const double error = system.solve(one_pass).error;
    const double discretisation_error = system.solve("-ksp_rtol 1e-13").error;
    EXPECT_TRUE(contains(view_of(pc_of(one_pass)), "coarse operator star")) << describe(grid);
    EXPECT_LT(discretisation_error, 20 / std::pow(problem.size[0], 2)) << describe(grid);
    EXPECT_LT(error, 1.5 * discretisation_error) << describe(grid);
  }
}

TEST(FullMultigrid, MoreCyclesALevelComeCloserToTheDiscreteSolution) {
  const System system(Problem({65, 65, 1}));
  double before = 1;
  for (const int cycles : {0, 1, 2}) {
    const double error =
        system
            .solve(text("-ksp_type preonly -ksp_norm_type none -pc_gmg_levels 3 -pc_gmg_cycle fmg -pc_gmg_fmg_cycles  ",
                        cycles))
            .error;
    EXPECT_LT(error, before / 2) << cycles;
    before = error;
  }
}

// Fills a matrix between two 1D grids, from the rows' three candidate columns.
void fill_rows(PCGMGGrid rows, PCGMGGrid columns, Mat *matrix,
               const std::function<std::pair<int, double>(int i, int term)> &entry) {
  std::array<PetscInt, 3> start{};
  std::array<PetscInt, 3> extent{};
  std::array<PetscInt, 3> width{};
  check(PCGMGGridGetCorners(rows, nullptr, start.data(), extent.data()));
  check(PCGMGGridGetCorners(columns, nullptr, nullptr, width.data()));
  check(MatCreateAIJ(PETSC_COMM_WORLD, extent[0], width[0], PETSC_DETERMINE, PETSC_DETERMINE, 3, nullptr, 3, nullptr,
                     matrix));
  for (PetscInt i = start[0]; i < start[0] + extent[0]; ++i)
    for (int term = -1; term <= 1; ++term) {
      const auto [target, value] = entry(static_cast<int>(i), term);
      PetscInt row = 0;
      PetscInt column = 0;
      check(PCGMGGridGetIndex(rows, {0, 0, i, 0}, &row));
      check(PCGMGGridGetIndex(columns, {0, 0, target, 0}, &column));
      check(MatSetValue(*matrix, row, column, value, ADD_VALUES));
    }
  check(MatAssemblyBegin(*matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(*matrix, MAT_FINAL_ASSEMBLY));
}

TEST(Levels, AUsersTransferAndOperatorAreUsed) {
  Grid grid;
  grid.size = {256, 1, 1};
  grid.boundary[0] = DM_BOUNDARY_PERIODIC;
  const System system(grid, [](const Point &, const Point &, const AddEntry &add) {
    for (const int term : {-1, 0, 1}) add({term, 0, 0}, 0, 0, term == 0 ? 2.001 : -1);
  });
  PCGMGTransferFn *linear = [](PC, PetscInt, PCGMGGrid fine, PCGMGGrid coarse, Mat *interpolation, Mat *, void *) {
    fill_rows(fine, coarse, interpolation,
              [](int i, int term) { return std::make_pair((i + std::max(term, 0)) / 2, term == 0 ? 0 : 0.5); });
    return static_cast<PetscErrorCode>(0);
  };
  PCGMGOperatorFn *by_hand = [](PC, PetscInt, PCGMGGrid coarse, Mat *matrix, void *) {
    fill_rows(coarse, coarse, matrix,
              [](int i, int term) { return std::make_pair(i + term, term == 0 ? 1.002 : -0.5); });
    return static_cast<PetscErrorCode>(0);
  };
  const OwnedKSP ksp = system.solver();
  PC pc = pc_of(ksp);
  check(PCGMGSetLevelTransfer(pc, 0, linear, nullptr));
  const Outcome with_transfer = system.solve(ksp);
  EXPECT_TRUE(with_transfer.converged() && with_transfer.iterations <= 4) << with_transfer;
  EXPECT_TRUE(contains(view_of(pc), "transfers from the user"));
  expect_galerkin(pc);

  check(PCGMGSetLevelOperator(pc, 1, by_hand, nullptr));
  const Outcome outcome = system.solve(ksp);
  EXPECT_TRUE(outcome.converged() && outcome.iterations <= 4) << outcome;
  PCGMGGrid coarse = nullptr;
  OwnedMat expected;
  check(PCGMGGetLevelGrid(pc, 1, &coarse));
  check(by_hand(pc, 1, coarse, expected.out(), nullptr));
  EXPECT_LT(relative_difference(level_matrix(PCGMGCreateLevelOperator, pc, 1), expected), 1e-14);

  check(PCGMGSetLevelOperator(
      pc, 1, [](PC, PetscInt, PCGMGGrid, Mat *, void *) { return static_cast<PetscErrorCode>(0); }, nullptr));
  EXPECT_TRUE(contains(error_of([&] { system.solve(ksp); }), "missing or has the wrong local size"));
}

}  // namespace
}  // namespace gmg::test
