// Finding the grid of a matrix without a DMDA, and reading the matrix on it.
// ranks: 1 4
// soak: 20%
#include "embedding/find_embedding.hpp"
#include "stencil/derived_operators.hpp"
#include "support/matrices.hpp"
#include "support/renumbering.hpp"

namespace gmg::test {
namespace {

// The operator that is read must multiply as the matrix does, and be the identity where there is no row.
void expect_same_products(const AijRows &rows, const Embedding &embedding) {
  const OwnedMat on_grid = as_matrix(embedding.read(rows, {}), PETSC_COMM_WORLD);
  std::array<OwnedVec, 5> v;
  auto &[x, expected, found, grid_x, grid_y] = v;
  check(MatCreateVecs(rows.matrix(), x.out(), expected.out()));
  check(VecDuplicate(x, found.out()));
  check(MatCreateVecs(on_grid, grid_x.out(), grid_y.out()));
  check(VecSetRandom(x, nullptr));
  check(MatMult(rows.matrix(), x, expected));
  embedding.to_grid(VecReader(x).data(), VecWriter(grid_x).data());
  check(MatMult(on_grid, grid_x, grid_y));
  embedding.from_grid(VecReader(grid_y).data(), VecWriter(found).data());
  EXPECT_LT(relative_difference(found, expected), 1e-6);
  EXPECT_NEAR(norm(grid_y), norm(expected), 1e-6 * norm(expected));

  check(VecSet(x, 1));
  embedding.to_grid(VecReader(x).data(), VecWriter(grid_x).data());
  check(VecShift(grid_x, -1));
  check(MatMult(on_grid, grid_x, grid_y));
  check(VecAXPY(grid_y, -1, grid_x));
  EXPECT_EQ(norm(grid_y), 0);
}

std::optional<Embedding> checked_embedding(Mat matrix, const GridHints &hints = {}) {
  const AijRows rows(matrix);
  try {
    Embedding embedding = find_embedding(rows, hints);
    EXPECT_FALSE(embedding.arbitrary());
    expect_same_products(rows, embedding);
    return embedding;
  } catch (const Error &error) {
    ADD_FAILURE() << error.what();
    return std::nullopt;
  }
}

std::string refusal_of(Mat matrix, const GridHints &hints = {}) {
  try {
    return "accepted " + find_embedding(AijRows(matrix), hints).description();
  } catch (const Error &error) {
    return error.what();
  }
}

// With their periodicity, whatever their order.
std::vector<std::pair<int, bool>> axes_of(const Partition &partition) {
  std::vector<std::pair<int, bool>> axes(3);
  for (int d = 0; d < 3; ++d) axes[d] = {partition.size()[d], partition.periodic(d)};
  std::sort(axes.begin(), axes.end());
  return axes;
}

Grid draw_grid(Draw &draw, int dimension, double periodic_chance) {
  Grid grid;
  grid.size = {1, 1, 1};
  for (int d = 0; d < dimension; ++d) {
    grid.size[d] = dimension == 1 ? draw.integer(30, 200) : dimension == 2 ? draw.integer(12, 36) : draw.integer(6, 12);
    if (draw.chance(periodic_chance)) grid.boundary[d] = DM_BOUNDARY_PERIODIC;
  }
  grid.ownership_seed = draw.integer(0, 3);
  return grid;
}

// Of stars, of boxes or of simplices.
std::vector<Point> draw_arms(Draw &draw, Grid &grid) {
  grid.box_stencil = draw.chance(0.6);
  if (!grid.box_stencil) return star_arms(grid.axes());
  return draw.chance(0.5) ? box_arms(grid.axes()) : simplex_arms(grid.axes(), axes_in(draw.integer(0, 7)));
}

Numbering draw_numbering(Draw &draw, std::initializer_list<Order> orders) {
  return {draw.among(orders), false, draw.chance(0.5), draw.chance(0.5), draw.chance(0.5), draw.integer(0, 1000)};
}

constexpr std::initializer_list<Order> kAllOrders{Order::Lexicographic, Order::Boxes, Order::Shuffled,
                                                  Order::Scattered};

TEST(Embedding, FindsWholeGridsInAnyOrder) {
  for (const int seed : seeds(40)) {
    Draw draw(seed);
    const int dimension = draw.among({1, 2, 2, 3, 3});
    Grid grid = draw_grid(draw, dimension, 0.3);
    grid.dof = draw.among({1, 1, 1, 2, 3});
    const std::vector<Point> arms = draw_arms(draw, grid);
    const Numbering numbering = draw_numbering(draw, kAllOrders);
    SCOPED_TRACE(text(describe(grid), ", ", arms.size(), " arms, ", describe(numbering)));
    System system(grid, network(grid, arms, draw.chance(0.5)));
    const std::optional<Embedding> embedding = checked_embedding(Renumbered(system, numbering).matrix);
    if (!embedding) continue;
    EXPECT_EQ(axes_of(embedding->partition()), axes_of(Partition(system.da, PETSC_COMM_WORLD)))
        << embedding->description();
    EXPECT_EQ(embedding->fields(), grid.dof);
    EXPECT_EQ(embedding->shape().points(), 2 * arms.size() + 1);
  }
}

// Trilinear elements on cubes lose their entries along the axes, and prisms are triangles times a line.
TEST(Embedding, FindsTheOtherLattices) {
  for (const auto &[name, kept] : std::vector<std::pair<std::string, std::function<bool(int, const Point &)>>>{
           {"cubes", [](int steps, const Point &) { return steps > 1; }},
           {"19-point stencils", [](int steps, const Point &) { return steps < 3; }},
           {"prisms", [](int, const Point &arm) { return arm[0] * arm[2] <= 0; }}}) {
    Grid grid;
    grid.size = {9, 8, 10};
    grid.box_stencil = true;
    std::vector<Point> arms;
    for (const Point &arm : box_arms(3))
      if (kept(std::abs(arm[0]) + std::abs(arm[1]) + std::abs(arm[2]), arm)) arms.push_back(arm);
    System system(grid, network(grid, arms));
    const std::optional<Embedding> embedding = checked_embedding(Renumbered(system, {Order::Shuffled}).matrix);
    if (!embedding) continue;
    EXPECT_PRED2(contains, embedding->description(), name);
    EXPECT_EQ(embedding->partition().points(), 9 * 8 * 10);
  }
}

TEST(Embedding, LeavesOrderedBoxesInPlaceHoweverWideTheStencil) {
  for (const int seed : seeds(15)) {
    Draw draw(seed);
    const int dimension = draw.integer(1, 3);
    Grid grid = draw_grid(draw, dimension, 0.3);
    grid.width = draw.integer(1, 3);
    for (int d = 0; d < dimension; ++d) grid.size[d] += 12;
    grid.ownership_seed = 0;
    SCOPED_TRACE(describe(grid));
    System system(grid, network(grid, star_arms(dimension, grid.width)));
    const std::optional<Embedding> embedding = checked_embedding(Renumbered(system, {Order::Boxes}).matrix);
    if (!embedding) continue;
    EXPECT_TRUE(embedding->in_place()) << embedding->description();
    EXPECT_EQ(embedding->partition().size(), grid.size);
  }
}

// Balls, and perhaps a wall that cuts the grid in two. They are made of cubes of two points a side: a passage of one
// point may turn any way, which only an ordered numbering gives away.
std::function<bool(const Point &)> draw_obstacles(Draw &draw, const Grid &grid) {
  const auto cube_of = [](const Point &point) { return Point{point[0] / 2, point[1] / 2, point[2] / 2}; };
  std::vector<std::pair<Point, int>> balls(draw.integer(1, 3));
  for (auto &[centre, radius] : balls) {
    for (int d = 0; d < 3; ++d) centre[d] = draw.integer(0, grid.size[d] - 1) / 2;
    radius = draw.integer(0, grid.axes() == 2 ? 3 : 1);
  }
  const int wall = grid.boundary[1] == DM_BOUNDARY_NONE && draw.chance(0.4) ? grid.size[1] / 4 : -1;
  return [=](const Point &point) {
    const Point cube = cube_of(point);
    return cube[1] == wall || std::any_of(balls.begin(), balls.end(), [&](const auto &ball) {
             const Point squares = (cube - ball.first) * (cube - ball.first);
             return squares[0] + squares[1] + squares[2] <= ball.second * (ball.second + 1);
           });
  };
}

// Whether two open points touch along an edge only, which a box stencil makes a passage of no width.
bool has_pinch(const Grid &grid, const std::function<bool(const Point &)> &blocked) {
  bool found = false;
  const auto at = [&](const Point &p) {
    return blocked({p[0] % grid.size[0], p[1] % grid.size[1], p[2] % grid.size[2]});
  };
  Box{{}, grid.size}.for_points([&](const Point &p) {
    for (const auto &[u, v] :
         {std::pair<Point, Point>{{1, 0, 0}, {0, 1, 0}}, {{1, 0, 0}, {0, 0, 1}}, {{0, 1, 0}, {0, 0, 1}}})
      found = found || (at(p) == at(p + u + v) && at(p + u) == at(p + v) && at(p) != at(p + u));
  });
  return found;
}

TEST(Embedding, FindsGridsWithObstaclesAndPieces) {
  Skips pinched(0.05);
  for (const int seed : seeds(30)) {
    Draw draw(seed);
    const int dimension = draw.integer(2, 3);
    Grid grid = draw_grid(draw, dimension, 0.2);
    for (int d = 0; d < dimension; ++d) grid.size[d] = grid.size[d] / 2 * 2 + (dimension == 2 ? 16 : 6);
    grid.dof = draw.among({1, 1, 1, 2});
    const std::vector<Point> arms = draw_arms(draw, grid);
    Numbering numbering = draw_numbering(draw, kAllOrders);
    numbering.compact = draw.chance(0.6);
    SCOPED_TRACE(text(describe(grid), ", ", arms.size(), " arms, ", describe(numbering)));
    const auto obstacles = draw_obstacles(draw, grid);
    System system(grid, network(grid, arms, true, obstacles));
    const Renumbered renumbered(system, numbering);
    if (pinched.when(grid.box_stencil && has_pinch(grid, obstacles) &&
                     contains(refusal_of(renumbered.matrix), "PCGMGSetGrid")))
      continue;
    const std::optional<Embedding> embedding = checked_embedding(renumbered.matrix);
    if (!embedding) continue;
    EXPECT_EQ(embedding->fields(), grid.dof);
    EXPECT_EQ(embedding->shape().width(), 1);
    EXPECT_LE(embedding->partition().points(), 2 * Box({{}, grid.size}).count()) << embedding->description();
  }
}

void couple(Mat matrix, PetscInt a, PetscInt b, PetscScalar value) {
  if (rank_of(PETSC_COMM_WORLD) != 0) return;
  check(MatSetValue(matrix, a, b, value, ADD_VALUES));
  check(MatSetValue(matrix, b, a, value, ADD_VALUES));
}

// Diffusion on a square, whose cells have the rows number(i, j).
OwnedMat numbered_square(int side, const std::function<int(int, int)> &number) {
  const OwnedMat matrix = plain_matrix(side * side / world_size());
  for (int cell = 0; cell < side * side && rank_of(PETSC_COMM_WORLD) == 0; ++cell) {
    const int i = cell % side;
    const int j = cell / side;
    check(MatSetValue(matrix, number(i, j), number(i, j), 4, ADD_VALUES));
    if (i > 0) couple(matrix, number(i, j), number(i - 1, j), -1);
    if (j > 0) couple(matrix, number(i, j), number(i, j - 1), -1);
  }
  assemble(matrix);
  return OwnedMat::share(matrix);
}

TEST(Embedding, TakesNoColoursOrTilesForFields) {
  for (const int side : {16, 64, 128}) {
    const auto tiles = [side](int tile) {
      return [=](int i, int j) {
        return (i / tile + side / tile * (j / tile)) * tile * tile + i % tile + j % tile * tile;
      };
    };
    const auto red_black = [side](int i, int j) { return ((i + j) % 2 * side * side + i + side * j) / 2; };
    for (const auto &number : std::vector<std::function<int(int, int)>>{red_black, tiles(2), tiles(4)}) {
      const std::optional<Embedding> embedding = checked_embedding(numbered_square(side, number));
      EXPECT_TRUE(embedding && embedding->fields() == 1 && embedding->shape().points() == 5)
          << side << ": " << (embedding ? embedding->description() : "");
    }
  }
}

// Quadratic elements repeat their stencil at every second point. Each field here has such elements of its own.
TEST(Embedding, TakesNoNodesOfAnElementForFields) {
  const auto along = [](bool stiffness, int index, int step) {
    const std::array<std::array<double, 3>, 2> at_vertex{{{8, 2, -1}, {14, -8, 1}}};
    const std::array<std::array<double, 3>, 2> between{{{16, 2, 0}, {16, -8, 0}}};
    return (index % 2 == 1 ? at_vertex : between)[stiffness ? 1 : 0][std::abs(step)];
  };
  for (const int fields : {1, 2}) {
    Grid grid{{40, 33, 1}};
    grid.box_stencil = true;
    grid.width = 2;
    grid.dof = fields;
    System system(grid, [&](const Point &, const Point &p, const AddEntry &add) {
      Box{{-2, -2, 0}, {3, 3, 1}}.for_points([&](const Point &to) {
        for (int a = 0; a < fields; ++a)
          add(to, a, a,
              along(true, p[0], to[0]) * along(false, p[1], to[1]) +
                  along(false, p[0], to[0]) * along(true, p[1], to[1]));
      });
    });
    const std::optional<Embedding> embedding = checked_embedding(Renumbered(system, {}).matrix);
    EXPECT_TRUE(embedding && embedding->fields() == fields && embedding->partition().size() == grid.size)
        << (embedding ? embedding->description() : "");
  }
}

TEST(Embedding, GivesUpOnATreeInFewRounds) {
  for (const int rows : {600, 24000})
    for (const int children : {2, 3}) {
      const OwnedMat matrix = plain_matrix(rows / world_size());
      for (int row = 0; row < rows; ++row) {
        couple(matrix, row, row, 5);
        if (row > 0) couple(matrix, row, (row - 1) / children, -1);
      }
      assemble(matrix);
      const PetscLogDouble before = petsc_allreduce_ct;
      EXPECT_PRED2(contains, refusal_of(matrix), "no structured grid");
      EXPECT_LT(petsc_allreduce_ct - before, 5000) << rows << " rows with " << children << " children";
    }
}

TEST(Embedding, FindsPorousMediaThatAreNumberedInOrder) {
  for (const int seed : seeds(12)) {
    Draw draw(seed);
    const int dimension = draw.integer(2, 3);
    Grid grid = draw_grid(draw, dimension, 0);
    // On short lines of few pores, the last of one may lie below the first of the next, and pass for its neighbour.
    grid.size[0] += 40 * world_size();
    grid.ownership_seed = 0;
    const double porosity = draw.real(0.4, 0.9);
    Numbering numbering = draw_numbering(draw, {Order::Lexicographic, Order::Boxes});
    numbering.compact = true;
    SCOPED_TRACE(text(describe(grid), ", porosity ", porosity, ", ", describe(numbering)));
    System system(grid, network(grid, star_arms(dimension), false,
                                [&](const Point &point) { return noise(point, seed) > 2 * porosity - 1; }));
    const std::optional<Embedding> embedding = checked_embedding(Renumbered(system, numbering).matrix);
    if (!embedding) continue;
    EXPECT_EQ(embedding->shape().points(), 2 * dimension + 1);
    EXPECT_LE(embedding->partition().points(), 3 * Box({{}, grid.size}).count()) << embedding->description();
  }
}

TEST(Embedding, RefusesRandomGraphs) {
  for (const int seed : seeds(12)) {
    Draw draw(seed);
    const int share = draw.among({512, 600, 729});
    const int rows = share * world_size();
    const int links = draw.integer(2, 5);
    const OwnedMat matrix = plain_matrix(share);
    for (int row = 0; row < rows; ++row) {
      couple(matrix, row, row, 10);
      for (int link = 0; link < links; ++link) couple(matrix, row, draw.integer(0, rows - 1), -1);
    }
    assemble(matrix);
    const std::string refusal = refusal_of(matrix);
    for (const char *part : {"no structured grid", "The column offsets: ", "The graph: ", "row ", "PCGMGSetGrid"})
      EXPECT_TRUE(contains(refusal, part)) << refusal;
  }
}

TEST(Embedding, NamesARowThatSpoilsAGridUnlessItsEntryIsZero) {
  for (const int seed : seeds(12)) {
    Draw draw(seed);
    Grid grid;
    grid.size = draw.chance(0.5) ? Point{40, 30, 1} : Point{22, 9, 8};
    System system(grid, network(grid, star_arms(grid.axes())));
    const Renumbered plain(system, draw_numbering(draw, kAllOrders));
    // The rows at two inner points that are far apart along x.
    std::array<int, 2> ends{};
    const AijRows rows(plain.matrix);
    const std::array<Point, 2> points{Point{2, 3, grid.size[2] / 2}, Point{draw.integer(12, 14), 6, grid.size[2] / 3}};
    for (int end = 0; end < 2; ++end) {
      const auto row = std::find(plain.points.begin(), plain.points.end(), points[end]);
      ends[end] =
          reduced(PETSC_COMM_WORLD, MPI_MAX,
                  row == plain.points.end() ? 0 : static_cast<int>(rows.first() + (row - plain.points.begin())));
    }
    OwnedMat spoiled;
    check(MatDuplicate(plain.matrix, MAT_COPY_VALUES, spoiled.out()));
    check(MatSetOption(spoiled, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    couple(spoiled, ends[0], ends[1], 0);
    assemble(spoiled);
    std::optional<Embedding> embedding = checked_embedding(spoiled);
    couple(spoiled, ends[0], ends[1], -0.01);
    assemble(spoiled);
    EXPECT_TRUE(embedding && !embedding->refit(AijRows(spoiled)));
    const std::string refusal = refusal_of(spoiled);
    EXPECT_TRUE(contains(refusal, text("row ", ends[0], " ")) || contains(refusal, text("row ", ends[1], " ")))
        << refusal;
  }
}

TEST(Embedding, RefusesADenseRow) {
  Grid grid;
  grid.size = {24, 20, 1};
  System system(grid, network(grid, star_arms(2)));
  const Renumbered plain(system, {});
  for (int column = 0; column < 24 * 20; ++column) couple(plain.matrix, 77, column, 1e-3);
  assemble(plain.matrix);
  EXPECT_PRED2(contains, refusal_of(plain.matrix), "row 77 couples to 479 other points");
}

TEST(Embedding, RefusesANearlyEmptyBox) {
  Grid grid;
  grid.size = {400, 400, 1};
  System system(grid,
                network(grid, star_arms(2), false, [](const Point &point) { return point[0] > 2 && point[1] > 2; }));
  const Renumbered plain(system, {Order::Shuffled, true});
  EXPECT_PRED2(contains, refusal_of(plain.matrix), "the limit is one in 50");
  EXPECT_PRED2(contains, refusal_of(plain.matrix, {nullptr, NamedGrid{{400, 400}, {}, plain.points}, {}}),
               "the limit is one in 50");
}

TEST(Embedding, NamesTheLimitOfItsIndicesForAHugeMaskedBox) {
  System system(Grid{}, network(Grid{}, star_arms(2)));
  const Renumbered plain(system, {});
  EXPECT_PRED2(contains, refusal_of(plain.matrix, {nullptr, NamedGrid{{1300, 1300, 1300}, {}, plain.points}, {}}),
               sizeof(PetscInt) == 4 ? "the limit of 2147483647 for this PETSc's indices" : "the limit is one in 50");
}

// A wide stencil in a random order, with points left out, is beyond the search.
TEST(Embedding, TakesPointsOrCoordinatesThatTheProgramGives) {
  for (const int seed : seeds(8)) {
    Draw draw(seed);
    Grid grid = draw_grid(draw, draw.integer(2, 3), 0.3);
    for (int d = 0; d < grid.axes(); ++d) grid.size[d] += 6;
    grid.width = 2;
    grid.dof = draw.integer(1, 2);
    grid.ownership_seed = 0;
    SCOPED_TRACE(describe(grid));
    System system(grid, network(grid, star_arms(grid.axes(), 2), true,
                                [&](const Point &point) { return noise(point, seed) > 0.7; }));
    Numbering numbering = draw_numbering(draw, {Order::Shuffled, Order::Scattered});
    numbering.compact = true;
    const Renumbered plain(system, numbering);
    GridHints hints;
    if (seed % 2 == 0) {
      hints.named = {{grid.size.begin(), grid.size.begin() + grid.axes()}, {}, plain.points};
    } else {
      hints.coordinates = {grid.axes(), {}};
      for (std::size_t row = 0; row < plain.points.size(); row += numbering.block_size ? grid.dof : 1)
        for (int d = 0; d < grid.axes(); ++d)
          hints.coordinates->values.push_back(std::exp(0.1 * plain.points[row][d]) +
                                              1e-12 * noise(plain.points[row], d));
    }
    const std::optional<Embedding> embedding = checked_embedding(plain.matrix, hints);
    if (!embedding) continue;
    EXPECT_EQ(embedding->partition().size(), grid.size);
    EXPECT_EQ(embedding->fields(), grid.dof);
  }
}

TEST(Embedding, RefusesANamedGridThatContradictsTheMatrix) {
  Grid grid;
  grid.size = {20, 21, 1};
  System system(grid, network(grid, star_arms(2)));
  const Renumbered plain(system, {});
  const auto refusal = [&](const NamedGrid &named) { return refusal_of(plain.matrix, {nullptr, named, {}}); };
  EXPECT_PRED2(contains, refusal({{20, 21}, {}, {}}), "accepted");
  for (const std::vector<int> &sizes : {std::vector{21, 20}, {420}, {10, 42}, {20, 22}, {10, 21}, {7, 6, 10}})
    EXPECT_PRED2(contains, refusal({sizes, {}, {}}), "contradicts") << sizes[0];
  NamedGrid named{{20, 21}, {}, plain.points};
  if (rank_of(PETSC_COMM_WORLD) == 0) named.points->front() = {1, 0, 0};
  EXPECT_PRED2(contains, refusal(named), "rows 0 and 1 both lie at (1, 0)");
  if (rank_of(PETSC_COMM_WORLD) == 0) named.points->front() = {-1, 0, 0};
  EXPECT_PRED2(contains, refusal(named), "row 0 lies at (-1, 0), outside it");
  named.points->pop_back();
  EXPECT_PRED2(contains, refusal(named), "but gave points for");
}

}  // namespace
}  // namespace gmg::test
