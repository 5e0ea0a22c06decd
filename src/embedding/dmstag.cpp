#include <petscdmstag.h>

#include "embedding/given_grids.hpp"

namespace gmg {
namespace {

// A place in a cell is the set of the axes along which it is centred. A DMStag stores the places in ascending order.
std::string place_name(int place, int dimension) {
  const Axes centred = axes_in(place);
  const Axes across = axes_in(~place & ((1 << dimension) - 1));
  if (count_of(centred) == dimension) return "cells";
  if (place == 0) return "vertices";
  return count_of(across) == 1 ? axis_names(across) + "-faces" : "edges along " + axis_names(centred);
}

// That of the cells, with the point beyond the last cell for places on the lower sides.
Partition partition_of(DM stag, int dimension, const Axes &closed) {
  std::array<PetscInt, 3> parts{};
  std::array<DMBoundaryType, 3> boundaries{};
  std::array<const PetscInt *, 3> widths{};
  check(DMStagGetNumRanks(stag, parts.data(), &parts[1], &parts[2]));
  check(DMStagGetBoundaryTypes(stag, boundaries.data(), &boundaries[1], &boundaries[2]));
  check(DMStagGetOwnershipRanges(stag, widths.data(), &widths[1], &widths[2]));
  Cuts cuts{{{0, 1}, {0, 1}, {0, 1}}};
  Axes periodic{};
  for (int d = 0; d < dimension; ++d) {
    periodic[d] = boundaries[d] == DM_BOUNDARY_PERIODIC;
    cuts[d] = {0};
    for (int q = 0; q < parts[d]; ++q) cuts[d].push_back(cuts[d].back() + static_cast<int>(widths[d][q]));
    if (closed[d] && !periodic[d]) ++cuts[d].back();
  }
  return {cuts, periodic, PetscObjectComm(as_object(stag))};
}

}  // namespace

Placement place_on_dmstag(const AijRows &rows, DM stag) {
  PetscInt entries = 0;
  PetscInt axes = 0;
  std::array<PetscInt, 4> dof{};
  std::array<PetscInt, 3> cells{1, 1, 1};
  check(DMStagGetEntries(stag, &entries));
  agree_on_fit(rows.comm(), entries == rows.count() ? "" : "its unknowns are not the matrix's rows, on the same ranks");
  check(DMGetDimension(stag, &axes));
  check(DMStagGetDOF(stag, dof.data(), &dof[1], &dof[2], &dof[3]));
  check(DMStagGetGlobalSizes(stag, cells.data(), &cells[1], &cells[2]));
  const auto dimension = static_cast<int>(axes);

  std::array<int, 8> first_fields{};
  int fields = 0;
  int on_sides = 0;
  std::string origin = "is the DMStag's";
  for (int stratum = 0; stratum <= dimension; ++stratum)
    for (int place = (1 << dimension) - 1; place >= 0 && dof[stratum] > 0; --place) {
      if (count_of(axes_in(place)) != stratum) continue;
      first_fields[place] = std::exchange(fields, fields + static_cast<int>(dof[stratum]));
      on_sides |= ~place;
      origin += text(first_fields[place] == 0 ? ", with " : ", ", dof[stratum] > 1 ? "fields " : "field ",
                     first_fields[place], dof[stratum] > 1 ? text(" to ", fields - 1) : "", " on ",
                     place_name(place, dimension));
    }

  const Partition grid = partition_of(stag, dimension, axes_in(on_sides));
  Placement placement(grid.size(), fields, origin);
  placement.sites.reserve(entries);
  grid.box().for_points([&](const Point &point) {
    int beyond = 0;
    for (int d = 0; d < dimension; ++d) beyond |= point[d] == cells[d] ? 1 << d : 0;
    for (int place = 0; place < 1 << dimension; ++place)
      for (int c = 0; (place & beyond) == 0 && c < dof[count_of(axes_in(place))]; ++c)
        placement.sites.push_back(placement.code.site(point, first_fields[place] + c));
  });
  placement.dimension = dimension;
  placement.periodic = {grid.periodic(0), grid.periodic(1), grid.periodic(2)};
  placement.cuts = grid.cuts();
  placement.certain = true;
  return placement;
}

}  // namespace gmg
