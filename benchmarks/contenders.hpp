// The solvers that are compared, each with the settings among which its best is sought.
#pragma once
#include <memory>
#include <vector>

#include "measuring.hpp"

namespace gmg::benchmark {

struct Attempt {
  double seconds = HUGE_VAL;  // of set-up and solve
  int iterations = 0;
  double residual = HUGE_VAL;

  // The true residual drifts a little from the one that CG updates.
  bool solved() const { return residual <= 2 * kTolerance; }
};

// Runs some work, and may watch it.
using Runner = std::function<void(const std::function<void()> &work)>;

struct Variant {
  std::string settings;
  // May give up after `limit` seconds.
  std::function<Attempt(double limit)> run;
};

struct Contender {
  std::string name;
  std::vector<Variant> variants;
};

constexpr int kRuns = 3;
constexpr double kLongRun = 3;     // seconds, beyond which noise matters too little to repeat a run
constexpr double kTimeLimit = 20;  // seconds

inline void keep_better(Attempt &best, const Attempt &next) {
  if (next.solved() != best.solved() ? next.solved()
      : next.solved()                ? next.seconds < best.seconds
                                     : next.residual < best.residual)
    best = next;
}

// Tries each variant, and repeats those that could be the fastest.
inline void race(const Contender &contender) {
  constexpr double kNoise = 1.2;
  std::vector<Attempt> attempts(contender.variants.size());
  Attempt best;
  std::size_t winner = 0;
  for (int run = 0; run < kRuns; ++run)
    for (std::size_t v = 0; v < attempts.size(); ++v) {
      const double limit = best.solved() ? kNoise * best.seconds : kTimeLimit;
      if (run > 0 && !(attempts[v].solved() && attempts[v].seconds < std::min(limit, kLongRun))) continue;
      keep_better(attempts[v], contender.variants[v].run(limit));
      keep_better(best, attempts[v]);
      if (best.seconds == attempts[v].seconds) winner = v;
    }
  Record()
      .add("solver", contender.name)
      .add("settings", contender.variants[winner].settings)
      .add("seconds", best.seconds)
      .add("iterations", best.iterations)
      .add("residual", best.residual)
      .add("solved", best.solved() ? 1 : 0)
      .print();
}

// One timed KSPSolve(), with its set-up.
class TimedSolve {
 public:
  TimedSolve(const System &system, double limit) : system_(system), limit_(limit) {}

  Attempt run(const std::string &options, bool rediscretise) {
    const Solver solver(system_, options);
    if (rediscretise) check(DMKSPSetComputeOperators(system_.da, assemble_coarse, this));
    check(KSPMonitorSet(solver.ksp, watch_limit, this, nullptr));
    watch_ = Stopwatch();
    check(KSPSolve(solver.ksp, system_.b, system_.x));
    const double seconds = elapsed();
    PetscInt iterations = 0;
    check(KSPGetIterationNumber(solver.ksp, &iterations));
    if (rediscretise) check(DMKSPSetComputeOperators(system_.da, nullptr, nullptr));
    return {seconds, static_cast<int>(iterations), system_.residual()};
  }

 private:
  double elapsed() const { return watch_.seconds() - assembly_seconds_; }

  // Assembly is timed for no solver, not even on coarse grids.
  static PetscErrorCode assemble_coarse(KSP ksp, Mat /*amat*/, Mat pmat, void *context) {
    return guarded([&] {
      auto &self = *static_cast<TimedSolve *>(context);
      DM da = nullptr;
      check(KSPGetDM(ksp, &da));
      self.assembly_seconds_ += best_time(1, [&] { assemble(self.system_.equation, da, pmat); });
    });
  }

  static PetscErrorCode watch_limit(KSP ksp, PetscInt iteration, PetscReal /*norm*/, void *context) {
    return guarded([&] {
      const auto &self = *static_cast<TimedSolve *>(context);
      if (self.elapsed() > self.limit_) check(KSPSetTolerances(ksp, kTolerance, 0, PETSC_DEFAULT, iteration));
    });
  }

  const System &system_;
  double limit_;
  double assembly_seconds_ = 0;
  Stopwatch watch_;
};

inline Variant by_options(const System &system, const std::string &settings, const std::string &options,
                          bool rediscretise = false) {
  return {settings, [=, &system](double limit) { return TimedSolve(system, limit).run(options, rediscretise); }};
}

inline Variant drop_in(const System &system) { return by_options(system, "-pc_type gmg", "-pc_type gmg"); }

inline const std::string kSorSmoother =
    " -mg_levels_ksp_type richardson -mg_levels_pc_type sor -mg_levels_ksp_max_it 1";

inline Contender pcmg(const System &system) {
  int levels = 1;
  for (int size = system.size; size % 2 == 1 && size > 9; size = (size + 1) / 2) ++levels;
  const std::string options = text("-pc_type mg -pc_mg_levels ", levels, kSorSmoother);
  return {"PCMG",
          {by_options(system, "SOR V(1,1), rediscretised", options, true),
           by_options(system, "SOR V(1,1), Galerkin", options + " -pc_mg_galerkin both")}};
}

inline Contender gamg(const System &system) {
  return {"GAMG",
          {by_options(system, "SOR V(1,1), threshold 0.01", "-pc_type gamg -pc_gamg_threshold 0.01" + kSorSmoother),
           by_options(system, "defaults", "-pc_type gamg")}};
}

inline Contender boomeramg(const System &system) {
  const auto variant = [&](int aggressive_levels) {
    std::string options = "-pc_type hypre -pc_hypre_type boomeramg";
    for (const char *option : {"coarsen_type HMIS", "interp_type ext+i", "P_max 4", "no_CF",
                               "relax_type_down l1-Gauss-Seidel", "relax_type_up backward-l1-Gauss-Seidel"})
      options += text(" -pc_hypre_boomeramg_", option);
    return by_options(system, text("HMIS, ext+i, ", aggressive_levels > 0 ? "aggressive" : "not aggressive"),
                      text(options, " -pc_hypre_boomeramg_agg_nl ", aggressive_levels));
  };
  return {"BoomerAMG", {variant(1), variant(0)}};
}

}  // namespace gmg::benchmark
