// Counts the rounds of messages that a solve waits for, with gmg and with PFMG, and prints lines of JSON for run.py.
#include "contenders.hpp"
#include "traffic.hpp"
#ifdef PETSCGMG_HAVE_HYPRE
#include "pfmg.hpp"
#endif

namespace gmg::benchmark {
namespace {

constexpr const char *kHelp =
    "  -problem <poisson, variable, jumps or anisotropic>\n  -dim <2 or 3>\n  -n <points on an axis>\n";

// Sets up, has the solve run by the function that it is given, and tells how that went.
using Solve = std::function<Attempt(const Runner &)>;

// The counts are those of the busiest rank.
void count_traffic(const char *name, const Solve &solve) {
  Traffic counted;
  double seconds = HUGE_VAL;
  const auto runner = [&](const std::function<void()> &work) {
    seconds = std::min(seconds, best_time(1, [&] {
                         traffic = {};
                         work();
                         counted = traffic;
                       }));
  };
  Attempt attempt;
  for (int run = 0; run < (ranks_in(PETSC_COMM_WORLD) == 1 ? 20 : 1); ++run) attempt = solve(runner);
  if (!attempt.solved()) throw Error(PETSC_ERR_NOT_CONVERGED, text(name, " did not solve the problem"));
  Record()
      .add("solver", name)
      .add("iterations", attempt.iterations)
      .add("seconds", seconds)
      .add("exchanges", reduced(PETSC_COMM_WORLD, MPI_MAX, counted.exchanges))
      .add("reductions", reduced(PETSC_COMM_WORLD, MPI_MAX, counted.reductions))
      .add("bytes", reduced(PETSC_COMM_WORLD, MPI_MAX, counted.bytes))
      .print();
}

void measure() {
  const System system = system_from_options(MATAIJ);
  count_traffic("gmg", [&](const Runner &runner) {
    const Solver solver(system, "-pc_type gmg");
    PetscInt iterations = 0;
    check(KSPSetUp(solver.ksp));
    runner([&] { check(KSPSolve(solver.ksp, system.b, system.x)); });
    check(KSPGetIterationNumber(solver.ksp, &iterations));
    return Attempt{0, static_cast<int>(iterations), system.residual()};
  });
#ifdef PETSCGMG_HAVE_HYPRE
  StructSystem peer(system);
  count_traffic("PFMG", [&](const Runner &runner) { return peer.solve(true, false, true, runner); });
#endif
}

}  // namespace
}  // namespace gmg::benchmark

int main(int argc, char **argv) {
  return gmg::benchmark::run_program(argc, argv, gmg::benchmark::kHelp, gmg::benchmark::measure);
}
