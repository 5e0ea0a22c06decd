// A matrix given entry by entry, the same on every rank, for equations that no grid holds.
#pragma once
#include <map>

#include "support/aij_builder.hpp"
#include "support/matrices.hpp"
#include "support/problem.hpp"

namespace gmg::test {

struct Circuit {
  explicit Circuit(int nodes) : rows(nodes) {}

  int size() const { return static_cast<int>(rows.size()); }
  int add_node() {
    rows.emplace_back();
    return size() - 1;
  }
  void ground(int node, PetscScalar conductance) { rows[node][node] += conductance; }
  // What flows from `from` to `to` is `rate` times the value at `from`.
  void carry(int from, int to, double rate) {
    rows[from][from] += rate;
    rows[to][from] -= rate;
  }
  void conduct(int a, int b, double conductance) {
    carry(a, b, conductance);
    carry(b, a, conductance);
  }
  // Joins the cells of a box, whose number is their index. conductance(cell, axis) is for the face after that cell.
  static Circuit of_cells(const Point &size, const std::function<double(const Point &, int)> &conductance) {
    const Box box{{}, size};
    Circuit circuit(static_cast<int>(box.count()));
    box.for_points([&](const Point &cell) {
      for (int axis = 0; axis < 3; ++axis)
        if (const Point next = cell + unit_step(axis); box.contains(next))
          circuit.conduct(static_cast<int>(box.index(cell)), static_cast<int>(box.index(next)),
                          conductance(cell, axis));
    });
    return circuit;
  }

  OwnedMat matrix(MPI_Comm comm = PETSC_COMM_WORLD) const {
    PetscInt own = PETSC_DECIDE;
    PetscInt total = size();
    PetscInt end = 0;
    check(PetscSplitOwnership(comm, &own, &total));
    check_mpi(MPI_Scan(&own, &end, 1, MPIU_INT, MPI_SUM, comm));
    AijBuilder builder;
    for (PetscInt row = end - own; row < end; ++row) {
      for (const auto &[column, value] : rows[row]) builder.add(column, value);
      builder.end_row();
    }
    return builder.build(comm, own, 1);
  }

  std::vector<std::map<int, PetscScalar>> rows;
};

// A vector for the matrix, whose entries lie in [mean - 1, mean + 1) and are the same on any ranks.
inline OwnedVec noisy_vector(Mat matrix, int seed, double mean = 0) {
  OwnedVec vec;
  PetscInt first = 0;
  PetscInt end = 0;
  check(MatCreateVecs(matrix, vec.out(), nullptr));
  check(VecGetOwnershipRange(vec, &first, &end));
  const VecWriter values(vec);
  for (PetscInt row = first; row < end; ++row)
    values.data()[row - first] = mean + noise({static_cast<int>(row), 0, 0}, seed);
  return vec;
}

}  // namespace gmg::test
