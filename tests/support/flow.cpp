#include "support/flow.hpp"

#include <petscdmstag.h>

#include <numeric>

#include "support/aij_builder.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

using Walls = Flow::Walls;
using Kind = FlowLayout::Kind;
using Terms = std::vector<std::pair<FlowUnknown, double>>;

class FlowEquations {
 public:
  explicit FlowEquations(const Flow &flow) : flow_(flow), axes_(flow.dimension()) {
    for (int d = 0; d < 3; ++d) {
      faces_[d] = {0};
      for (int i = 0; i < flow.cells[d]; ++i)
        faces_[d].push_back(faces_[d].back() +
                            std::pow(flow.widest[d], std::sin(PETSC_PI * (i + 0.5) / flow.cells[d])));
      for (double &face : faces_[d]) face /= faces_[d].back();
    }
  }

  FlowUnknown wrapped(FlowUnknown unknown) const {
    for (int d = 0; d < axes_; ++d)
      if (flow_.periodic(d)) unknown.cell[d] = modulo(unknown.cell[d], flow_.cells[d]);
    return unknown;
  }
  bool exists(const FlowUnknown &unknown) const {
    Box box{{}, flow_.cells};
    if (unknown.field < axes_ && !flow_.periodic(unknown.field)) ++box.end[unknown.field];
    return box.contains(unknown.cell);
  }
  bool is_on_wall(const FlowUnknown &unknown) const {
    const int d = unknown.field;
    return d < axes_ && !flow_.periodic(d) && flow_.walls[d] != Walls::Open && unknown.cell[d] % flow_.cells[d] == 0;
  }
  bool is_fixed(const FlowUnknown &unknown) const {
    if (!exists(unknown) || is_on_wall(unknown) || is_solid(unknown.cell)) return true;
    return unknown.field < axes_ ? is_solid(unknown.cell - unit_step(unknown.field))
                                 : flow_.pinned && flow_.enclosed() && unknown.cell == Point{};
  }

  // As the program writes it. The value is the right-hand side.
  double row(const FlowUnknown &self, Terms &terms) const {
    terms = {{self, is_fixed(self) ? 1 : 0}};
    if (is_fixed(self)) return 0;
    const bool of_pressure = self.field == axes_;
    const int lower = of_pressure ? 0 : 1 << self.field;
    of_pressure ? add_continuity(self, terms) : add_momentum(self, terms);
    const double scale = (of_pressure ? flow_.continuity_scale : flow_.momentum_scale) *
                         std::pow(flow_.row_scatter, noise(self.cell, self.field) / 2) /
                         (flow_.per_volume ? volume(self.cell, lower) : 1);
    for (auto &[to, value] : terms) {
      to = wrapped(to);
      value *= scale * (to.field == axes_ ? flow_.pressure_unit : 1) * (is_fixed(to) && !flow_.keeps_columns ? 0 : 1);
    }
    const Position x = position(self.cell, lower);
    const double force =
        std::cos(2 * PETSC_PI * (x[(self.field + 1) % axes_] + 0.2)) + 0.3 * noise(self.cell, 7 + self.field);
    return of_pressure ? 0 : scale * volume(self.cell, lower) * force;
  }

 private:
  bool holds(const Point &cell) const { return exists(wrapped({cell, axes_})); }
  bool is_solid(const Point &cell) const { return holds(cell) && flow_.solid(position(cell, 0)); }
  // Of a cell, which is 0 beyond a wall.
  double width(int axis, int index) const {
    if (flow_.periodic(axis)) index = modulo(index, flow_.cells[axis]);
    return index < 0 || index >= flow_.cells[axis]
               ? 0
               : flow_.length[axis] * (faces_[axis][index + 1] - faces_[axis][index]);
  }
  // The place lies on the cell's lower sides along the axes in the set `lower`, and is centred along the others.
  double extent(const Point &cell, int lower, int axis) const {
    return (width(axis, cell[axis]) + width(axis, cell[axis] - (axes_in(lower)[axis] ? 1 : 0))) / 2;
  }
  double volume(const Point &cell, int lower) const {
    return extent(cell, lower, 0) * extent(cell, lower, 1) * extent(cell, lower, 2);
  }
  Position position(const Point &cell, int lower) const {
    const Point at = wrapped({cell, axes_}).cell;
    Position x{};
    for (int d = 0; d < 3; ++d) x[d] = (faces_[d][at[d]] + faces_[d][at[d] + (axes_in(lower)[d] ? 0 : 1)]) / 2;
    return x;
  }

  void add_continuity(const FlowUnknown &self, Terms &terms) const {
    const double size = volume(self.cell, 0);
    terms.emplace_back(self, -flow_.compressibility * size);
    for (int d = 0; d < axes_; ++d)
      for (const int side : {0, 1})
        terms.push_back(
            {{side == 0 ? self.cell : self.cell + unit_step(d), d}, (1 - 2 * side) * size / width(d, self.cell[d])});
  }

  // Adds `weight` times the derivative of velocity c along d, between the cell's own face and the one before it.
  void add_derivative(const Point &cell, int c, int d, double spacing, double weight, Terms &terms) const {
    terms.push_back({{cell, c}, weight / spacing});
    terms.push_back({{cell - unit_step(d), c}, -weight / spacing});
  }

  void add_momentum(const FlowUnknown &self, Terms &terms) const {
    const auto [cell, c] = self;
    const double size = volume(cell, 1 << c);
    terms.emplace_back(self, size * flow_.drag(position(cell, 1 << c)));
    for (int d = 0; d < axes_; ++d)
      for (const int side : {-1, 1}) {
        const Point upper = side > 0 ? cell + unit_step(d) : cell;
        const FlowUnknown other{side > 0 ? upper : cell - unit_step(d), c};
        const double area = size / extent(cell, 1 << c, d);
        const bool inside = exists(wrapped(other));
        if (const double outflow = side * flow_.wind[d] * area; inside) {
          const double link = flow_.central ? -outflow / 2 : std::max(0.0, -outflow);
          terms.insert(terms.end(), {{self, link}, {other, -link}});
        }
        if (d == c && inside) {
          const Point centre = upper - unit_step(d);
          const double weight = -side * area * flow_.viscosity(position(centre, 0)) * (flow_.strain ? 2 : 1);
          add_derivative(upper, c, d, width(d, centre[d]), weight, terms);
          terms.push_back({{centre, axes_}, side * area});
        } else if (d != c && (inside || flow_.walls[d] == Walls::NoSlip)) {
          const int edge = 1 << c | 1 << d;
          const double weight = -side * area * flow_.viscosity(position(upper, edge));
          add_derivative(upper, c, d, extent(upper, edge, d), weight, terms);
          if (flow_.strain && holds(cell) && holds(cell - unit_step(c)))
            add_derivative(upper, d, c, extent(upper, edge, c), weight, terms);
        }
      }
  }

  const Flow &flow_;
  int axes_;
  std::array<std::vector<double>, 3> faces_;
};

// The equations of the `owned` unknowns, numbered as in `all`.
std::pair<OwnedMat, OwnedVec> assemble_flow(const Flow &flow, const std::vector<FlowUnknown> &all,
                                            const std::vector<FlowUnknown> &owned, MPI_Comm comm, int block_size) {
  const FlowEquations equations(flow);
  const Box grid{{}, flow.cells + Point{1, 1, 1}};
  std::vector<PetscInt> numbers(4 * grid.count(), -1);
  for (std::size_t row = 0; row < all.size(); ++row)
    numbers[4 * grid.index(all[row].cell) + all[row].field] = static_cast<PetscInt>(row);
  AijBuilder builder;
  std::vector<PetscScalar> forces;
  Terms terms;
  for (const FlowUnknown &self : owned) {
    forces.emplace_back(equations.row(self, terms));
    for (const auto &[to, value] : terms)
      if (const bool own = to.cell == self.cell && to.field == self.field; own || (value != 0 && equations.exists(to)))
        if (const PetscInt column = numbers[4 * grid.index(to.cell) + to.field]; column >= 0)
          builder.add(column, value);
    builder.end_row();
  }
  std::pair<OwnedMat, OwnedVec> system{builder.build(comm, static_cast<PetscInt>(owned.size()), block_size),
                                       OwnedVec()};
  check(MatCreateVecs(system.first, nullptr, system.second.out()));
  std::copy(forces.begin(), forces.end(), VecWriter(system.second).data());
  return system;
}

OwnedDM make_grid(const Flow &flow, const FlowLayout &layout, MPI_Comm comm) {
  const int axes = flow.dimension();
  const PetscInt any = PETSC_DECIDE;
  const PetscInt cell_dof = layout.with_pressure ? 1 : 0;
  Grid grid{flow.cells};
  grid.dof = axes + static_cast<int>(cell_dof);
  for (int d = 0; d < axes; ++d) flow.periodic(d) ? grid.boundary[d] = DM_BOUNDARY_PERIODIC : ++grid.size[d];
  if (layout.kind == Kind::Dmda) return make_dmda(grid, comm);
  const auto [x, y, z] = grid.boundary;
  OwnedDM dm;
  check(axes == 2 ? DMStagCreate2d(comm, x, y, flow.cells[0], flow.cells[1], any, any, 0, 1, cell_dof,
                                   DMSTAG_STENCIL_BOX, 1, nullptr, nullptr, dm.out())
                  : DMStagCreate3d(comm, x, y, z, flow.cells[0], flow.cells[1], flow.cells[2], any, any, any, 0, 0, 1,
                                   cell_dof, DMSTAG_STENCIL_BOX, 1, nullptr, nullptr, nullptr, dm.out()));
  check(DMSetUp(dm));
  return dm;
}

Box points_of(DM dm, int axes) {
  std::array<PetscInt, 3> first{};
  std::array<PetscInt, 3> count{};
  std::array<PetscInt, 3> extra{};
  check(has_type(dm, DMDA) ? DMDAGetCorners(dm, first.data(), &first[1], &first[2], count.data(), &count[1], &count[2])
                           : DMStagGetCorners(dm, first.data(), &first[1], &first[2], count.data(), &count[1],
                                              &count[2], extra.data(), &extra[1], &extra[2]));
  Box box{{}, {1, 1, 1}};
  for (int d = 0; d < axes; ++d) {
    box.begin[d] = static_cast<int>(first[d]);
    box.end[d] = static_cast<int>(first[d] + count[d] + extra[d]);
  }
  return box;
}

// Adds those on a box of points. A DMStag has its faces from the last axis to the first.
void list_unknowns(const Flow &flow, const FlowLayout &layout, const Box &box, std::vector<FlowUnknown> &unknowns) {
  const FlowEquations equations(flow);
  const int axes = flow.dimension();
  const auto first = static_cast<std::ptrdiff_t>(unknowns.size());
  box.for_points([&](const Point &cell) {
    for (int slot = 0; slot < axes + (layout.with_pressure ? 1 : 0); ++slot) {
      const FlowUnknown unknown{cell, layout.kind == Kind::Stag && slot < axes ? axes - 1 - slot : slot};
      if (layout.kind == Kind::Dmda ||
          (equations.exists(unknown) && (layout.with_walls || !equations.is_on_wall(unknown))))
        unknowns.push_back(unknown);
    }
  });
  if (layout.kind == Kind::ByField || layout.kind == Kind::ByFieldOnEachRank)
    std::stable_sort(unknowns.begin() + first, unknowns.end(), [&](const FlowUnknown &a, const FlowUnknown &b) {
      return layout.reversed ? a.field > b.field : a.field < b.field;
    });
}

}  // namespace

Flow::Field ball(const Position &centre, double radius, double value) {
  return [=](const Position &x) {
    return std::hypot(x[0] - centre[0], x[1] - centre[1], x[2] - centre[2]) < radius ? value : 1;
  };
}

std::string describe(const Flow &flow, const FlowLayout &layout) {
  std::string words = std::array{"DMStag", "DMDA", "by field", "by field on each rank"}[static_cast<int>(layout.kind)];
  for (int d = 0; d < flow.dimension(); ++d)
    words += text(", ", flow.cells[d], " ",
                  std::array{"no slip", "free slip", "open", "periodic"}[static_cast<int>(flow.walls[d])], " length ",
                  flow.length[d], " widest ", flow.widest[d], " wind ", flow.wind[d]);
  return text(words, layout.with_pressure ? "" : ", no pressure", layout.with_walls ? "" : ", no walls",
              layout.reversed ? ", reversed" : "", flow.strain ? "" : ", Laplacian", flow.central ? ", central" : "",
              flow.pinned ? ", pinned" : "", flow.keeps_columns ? ", columns kept" : "",
              flow.per_volume ? ", per volume" : "", ", compressibility ", flow.compressibility, ", scales ",
              flow.momentum_scale, " ", flow.continuity_scale, " ", flow.pressure_unit, " ", flow.row_scatter);
}

FlowSystem::FlowSystem(Flow flow, const FlowLayout &layout, MPI_Comm comm) : flow_(std::move(flow)), layout_(layout) {
  const int axes = flow_.dimension();
  const OwnedDM dm = make_grid(flow_, layout, comm);
  std::vector<FlowUnknown> all;
  if (layout.kind == Kind::ByField) {
    list_unknowns(flow_, layout, {{}, flow_.cells + Point{1, 1, 1}}, all);
    const auto start = [&](int rank) {
      return all.begin() + static_cast<std::ptrdiff_t>(all.size()) * rank / ranks_in(comm);
    };
    owned_.assign(start(rank_of(comm)), start(rank_of(comm) + 1));
  } else {
    for (const Box &box : from_all_ranks(comm, points_of(dm, axes))) list_unknowns(flow_, layout, box, all);
    list_unknowns(flow_, layout, points_of(dm, axes), owned_);
  }
  const int block_size = layout.kind == Kind::Dmda ? axes + (layout.with_pressure ? 1 : 0) : 1;
  std::tie(matrix, b) = assemble_flow(flow_, all, owned_, comm, block_size);
  if (layout.kind == Kind::Stag || layout.kind == Kind::Dmda) check(MatSetDM(matrix, dm));
  check(VecDuplicate(b, x.out()));
  if (!layout.with_pressure || !flow_.enclosed() || flow_.pinned) return;
  OwnedVec level;
  check(VecDuplicate(b, level.out()));
  std::transform(owned_.begin(), owned_.end(), VecWriter(level).data(),
                 [&, equations = FlowEquations(flow_)](const FlowUnknown &unknown) {
                   return unknown.field == axes && !equations.is_fixed(unknown) ? 1 : 0;
                 });
  check(VecNormalize(level, nullptr));
  Handle<MatNullSpace, MatNullSpaceDestroy> space;
  Vec vector = level;
  check(MatNullSpaceCreate(comm, PETSC_FALSE, 1, &vector, space.out()));
  check(MatSetNullSpace(matrix, space));
}

OwnedKSP FlowSystem::solver(const std::string &options) const {
  const Options scope("-pc_type gmg -ksp_rtol 1e-9 -ksp_atol 0 -ksp_max_it 200 " + options);
  OwnedKSP ksp;
  check(KSPCreate(PetscObjectComm(as_object(matrix.get())), ksp.out()));
  check(KSPSetOperators(ksp, matrix, matrix));
  check(KSPSetFromOptions(ksp));
  check(KSPSetUp(ksp));
  return ksp;
}

Outcome FlowSystem::solve(KSP ksp) const {
  check(KSPSolve(ksp, b, x));
  Outcome outcome;
  PetscInt iterations = 0;
  check(KSPGetIterationNumber(ksp, &iterations));
  check(KSPGetConvergedReason(ksp, &outcome.reason));
  outcome.iterations = static_cast<int>(iterations);
  OwnedVec product;
  check(VecDuplicate(b, product.out()));
  check(MatMult(matrix, x, product));
  outcome.residual = relative_difference(product, b);
  return outcome;
}

// No pivot vanishes if each pressure comes after all faces of its cell. Where its level is open, both solutions get
// that of the first cell.
double FlowSystem::error() const {
  const int axes = flow_.dimension();
  Flow pinned = flow_;
  pinned.pinned = true;
  std::vector<FlowUnknown> all;
  const Box grid{{}, flow_.cells + Point{1, 1, 1}};
  list_unknowns(pinned, {Kind::Stag, layout_.with_pressure}, grid, all);
  const auto turn = [&](const FlowUnknown &u) {
    return 2 * grid.index(u.field < axes ? u.cell - unit_step(u.field) : u.cell) + (u.field < axes ? 0 : 1);
  };
  std::stable_sort(all.begin(), all.end(), [&](const auto &a, const auto &b) { return turn(a) < turn(b); });
  const auto [whole, force] = assemble_flow(pinned, all, all, PETSC_COMM_SELF, 1);
  OwnedVec exact;
  check(VecDuplicate(force, exact.out()));
  const Options scope(
      "-ksp_type richardson -ksp_max_it 3 -ksp_norm_type none -pc_type lu -pc_factor_mat_ordering_type natural "
      "-pc_factor_zeropivot 0");
  OwnedKSP direct;
  check(KSPCreate(PETSC_COMM_SELF, direct.out()));
  check(KSPSetOperators(direct, whole, whole));
  check(KSPSetFromOptions(direct));
  check(KSPSolve(direct, force, exact));
  std::vector<PetscScalar> values(4 * grid.count());
  for (std::size_t row = 0; row < all.size(); ++row)
    values[4 * grid.index(all[row].cell) + all[row].field] = VecReader(exact).data()[row];

  const FlowEquations equations(flow_);
  MPI_Comm comm = PetscObjectComm(as_object(matrix.get()));
  const VecReader found(x);
  double level = 0;
  for (std::size_t row = 0; row < owned_.size(); ++row)
    if (flow_.enclosed() && owned_[row].field == axes && owned_[row].cell == Point{})
      level = std::real(found.data()[row]);
  level = reduced(comm, MPI_SUM, level);
  std::array<double, 4> sums{};
  for (std::size_t row = 0; row < owned_.size(); ++row) {
    const auto [cell, field] = owned_[row];
    const PetscScalar value = values[4 * grid.index(cell) + field];
    const double shift = field == axes && !equations.is_fixed(owned_[row]) ? level : 0;
    sums[field == axes ? 2 : 0] += std::norm(found.data()[row] - shift - value);
    sums[field == axes ? 3 : 1] += std::norm(value);
  }
  reduce(comm, MPI_SUM, sums.data(), sums.size());
  return std::sqrt(std::max(sums[0] / sums[1], layout_.with_pressure ? sums[2] / sums[3] : 0));
}

}  // namespace gmg::test
