// What the program tells the PC about a grid that is no DMDA.
#include <petsc/private/pcimpl.h>
#include <petscgmg/grid.h>

#include "petsc/pc/pc_gmg.hpp"
#include "support/boundary.hpp"
#include "support/limits.hpp"

namespace gmg {
namespace {

using SetCoordinates = PetscErrorCode (*)(PC, PetscInt, PetscInt, PetscReal *);

// Coordinates are a hint, so those that cannot be a grid's are no error.
PetscErrorCode set_coordinates(PC pc, PetscInt dim, PetscInt count, PetscReal *values) {
  return guarded([&] {
    std::optional<Coordinates> &coordinates = preconditioner_of(pc).grid.hints.coordinates;
    coordinates.reset();
    if (dim >= 1 && dim <= 3)
      coordinates = {static_cast<int>(dim), {values, values + (values != nullptr && count > 0 ? dim * count : 0)}};
  });
}

// The sizes are a setting, which an option may have changed since PCGMGSetGrid() gave the rest.
const std::optional<NamedGrid> &named_grid(Preconditioner &state) {
  std::optional<NamedGrid> &named = state.grid.hints.named;
  const std::vector<int> sizes = grid_sizes(state.settings.grid);
  if (sizes.empty()) {
    named.reset();
  } else {
    (named ? *named : named.emplace()).sizes = sizes;
  }
  return named;
}

Point padded(const std::vector<int> &sizes) {
  Point size{1, 1, 1};
  std::copy(sizes.begin(), sizes.end(), size.begin());
  return size;
}

std::string complaint_about(PetscInt dim, const PetscInt *sizes, PetscInt rows, const PetscInt *points) {
  if (dim < 0 || dim > 3) return text("A grid cannot have ", dim, " axes: give 1 to 3, or 0 to have it found");
  if (dim > 0 && sizes == nullptr) return "The grid's sizes are null: give one for each axis";
  if (rows < 0 && (rows != PETSC_DECIDE || points != nullptr))
    return text("A rank cannot have ", rows, " rows: give the number that have points, or PETSC_DECIDE and no points");
  if (rows > 0 && points == nullptr) return "The points are null: give them, or PETSC_DECIDE for the rows";
  return "";
}

void set_grid(PC pc, PetscInt dim, const PetscInt *sizes, const PetscBool *periodic, PetscInt rows,
              const PetscInt *points) {
  MPI_Comm comm = PetscObjectComm(as_object(pc));
  agree(comm, PETSC_ERR_ARG_OUTOFRANGE, complaint_about(dim, sizes, rows, points));
  std::string word = dim == 0 ? "auto" : "";
  NamedGrid named;
  if (periodic != nullptr) named.periodic.emplace();
  for (int d = 0; d < dim; ++d) {
    word += text(d > 0 ? "," : "", sizes[d]);
    if (periodic != nullptr) (*named.periodic)[d] = periodic[d] != PETSC_FALSE;
  }
  if (on_any_rank(comm, rows > 0)) named.points.emplace(std::max<PetscInt>(rows, 0));
  for (PetscInt row = 0; row < rows; ++row)
    for (int d = 0; d < dim; ++d)
      (*named.points)[row][d] = static_cast<int>(std::clamp<PetscInt>(*points++, -1, limits::kAxisPoints));
  Preconditioner &state = preconditioner_of(pc);
  Settings::table().set(state.settings, &Settings::grid, word);
  state.grid.hints.named = std::move(named);
  invalidate(pc);
}

}  // namespace

void accept_coordinates(PC pc, bool accept) {
  check(PetscObjectComposeFunction(as_object(pc), "PCSetCoordinates_C",
                                   accept ? set_coordinates : static_cast<SetCoordinates>(nullptr)));
}

Program program_of(PC pc) {
  Preconditioner &state = preconditioner_of(pc);
  const std::optional<NamedGrid> &named = named_grid(state);
  Program program = describe_program(pc, state.grid);
  if (named && padded(named->sizes) != program.embedding->partition().size())
    warn_once(pc,
              "-pc_gmg_grid " + state.settings.grid + " is not used, since the matrix lies on a DMDA of another size");
  if (program.da == nullptr && state.settings.rediscretises())
    throw Error(PETSC_ERR_ARG_INCOMP,
                "-pc_gmg_coarse_operator rediscretize needs the matrix of a whole DMDA, on whose coarser grids the "
                "program can assemble: leave the option out");
  return program;
}

}  // namespace gmg

PetscErrorCode PCGMGSetGrid(PC pc, PetscInt dim, const PetscInt sizes[], const PetscBool periodic[], PetscInt rows,
                            const PetscInt points[]) {
  return gmg::guarded([&] {
    if (gmg::find_preconditioner(pc) != nullptr) gmg::set_grid(pc, dim, sizes, periodic, rows, points);
  });
}

PetscErrorCode PCGMGGetGrid(PC pc, PetscInt *dim, PetscInt sizes[], PetscBool periodic[], PetscInt *fields) {
  return gmg::guarded([&] {
    gmg::Preconditioner &state = gmg::preconditioner_of(pc);
    const std::optional<gmg::NamedGrid> &named = gmg::named_grid(state);
    const gmg::Embedding *used =
        state.forward && pc->setupcalled ? state.forward->hierarchy->program.embedding.get() : nullptr;
    const std::vector<int> given = named ? named->sizes : std::vector<int>{};
    const gmg::Point size = used != nullptr && used->dimension() > 0 ? used->partition().size() : gmg::padded(given);
    gmg::hand_out(used != nullptr ? used->dimension() : static_cast<int>(given.size()), dim);
    gmg::hand_out(used != nullptr ? used->fields() : PETSC_DECIDE, fields);
    for (int d = 0; d < 3; ++d) {
      const bool wraps =
          used != nullptr ? used->partition().periodic(d) : named && named->periodic && (*named->periodic)[d];
      if (sizes != nullptr) sizes[d] = size[d];
      if (periodic != nullptr) periodic[d] = wraps ? PETSC_TRUE : PETSC_FALSE;
    }
  });
}
