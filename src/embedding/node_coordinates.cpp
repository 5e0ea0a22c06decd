#include "embedding/node_coordinates.hpp"

#include <petscfe.h>

namespace gmg {
namespace {

PetscErrorCode take_coordinate(PetscInt /*dimension*/, PetscReal /*time*/, const PetscReal *position,
                               PetscInt components, PetscScalar *values, void *axis) {
  std::fill_n(values, components, position[*static_cast<const int *>(axis)]);
  return static_cast<PetscErrorCode>(0);
}

bool has_lagrange_elements(DM plex, PetscInt field) {
  PetscObject discretisation = nullptr;
  PetscClassId kind = 0;
  check(DMGetField(plex, field, nullptr, &discretisation));
  if (discretisation != nullptr) check(PetscObjectGetClassId(discretisation, &kind));
  if (kind != PETSCFE_CLASSID || discretisation == nullptr) return false;
  PetscDualSpace nodes = nullptr;
  check(PetscFEGetDualSpace(reinterpret_cast<PetscFE>(discretisation), &nodes));
  return has_type(nodes, PETSCDUALSPACELAGRANGE);
}

}  // namespace

// An unknown of Lagrange elements is a value at its node, so projecting a coordinate gives that of each node.
Coordinates node_coordinates(const AijRows &rows, DM plex) {
  PetscInt fields = 0;
  PetscInt dimension = 0;
  check(DMGetNumFields(plex, &fields));
  check(DMGetCoordinateDim(plex, &dimension));
  bool nodal = fields > 0 && dimension >= 1 && dimension <= 3;
  for (PetscInt field = 0; field < fields; ++field) nodal = nodal && has_lagrange_elements(plex, field);
  if (!nodal) throw Misfit("it has no Lagrange elements");

  OwnedVec projection;
  PetscInt count = 0;
  check(DMCreateGlobalVector(plex, projection.out()));
  check(VecGetLocalSize(projection, &count));
  agree_on_fit(rows.comm(), count == rows.count() ? "" : "its unknowns are not the matrix's rows");
  Coordinates coordinates{static_cast<int>(dimension), std::vector<PetscReal>(std::size_t{1} * count * dimension)};
  for (int axis = 0; axis < dimension; ++axis) {
    std::vector functions(fields, &take_coordinate);
    std::vector<void *> contexts(fields, &axis);
    check(DMProjectFunction(plex, 0, functions.data(), contexts.data(), INSERT_VALUES, projection));
    const VecReader values(projection);
    for (PetscInt row = 0; row < count; ++row)
      coordinates.values[std::size_t{1} * row * dimension + axis] = std::real(values.data()[row]);
  }
  return coordinates;
}

}  // namespace gmg
