#include "solve/full_multigrid.hpp"

namespace gmg {
namespace {

// A right-hand side this near to the callback's is that one, but for rounding.
constexpr double kSameRightHandSide = 1e-8;

constexpr int kCubic = 4;

// Whether a wall is made of fixed equations, in some component.
bool fixed_wall(const LevelOperator &op, int axis, int index) {
  Box wall = op.box();
  wall.begin[axis] = index;
  wall.end[axis] = index + 1;
  std::vector<int> coupled(op.dof());
  wall.intersect(op.box()).for_points([&](const Point &point) {
    for (int a = 0; a < op.dof(); ++a) coupled[a] = coupled[a] != 0 || !op.fixed(point, a) ? 1 : 0;
  });
  reduce(op.partition().comm(), MPI_MAX, coupled.data(), coupled.size());
  return std::count(coupled.begin(), coupled.end(), 0) > 0;
}

std::array<AxisRule, 3> solution_rules(const Level &fine, const LevelOperator &coarse) {
  std::array<AxisRule, 3> rules{same_point, same_point, same_point};
  for (int d = 0; d < 3; ++d) {
    if (fine.method.factor[d] == 1) continue;
    const AxisMap map = AxisMap::nested(fine.op.partition().size()[d], fine.method.factor[d],
                                        coarse.partition().periodic(d), fine.method.cells);
    int begin = fixed_wall(coarse, d, 0) ? 1 : 0;
    int end = map.coarse - (fixed_wall(coarse, d, map.coarse - 1) ? 1 : 0);
    // A grid with a single free point has no couplings at all.
    if (map.coarse <= 2) std::tie(begin, end) = std::make_pair(0, map.coarse);
    rules[d] = [=](int i) { return solution_weights(map, i, kCubic, begin, end); };
  }
  return rules;
}

std::vector<std::vector<FixedRow>> fixed_rows(const LevelOperator &op) {
  std::vector<std::vector<FixedRow>> rows(op.layout().lines());
  op.box().for_points([&](const Point &point) {
    for (int a = 0; a < op.dof(); ++a) {
      if (!op.fixed(point, a)) continue;
      const Scalar diagonal = op.coefficient(point, op.shape().first(a, a));
      rows[op.layout().line_index(point[1], point[2])].push_back(
          {a * op.layout().row() + op.layout().at(point[0]), diagonal == Scalar{} ? Scalar{} : 1.0 / diagonal});
    }
  });
  return rows;
}

std::size_t unknowns(const LevelOperator &op) { return op.box().count() * op.dof(); }

}  // namespace

FullMultigrid::FullMultigrid(Hierarchy &hierarchy) : hierarchy_(hierarchy) {
  for (int index = 0; index < hierarchy.coarsest(); ++index) {
    const LevelOperator &fine = hierarchy.level(index).op;
    const LevelOperator &coarse = hierarchy.level(index + 1).op;
    guesses_.push_back({TensorTransfer(coarse.partition(), fine.partition(), fine.dof(),
                                       solution_rules(hierarchy.level(index), coarse)),
                        std::vector<Scalar>(unknowns(coarse)),
                        std::vector<Scalar>(unknowns(fine)),
                        leaves_fixed_to_sweeps(index) ? std::vector<std::vector<FixedRow>>() : fixed_rows(fine),
                        {}});
    // A star's ground is the restriction of the finer one, so it has the walls' values right as they are.
    if (const LevelMethod &method = hierarchy.level(index).method; !method.rediscretised && !method.star)
      guesses_.back().lifting.emplace(hierarchy.level(index), hierarchy.level(index + 1));
  }
}

// Only the program's own operator can have columns for points with known values.
bool FullMultigrid::keeps_columns(int index) const {
  return index == 0 && hierarchy_.statistics.asymmetry.keeps_columns;
}

// A star's transfers leave out the fixed points, and sweeps in two colours of weight 1 solve them.
bool FullMultigrid::leaves_fixed_to_sweeps(int index) const {
  const Level &level = hierarchy_.level(index);
  return level.method.star && !keeps_columns(index) && hierarchy_.method.full_multigrid->cycles > 0 &&
         level.method.smoothing.post > 0 && level.smoother->solved_parity(false) != kNoParity;
}

void FullMultigrid::solve_fixed(int index, int j, int k) {
  if (guesses_[index].fixed.empty()) return;
  Level &level = hierarchy_.level(index);
  with_type(level.x.precision(), [&](auto zero) {
    using T = decltype(zero);
    auto *const x = reinterpret_cast<T *>(level.x.line(j, k));
    const auto *const b = reinterpret_cast<const T *>(level.b.line(j, k));
    for (const auto &[at, inverse] : guesses_[index].fixed[level.op.layout().line_index(j, k)])
      x[at] = static_cast<T>(inverse) * b[at];
  });
}

// Later iterations apply the pass to residuals, of which the program's callback knows nothing.
bool FullMultigrid::is_programs_own(const Scalar *rhs) const {
  const LevelOperator &op = hierarchy_.level(0).op;
  const OwnedVec own = hierarchy_.program.grids->right_hand_side(0);
  const VecReader values(own);
  std::array<double, 2> largest{};
  for (std::size_t row = 0; row < unknowns(op); ++row)
    largest = {std::max(largest[0], std::abs(values.data()[row] - rhs[row])), std::max(largest[1], std::abs(rhs[row]))};
  reduce(op.partition().comm(), MPI_MAX, largest.data(), largest.size());
  return largest[0] <= kSameRightHandSide * largest[1];
}

void FullMultigrid::pose_problems(const Scalar *rhs, double scale) {
  const bool rediscretise = hierarchy_.method.full_multigrid->rediscretises_rhs && is_programs_own(rhs);
  for (int index = 0; index < hierarchy_.coarsest(); ++index) {
    Level &level = hierarchy_.level(index);
    Field &coarse_b = hierarchy_.level(index + 1).b;
    if (rediscretise && level.method.rediscretised) {
      const ProgramGrids &grids = *hierarchy_.program.grids;
      hierarchy_.rediscretisations[index].set_right_hand_side(grids.matrix(index + 1), grids.right_hand_side(index + 1),
                                                              scale / hierarchy_.method.scale, coarse_b);
      continue;
    }
    if (leaves_fixed_to_sweeps(index)) {
      level.restrict_right_hand_side(coarse_b);
      continue;
    }
    level.pipeline.add({Stage::Writes, [&](int j, int k) {
                          level.x.clear({j, k});
                          solve_fixed(index, j, k);
                        }});
    if (std::optional<WallLifting> &lifting = guesses_[index].lifting)
      lifting->add_to_solution(level, keeps_columns(index));
    level.restrict_residual(kNoParity, coarse_b);
  }
}

void FullMultigrid::start(int index) {
  Level &level = hierarchy_.level(index);
  Level &coarse = hierarchy_.level(index + 1);
  FirstGuess &guess = guesses_[index];
  coarse.pipeline.add({Stage::Local, [&](int j, int k) { coarse.x.write_line(j, k, guess.coarse.data()); }});
  coarse.pipeline.flush();
  guess.interpolation.apply(guess.coarse.data(), guess.fine.data());
  level.clear_solution();  // for its margins
  level.pipeline.add({Stage::Writes,
                      [this, index, &level, &guess](int j, int k) {
                        level.x.read_line(j, k, guess.fine.data());
                        solve_fixed(index, j, k);
                      },
                      {},
                      footprint_in(guess.fine.data(), level.op)});
}

}  // namespace gmg
