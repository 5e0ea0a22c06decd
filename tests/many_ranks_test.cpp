// What a rank does must not grow with the number of ranks.
// ranks: 16
#include "embedding/ownership.hpp"
#include "stencil/halo.hpp"
#include "support/callback_outcome.hpp"
#include "support/draw.hpp"
#include "support/reduce.hpp"

#if defined(PETSC_USE_LOG) && !defined(PETSC_HAVE_MPIUNI)

namespace {
int groups_made = 0;
}

// MPI's profiling interface lets a program stand in for any call.
extern "C" int MPI_Comm_group(MPI_Comm comm, MPI_Group *group) {  // NOLINT(readability-identifier-naming)
  ++groups_made;
  return PMPI_Comm_group(comm, group);
}

namespace gmg::test {
namespace {

struct CycleProbe {
  Scalar result;
  double messages;  // that the busiest rank sends
};

CycleProbe probe_cycle(const Problem &problem, const std::string &options, int ranks) {
  const RankGroup group(rank_of(PETSC_COMM_WORLD) < ranks);
  CycleProbe probe{};
  if (group.get() != MPI_COMM_NULL) {
    const System system(problem, group.get());
    const OwnedKSP ksp = system.solver("-ksp_type preonly -pc_gmg_trial never " + options);
    check(PCApply(pc_of(ksp), system.b, system.x));
    const double before = petsc_isend_ct + petsc_send_ct;
    check(PCApply(pc_of(ksp), system.b, system.x));
    probe.messages = petsc_isend_ct + petsc_send_ct - before;
    check(VecDot(system.x, system.random_vector(1), &probe.result));
    probe.result /= norm(system.x);
  }
  check_mpi(MPI_Bcast(&probe.result, 1, MPIU_SCALAR, 0, PETSC_COMM_WORLD));
  probe.messages = reduced(PETSC_COMM_WORLD, MPI_MAX, probe.messages);
  return probe;
}

// So long a grid is split along one axis only, which is that of the strong couplings. Its three levels stay on
// all ranks, since each stage of gathering would add two messages.
TEST(ManyRanks, SendNoMoreMessagesInACycleWithLines) {
  for (const int axis : {0, 1})
    for (const bool periodic : {false, true}) {
      SCOPED_TRACE(text("along axis ", axis, periodic ? ", periodic" : ""));
      Problem problem({96, 96, 1});
      problem.grid.size[axis] = 4096;
      problem.shift = 1;
      if (periodic) problem.sides[std::size_t{2} * axis] = problem.sides[std::size_t{2} * axis + 1] = Side::Periodic;
      const std::string options = "-pc_gmg_smoother line -pc_gmg_coarsen full -pc_gmg_levels 3 -pc_gmg_coarse_sweeps 2";
      const CycleProbe one = probe_cycle(problem, options, 1);
      const CycleProbe eight = probe_cycle(problem, options, 8);
      const CycleProbe sixteen = probe_cycle(problem, options, 16);
      EXPECT_GT(eight.messages, 0);
      EXPECT_LE(sixteen.messages, eight.messages);
      EXPECT_LT(std::abs(eight.result - one.result), 1e-6);
      EXPECT_LT(std::abs(sixteen.result - one.result), 1e-6);
    }
}

TEST(ManyRanks, FillAllGhostsInOneRound) {
  Grid grid;
  grid.size = {12, 12, 12};
  const Partition partition(make_dmda(grid), PETSC_COMM_WORLD);
  ASSERT_GT(std::min({partition.parts(0), partition.parts(1), partition.parts(2)}), 1);
  const Point depth{1, 1, 1};
  Field field(LineLayout(partition, depth), 1, Precision::Double);
  for (const auto corners : {Halo::Corners::Filled, Halo::Corners::Unused}) {
    const double waits = petsc_wait_all_ct;
    const double sent = petsc_isend_ct;
    Halo(partition, depth, {}, corners).fill(field);
    EXPECT_EQ(petsc_wait_all_ct - waits, 1);
    // Of 2 x 2 x 4 boxes, an inner one shares a face with 4 others, and touches 11.
    EXPECT_EQ(reduced(PETSC_COMM_WORLD, MPI_MAX, petsc_isend_ct - sent), corners == Halo::Corners::Unused ? 4 : 11);
  }
}

// 16 ranks have 15 arrangements. Those that remain are the true one, and that with some of its axes merged or empty.
TEST(ManyRanks, AreTriedOnlyInArrangementsThatTheRowsCouple) {
  const System system(Problem({64, 64, 1}));
  const std::vector<Point> arrangements = coupled_arrangements(AijRows(system.matrix));
  EXPECT_EQ(std::count(arrangements.begin(), arrangements.end(), Point{4, 4, 1}), 1);
  for (const Point &parts : arrangements)
    for (const int part : parts) EXPECT_TRUE(part == 1 || part == 4 || part == 16) << part;
}

// Open MPI compares two groups in time quadratic in their ranks.
TEST(ManyRanks, MakeNoGroupForACallback) {
  const System system(Problem({32, 32, 1}));
  MPI_Comm comm = PetscObjectComm(as_object(system.da.get()));
  int calls = 0;
  const auto callback = [&] { return ++calls, static_cast<PetscErrorCode>(0); };
  run_callback(comm, "callback", callback);
  const int before = groups_made;
  run_callback(comm, "callback", callback);
  EXPECT_EQ(calls, 2);
  EXPECT_EQ(groups_made, before);
}

}  // namespace
}  // namespace gmg::test

#endif
