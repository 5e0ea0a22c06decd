// The period of a DMDA's coordinates, which DMGetPeriodicity() and DMGetBoundingBox() report to the program.
#pragma once
#include <petscdmda.h>

#include <array>

#include "support/error.hpp"

namespace gmg {

// A coarse grid covers the same domain. DMCoarsen() would leave it with no period, or with that of the unit box.
inline void inherit_period(DM fine, DM coarse) {
  const PetscReal *fine_cell = nullptr;
  const PetscReal *start = nullptr;
  const PetscReal *length = nullptr;
  check(DMGetPeriodicity(fine, &fine_cell, &start, &length));
  if (fine_cell == nullptr) {
    check(DMSetPeriodicity(coarse, nullptr, nullptr, nullptr));
    return;
  }
  DMDALocalInfo from;
  DMDALocalInfo to;
  check(DMDAGetLocalInfo(fine, &from));
  check(DMDAGetLocalInfo(coarse, &to));
  const std::array<PetscInt, 3> fine_points{from.mx, from.my, from.mz};
  const std::array<PetscInt, 3> coarse_points{to.mx, to.my, to.mz};
  std::array<PetscReal, 3> largest_cell{};
  for (int d = 0; d < from.dim; ++d)
    largest_cell[d] = fine_cell[d] * static_cast<PetscReal>(fine_points[d]) / static_cast<PetscReal>(coarse_points[d]);
  check(DMSetPeriodicity(coarse, largest_cell.data(), start, length));
}

}  // namespace gmg
