// -div(k grad p) = 0 in layered rock. A fault shifts the layers and nearly seals them, so cells meet others than their
// neighbours there. Each well's pressure is one more unknown, joined to all the cells that it passes. No grid holds
// such a matrix, and gmg takes it by aggregation: see -ksp_view.
// One well injects at unit rate, and the other is held at p = 0, so all that is injected must cross the fault.
//
// ranks: 1 3
#include <cmath>

#include "example.h"

namespace {

constexpr char kHelp[] = "Flow between two wells across a fault.\n  -n <cells on a horizontal axis>\n";
constexpr PetscInt kLayers = 16;
constexpr PetscInt kThrow = 3;          // layers
constexpr PetscReal kFaultSeal = 1e-3;  // of the transmissibility

struct Reservoir {
  PetscInt n;

  PetscInt cell(PetscInt i, PetscInt j, PetscInt k) const { return (i * n + j) * kLayers + k; }
  PetscInt injector() const { return n * n * kLayers; }
  PetscInt producer() const { return injector() + 1; }
  PetscInt fault(PetscInt j) const { return n / 3 + j / 4; }  // the last i before it
};

// Sands and shales that differ by up to five decades.
PetscReal permeability(PetscInt cell) {
  const auto layer = static_cast<PetscReal>(cell % kLayers);
  return std::pow(10.0, 2 * std::sin(2.3 * layer) + std::sin(1e-3 * static_cast<PetscReal>(cell) + layer) / 2);
}

PetscReal transmissibility(PetscInt a, PetscInt b) { return 2 / (1 / permeability(a) + 1 / permeability(b)); }

// Calls join(a, b, transmissibility, crosses the fault) once for each connection.
template <class Join>
void for_connections(const Reservoir &rock, Join join) {
  for (PetscInt column = 0; column < rock.n * rock.n; ++column)
    for (PetscInt k = 0, i = column / rock.n, j = column % rock.n; k < kLayers; ++k) {
      const PetscInt here = rock.cell(i, j, k);
      const auto meet = [&](PetscInt other_i, PetscInt other_j) {
        if (other_i == rock.n || other_j == rock.n) return;
        const PetscInt sides = (other_i > rock.fault(other_j) ? 1 : 0) - (i > rock.fault(j) ? 1 : 0);
        if (k + sides * kThrow < 0 || k + sides * kThrow >= kLayers) return;
        const PetscInt there = rock.cell(other_i, other_j, k + sides * kThrow);
        const PetscReal link = transmissibility(here, there) * (sides != 0 ? kFaultSeal : 1);
        join(sides < 0 ? there : here, sides < 0 ? here : there, link, sides != 0);
      };
      meet(i + 1, j);
      meet(i, j + 1);
      if (k + 1 < kLayers) join(here, here + 1, 10 * transmissibility(here, here + 1), false);
      if (i == 1 && j == 1) join(rock.injector(), here, permeability(here), false);
      if (i == rock.n - 2 && j == rock.n - 2) join(here, rock.producer(), permeability(here), false);
    }
}

PetscErrorCode assemble(const Reservoir &rock, Mat A, Vec rates) {
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(rates, &first, &end));
  const auto add = [&](PetscInt row, PetscInt column, PetscReal value) {
    if (row >= first && row < end) PetscCallAbort(PETSC_COMM_SELF, MatSetValue(A, row, column, value, ADD_VALUES));
  };
  for_connections(rock, [&](PetscInt a, PetscInt b, PetscReal link, bool /*crosses*/) {
    add(a, a, link);
    add(b, b, link);
    add(a, b, -link);
    add(b, a, -link);
  });
  add(rock.producer(), rock.producer(), 1e6);
  PetscCall(FinishAssembly(A));
  PetscCall(VecSetValue(rates, rock.injector(), 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(rates));
  PetscCall(VecAssemblyEnd(rates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode verify_flow_across_fault(const Reservoir &rock, Vec pressure) {
  PetscInt first, end;
  const PetscScalar *values;
  PetscReal flow = 0;

  PetscFunctionBeginUser;
  PetscCall(VecGetOwnershipRange(pressure, &first, &end));
  PetscCall(VecGetArrayRead(pressure, &values));
  const auto own = [&](PetscInt row) { return row >= first && row < end ? PetscRealPart(values[row - first]) : 0; };
  for_connections(rock, [&](PetscInt a, PetscInt b, PetscReal link, bool crosses) {
    if (crosses) flow += link * (own(a) - own(b));
  });
  PetscCall(VecRestoreArrayRead(pressure, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &flow, 1, MPIU_REAL, MPIU_SUM, PETSC_COMM_WORLD));
  PetscCall(Verify("relative error of the flow across the fault", PetscAbsReal(flow - 1), 1e-6));
  PetscFunctionReturn(PETSC_SUCCESS);
}

}  // namespace

int main(int argc, char **argv) {
  Reservoir rock{40};
  Mat A;
  Vec rates, pressure;

  PetscCall(PetscInitialize(&argc, &argv, nullptr, kHelp));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(nullptr, nullptr, "-n", &rock.n, nullptr));
  PetscCheck(rock.n >= 8, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "The wells need room: give -n 8 or more");
  const PetscInt unknowns = rock.producer() + 1;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, unknowns, unknowns, kLayers + 1, nullptr,
                         kLayers, nullptr, &A));
  PetscCall(MatCreateVecs(A, &pressure, &rates));
  PetscCall(assemble(rock, A, rates));
  PetscCall(SolveWithGMG(KSPCG, A, A, rates, pressure));
  PetscCall(verify_flow_across_fault(rock, pressure));

  PetscCall(VecDestroy(&pressure));
  PetscCall(VecDestroy(&rates));
  PetscCall(MatDestroy(&A));
  PetscCall(PetscFinalize());
  return 0;
}
