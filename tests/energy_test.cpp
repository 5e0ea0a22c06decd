// Energy-minimising interpolation: its weights, the levels built with them, and the problems that it is for.
// ranks: 1 3
// soak: 10%
#include <map>

#include "support/draw.hpp"
#include "support/elasticity.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

const std::string kEnergy = "-pc_gmg_interpolation energy -pc_gmg_trial never ";

// ---- Problems ----

// Noise in [-1, 1) on a lattice with `cells` cells along the unit length, and multilinear in between.
double smooth_noise(const Position &at, double cells, int seed) {
  double sum = 0;
  Box{{}, {2, 2, 2}}.for_points([&](const Point &corner) {
    Point node{};
    double weight = 1;
    for (int d = 0; d < 3; ++d) {
      node[d] = static_cast<int>(std::floor(at[d] * cells)) + corner[d];
      weight *= 1 - std::abs(at[d] * cells - node[d]);
    }
    sum += weight * noise(node, seed);
  });
  return sum;
}

// Grains about four points wide. A slight reaction keeps the closed pores regular.
Problem porous(const Point &size, double level, bool insulating, int seed = 1) {
  Problem problem(size, Side::Neumann);
  problem.sides[0] = problem.sides[1] = Side::Dirichlet;
  problem.mask = [=](const Position &at) { return smooth_noise(at, size[0] / 4.0, seed) > level; };
  problem.mask_insulates = insulating;
  problem.shift = 1;
  return problem;
}

// The same image with its closed pores filled in, and no reaction.
Problem open_pores(const Point &size, double level) {
  Problem problem = porous(size, level, true);
  const Box box{{}, size};
  const Point last{size[0] - 1, size[1] - 1, std::max(size[2] - 1, 1)};
  std::vector<bool> open(box.count());
  std::vector<Point> front;
  const auto visit = [&](const Point &p) {
    if (!box.contains(p) || open[box.index(p)]) return;
    if (problem.mask({1.0 * p[0] / last[0], 1.0 * p[1] / last[1], 1.0 * p[2] / last[2]})) return;
    open[box.index(p)] = true;
    front.push_back(p);
  };
  box.for_lines([&](int j, int k) { visit({0, j, k}); });
  while (!front.empty()) {
    const Point point = front.back();
    front.pop_back();
    for (const Point &step : {Point{1, 0, 0}, Point{0, 1, 0}, Point{0, 0, 1}}) {
      visit(point + step);
      visit(point - step);
    }
  }
  problem.shift = 0;
  problem.mask = [=](const Position &at) {
    Point point{};
    for (int d = 0; d < 3; ++d) point[d] = std::min(static_cast<int>(std::lround(at[d] * last[d])), size[d] - 1);
    return !open[box.index(point)];
  };
  return problem;
}

Problem random_problem(Draw &draw, int seed, int longest) {
  const int dimension = draw.integer(1, 3);
  Point size{1, 1, 1};
  for (int d = 0; d < dimension; ++d) size[d] = draw.integer(d == 0 ? 6 : 3, dimension == 3 ? longest / 2 : longest);
  Problem problem = porous(size, draw.among({0.0, 0.3, 2.0}), draw.chance(0.6), seed);
  for (std::size_t side = 0; side < 6; side += 2) {
    for (const std::size_t end : {side, side + 1})
      problem.sides[end] = draw.among({Side::Dirichlet, Side::Neumann, Side::Robin});
    if (draw.chance(0.3) && size[side / 2] > 1) problem.sides[side] = problem.sides[side + 1] = Side::Periodic;
  }
  const double contrast = draw.among({1.0, 30.0});
  problem.coefficient = [=](const Position &at) { return std::pow(contrast, smooth_noise(at, 3, seed + 1)); };
  problem.grid.cell_centred = draw.chance(0.5);
  problem.grid.ownership_seed = seed;
  return problem;
}

Grid solid_grid(const Point &size) {
  Grid grid;
  grid.size = size;
  grid.box_stencil = true;
  grid.dof = grid.axes();
  return grid;
}

System solid(const Point &size, const std::function<double(const Position &)> &stiffness) {
  return {solid_grid(size), elasticity(solid_grid(size).dof, stiffness)};
}

// ---- Levels as matrices ----

using GridFunction = std::function<double(const Point &, int field)>;

struct Levels {
  Levels(const System &system, const std::string &options) : ksp(system.solver(options)), pc(pc_of(ksp)) {
    check(PCSetUp(pc));
    check(DMDAGetDof(system.da, &dof));
    check(PCGMGCreateLevelOperator(pc, 0, fine.out()));
    check(PCGMGCreateLevelOperator(pc, 1, coarse.out()));
    check(PCGMGCreateLevelInterpolation(pc, 0, interpolation.out()));
  }

  // The whole grid of a level, or this rank's part.
  Box box(int level, bool owned) const {
    PCGMGGrid grid = nullptr;
    std::array<std::array<PetscInt, 3>, 3> corners{};
    check(PCGMGGetLevelGrid(pc, level, &grid));
    check(PCGMGGridGetCorners(grid, corners[0].data(), corners[1].data(), corners[2].data()));
    Box result;
    for (int d = 0; d < 3; ++d) {
      result.begin[d] = static_cast<int>(owned ? corners[1][d] : 0);
      result.end[d] = result.begin[d] + static_cast<int>(corners[owned ? 2 : 0][d]);
    }
    return result;
  }

  OwnedVec sampled(int level, const GridFunction &function) const {
    OwnedVec vec;
    check(MatCreateVecs(level == 0 ? fine : coarse, vec.out(), nullptr));
    const VecWriter values(vec);
    PetscScalar *next = values.data();
    box(level, true).for_points([&](const Point &point) {
      for (int a = 0; a < dof; ++a) *next++ = function(point, a);
    });
    return vec;
  }

  OwnedVec interpolated(const GridFunction &function) const {
    OwnedVec result = sampled(0, function);
    check(MatMult(interpolation, sampled(1, function), result));
    return result;
  }

  OwnedKSP ksp;
  PC pc;
  PetscInt dof = 1;
  OwnedMat fine;
  OwnedMat coarse;
  OwnedMat interpolation;
};

double rough(const Point &point, int field) { return noise(point, 7 + field); }

// ---- A plain reference, for one field and no odd period ----

class Reference {
 public:
  // The levels are on one rank.
  Reference(const Levels &levels, const Problem &problem)
      : fine_(levels.box(0, false)), coarse_(levels.box(1, false)), matrix_(fine_.count()), rows_(fine_.count()) {
    fine_.for_points([&](const Point &point) {
      const auto row = static_cast<PetscInt>(fine_.index(point));
      PetscInt count = 0;
      const PetscInt *columns = nullptr;
      const PetscScalar *values = nullptr;
      check(MatGetRow(levels.fine, row, &count, &columns, &values));
      for (PetscInt n = 0; n < count; ++n)
        if (values[n] != PetscScalar{}) matrix_[row][columns[n]] = PetscRealPart(values[n]);
      check(MatRestoreRow(levels.fine, row, &count, &columns, &values));
      if (matrix_[row].size() > 1) start_row(point, problem);
    });
  }

  // All points of a colour step together. Each takes the mean of its neighbours' rows, and spreads what falls outside
  // of its pattern evenly.
  void sweep() {
    const bool semicoarsened =
        Axes{halved(0), halved(1), halved(2)} != Axes{fine_.end[0] > 1, fine_.end[1] > 1, fine_.end[2] > 1};
    const double weight = semicoarsened ? 1 : 1.3;
    for (const int colour : {0, 1, 2, 4, 3, 5, 6, 7}) {
      const std::vector<Row> old = rows_;
      fine_.for_points([&](const Point &point) {
        const std::ptrdiff_t i = fine_.index(point);
        if (set_of({between(point, 0), between(point, 1), between(point, 2)}) != colour) return;
        for (const auto &[j, entry] : matrix_[i])
          for (const auto &[column, value] : old[j]) spread(rows_[i], column, -weight * entry / matrix_[i][i] * value);
      });
    }
  }

  double interpolate(const GridFunction &function, const Point &point) const {
    double sum = 0;
    for (const auto &[column, value] : rows_[fine_.index(point)])
      sum += std::abs(value) < 1e-6 ? 0 : value * function(column, 0);
    return sum;
  }

  // trace(P^T A P)
  double energy() const {
    double sum = 0;
    for (std::size_t i = 0; i < rows_.size(); ++i)
      for (const auto &[j, entry] : matrix_[i])
        for (const auto &[column, value] : rows_[i])
          if (rows_[j].count(column) > 0) sum += value * entry * rows_[j].at(column);
    return sum;
  }

 private:
  using Row = std::map<Point, double>;

  bool halved(int axis) const { return coarse_.end[axis] < fine_.end[axis]; }
  bool between(const Point &point, int axis) const { return halved(axis) && point[axis] % 2 == 1; }

  void start_row(const Point &point, const Problem &problem) {
    Box{{}, {2, 2, 2}}.for_points([&](const Point &side) {
      Point column = point;
      for (int d = 0; d < 3; ++d) {
        if (halved(d)) column[d] = (point[d] + side[d]) / 2;
        if (column[d] == coarse_.end[d]) column[d] = problem.periodic(d) ? 0 : column[d] - 1;
      }
      rows_[fine_.index(point)][column] += 1.0 / 8;
    });
  }

  static void spread(Row &row, const Point &column, double amount) {
    const bool inside = row.count(column) > 0;
    for (auto &[other, value] : row)
      value += inside ? (other == column ? amount : 0) : amount / static_cast<double>(row.size());
  }

  Box fine_;
  Box coarse_;
  std::vector<std::map<std::ptrdiff_t, double>> matrix_;
  std::vector<Row> rows_;
};

bool has_odd_period(const Problem &problem) {
  Axes odd{};
  for (int d = 0; d < 3; ++d) odd[d] = problem.periodic(d) && problem.grid.size[d] % 2 == 1;
  return odd != Axes{};
}

double trace(Mat matrix) {
  PetscScalar sum = 0;
  check(MatGetTrace(matrix, &sum));
  return PetscRealPart(sum);
}

void expect_galerkin(const Levels &levels) {
  OwnedMat product;
  check(MatPtAP(levels.fine, levels.interpolation, MAT_INITIAL_MATRIX, 2, product.out()));
  EXPECT_LT(relative_difference(levels.coarse, product), 1e-12);
}

// ---- The weights ----

TEST(EnergyWeights, AreThoseOfThePlainReferenceOnAnyOwnership) {
  Skips too_small(0.1);
  Skips without_reference(0.35);
  for (const int seed : seeds(60)) {
    Draw draw(seed);
    const Problem problem = random_problem(draw, seed, 22);
    if (too_small.when(!problem.full_grid().fits(world_size()))) continue;
    const int axes = problem.grid.axes();
    const std::string options =
        text(kEnergy, "-pc_gmg_levels 2 -pc_gmg_coarsen ",
             axis_names(axes_in(draw.chance(0.6) ? (1 << axes) - 1 : draw.integer(1, (1 << axes) - 1))));
    SCOPED_TRACE(text(describe(problem.full_grid()), " ", options));
    const Levels levels(System(problem), options);
    const Levels alone(System(problem, PETSC_COMM_SELF), options);
    expect_galerkin(levels);

    const OwnedVec on_one_rank = alone.interpolated(rough);
    const VecReader values(on_one_rank);
    const Box whole = alone.box(0, false);
    const OwnedVec same =
        levels.sampled(0, [&](const Point &point, int) { return PetscRealPart(values.data()[whole.index(point)]); });
    EXPECT_LE(norm(same) > 0 ? relative_difference(levels.interpolated(rough), same) : norm(levels.interpolated(rough)),
              1e-12);
    if (without_reference.when(has_odd_period(problem) || norm(same) == 0)) continue;

    Reference reference(alone, problem);
    reference.sweep();
    reference.sweep();
    const OwnedVec plain =
        levels.sampled(0, [&](const Point &point, int) { return reference.interpolate(rough, point); });
    EXPECT_LT(relative_difference(same, plain), 1e-12);
  }
}

// With no flux anywhere, nothing bends the constant, so the row sums are 1 and the sweeps can only lower the energy.
TEST(EnergyWeights, KeepTheConstantAndLowerTheEnergy) {
  for (const Point &size : {Point{24, 19, 1}, Point{11, 10, 9}})
    for (const Side side : {Side::Neumann, Side::Periodic}) {
      Problem problem = porous(size, 0.2, true);
      problem.shift = 1e-9;
      problem.sides.fill(side);
      const std::string options = kEnergy + "-pc_gmg_levels 2 -pc_gmg_coarsen full";
      const Levels levels(System(problem), options);
      const Levels alone(System(problem, PETSC_COMM_SELF), options);
      const Reference multilinear(alone, problem);
      const auto one = [](const Point &, int) { return 1.0; };
      const OwnedVec open =
          levels.sampled(0, [&](const Point &point, int) { return multilinear.interpolate(one, point); });
      EXPECT_LT(relative_difference(levels.interpolated(one), open), 1e-9);
      if (!has_odd_period(problem)) {
        EXPECT_LT(trace(levels.coarse), 0.95 * multilinear.energy());
      }
    }
}

// A rotation about the axis (1, 2, 3), and a translation.
double rigid_motion(const Point &p, int field) {
  const std::array<double, 3> turn{2.0 * p[2] - 3 * p[1], 3.0 * p[0] - p[2], p[1] - 2.0 * p[0]};
  return turn[field] + 1 + field;
}

// A body that floats freely: the inner part of a larger one, whose rest has no stiffness.
Equations free_body(int dimension, const Point &size, double contrast = 1) {
  return [=](const Point &, const Point &p, const AddEntry &add) {
    const Point margin{2, 2, dimension == 3 ? 2 : 0};
    const Point larger = size + margin + margin;
    elasticity(dimension, [&](const Position &at) {
      for (int d = 0; d < dimension; ++d)
        if (const double index = at[d] * (larger[d] - 1) - margin[d]; index < 0 || index > size[d] - 1) return 0.0;
      return smooth_noise(at, 4, 1) > 0 ? contrast : 1.0;
    })(larger, p + margin, add);
  };
}

double error_in_rigid_motion(const Levels &levels) {
  const OwnedVec interpolated = levels.interpolated([](const Point &p, int a) { return rigid_motion(p + p, a); });
  return relative_difference(interpolated, levels.sampled(0, rigid_motion));
}

TEST(EnergyWeights, KeepRigidMotionsByDefaultOnEvenSizesToo) {
  for (const Point &size : {Point{17, 13, 1}, Point{16, 12, 1}, Point{9, 6, 7}, Point{8, 7, 6}}) {
    const Grid grid = solid_grid(size);
    const Levels levels(System(grid, free_body(grid.dof, size, 1e3)),
                        "-pc_gmg_trial never -pc_gmg_levels 2 -pc_gmg_coarsen full");
    EXPECT_LT(error_in_rigid_motion(levels), 1e-12) << describe(grid);
    expect_galerkin(levels);
  }
}

// Two fields that diffuse apart from each other look nothing like elasticity.
TEST(EnergyWeights, KeepTheNearNullSpaceThatIsGiven) {
  const Grid grid = solid_grid({16, 13, 1});
  Problem scalar(grid.size, Side::Neumann);
  scalar.coefficient = [](const Position &at) { return smooth_noise(at, 4, 1) > 0 ? 1e3 : 1.0; };
  const System system(grid, [&](const Point &size, const Point &p, const AddEntry &add) {
    scalar.equations()(size, p, [&](const Point &offset, int, int, PetscScalar value) {
      for (const int a : {0, 1}) add(offset, a, a, value);
    });
  });
  const std::string options = "-pc_gmg_trial never -pc_gmg_levels 2 -pc_gmg_coarsen full";
  const Levels without(system, options);
  EXPECT_GT(error_in_rigid_motion(without), 1e-3);

  const OwnedVec motion = without.sampled(0, rigid_motion);
  const Vec vector = motion;
  Handle<MatNullSpace, MatNullSpaceDestroy> space;
  check(VecNormalize(motion, nullptr));
  check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &vector, space.out()));
  check(MatSetNearNullSpace(system.matrix, space));
  EXPECT_LT(error_in_rigid_motion(Levels(system, options)), 1e-12);
}

// ---- The cycle ----

// |<B u, v> - <u, B v>| against the sizes of u and v in B's norm.
double asymmetry(const System &system, const std::string &options) {
  const OwnedKSP ksp = system.solver(options);
  const std::array<OwnedVec, 2> vectors{system.random_vector(1), system.random_vector(2)};
  std::array<std::array<PetscScalar, 2>, 2> products{};
  for (const int m : {0, 1}) {
    check(PCApply(pc_of(ksp), vectors[m], system.x));
    for (const int n : {0, 1}) check(VecTDot(system.x, vectors[n], &products[m][n]));
  }
  return std::abs(products[0][1] - products[1][0]) / std::sqrt(std::abs(products[0][0] * products[1][1]));
}

TEST(EnergyCycle, IsSymmetric) {
  EXPECT_LT(asymmetry(System(porous({40, 33, 1}, 0.2, true)), kEnergy), 1e-10);
  EXPECT_LT(asymmetry(solid({14, 9, 8}, uniform), kEnergy), 1e-10);
}

// Coarse points that touch the same few unknowns make coarse operators singular.
TEST(EnergyCycle, BearsRedundantCoarsePointsWithAnySmootherAndCoarsestGrid) {
  Skips too_small(0.1);
  for (const int seed : seeds(60)) {
    Draw draw(seed);
    const Problem problem = random_problem(draw, seed, 48);
    if (too_small.when(!problem.full_grid().fits(world_size()))) continue;
    const std::string options =
        text(kEnergy, "-ksp_max_it 150 -pc_gmg_smoother ", draw.among({"auto", "auto", "line", "chebyshev", "jacobi"}),
             " -pc_gmg_precision ", draw.among({"double", "single"}), draw.among({"", " -pc_gmg_levels 2"}));
    const Outcome outcome = solve(problem, options);
    EXPECT_TRUE(outcome.converged() && outcome.residual < 2e-8)
        << describe(problem.full_grid()) << " " << options << ": " << outcome;
  }
}

TEST(EnergyCycle, NeedsItsOwnTransposeAndGalerkinOperators) {
  if (lists_leaks()) GTEST_SKIP();
  const OwnedKSP ksp = System(Problem({17, 17, 1})).solver(kEnergy + "-pc_gmg_restriction full");
  const std::string message = error_of([&] { check(KSPSetUp(ksp)); });
  EXPECT_TRUE(contains(message, "-pc_gmg_restriction transpose")) << message;
}

// ---- Iterations ----

void expect_at_most(int most, const System &system, const std::string &options = "") {
  const Outcome outcome = system.solve(options);
  EXPECT_TRUE(outcome.converged() && outcome.residual < 2e-8 && outcome.iterations <= most) << outcome;
}

TEST(EnergyIterations, PorousImages) {
  for (const Point &size : {Point{64, 64, 1}, Point{161, 160, 1}}) expect_at_most(7, System(open_pores(size, 0.2)));
  expect_at_most(7, System(open_pores({32, 33, 32}, -0.1)));
}

TEST(EnergyIterations, RaggedDirichletSets) {
  for (const bool kept : {false, true})
    for (const double level : {0.2, 0.8}) {
      Problem problem = porous({128, 129, 1}, level, false);
      problem.keep_fixed_columns = kept;
      expect_at_most(7, System(problem), kEnergy + (kept ? "-ksp_type gcr" : ""));
    }
}

TEST(EnergyIterations, AnInclusionAMillionTimesStiffer) {
  const auto inclusion = [](const Position &at) { return std::hypot(at[0] - 0.6, at[1] - 0.5) < 0.22 ? 1e6 : 1; };
  for (const int n : {48, 97}) expect_at_most(12, solid({n, n, 1}, inclusion));
}

TEST(EnergyIterations, ARaggedStructureInAVoid) {
  const auto structure = [](const Position &at) { return smooth_noise(at, 4, 3) > -0.1 ? 1 : 1e-9; };
  expect_at_most(20, solid({20, 17, 17}, structure));
}

// Stiff springs hold the end x = 0.
TEST(EnergyIterations, BeamsAndPlates) {
  for (const Point &size : {Point{60, 4, 4}, Point{33, 32, 3}, Point{200, 6, 1}}) {
    const Grid grid = solid_grid(size);
    const System system(grid, [&](const Point &, const Point &p, const AddEntry &add) {
      free_body(grid.dof, size)(size, p, add);
      for (int a = 0; a < grid.dof && p[0] == 0; ++a) add({}, a, a, 1e3);
    });
    expect_at_most(10, system);
  }
}

TEST(EnergyIterations, ABeamThatFloatsFreely) {
  const Point size{60, 5, 4};
  expect_at_most(8, System(solid_grid(size), free_body(3, size)));
}

}  // namespace
}  // namespace gmg::test
