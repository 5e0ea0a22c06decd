// Line relaxation: its tridiagonal systems, and the work that a cycle leaves out beside solved lines.
// ranks: 1 2 4
// soak: 2%
#include <numeric>

#include "smooth/tridiagonal.hpp"
#include "support/draw.hpp"
#include "support/reduce.hpp"
#include "support/seeds.hpp"

namespace gmg::test {
namespace {

// Systems with a known solution, whose parts lie on all ranks in order.
struct KnownSystems {
  explicit KnownSystems(int seed) : seed(seed) {
    Draw draw(seed);
    lanes = draw.among({1, kFastLanes, 35, 400});
    periodic = draw.chance(0.5);
    // Spikes fade within a part at the larger excess, and reach through it at the smaller.
    excess = draw.among({0.01, 50.0});
    for (int rank = 0; rank < world_size(); ++rank) {
      const int part = draw.among({1, 2, 3, 40});
      if (rank == rank_of(PETSC_COMM_WORLD)) std::tie(first, length) = std::pair(total, part);
      total += part;
    }
  }

  Scalar solution(int i, int lane) const { return noise({modulo(i, total), lane, 0}, seed); }
  Scalar coupling(int i, int lane, int side) const {
    const bool exists = periodic || (i + side >= 0 && i + side < total);
    return exists ? noise({i, lane, side}, seed) / 4 - 1 : 0;
  }
  Scalar diagonal(int i, int lane) const { return excess - coupling(i, lane, -1) - coupling(i, lane, 1); }
  Scalar right_hand_side(int i, int lane) const {
    return coupling(i, lane, -1) * solution(i - 1, lane) + diagonal(i, lane) * solution(i, lane) +
           coupling(i, lane, 1) * solution(i + 1, lane);
  }
  // Calls visit(place in a batch, global position, lane).
  template <class Visit>
  void for_values(int begin, int end, Visit visit) const {
    for (int at = begin * lanes; at < end * lanes; ++at) visit(at, first + at / lanes, at % lanes);
  }

  int seed;
  int lanes;
  bool periodic;
  double excess;
  int first = 0;
  int length = 0;
  int total = 0;
};

template <class T>
double largest_error(const KnownSystems &known, Precision precision, bool sliced) {
  const Partition partition(make_dmda({}), PETSC_COMM_WORLD);
  Chain chain{partition.comm(), std::vector<int>(world_size()), rank_of(PETSC_COMM_WORLD), known.periodic};
  std::iota(chain.ranks.begin(), chain.ranks.end(), 0);
  TridiagonalSystems systems(chain, precision, sliced);
  systems.add_batch(known.length, known.lanes, [&](int begin, int end, const TridiagonalRows &rows) {
    known.for_values(begin, end, [&](int at, int i, int lane) {
      const int in_slice = at - begin * known.lanes;
      rows.lower[in_slice] = known.coupling(i, lane, -1);
      rows.diagonal[in_slice] = known.diagonal(i, lane);
      rows.upper[in_slice] = known.coupling(i, lane, 1);
    });
  });
  systems.repeat_batch(0);
  systems.finish();

  double error = 0;
  int used = 0;
  const auto fill = [&](int batch, int begin, int end, std::byte *values) {
    known.for_values(begin, end, [&](int at, int i, int lane) {
      reinterpret_cast<T *>(values)[at] = static_cast<T>((1.0 + batch) * known.right_hand_side(i, lane));
    });
  };
  const auto use = [&](int batch, int begin, int end, std::byte *values) {
    known.for_values(begin, end, [&](int at, int i, int lane) {
      const double own = std::abs(value_at(values, at, precision) - (1.0 + batch) * known.solution(i, lane));
      error = own <= error ? error : own;
      ++used;
    });
  };
  Buffer workspace;
  for (int solve = 0; solve < 2; ++solve) systems.solve(workspace, fill, use);
  EXPECT_EQ(used, 4 * known.length * known.lanes);
  return error;
}

TEST(TridiagonalSystems, FindAKnownSolutionAcrossAnyParts) {
  for (const int seed : seeds(40, 0))
    for (const bool sliced : {false, true}) {
      SCOPED_TRACE(text("seed ", seed, sliced ? ", sliced" : ""));
      const KnownSystems known(seed);
      EXPECT_LT(largest_error<Scalar>(known, Precision::Double, sliced), 1e-12);
      EXPECT_LT(largest_error<ShortScalar>(known, Precision::Single, sliced), 2e-4);
    }
}

// Its strong coupling turns across the grid, along any of the axes.
Problem stretched_problem(Draw &draw) {
  const int axes = draw.integer(2, 3);
  Problem problem;
  problem.shift = 1;
  for (int d = 0; d < 3; ++d) {
    problem.grid.size[d] = d < axes ? draw.integer(10, axes == 2 ? 40 : 17) : 1;
    if (d < axes && draw.chance(0.3)) {
      problem.sides[std::size_t{2} * d] = problem.sides[std::size_t{2} * d + 1] = Side::Periodic;
    } else if (d < axes && draw.chance(0.6)) {
      problem.stretching[d] = 2.5;
    }
  }
  if (draw.chance(0.3)) problem.velocity = [](const Position &at) { return Position{9 * at[1], -5 * at[0], 0}; };
  problem.grid.ownership_seed = draw.integer(1, 1000);
  return problem;
}

// A weight other than 1 solves no line exactly, so that cycle leaves nothing out. On one rank, the y-lines of a 3D grid
// join the pipeline, and on several they mostly do not.
TEST(LineCycles, AreTheSameWithoutShortCutsAndOnOneRank) {
  for (const int seed : seeds(30, 240)) {
    Draw draw(seed);
    const Problem problem = stretched_problem(draw);
    const std::string options =
        text("-ksp_type preonly -pc_gmg_smoother line -pc_gmg_trial never -pc_gmg_pre ", draw.integer(0, 2),
             " -pc_gmg_post ", draw.integer(1, 2), " -pc_gmg_reverse_post ", draw.among({"true", "false"}),
             draw.among({"", " -pc_gmg_interpolation linear", " -pc_gmg_cycle w"}));
    const auto apply = draw.chance(0.3) ? PCApplyTranspose : PCApply;
    SCOPED_TRACE(text("seed ", seed, ": ", describe(problem.full_grid()), ' ', options));
    const auto probe = [&](MPI_Comm comm, const char *more) {
      const System system(problem, comm);
      const OwnedVec weights = system.random_vector(seed);
      check(apply(pc_of(system.solver(options + more)), system.b, system.x));
      Scalar product = 0;
      check(VecDot(system.x, weights, &product));
      return product / norm(system.x);
    };
    const Scalar found = probe(PETSC_COMM_WORLD, "");
    EXPECT_LT(std::abs(found - probe(PETSC_COMM_WORLD, " -pc_gmg_omega 0.999999999")), 1e-6);
    EXPECT_LT(std::abs(found - probe(PETSC_COMM_SELF, "")), 1e-6);
  }
}

}  // namespace
}  // namespace gmg::test
