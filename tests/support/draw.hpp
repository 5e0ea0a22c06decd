// Seeded random choices that are the same with every standard library.
#pragma once
#include <cmath>
#include <initializer_list>

#include "support/problem.hpp"

namespace gmg::test {

class Draw {
 public:
  explicit Draw(int seed) : seed_(seed) {}

  double real(double low, double high) { return low + (high - low) * (noise({count_++, 0, 0}, seed_) + 1) / 2; }
  int integer(int least, int most) { return static_cast<int>(std::floor(real(least, most + 1))); }
  double power_of_ten(double low, double high) { return std::pow(10.0, real(low, high)); }
  bool chance(double probability) { return real(0, 1) < probability; }
  template <class T>
  T among(std::initializer_list<T> choices) {
    return choices.begin()[integer(0, static_cast<int>(choices.size()) - 1)];
  }

 private:
  int seed_;
  int count_ = 0;
};

// The seeds 1 to `usual`. The options -first_seed and -last_seed choose others, to repeat a failure or to search on.
inline std::vector<int> seeds(int usual) {
  PetscInt first = 1;
  PetscInt last = usual;
  check(PetscOptionsGetInt(nullptr, nullptr, "-first_seed", &first, nullptr));
  check(PetscOptionsGetInt(nullptr, nullptr, "-last_seed", &last, nullptr));
  std::vector<int> all;
  for (PetscInt seed = first; seed <= last; ++seed) all.push_back(static_cast<int>(seed));
  return all;
}

inline int world_size() {
  int ranks = 0;
  check_mpi(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  return ranks;
}

inline std::string describe(const Grid &grid) {
  std::string result = "grid";
  for (int d = 0; d < grid.axes(); ++d)
    result += text(" ", grid.size[d], grid.boundary[d] == DM_BOUNDARY_PERIODIC ? "p" : "");
  return text(result, grid.cell_centred ? ", cells" : "", grid.box_stencil ? ", box" : ", star", " of width ",
              grid.width, ", dof ", grid.dof);
}

}  // namespace gmg::test
