// A hierarchy with its cycle: what a set-up makes, and a solve uses.
#pragma once
#include "solve/linear_cycle.hpp"

namespace gmg {

// A Krylov method has often just taken it.
inline std::optional<double> known_norm(Vec vec) {
  PetscBool known = PETSC_FALSE;
  PetscReal norm = 0;
  check(VecNormAvailable(vec, NORM_2, &known, &norm));
  return known == PETSC_TRUE ? std::optional(norm) : std::nullopt;
}

struct Multigrid {
  explicit Multigrid(std::unique_ptr<Hierarchy> levels) : hierarchy(std::move(levels)), cycle(*hierarchy) {}

  // One cycle on the program's own vectors, which `cycle` takes only if they are natural arrays. Collective.
  void apply(Vec b, Vec x) {
    const Embedding &embedding = *hierarchy->program.embedding;
    if (embedding.in_place()) return cycle.apply(VecReader(b).data(), VecWriter(x).data(), known_norm(b));
    const std::size_t bytes = 2 * sizeof(Scalar) * embedding.unknowns();
    if (on_grid.size() != bytes) on_grid = Buffer(bytes);
    auto *grid_b = on_grid.as<Scalar>();
    Scalar *grid_x = grid_b + embedding.unknowns();
    embedding.to_grid(VecReader(b).data(), grid_b);
    cycle.apply(grid_b, grid_x);
    embedding.from_grid(grid_x, VecWriter(x).data());
  }

  std::unique_ptr<Hierarchy> hierarchy;
  LinearCycle cycle;
  Buffer on_grid;  // b and x
};

}  // namespace gmg
