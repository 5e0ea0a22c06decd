// The default's time over that of the best candidate, on the operators of the tests.
#include <iomanip>

#include "measuring.hpp"
#include "support/applications.hpp"
#include "support/elasticity.hpp"

namespace gmg::benchmark {
namespace {

constexpr const char *kHelp = "Times the default and each candidate, set-up plus solve to 1e-8. -repeats R (3)\n";

// Stars are refused for most of these operators, and are the first choice for the others.
constexpr std::array kCandidates{"",
                                 "-pc_gmg_method galerkin",
                                 "-pc_gmg_method robust",
                                 "-pc_gmg_method flow",
                                 "-pc_gmg_method lines",
                                 "-pc_gmg_method energy",
                                 "-pc_gmg_method linear",
                                 "-pc_gmg_method aggregation"};

struct Case {
  const char *name;
  const char *krylov;
  std::function<test::System()> pose;
};

// A number in [-1, 1) for each of cells^3 blocks.
double blocks(const test::Position &at, int cells) {
  const auto index = [&](int d) { return static_cast<int>(at[d] * cells); };
  return test::noise({index(0), index(1), index(2)}, 1);
}

template <class Change>
std::function<test::System()> diffusion(const Point &size, Change change) {
  return [=] {
    test::Problem problem(size);
    change(problem);
    return test::System(problem);
  };
}

std::function<test::System()> assembled(const Point &size, int dof, const test::Equations &equations) {
  return [=] { return test::System(test::box_grid(size, dof), equations); };
}

std::vector<Case> cases() {
  using test::Position;
  using test::Problem;
  const Point plane{384, 384, 1};
  const Point space{48, 48, 48};
  const auto jumps = [](int cells) {
    return [=](Problem &p) { p.coefficient = [=](const Position &at) { return std::pow(1e3, blocks(at, cells)); }; };
  };
  const auto holes = [](bool insulating) {
    return [=](Problem &p) {
      p.mask = [](const Position &at) { return blocks(at, 96) > 0.5; };
      p.mask_insulates = insulating;
      p.shift = 1;
    };
  };
  const auto flow = [](const std::function<Position(const Position &)> &velocity) {
    return [=](Problem &p) { p.velocity = velocity; };
  };
  const auto vortex = [](const Position &at) { return Position{1e4 * (0.5 - at[1]), 1e4 * (at[0] - 0.5), 0}; };
  const auto wind = [](const Position &) { return Position{1e4, -6e3, 0}; };
  const auto ragged = [](const Position &at) { return blocks(at, 7) > 0 ? 1 : 1e-9; };
  return {{"Poisson, 48^3", "cg", diffusion(space, [](Problem &) {})},
          {"Blocks, 384^2", "cg", diffusion(plane, jumps(13))},
          {"Blocks of 4 cells, 384^2", "cg", diffusion(plane, jumps(96))},
          {"Insulating holes, 384^2", "cg", diffusion(plane, holes(true))},
          {"Dirichlet holes, 384^2", "cg", diffusion(plane, holes(false))},
          {"Stretched, 48^3", "cg",
           diffusion(space,
                     [](Problem &p) {
                       p.stretching = {2.5, 2.5, 2.5};
                     })},
          {"Minimal surface, 257^2", "cg", [] { return test::minimal_surface(257); }},
          {"Field-aligned, 192^2", "cg", assembled({192, 192, 1}, 1, test::field_aligned(1e-4))},
          {"Stochastic volatility, 400 x 200", "gmres", assembled({400, 200, 1}, 1, test::stochastic_volatility())},
          {"Vortex, 384^2", "gmres", diffusion(plane, flow(vortex))},
          {"Uniform wind, 384^2", "gmres", diffusion(plane, flow(wind))},
          {"Closed flow, stretched, 48^3", "gmres", [=] { return test::System(test::closed_flow(space, 1000, 2.5)); }},
          {"Elasticity, 25^3", "cg", assembled({25, 25, 25}, 3, test::elasticity(3, test::uniform))},
          {"Elasticity, contrast 1e9, 25^3", "cg", assembled({25, 25, 25}, 3, test::elasticity(3, ragged))}};
}

struct Timed {
  double seconds = HUGE_VAL;  // also if it does not converge
  int iterations = 0;
};

Timed time_solver(const test::System &system, const std::string &options) {
  Timed timed;
  timed.seconds = best_time(count_option("-repeats", 3), [&] {
    const OwnedKSP ksp = system.solver(options + " -ksp_max_it 200");
    const test::Outcome outcome = system.solve(ksp);
    timed.iterations = outcome.converged() && outcome.residual < 2 * kTolerance ? outcome.iterations : -1;
  });
  return timed.iterations < 0 ? Timed{} : timed;
}

std::string cell(const Timed &timed) {
  return text(std::fixed, std::setprecision(0), 1e3 * timed.seconds, " (", timed.iterations, ")");
}

void measure() {
  keep_heap_warm(5e8);
  std::string table = "| Problem | Default, ms (iterations) | Best | Its option | Ratio |\n|---|---|---|---|---|\n";
  for (const auto &[name, krylov, pose] : cases()) {
    const test::System system = pose();
    const Timed automatic = time_solver(system, text("-ksp_type ", krylov));
    Timed best;
    std::string winner;
    PetscInt fields = 1;
    check(MatGetBlockSize(system.matrix, &fields));
    for (const char *candidate : kCandidates) {
      if (fields > 1 && test::contains(candidate, "aggregation")) continue;
      const Timed timed = time_solver(system, text("-ksp_type ", krylov, " -pc_gmg_trial never ", candidate));
      if (timed.seconds < best.seconds) std::tie(best, winner) = std::pair(timed, std::string(candidate));
    }
    table +=
        text("| ", name, " | ", cell(automatic), " | ", cell(best), " | ", winner.empty() ? "none" : "`" + winner + "`",
             " | ", std::fixed, std::setprecision(1), automatic.seconds / best.seconds, " |\n");
  }
  check(PetscPrintf(PETSC_COMM_WORLD, "%s", table.c_str()));
}

}  // namespace
}  // namespace gmg::benchmark

int main(int argc, char **argv) {
  return gmg::benchmark::run_program(argc, argv, gmg::benchmark::kHelp, gmg::benchmark::measure);
}
