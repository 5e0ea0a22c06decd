// Star coarse operators and their transfers, against a plain reference and PETSc's matrix products.
// ranks: 1 4
// soak: 10%
#include "coarsen/star_coarsening.hpp"

#include <map>

#include "coarsen/collapse.hpp"
#include "coarsen/packed_coarsening.hpp"
#include "input/census.hpp"
#include "input/read_operator.hpp"
#include "method/choose_planes.hpp"
#include "stencil/derived_operators.hpp"
#include "support/aij_builder.hpp"
#include "support/draw.hpp"
#include "support/matrices.hpp"
#include "transfer/plane_transfer.hpp"

namespace gmg::test {
namespace {

using Kept = std::array<std::vector<int>, 3>;
using Row = std::map<Point, double>;

// The whole network on every rank, point by point.
class PlainNetwork {
 public:
  explicit PlainNetwork(const Problem &problem) : size_(problem.grid.size) {
    for (int d = 0; d < 3; ++d) periodic_[d] = problem.periodic(d);
    const Equations equations = problem.equations();
    std::map<Point, Row> rows;
    Box{{}, size_}.for_points([&](const Point &p) {
      equations(size_, p, [&](const Point &offset, int, int, PetscScalar value) {
        if (value != PetscScalar{}) rows[p][offset] += PetscRealPart(value);
      });
    });
    // Couplings to fixed points belong to the ground, and a point that has no others is as good as fixed.
    for (const auto &[p, whole_row] : rows) {
      Row row;
      for (const auto &[offset, value] : whole_row)
        if (rows[wrapped(p + offset)].size() > 1) row[offset] = value;
      if (row.size() <= 1) continue;
      interpolation[p][p] = 1;
      for (const auto &[offset, value] : row) {
        values_[3][p] += value;
        for (int d = 0; d < 3; ++d)
          if (offset[d] > 0) values_[d][p] = -value;
      }
    }
  }

  void drop_planes(int d, const std::vector<int> &kept) {
    const Point step = unit_step(d);
    const auto keeps = [&](const Point &p) { return std::binary_search(kept.begin(), kept.end(), wrapped(p)[d]); };
    const auto coarse = [&](const Point &p) {
      Point q = wrapped(p);
      q[d] = static_cast<int>(std::lower_bound(kept.begin(), kept.end(), q[d]) - kept.begin());
      return q;
    };
    std::array<Row, 4> next;
    Box{{}, size_}.for_points([&](const Point &p) {
      if (!keeps(p)) return;
      if (kept.size() > 1) next[d][coarse(p)] = value(d, p) * (keeps(p + step) ? 1 : weight(d, p + step, 1));
      for (int e = 0; e < 4; ++e) {
        if (e == d) continue;
        next[e][coarse(p)] = value(e, p);
        for (const int side : {-1, 1})
          if (const Point q = p + Point{side, side, side} * step; !keeps(q))
            next[e][coarse(p)] += value(e, q) * (weight(d, q, -side) + weight(d, q + unit_step(e), -side)) / 2;
      }
    });
    for (auto &entry : interpolation) {
      Row row;
      for (const auto &[p, share] : entry.second) {
        if (keeps(p)) row[coarse(p)] += share;
        for (const int side : {-1, 1})
          if (!keeps(p) && weight(d, p, side) != 0)
            row[coarse(p + Point{side, side, side} * step)] += share * weight(d, p, side);
      }
      entry.second = row;
    }
    values_ = next;
    size_[d] = static_cast<int>(kept.size());
  }

  Row equation(const Point &p) const {
    Row row{{p, value(3, p)}};
    for (int d = 0; d < 3; ++d)
      for (const auto &[q, link] :
           {std::pair{p + unit_step(d), value(d, p)}, {p - unit_step(d), value(d, p - unit_step(d))}}) {
        row[p] += link;
        if (link != 0) row[wrapped(q)] -= link;
      }
    return row;
  }

  std::map<Point, Row> interpolation;

 private:
  Point wrapped(Point p) const {
    for (int d = 0; d < 3; ++d) p[d] = periodic_[d] ? modulo(p[d], size_[d]) : p[d];
    return p;
  }
  double value(int kind, const Point &p) const {
    const auto found = values_[kind].find(wrapped(p));
    return found == values_[kind].end() ? 0 : found->second;
  }
  double link(int d, const Point &p, int side) const { return value(d, side > 0 ? p : p - unit_step(d)); }
  double cross_links(int d, const Point &p) const {
    double sum = 0;
    for (int e = 0; e < 3; ++e) sum += e == d ? 0 : link(e, p, -1) + link(e, p, 1);
    return sum;
  }
  double weight(int d, const Point &p, int side) const {
    if (link(d, p, side) == 0) return 0;
    double wall = 0;
    for (const int towards : {-1, 1}) {
      const Point q = p + Point{towards, towards, towards} * unit_step(d);
      const double shared = cross_links(d, q) > 0 ? value(3, q) * cross_links(d, p) / cross_links(d, q) : 0;
      if (link(d, p, towards) > 0) wall = std::max(wall, value(3, p) - shared);
    }
    return link(d, p, side) / (link(d, p, -1) + link(d, p, 1) + wall);
  }

  Point size_;
  Axes periodic_{};
  std::array<Row, 4> values_;  // the links to the next point along each axis, and the ground
};

OwnedMat matrix_of(const Partition &rows, const Partition &columns, const std::function<Row(const Point &)> &row_at) {
  AijBuilder builder;
  rows.box().for_points([&](const Point &p) {
    for (const auto &[q, value] : row_at(p)) builder.add(columns.number_of(q), value);
    builder.end_row();
  });
  return builder.build(rows.comm(), static_cast<PetscInt>(columns.box().count()), 1);
}

// A random diffusion problem, with random planes to keep; or, if it is to be packed, with some axes to halve.
struct Case {
  explicit Case(int seed) : draw(seed), packed(!kComplex && seed % 3 > 0), directed(seed % 2 == 1) {
    Grid &grid = problem.grid;
    grid.dimension = draw.among({1, 2, 3, 3});
    grid.cell_centred = draw.chance(0.5);
    grid.ownership_seed = seed;
    for (int d = 0; d < 3; ++d) {
      grid.size[d] = d < grid.dimension ? draw.integer(4, grid.dimension == 3 ? 9 : 23) : 1;
      const bool periodic = d < grid.dimension && draw.chance(0.3);
      for (const int side : {2 * d, 2 * d + 1})
        problem.sides[side] = periodic ? Side::Periodic : draw.among({Side::Dirichlet, Side::Neumann, Side::Robin});
      problem.stretching[d] = periodic ? 0 : draw.real(0, 2);
      const double share = d + 1 == grid.dimension ? 1 : draw.among({0.0, 0.4, 1.0});
      for (int index = 0, dropped = -2; index < grid.size[d]; ++index) {
        const bool may_drop = grid.size[d] > 1 && dropped < index - 1 && (index > 0 || (!periodic && seed % 2 == 0));
        may_drop &&draw.chance(share) ? void(dropped = index) : kept[d].push_back(index);
      }
    }
    problem.keep_fixed_columns = draw.chance(0.5);
    precision = draw.chance(0.3) ? Precision::Single : Precision::Double;
    if (packed) halve_some_axes();
  }

  void halve_some_axes() {
    Grid &grid = problem.grid;
    grid.thinnest_box = 2;
    problem.keep_fixed_columns = false;
    halved = axes_in(draw.integer(1, (1 << grid.dimension) - 1));
    for (int d = 0; d < grid.dimension; ++d) grid.size[d] += problem.periodic(d) ? grid.size[d] % 2 : 0;
    kept = every_other_plane(grid.size, halved);
    packed = grid.dimension > 1;
    if (!grid.fits(world_size())) grid.thinnest_box = 1;
  }

  void roughen() {
    problem.coefficient = [](const Position &at) {
      return std::exp(3 * std::sin(40 * at[0] + 29 * at[1] - 17 * at[2]));
    };
    if (draw.chance(0.4)) problem.shift = draw.power_of_ten(0, 3);
    if (draw.chance(0.5)) return;
    problem.mask = [](const Position &at) { return std::sin(9 * at[0] + 7 * at[1] + 5 * at[2]) > 0.8; };
    problem.mask_insulates = draw.chance(0.5);
  }
  double tolerance() const { return precision == Precision::Single ? 1e-5 : 1e-11; }

  Draw draw;
  bool packed;
  bool directed;  // unless it is packed; without a flow that must change nothing
  Problem problem;
  Kept kept;
  Axes halved{};
  Precision precision;
};

struct Coarsened {
  explicit Coarsened(const Case &given)
      : system(given.problem),
        fine(read_operator(system.matrix, system.da, PETSC_COMM_WORLD,
                           {given.precision == Precision::Single ? Storage::Single : Storage::Adaptive, 1})),
        layout(fine.layout()),
        gathered(fine.partition()) {
    fine.prepare_products(given.precision, !kComplex && !given.directed && !take_census(fine).asymmetry.keeps_columns);
    const auto gather = [&](const Partition &image) { gathered = image.joined(0, 2).joined(1, 2).joined(2, 2); };
    if (given.packed && PackedStar::fits(fine.partition())) {
      const PackedStar op(fine, 1, given.precision);
      const PackedCoarsening star = coarsen_packed(op, given.halved);
      layout = op.layout();
      gather(star.network.layout().partition());
      transfer = std::make_unique<PackedTransfer>(star.weights, gathered, given.precision);
      coarse = as_matrix(packed_star_of(star.network, gathered, 1), PETSC_COMM_WORLD);
    } else {
      const StarCoarsening star = coarsen_star(collapse(fine, given.directed), given.kept, fine.format());
      gather(star.op.partition());
      transfer = std::make_unique<PlaneTransfer>(star.weights, gathered, given.precision);
      coarse = as_matrix(moved(star.op, gathered, fine.format()), PETSC_COMM_WORLD);
    }
    interpolation = transfer->interpolation_matrix();
  }

  System system;
  Operator fine;
  LineLayout layout;  // of the fine fields
  Partition gathered;
  std::unique_ptr<Transfer> transfer;
  OwnedMat interpolation;
  OwnedMat coarse;
};

OwnedVec vector_of(const Partition &partition, const std::function<double(const Point &)> &value) {
  OwnedVec vec;
  check(VecCreateMPI(partition.comm(), static_cast<PetscInt>(partition.box().count()), PETSC_DETERMINE, vec.out()));
  const VecWriter values(vec);
  partition.box().for_points([&](const Point &p) { values.data()[partition.box().index(p)] = value(p); });
  return vec;
}

TEST(StarCoarsening, MatchesThePlainReference) {
  for (const int seed : seeds(120)) {
    Case given(seed);
    given.roughen();
    const Coarsened made(given);
    PlainNetwork network(given.problem);
    for (int d = 2; d >= 0; --d)
      if (static_cast<int>(given.kept[d].size()) < given.problem.grid.size[d]) network.drop_planes(d, given.kept[d]);
    const OwnedMat coarse =
        matrix_of(made.gathered, made.gathered, [&](const Point &p) { return network.equation(p); });
    const OwnedMat interpolation =
        matrix_of(made.fine.partition(), made.gathered, [&](const Point &p) { return network.interpolation[p]; });
    // An island that shrinks to a point leaves nothing but rounding.
    for (Mat matrix : {made.coarse.get(), coarse.get()}) check(MatShift(matrix, 1));
    EXPECT_LT(relative_difference(made.coarse, coarse), given.tolerance()) << describe(given.problem.full_grid());
    EXPECT_LT(relative_difference(made.interpolation, interpolation), 10 * given.tolerance());
  }
}

// On a mesh that is a product of its axes, lumping loses nothing for a vector that varies along one axis only, even
// with a flow along that axis.
TEST(StarCoarsening, IsGalerkinsOnVectorsOfOneAxis) {
  Skips too_thin(0.3);
  for (const int seed : seeds(60)) {
    Case given(seed);
    const int axis = given.problem.grid.dimension - 1;
    for (int side = 0; side < 2 * axis; ++side)
      if (given.problem.sides[side] != Side::Periodic) given.problem.sides[side] = Side::Neumann;
    // With one free plane left no links cross the other axes, and their weights no longer sum to 1.
    if (too_thin.when(axis > 0 && given.kept[axis].size() < 4)) continue;
    given.precision = Precision::Double;
    if (given.directed && !given.packed)
      given.problem.velocity = [axis, speed = given.draw.real(-100, 100)](const Position &) {
        Position velocity{};
        velocity[axis] = speed;
        return velocity;
      };
    const Coarsened made(given);
    OwnedMat galerkin;
    check(MatPtAP(made.system.matrix, made.interpolation, MAT_INITIAL_MATRIX, PETSC_DEFAULT, galerkin.out()));
    const OwnedVec vec = vector_of(made.gathered, [&](const Point &p) { return noise({p[axis], 0, 0}, seed); });
    EXPECT_LT(relative_difference(times(made.coarse, vec), times(galerkin, vec)), 1e-9)
        << describe(given.problem.full_grid());
  }
}

TEST(StarTransfers, ApplyTheirMatrices) {
  for (const int seed : seeds(120)) {
    Case given(seed);
    given.roughen();
    const Coarsened made(given);
    const Partition &partition = made.fine.partition();
    const int left_out = given.draw.among({kNoParity, 0, 1});
    const auto counts = [&](const Point &p) { return ((p[0] + p[1] + p[2]) & 1) != left_out; };
    const OwnedVec everywhere = vector_of(partition, [&](const Point &p) { return noise(p, seed); });
    const OwnedVec mask = vector_of(partition, [&](const Point &p) { return counts(p) ? 1 : 0; });
    Field fine(made.layout, 1, given.precision);
    Field coarse(LineLayout(made.gathered, {1, 1, 1}), 1, given.precision);
    fine.read(VecReader(everywhere).data());
    check(VecPointwiseMult(everywhere, everywhere, mask));

    made.transfer->start_restriction();
    made.layout.for_spans(partition.box(),
                          [&](const Span &span) { made.transfer->restrict_span(span, fine.line(span), left_out); });
    made.transfer->finish_restriction(coarse);
    const OwnedVec restricted = vector_of(made.gathered, [](const Point &) { return 0; });
    coarse.write(VecWriter(restricted).data());
    EXPECT_LT(relative_difference(restricted, times(made.transfer->restriction_matrix(), everywhere)),
              given.tolerance());

    const OwnedVec expected = times(made.interpolation, restricted);
    check(VecAXPY(expected, 1, everywhere));
    made.transfer->start_interpolation(coarse);
    made.layout.for_spans(partition.box(),
                          [&](const Span &span) { made.transfer->interpolate_span(span, fine, left_out); });
    fine.write(VecWriter(everywhere).data());
    for (Vec vec : {expected.get(), everywhere.get()}) check(VecPointwiseMult(vec, vec, mask));
    EXPECT_LT(relative_difference(everywhere, expected), given.tolerance());
  }
}

}  // namespace
}  // namespace gmg::test
