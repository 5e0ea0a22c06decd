// -div(k grad p) = q: a well injects at unit rate under layers whose permeabilities k span six decades.
// Cell-centred finite volumes with harmonic means; p = 0 at the surface, and no flow through the other sides.
// All of the flow crosses every layer, so the mean pressure at the bottom is the sum of the layers' resistances.
//
// ranks: 1 3
#include <array>

#include "example.h"

namespace {

constexpr char kHelp[] = "Flow through layered ground.\n  -n <cells on an axis>\n";
constexpr std::array<PetscReal, 7> kLayers = {1, 1e-3, 1e2, 1e-4, 10, 1e-2, 1e-1};  // from the bottom up

PetscReal permeability(const DMDALocalInfo &grid, PetscInt k) { return kLayers.at(k * kLayers.size() / grid.mz); }

// The flow between the centres of two cubic cells of side h, for each unit of pressure between them.
PetscReal transmissibility(PetscReal h, PetscReal a, PetscReal b) { return 2 * h * a * b / (a + b); }

bool inside(const DMDALocalInfo &grid, MatStencil at) {
  return at.i >= 0 && at.i < grid.mx && at.j >= 0 && at.j < grid.my && at.k >= 0 && at.k < grid.mz;
}

PetscErrorCode assemble(const DMDALocalInfo &grid, PetscReal h, Mat A, Vec q) {
  PetscScalar *source;

  PetscFunctionBeginUser;
  PetscCall(VecGetArray(q, &source));
  for (PetscInt p = 0; p < OwnedPoints(&grid); p++) {
    const MatStencil cell = OwnedPoint(&grid, p).at;
    const PetscReal k = permeability(grid, cell.k);
    std::array<MatStencil, 7> columns = {cell};
    std::array<PetscScalar, 7> values = {cell.k == grid.mz - 1 ? 2 * h * k : 0};  // the surface is half a cell away
    PetscInt count = 1;
    for (int side = 0; side < 6; side++) {
      const MatStencil other = Neighbour(cell, side / 2, side % 2 != 0 ? 1 : -1);
      if (!inside(grid, other)) continue;
      columns[count] = other;
      values[count] = -transmissibility(h, k, permeability(grid, other.k));
      values[0] -= values[count++];
    }
    PetscCall(MatSetValuesStencil(A, 1, &cell, count, columns.data(), values.data(), INSERT_VALUES));
    source[p] = cell.i == grid.mx / 3 && cell.j == grid.my / 2 && cell.k == 0 ? 1 : 0;
  }
  PetscCall(VecRestoreArray(q, &source));
  PetscCall(FinishAssembly(A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode verify_bottom_pressure(const DMDALocalInfo &grid, PetscReal h, Vec pressure) {
  const auto columns = static_cast<PetscReal>(grid.mx * grid.my);
  const PetscScalar *values;
  PetscReal mean = 0, expected = 0;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < grid.mz; k++) expected += (k == 0 ? 0.5 : 1) / (permeability(grid, k) * h * columns);
  PetscCall(VecGetArrayRead(pressure, &values));
  for (PetscInt p = 0; grid.zs == 0 && p < grid.xm * grid.ym; p++) mean += PetscRealPart(values[p]) / columns;
  PetscCall(VecRestoreArrayRead(pressure, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &mean, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  PetscCall(Verify("relative error of the mean pressure at the bottom", PetscAbsReal(mean / expected - 1), 1e-6));
  PetscFunctionReturn(PETSC_SUCCESS);
}

}  // namespace

int main(int argc, char **argv) {
  PetscInt n = 40;
  DM da;
  DMDALocalInfo grid;
  Mat A;
  Vec q, pressure;

  PetscCall(PetscInitialize(&argc, &argv, nullptr, kHelp));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(nullptr, nullptr, "-n", &n, nullptr));
  PetscCall(CreateGrid(3, n, 1, DMDA_STENCIL_STAR, &da));
  PetscCall(DMDAGetLocalInfo(da, &grid));
  PetscCall(DMCreateMatrix(da, &A));
  PetscCall(DMCreateGlobalVector(da, &q));
  PetscCall(DMCreateGlobalVector(da, &pressure));

  const PetscReal h = 1 / static_cast<PetscReal>(grid.mx);
  PetscCall(assemble(grid, h, A, q));
  PetscCall(SolveWithGMG(KSPCG, A, A, q, pressure));
  PetscCall(ViewSolution(da, pressure, "pressure"));
  PetscCall(verify_bottom_pressure(grid, h, pressure));

  PetscCall(VecDestroy(&pressure));
  PetscCall(VecDestroy(&q));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscFinalize());
  return 0;
}
