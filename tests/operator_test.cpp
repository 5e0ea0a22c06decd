// Stencil storage, smoothers, transfers and Galerkin products against PETSc's matrices, on random grids and stencils.
// ranks: 1 3 4
// soak: 5%
#include <hwy/targets.h>

#include "coarsen/galerkin.hpp"
#include "input/read_operator.hpp"
#include "smooth/packed_red_black.hpp"
#include "smooth/zebra.hpp"
#include "stencil/derived_operators.hpp"
#include "stencil/matrix_reader.hpp"
#include "stencil/packed_star.hpp"
#include "support/communicator.hpp"
#include "support/draw.hpp"
#include "transfer/geometric_weights.hpp"
#include "transfer/operator_weights.hpp"
#include "transfer/stencil_transfer.hpp"

namespace gmg::test {
namespace {

constexpr double kDouble = 1e-12;
constexpr double kSingle = 1e-5;

Grid random_grid(Draw &draw, int widest) {
  for (;;) {
    Grid grid;
    grid.dimension = draw.among({1, 2, 2, 2, 3, 3});
    grid.width = draw.chance(0.6) ? 1 : draw.integer(1, grid.dimension == 3 ? std::min(2, widest) : widest);
    grid.dof = draw.among({1, 1, 1, 2, grid.dimension == 3 ? 1 : 3});
    grid.box_stencil = draw.chance(0.5);
    grid.cell_centred = draw.chance(0.5);
    grid.ownership_seed = draw.integer(1, 1000);
    grid.size = {1, 1, 1};
    for (int d = 0; d < grid.dimension; ++d) {
      const bool periodic = draw.chance(0.4);
      const int longest = grid.dimension == 1 ? 200 : grid.dimension == 2 ? 30 : 11;
      grid.boundary[d] = periodic ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
      grid.size[d] = draw.integer(periodic ? grid.width : 1, draw.chance(0.3) ? 5 : longest);
    }
    if (grid.fits(world_size())) return grid;
  }
}

// Diagonally dominant equations. They vary along some axes only, so that lines are shared; a few rows are fixed.
Equations random_equations(const Grid &grid, Draw &draw, bool symmetric = false) {
  const Point varies{draw.integer(0, 1), draw.integer(0, 1), draw.integer(0, 1)};
  const double fixed_share = symmetric ? 0 : draw.among({0.0, 0.1});
  const int seed = draw.integer(0, 1000000);
  Point reach{};
  std::fill_n(reach.begin(), grid.axes(), grid.width);
  const Box offsets = Box{{0, 0, 0}, {1, 1, 1}}.grown(reach);
  return [=](const Point &size, const Point &p, const AddEntry &add) {
    const auto half = [&](const Point &point, const Point &offset, int row, int column) {
      const Point at{modulo(point[0], size[0]), modulo(point[1], size[1]), modulo(point[2], size[2])};
      return 0.3 + 0.2 * noise(at * varies, seed + (offsets.index(offset) * grid.dof + row) * grid.dof + column);
    };
    for (int row = 0; row < grid.dof; ++row) {
      const bool fixed = noise(p * varies, seed + 5000 + row) < 2 * fixed_share - 1;
      double diagonal = 1;
      offsets.for_points([&](const Point &offset) {
        if (fixed || (!grid.box_stencil && std::count(offset.begin(), offset.end(), 0) < 2)) return;
        for (int column = 0; column < grid.dof; ++column) {
          const double other = half(p + offset, Point{} - offset, column, row);
          const double value = (half(p, offset, row, column) + (symmetric ? other : 0)) / (row == column ? 1 : 4);
          add(offset, row, column, -value * (symmetric ? Scalar{1} : scalar(1, other / 4)));
          diagonal += value;
        }
      });
      add({}, row, row, diagonal);
    }
  };
}

// Float is excused where the test asked for it, and where LineStore allows itself that: in a store with over 32
// distinct lines and over 1 MiB of doubles on some rank. What the operator chose is not consulted.
double tolerance(const Operator &op, Storage asked = Storage::Adaptive) {
  const std::size_t lines = op.lines().distinct_lines() + 1;
  const bool large = lines > 32 && lines * op.lines().length() * sizeof(Scalar) > (std::size_t{1} << 20U);
  return asked != Storage::Adaptive || on_any_rank(PETSC_COMM_WORLD, large) ? kSingle : kDouble;
}

double difference(const Operator &op, Mat reference) {
  return relative_difference(as_matrix(op, PETSC_COMM_WORLD), reference);
}

class Operators : public ::testing::Test {
 protected:
  Operator read(const System &system, Format format = {}) const {
    DMDALocalInfo info;
    check(DMDAGetLocalInfo(system.da, &info));
    return read_rows(system.matrix,
                     {Partition(system.da, comm.get()), static_cast<int>(info.dof), static_cast<int>(info.sw)}, format);
  }
  void expect_read_as(const System &system, Mat matrix, const char *type) const {
    const Operator op = read_operator(matrix, system.da, comm.get(), Format{});
    EXPECT_LT(difference(op, system.matrix), tolerance(op)) << type;
  }

  RankGroup comm{true};
};

OwnedMat converted(Mat matrix, MatType type) {
  OwnedMat result;
  check(MatConvert(matrix, type, MAT_INITIAL_MATRIX, result.out()));
  return result;
}

TEST_F(Operators, EveryMatrixTypeIsReadExactly) {
  for (const int seed : seeds(40 / world_size())) {
    Draw draw(seed);
    Grid grid = random_grid(draw, 3);
    SCOPED_TRACE(text("seed ", seed, ", ", describe(grid)));
    const bool symmetric = draw.chance(0.4);
    const Equations equations = random_equations(grid, draw, symmetric);
    const System system(grid, equations);
    Mat aij = system.matrix;
    expect_read_as(system, aij, MATAIJ);
    expect_read_as(system, converted(aij, MATBAIJ), MATBAIJ);
    expect_read_as(system, matrix_free(aij), MATSHELL);
    if (symmetric) {
      check(MatSetOption(aij, MAT_SYMMETRIC, PETSC_TRUE));
      expect_read_as(system, converted(aij, MATSBAIJ), MATSBAIJ);
    }
    grid.matrix_type = MATGMGSTENCIL;
    expect_read_as(system, System(grid, equations).matrix, MATGMGSTENCIL);
  }
}

// A row of PETSc's matrix is fixed if it has no nonzero off the diagonal. Ghosts must agree with their owners.
TEST_F(Operators, FixedPointsAreTheRowsWithoutCouplings) {
  int fixed_rows = 0;
  for (const int seed : seeds(60 / world_size())) {
    Draw draw(800 + seed);
    const Grid grid = random_grid(draw, 2);
    SCOPED_TRACE(text("seed ", seed, ", ", describe(grid)));
    const System system(grid, random_equations(grid, draw));
    const Operator op = read(system, {draw.among({Storage::Adaptive, Storage::Single}), 1});
    check(VecZeroEntries(system.x));
    check(MatDiagonalSet(system.matrix, system.x, INSERT_VALUES));
    check(MatGetRowMaxAbs(system.matrix, system.x, nullptr));
    Field largest(op.layout(), op.dof(), Precision::Double);
    largest.read(VecReader(system.x).data());
    Halo(op.partition(), op.layout().ghost()).fill(largest);
    const LineBuffer mask(op.layout(), 1);
    op.layout().padded().for_points([&](const Point &p) {
      for (int c = 0; c < op.dof(); ++c) {
        const bool expected = largest.at<Scalar>(p, c) == Scalar{};
        op.mask_fixed(p[1], p[2], c, mask.scalars());
        EXPECT_EQ(op.fixed(p, c), expected);
        EXPECT_EQ(mask.scalars()[op.layout().at(p[0])], Scalar(expected ? 0 : 1));
        Point wrapped = p;
        EXPECT_EQ(op.empty(p, c), !op.partition().wrap(wrapped));
        fixed_rows += expected && op.box().contains(p) ? 1 : 0;
      }
    });
  }
  EXPECT_GT(reduced(PETSC_COMM_WORLD, MPI_SUM, fixed_rows), 0);
}

TEST_F(Operators, TransposedScaledAndMovedAgreeWithPetsc) {
  for (const int seed : seeds(30 / world_size())) {
    Draw draw(100 + seed);
    const Grid grid = random_grid(draw, 3);
    SCOPED_TRACE(text("seed ", seed, ", ", describe(grid)));
    const System system(grid, random_equations(grid, draw));
    const Operator op = read(system);
    OwnedMat expected;
    check(MatTranspose(system.matrix, MAT_INITIAL_MATRIX, expected.out()));
    EXPECT_LT(difference(transposed(op), expected), tolerance(op));

    const Operator gathered = moved(op, op.partition().joined(draw.integer(0, 2), 6), {});
    EXPECT_LT(difference(moved(gathered, op.partition(), {}), system.matrix), tolerance(op));

    const OwnedVec factors = system.random_vector(seed);
    check(VecAbs(factors));
    std::vector<double> row_factors(op.box().count() * op.dof());
    std::transform(VecReader(factors).data(), VecReader(factors).data() + row_factors.size(), row_factors.begin(),
                   [](Scalar value) { return PetscRealPart(value) / 8; });
    check(MatDiagonalScale(system.matrix, factors, nullptr));
    const RowFactors by_line = RowFactors::of_array(op.box(), op.dof(), row_factors.data());
    const Operator rescaled = scaled(op, 8, &by_line, {});
    EXPECT_LT(difference(rescaled, system.matrix), std::max(tolerance(op), tolerance(rescaled)));
  }
}

// One step of a plain smoother: x += weight M^-1 (b - A x) on the chosen unknowns. M does not join them to others.
struct PlainStep {
  std::function<bool(const Point &, int component)> chosen;
  KSP splitting;
};

OwnedKSP solver_for(Mat matrix, const std::string &pc_options) {
  const Options scope("-ksp_type preonly " + pc_options);
  OwnedKSP ksp;
  check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
  check(KSPSetOperators(ksp, matrix, matrix));
  check(KSPSetFromOptions(ksp));
  check(KSPSetUp(ksp));
  return ksp;
}

using PointWeight = std::function<double(const Point &)>;

void take_step(const System &system, const Operator &op, const PlainStep &step, const PointWeight &weight, Vec x) {
  const OwnedVec residual = system.new_vector();
  check(MatResidual(system.matrix, system.b, x, residual));
  {
    const VecWriter values(residual);
    op.box().for_points([&](const Point &p) {
      for (int c = 0; c < op.dof(); ++c)
        values.data()[op.box().index(p) * op.dof() + c] *= step.chosen(p, c) ? weight(p) : 0;
    });
  }
  check(KSPSolve(step.splitting, residual, system.x));
  check(VecAXPY(x, 1, system.x));
}

// Whether over-relaxed sweeps damp a point, since it meets one of its own colour across a periodic boundary.
bool is_damped(const Operator &op, const Point &p) {
  const Point &radius = op.shape().radius();
  for (int d = 0; d < 3 && radius[0] < 2; ++d) {
    const int size = op.partition().size()[d];
    const int period = op.shape().bipartite() ? 2 : radius[d] + 1;
    if (op.partition().periodic(d) && radius[d] > 0 && size % period != 0 && p[d] % std::max(size - 1, 1) == 0)
      return true;
  }
  return false;
}

// Two smoothings in a row, as in a cycle, with a random tile size.
void expect_like_plain_steps(const System &system, const Operator &op, const LineLayout &layout, Smoother &smoother,
                             const std::vector<PlainStep> &steps, double weight, Precision precision, Storage storage,
                             Draw &draw, double acceleration = 1) {
  Field x(layout, op.dof(), precision);
  Field b(layout, op.dof(), precision);
  Pipeline pipeline(x, op.shape(), draw.among({64, 1 << 16, 1 << 20}));
  const OwnedVec expected = system.random_vector(1);
  const bool from_zero = draw.chance(0.5);
  if (from_zero) check(VecZeroEntries(expected));
  b.read(VecReader(system.b).data());
  x.read(VecReader(expected).data());
  // Bytes of all ones are a NaN, as a failed solve may leave them.
  if (from_zero && smoother.overwrites_zero())
    layout.for_spans(op.box(), [&](const Span &span) {
      x.for_stretches(span, [&](std::byte *first, std::ptrdiff_t count) {
        std::fill_n(first, count * size_of(precision), std::byte{0xFF});
      });
    });
  pipeline.mark_changed();
  for (const bool first : {true, false}) {
    const Sweeps sweeps{draw.integer(1, 2), draw.chance(0.5), first && from_zero};
    smoother.smooth(pipeline, b, sweeps);
    const std::size_t last = sweeps.count * steps.size() - 1;
    for (std::size_t s = 0; s <= last; ++s) {
      const auto weight_at = [&](const Point &p) {
        if (acceleration != 1 && is_damped(op, p)) return 0.8;
        return s == 0 || s == last ? weight : weight * acceleration;
      };
      take_step(system, op, steps[(sweeps.reversed ? last - s : s) % steps.size()], weight_at, expected);
    }
  }
  pipeline.flush();
  x.write(VecWriter(system.x).data());
  EXPECT_LT(relative_difference(system.x, expected), tolerance(op, storage));
}

std::pair<Precision, Storage> random_precisions(Draw &draw) {
  if (draw.chance(0.25)) return {Precision::Single, Storage::Single};
  return {Precision::Double, draw.chance(0.25) ? Storage::Single : Storage::Adaptive};
}

std::vector<PlainStep> colour_steps(const Shape &shape, KSP blocks) {
  std::vector<PlainStep> steps;
  Point period = shape.radius() + Point{1, 1, 1};
  period[0] += period[0] % 2;
  Box{{0, 0, 0}, shape.bipartite() ? Point{2, 1, 1} : period}.for_points([&](const Point &colour) {
    const auto chosen = [=, red_black = shape.bipartite()](const Point &p, int /*component*/) {
      if (red_black) return (p[0] + p[1] + p[2]) % 2 == colour[0];
      return Point{p[0] % period[0], p[1] % period[1], p[2] % period[2]} == colour;
    };
    steps.push_back({chosen, blocks});
  });
  return steps;
}

// While it lives, the kernels are those of the instruction set whose turn it is.
struct InstructionSetTurn {
  explicit InstructionSetTurn(int seed) {
    const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
    hwy::SetSupportedTargetsForTest(targets[seed % targets.size()]);
  }
  ~InstructionSetTurn() { hwy::SetSupportedTargetsForTest(0); }
};

TEST_F(Operators, PipelinedMulticolourSweepsArePlainGaussSeidel) {
  for (const int seed : seeds(60 / world_size())) {
    const InstructionSetTurn turn(seed);
    Draw draw(200 + seed);
    Grid grid = random_grid(draw, 3);
    // Boxes so large that stages have interiors, and several tiles.
    if (seed % 4 == 0 && grid.dimension > 1) grid.size[1] += 40;
    if (seed % 8 == 0 && grid.dimension > 2 && grid.width == 1) grid.size[2] += 25;
    SCOPED_TRACE(text("seed ", seed, ", ", describe(grid)));
    const System system(grid, random_equations(grid, draw));
    const auto [precision, storage] = random_precisions(draw);
    const Operator op = read(system, {storage, 1});
    const double weight = draw.among({1.0, 0.8});
    const OwnedKSP blocks = solver_for(system.matrix, "-pc_type pbjacobi");
    Multicolour smoother(op, {weight}, precision);
    expect_like_plain_steps(system, op, op.layout(), smoother, colour_steps(op.shape(), blocks), weight, precision,
                            storage, draw);
  }
}

// Long lines, which may be uniform, and symmetric operators, which are read by halves.
TEST_F(Operators, PreparedProductsAndInnerWeightsArePlainGaussSeidelToo) {
  for (const int seed : seeds(60 / world_size())) {
    const InstructionSetTurn turn(seed);
    Draw draw(700 + seed);
    Grid grid = random_grid(draw, 2);
    grid.dof = 1;
    grid.size[0] += draw.integer(0, 150);
    SCOPED_TRACE(text("seed ", seed, ", ", describe(grid)));
    const bool symmetric = draw.chance(0.6);
    const System system(grid, random_equations(grid, draw, symmetric));
    const auto [precision, storage] = random_precisions(draw);
    Operator op = read(system, {storage, 1});
    op.prepare_products(precision, symmetric);
    const OwnedKSP blocks = solver_for(system.matrix, "-pc_type jacobi");
    Multicolour smoother(op, {1, 1.25}, precision);
    expect_like_plain_steps(system, op, op.layout(), smoother, colour_steps(op.shape(), blocks), 1, precision, storage,
                            draw, 1.25);
  }
}

// Some planes are so large that they have several spans.
TEST_F(Operators, PackedStarsActLikeTheirMatrices) {
  if (kComplex) GTEST_SKIP() << "Packed stars are real";
  for (const int seed : seeds(60 / world_size())) {
    const InstructionSetTurn turn(seed);
    Draw draw(900 + seed);
    Grid grid;
    do {
      grid = random_grid(draw, 1);
      grid.dof = 1;
      grid.box_stencil = false;
      if (seed % 4 == 0) grid.size[1] += 40;
      if (seed % 8 == 0 && grid.dimension == 2) grid.size[0] += 600;
      if (seed % 8 == 0 && grid.dimension == 3) grid.size[2] += 24;
    } while (grid.dimension == 1 || grid.size[grid.dimension - 1] == 1 ||
             !PackedStar::fits(Partition(make_dmda(grid), comm.get())));
    SCOPED_TRACE(text("seed ", seed, ", ", describe(grid)));
    const System system(grid, random_equations(grid, draw, true));
    const double sign = draw.among({1.0, -1.0});
    check(MatScale(system.matrix, sign));
    const auto [precision, storage] = random_precisions(draw);
    const Operator lines = read(system, {storage, 1});
    const PackedStar op(lines, sign, storage == Storage::Single ? Precision::Single : Precision::Double);
    const double allowed = tolerance(lines, storage);
    EXPECT_LT(relative_difference(as_matrix(op, PETSC_COMM_WORLD), system.matrix), allowed);
    EXPECT_LT(difference(op.unpacked({storage, 1}), system.matrix), allowed);

    std::array fields{Field(op.layout(), 1, precision), Field(op.layout(), 1, precision),
                      Field(op.layout(), 1, precision)};
    Field &x = fields[0];
    const OwnedVec values = system.random_vector(2);
    const OwnedVec expected = system.new_vector();
    check(MatResidual(system.matrix, system.b, values, expected));
    x.read(VecReader(values).data());
    fields[1].read(VecReader(system.b).data());
    Halo(op.partition(), op.layout().ghost()).fill(x);
    op.layout().for_spans(op.box(),
                          [&](const Span &span) { op.residual(span, kNoParity, x, fields[1], fields[2].line(span)); });
    fields[2].write(VecWriter(values).data());
    EXPECT_LT(relative_difference(values, expected), allowed);

    const ColourWeights weights{draw.among({1.0, 0.8}), draw.among({1.0, 1.25})};
    const OwnedKSP blocks = solver_for(system.matrix, "-pc_type jacobi");
    PackedRedBlack smoother(op, weights);
    expect_like_plain_steps(system, lines, op.layout(), smoother, colour_steps(op.shape(), blocks), weights.weight,
                            precision, storage, draw, weights.acceleration);
  }
}

// The colours of lines along one axis: a chequerboard for a star, and else a parity for each other axis.
struct LineColours {
  int axis;
  bool star;

  int of(Point p) const {
    p[axis] = 0;
    return star ? (p[0] + p[1] + p[2]) & 1 : (p[0] & 1) + 2 * (p[1] & 1) + 4 * (p[2] & 1);
  }
};

// Each component's three diagonals along the axis; its other couplings within a colour go to the diagonal.
OwnedMat line_splitting(const System &system, const Operator &op, const LineColours &colours) {
  OwnedMat matrix;
  check(DMCreateMatrix(system.da, matrix.out()));
  const Equations lines = [&](const Point & /*size*/, const Point &p, const AddEntry &add) {
    for (int slot = 0; slot < op.shape().size(); ++slot) {
      const Entry &entry = op.shape()[slot];
      Point nearest{};
      nearest[colours.axis] = std::clamp(entry.offset[colours.axis], -1, 1);
      if (entry.row != entry.column) continue;
      if (entry.offset == nearest) {
        add(entry.offset, entry.row, entry.row, op.coefficient(p, slot));
      } else if (colours.of(entry.offset) == 0) {
        const Scalar diagonal = op.coefficient(p, op.shape().first(entry.row, entry.row));
        add({}, entry.row, entry.row, std::abs(op.coefficient(p, slot) / diagonal) * diagonal);
      }
    }
  };
  assemble(lines, system.da, matrix);
  return matrix;
}

TEST_F(Operators, ZebraSweepsSolveLinesExactly) {
  for (const int seed : seeds(50 / world_size())) {
    const InstructionSetTurn turn(seed);
    Draw draw(300 + seed);
    const Grid grid = random_grid(draw, 2);
    SCOPED_TRACE(text("seed ", seed, ", ", describe(grid)));
    const System system(grid, random_equations(grid, draw));
    const auto [precision, storage] = random_precisions(draw);
    const Operator op = read(system, {storage, 1});
    const bool star = std::all_of(op.shape().entries().begin(), op.shape().entries().end(), [](const Entry &entry) {
      return std::count(entry.offset.begin(), entry.offset.end(), 0) >= 2;
    });
    const int choice = draw.integer(1, (1 << grid.dimension) - 1);
    const Axes axes{(choice & 1) != 0, (choice & 2) != 0, (choice & 4) != 0};
    std::vector<OwnedKSP> solvers;
    std::vector<PlainStep> steps;
    for (int axis = 0; axis < 3; ++axis) {
      if (!axes[axis]) continue;
      const LineColours colours{axis, star};
      solvers.push_back(solver_for(line_splitting(system, op, colours), "-pc_type redundant"));
      for (int colour = 0; colour < (star ? 2 : 8); ++colour)
        for (int component = 0; component < grid.dof && (star || (colour & (1 << axis)) == 0); ++component)
          steps.push_back(
              {[=](const Point &p, int c) { return c == component && colours.of(p) == colour; }, solvers.back()});
    }
    const double weight = draw.among({1.0, 0.8});
    Zebra smoother(op, axes, weight, precision);
    expect_like_plain_steps(system, op, op.layout(), smoother, steps, weight, precision, storage, draw);
  }
}

// A transfer with weights from the operator (points = 0), or from 2 or 4 coarse points along each axis.
struct TwoGrids {
  TwoGrids(const Operator &op, const Point &factor, const GeometricRule &rule)
      : coarsening(op, factor, rule.points == 0 ? operator_support(factor) : geometric_support(rule, factor)),
        weights(rule.points == 0 ? operator_weights(op, coarsening) : geometric_weights(op, coarsening, rule)),
        coarse(galerkin_product(*weights, op, *weights, coarsening, op.format())) {}

  StencilTransfer transfer(const Partition &partition) const {
    return {coarsening, weights, weights, partition, coarse.dof(), Precision::Double};
  }

  Coarsening coarsening;
  SharedWeights weights;
  Operator coarse;
};

// As in the solver, a short odd periodic axis is not halved under a wide stencil.
Point random_factor(const Operator &op, Draw &draw) {
  Point factor{};
  for (int d = 0; d < 3; ++d) {
    const int size = op.partition().size()[d];
    const int reach = op.layout().ghost()[d];
    const bool too_short = size == 1 || (op.partition().periodic(d) && size % 2 == 1 && size < 2 * reach);
    factor[d] = draw.chance(0.8) && !too_short ? 2 : 1;
  }
  return factor;
}

double galerkin_error(const TwoGrids &grids, Mat fine) {
  OwnedMat expected;
  check(MatPtAP(fine, grids.transfer(grids.coarse.partition()).interpolation_matrix(), MAT_INITIAL_MATRIX, 2,
                expected.out()));
  return difference(grids.coarse, expected);
}

void expect_transfers_like_matrices(const System &system, const Operator &op, const TwoGrids &grids, Draw &draw) {
  Partition partition = grids.coarse.partition();
  for (int d = 0; d < 3; ++d) partition = partition.joined(d, draw.integer(1, 4));
  StencilTransfer transfer = grids.transfer(partition);
  const OwnedMat interpolation = transfer.interpolation_matrix();
  Field fine(op.layout(), op.dof(), Precision::Double);
  Field coarse(LineLayout(partition, {1, 1, 1}), op.dof(), Precision::Double);
  OwnedVec expected;
  OwnedVec restricted;
  check(MatCreateVecs(interpolation, expected.out(), nullptr));
  check(VecDuplicate(expected, restricted.out()));

  fine.read(VecReader(system.b).data());
  transfer.start_restriction();
  op.box().for_lines([&](int j, int k) { transfer.restrict_span({j, k}, fine.line(j, k), kNoParity); });
  transfer.finish_restriction(coarse);
  coarse.write(VecWriter(restricted).data());
  check(MatMultTranspose(interpolation, system.b, expected));
  EXPECT_LT(relative_difference(restricted, expected), kDouble);

  transfer.start_interpolation(coarse);
  op.box().for_lines([&](int j, int k) { transfer.interpolate_span({j, k}, fine, kNoParity); });
  fine.write(VecWriter(system.x).data());
  const OwnedVec corrected = system.new_vector();
  check(MatMultAdd(interpolation, restricted, system.b, corrected));
  EXPECT_LT(relative_difference(system.x, corrected), kDouble);
}

TEST_F(Operators, GalerkinProductsAndTransfersAgreeWithPetsc) {
  for (const int seed : seeds(75 / world_size())) {
    const InstructionSetTurn turn(seed);
    Draw draw(400 + seed);
    const int points = 2 * (seed % 3);
    const Grid grid = random_grid(draw, points == 4 ? 2 : 3);
    SCOPED_TRACE(text("seed ", seed, ", ", describe(grid), ", ", points, " points"));
    const System system(grid, random_equations(grid, draw));
    const Storage storage = seed % 5 == 0 ? Storage::Single : Storage::Adaptive;
    const Operator op = read(system, {storage, std::max(points, 1)});
    const GeometricRule rule{points, grid.cell_centred, {}};
    const TwoGrids grids(op, random_factor(op, draw), rule);
    EXPECT_LT(galerkin_error(grids, system.matrix), std::max(tolerance(op, storage), tolerance(grids.coarse)));
    expect_transfers_like_matrices(system, op, grids, draw);

    // The next level has a full box stencil, and boxes that may be thinner than it.
    Partition partition = grids.coarse.partition();
    for (int d = 0; d < 3; ++d) partition = partition.joined(d, 4);
    const Operator next = moved(grids.coarse, partition, op.format());
    const TwoGrids deeper(next, random_factor(next, draw), rule);
    EXPECT_LT(galerkin_error(deeper, as_matrix(next, PETSC_COMM_WORLD)),
              std::max(tolerance(next, storage), tolerance(deeper.coarse)));
  }
}

TEST_F(Operators, InterpolationKeepsTheConstantsOfASingularOperator) {
  for (const int seed : seeds(24 / world_size())) {
    Draw draw(500 + seed);
    Problem problem({draw.integer(8, 15), draw.integer(8, 15), draw.among({1, 8, 9})},
                    draw.among({Side::Neumann, Side::Periodic}));
    problem.grid.cell_centred = draw.chance(0.5);
    problem.grid.ownership_seed = seed;
    problem.coefficient = [](const Position &at) { return at[0] + at[1] < 0.9 ? 1e4 : 1 + at[2]; };
    const int points = 2 * (seed % 3);
    SCOPED_TRACE(text("seed ", seed, ", ", describe(problem.full_grid()), ", ", points, " points"));
    const System system(problem);
    const Operator op = read(system, {Storage::Adaptive, std::max(points, 1)});
    const TwoGrids grids(op, random_factor(op, draw), {points, problem.grid.cell_centred, {}});
    check(MatGetRowSum(grids.transfer(grids.coarse.partition()).interpolation_matrix(), system.x));
    check(VecSet(system.exact, 1));
    EXPECT_LT(relative_difference(system.x, system.exact), kDouble);
  }
}

TEST_F(Operators, LargeVariableOperatorsAreStoredInFloatAndKeepTheirRowSums) {
  Problem problem({400, 60 * world_size() + 1, 1}, Side::Neumann);
  problem.coefficient = [](const Position &at) { return std::exp(5 * std::sin(40 * at[0] + 30 * at[1] * at[1])); };
  const System system(problem);
  const Operator op = read(system);
  EXPECT_EQ(op.lines().precision(), Precision::Single);
  EXPECT_LT(difference(op, system.matrix), 1e-7);
  double largest_row = 0;
  check(MatNorm(system.matrix, NORM_INFINITY, &largest_row));
  check(MatGetRowSum(as_matrix(op, PETSC_COMM_WORLD), system.x));
  EXPECT_LT(norm(system.x), kDouble * largest_row / 2);
  EXPECT_LT(galerkin_error(TwoGrids(op, {2, 2, 1}, {0, false, {}}), system.matrix), 1e-6);
  // Linear weights are exact in float, so no rounding of the diagonal may show in the coarse row sums.
  const Operator wide = read(system, {Storage::Adaptive, 2});
  const OwnedMat coarse = as_matrix(TwoGrids(wide, {2, 2, 1}, {2, false, {}}).coarse, PETSC_COMM_WORLD);
  OwnedVec sums;
  check(MatCreateVecs(coarse, nullptr, sums.out()));
  check(MatGetRowSum(coarse, sums));
  EXPECT_LT(norm(sums), kDouble * largest_row / 2);

  check(MatScale(system.matrix, 1e-60));
  EXPECT_LT(difference(read(system), system.matrix), kDouble);
}

TEST_F(Operators, ConstantCoefficientsShareTheirLines) {
  const System system(Problem({33, 33, 33}));
  const Operator op = read(system);
  EXPECT_EQ(op.lines().precision(), Precision::Double);
  EXPECT_LE(op.lines().distinct_lines(), 30);  // walls, their neighbours and the interior, with and without ghosts
}

// A store first looks at a few of a line's values, which these lines mostly have in common.
TEST_F(Operators, LinesThatDifferAtOnePointAreToldApartAndFoundAgain) {
  const Partition partition(make_dmda({{90, 180, 1}}, PETSC_COMM_SELF), PETSC_COMM_SELF);
  LineStore store(LineLayout(partition, {}), 1, Storage::Adaptive);
  LineBuffer line(store.layout(), 1);
  for (int j = 0; j < 180; ++j) {
    if (j == 135) store.keep_single();
    line.clear();
    line.scalars()[store.layout().at(j % 90)] = 1;
    store.assign(j, 0, line.scalars());
  }
  EXPECT_EQ(store.distinct_lines(), 90);
  for (int j = 0; j < 180; ++j) EXPECT_EQ(store.value({j % 90, j, 0}, 0), Scalar{1});
}

}  // namespace
}  // namespace gmg::test
