// Random diffusion problems, solved with default options on any number of ranks.
// ranks: 1 8
// soak: 10%
#include "support/draw.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

constexpr int kMostIterations = 14;
constexpr int kMostPointsOfDirectSolve = 5000;

// A problem, and the words for it.
class RandomProblem {
 public:
  explicit RandomProblem(int seed) : draw_(seed) {
    draw_grid();
    draw_sides();
    draw_coefficient(seed);
    draw_geometry();
    draw_scaling();
    if (draw_.chance(0.25)) draw_mask();
    // The matrix of a lone point with no wall is zero.
    if (problem.singular() && problem.grid.size == Point{1, 1, 1}) problem.shift = 1;
    problem.grid.ownership_seed = seed;
    recipe = text("seed ", seed, ": ", describe(problem.full_grid()), recipe);
  }

  // PETSc's default norm, that of the preconditioned residual, follows the error.
  std::string options() const {
    const bool symmetric = !problem.keep_fixed_columns && !problem.divide_by_volume && !problem.row_scale;
    return text("-ksp_norm_type preconditioned -ksp_rtol 1e-9 -ksp_type ", symmetric ? "cg" : "gmres");
  }

  Problem problem;
  std::string recipe;

 private:
  int axes() const { return problem.grid.dimension; }
  template <class... Parts>
  void note(const Parts &...parts) {
    recipe += text(", ", parts...);
  }

  void draw_grid() {
    Grid &grid = problem.grid;
    grid.dimension = draw_.among({1, 2, 2, 2, 3, 3});
    grid.cell_centred = draw_.chance(0.5);
    grid.box_stencil = draw_.chance(0.3);
    grid.size = {1, 1, 1};
    const int longest = axes() == 1 ? 5000 : axes() == 2 ? 140 : 30;
    for (int d = 0; d < axes(); ++d)
      grid.size[d] = draw_.chance(0.25) ? draw_.among({1, 2, 3, 4, 5, 7, 13}) : draw_.integer(8, longest);
  }

  void draw_sides() {
    const bool floating = draw_.chance(0.25);
    std::string names;
    for (int d = 0; d < axes(); ++d) {
      const bool periodic = draw_.chance(0.25);
      for (const int side : {2 * d, 2 * d + 1}) {
        const Side wall = floating ? Side::Neumann : draw_.among({Side::Dirichlet, Side::Neumann, Side::Robin});
        problem.sides[side] = periodic ? Side::Periodic : wall;
        names += "DNRP"[static_cast<int>(problem.sides[side])];
      }
      const bool mirrors = !problem.grid.box_stencil && axes() < 3 && problem.grid.size[d] > 16;
      problem.grid.boundary[d] = draw_.among(
          {DM_BOUNDARY_NONE, DM_BOUNDARY_GHOSTED, DM_BOUNDARY_TWIST, mirrors ? DM_BOUNDARY_MIRROR : DM_BOUNDARY_NONE});
    }
    problem.robin = draw_.power_of_ten(-1, 3);
    problem.keep_fixed_columns = draw_.chance(0.4);
    note("sides ", names, problem.keep_fixed_columns ? " with columns" : "");
  }

  void draw_coefficient(int seed) {
    const double contrast = draw_.power_of_ten(0, 6);
    const int blocks = draw_.integer(2, 5);
    const Position centre{draw_.real(0, 1), draw_.real(0, 1), 0.5};
    const auto block_noise = [=](const Position &at) {
      return noise({static_cast<int>(blocks * at[0] * 0.999), static_cast<int>(blocks * at[1] * 0.999),
                    static_cast<int>(blocks * at[2] * 0.999)},
                   seed);
    };
    switch (draw_.integer(0, 4)) {
      case 0:
        problem.coefficient = [=](const Position &at) {
          return std::pow(contrast, std::sin(5 * at[0] + centre[0]) * std::cos(4 * at[1] + 3 * at[2]) / 2);
        };
        return note("smooth contrast ", contrast);
      case 1:
        problem.coefficient = [=](const Position &at) { return std::pow(contrast, block_noise(at) / 2); };
        return note(blocks, " blocks of contrast ", contrast);
      case 2:
        problem.coefficient = [=](const Position &at) { return distance(at, centre) < 0.3 ? contrast : 1; };
        return note("ball of contrast ", contrast);
      default: return;
    }
  }

  void draw_geometry() {
    const bool square_cells = draw_.chance(0.5);
    const Point &size = problem.grid.size;
    for (int d = 0; d < axes(); ++d) {
      if (square_cells) problem.length[d] = static_cast<double>(size[d]) / *std::max_element(size.begin(), size.end());
      if (draw_.chance(0.2)) note("anisotropy ", "xyz"[d], " ", problem.anisotropy[d] = draw_.power_of_ten(-4, 0));
      if (draw_.chance(0.15)) note("stretching ", "xyz"[d], " ", problem.stretching[d] = draw_.real(0.5, 2.5));
    }
    if (square_cells) note("square cells");
    if (draw_.chance(0.2)) note("shift ", problem.shift = draw_.power_of_ten(-1, 4));
  }

  void draw_scaling() {
    if (draw_.chance(0.3)) note("scale ", problem.scale = draw_.among({-1.0, 1.0}) * draw_.power_of_ten(-12, 12));
    if (draw_.chance(0.5)) note("fixed rows ", problem.fixed_diagonal = draw_.power_of_ten(-6, 6));
    problem.divide_by_volume = draw_.chance(0.25);
    if (problem.divide_by_volume) note("divided by volume");
    if (!draw_.chance(0.15)) return;
    const double jump = draw_.power_of_ten(-4, 4);
    problem.row_scale = [=](const Position &at) { return (1 + at[1]) * (at[0] + at[2] < 0.7 ? jump : 1); };
    note("rows scaled by ", jump);
  }

  void draw_mask() {
    const Position centre{draw_.real(0.2, 0.8), draw_.real(0.2, 0.8), 0.5};
    const double radius = draw_.real(0.1, 0.3);
    problem.mask = [=](const Position &at) { return distance(at, centre) < radius; };
    // Without a shift, insulation could cut off a singular piece.
    problem.mask_insulates = problem.shift != PetscScalar{} && draw_.chance(0.5);
    note(problem.mask_insulates ? "insulating mask" : "mask");
    // A grid of few points may miss the mask, and then may be singular.
    bool hit = false;
    Problem probe = problem;
    probe.mask = [&](const Position &at) { return (hit = hit || problem.mask(at)); };
    const Equations equations = probe.equations();
    Box{{}, problem.grid.size}.for_points([&](const Point &p) {
      if (!hit) equations(problem.grid.size, p, [](const Point &, int, int, PetscScalar) {});
    });
    if (!hit) problem.mask = nullptr;
  }

  static double distance(const Position &a, const Position &b) {
    return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
  }

  Draw draw_;
};

Outcome expect_convergence(const RandomProblem &random, const System &system, double direct_error = 0) {
  const Outcome outcome = system.solve(random.options());
  const double tolerance = std::min(1e-6 + 100 * direct_error, 1e-3);  // a direct solve that fails excuses nothing
  EXPECT_TRUE(outcome.converged() && outcome.iterations <= kMostIterations && outcome.error < tolerance)
      << random.recipe << ": " << outcome;
  return outcome;
}

// A direct solver's error shows how much the conditioning allows.
TEST(RandomProblems, ConvergeToTheDirectSolution) {
  if (world_size() > 1) GTEST_SKIP() << "needs one rank";
  for (const int seed : seeds(150)) {
    const RandomProblem random(seed);
    const System system(random.problem);
    const bool direct = Box{{}, random.problem.grid.size}.count() <= kMostPointsOfDirectSolve && !system.singular;
    if (system.singular && !random.problem.divide_by_volume && !random.problem.row_scale && seed % 2 == 0)
      system.attach_null_space();
    expect_convergence(random, system,
                       direct ? system.solve("-ksp_type preonly -pc_type lu -pc_factor_zeropivot 0").error : 0);
  }
}

// The ranks solve in groups of 1, n and the rest side by side, and for some seeds also all together.
TEST(RandomProblems, TakeTheSameIterationsOnAnyRanks) {
  const int ranks = world_size();
  if (ranks < 4) GTEST_SKIP() << "needs four ranks";
  const int rank = rank_of(PETSC_COMM_WORLD);
  for (const int seed : seeds(24)) {
    const RandomProblem random(seed);
    const int cut = 3 + seed % (ranks - 2);
    std::vector<int> counts(ranks + 1);  // by the size of the group
    std::vector<std::pair<int, RankGroup>> groups;
    for (const auto &[first, end] : {std::pair{0, 1}, {1, cut}, {cut, ranks}, {0, seed % 4 == 0 ? ranks : 0}})
      groups.emplace_back(end - first, RankGroup(rank >= first && rank < end));
    for (const auto &[size, group] : groups)
      if (group.get() != MPI_COMM_NULL && random.problem.grid.fits(size))
        counts[size] = 1 + expect_convergence(random, System(random.problem, group.get())).iterations;
    reduce(PETSC_COMM_WORLD, MPI_MAX, counts.data(), counts.size());
    for (int size = 2; size <= ranks && rank == 0; ++size)
      EXPECT_TRUE(counts[size] == 0 || std::abs(counts[size] - counts[1]) <= 1)
          << random.recipe << ": " << counts[1] - 1 << " iterations on 1 rank, " << counts[size] - 1 << " on " << size;
  }
}

}  // namespace
}  // namespace gmg::test
