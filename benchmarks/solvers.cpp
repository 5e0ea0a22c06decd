// Measures gmg and its peers through the public interfaces, and prints lines of JSON for run.py.
#include <map>

#include "footprint.hpp"
#ifdef PETSCGMG_HAVE_HYPRE
#include "pfmg.hpp"
#endif

namespace gmg::benchmark {
namespace {

constexpr const char *kHelp =
    "  -measure <solvers, footprint or passes>\n"
    "  -problem <poisson, variable, jumps or anisotropic>\n  -dim <2 or 3>\n  -n <points on an axis>\n";

// Bytes a point that the greediest peer needs, and that gmg needs at most.
constexpr double kPeerHeap = 1000;
constexpr double kOwnHeap = 160;

double owned_points(const System &system) { return static_cast<double>(owned_box(system.da).count()); }

void measure_solvers() {
  const System system = system_from_options(MATAIJ);
  keep_heap_warm(kPeerHeap * owned_points(system));
  race({"gmg", {drop_in(system)}});
  {
    const System stencil = system_from_options(MATGMGSTENCIL);
    race({"gmg tuned", {by_options(stencil, "-ksp_type gmg -dm_mat_type gmgstencil", "-ksp_type gmg -pc_type gmg")}});
  }
  race(pcmg(system));
  race(gamg(system));
#ifdef PETSCGMG_HAVE_HYPRE
  race(boomeramg(system));
  race(pfmg(system));
#endif
}

// Parts of a solve, beside a product with the AIJ matrix.
void measure_passes() {
  constexpr int kRounds = 20;
  const System system = system_from_options(MATAIJ);
  keep_heap_warm(kOwnHeap * owned_points(system));
  const Solver full(system, "-pc_type gmg -pc_gmg_cycle fmg");
  const Solver solver(system, "-pc_type gmg");
  const std::array<std::pair<const char *, std::function<void()>>, 4> works{{
      {"set_up", [&] { check(PCSetUp(solver.pc)); }},
      {"product", [&] { check(MatMult(system.matrix, system.b, system.x)); }},
      {"fmg", [&] { check(PCApply(full.pc, system.b, system.x)); }},
      {"cycle", [&] { check(PCApply(solver.pc, system.b, system.x)); }},
  }};
  // They take turns, so that a busy spell of the machine slows them all.
  std::array<double, 4> best{HUGE_VAL, HUGE_VAL, HUGE_VAL, HUGE_VAL};
  for (int run = 0; run < kRounds; ++run) {
    check(MatScale(system.matrix, 1.1));
    check(PCSetUp(full.pc));
    for (std::size_t w = 0; w < works.size(); ++w) best[w] = std::min(best[w], best_time(1, works[w].second));
  }
  Record record;
  for (std::size_t w = 0; w < works.size(); ++w) record.add(works[w].first, best[w]);
  record.print();
}

void measure() {
  const std::map<std::string, void (*)()> measures{
      {"solvers", measure_solvers},
      {"footprint", [] { measure_footprint(system_from_options(MATAIJ)); }},
      {"passes", measure_passes}};
  const auto found = measures.find(word_option("-measure", "solvers"));
  if (found == measures.end()) throw Error(PETSC_ERR_ARG_UNKNOWN_TYPE, text("The options are:\n", kHelp));
  found->second();
}

}  // namespace
}  // namespace gmg::benchmark

int main(int argc, char **argv) {
  return gmg::benchmark::run_program(argc, argv, gmg::benchmark::kHelp, gmg::benchmark::measure);
}
