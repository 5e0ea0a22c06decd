// The memory and time that gmg takes for an unknown.
#pragma once
#include "contenders.hpp"

namespace gmg::benchmark {

// The growth of the resident set in the process's first solve, and then the time.
inline void measure_footprint(const System &system) {
  PetscInt unknowns = 0;
  check(VecGetSize(system.b, &unknowns));
#ifdef __GLIBC__
  malloc_trim(0);
#endif
  std::ofstream("/proc/self/clear_refs") << 5;  // forgets the peak of the assembly
  const double before = resident_bytes("VmRSS:");
  double growth = 0;
  {
    const Solver solver(system, "-pc_type gmg");
    check(KSPSolve(solver.ksp, system.b, system.x));
    growth = resident_bytes("VmHWM:") - before;
  }
  keep_heap_warm(2 * growth / ranks_in(PETSC_COMM_WORLD));
  Attempt best;
  for (int run = 0; run < kRuns && (run == 0 || best.seconds < kLongRun); ++run)
    keep_better(best, drop_in(system).run(HUGE_VAL));
  if (!best.solved()) throw Error(PETSC_ERR_NOT_CONVERGED, "gmg did not solve the problem");
  Record()
      .add("bytes", growth / unknowns)
      .add("seconds", best.seconds / unknowns)
      .add("iterations", best.iterations)
      .print();
}

}  // namespace gmg::benchmark
