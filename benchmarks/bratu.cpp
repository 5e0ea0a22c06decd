// Bratu's problem, -laplace(u) = lambda exp(u) on the unit square with u = 0 on the boundary, in 5 points scaled by
// h^2, from u = 0. Times -snes_type gmg beside PETSc's FAS and Newton with PCMG. The peers get an analytic Jacobian
// and a hand-written Gauss-Seidel sweep.
//   -size 1025  -lambda 6  -rtol 1e-8  -repeats 3
#include <petscdmda.h>
#include <petscgmg.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

namespace {

// PETSc's FAS restricts interior residuals onto boundary rows. So heavy a row keeps them from moving the boundary.
constexpr PetscReal kBoundaryScale = 1e12;

struct Bratu {
  PetscInt size = 1025;
  PetscReal lambda = 6;
  PetscReal rtol = 1e-8;
  double points_evaluated = 0;  // by residuals, on all grids

  PetscReal source(const DMDALocalInfo &info) const { return lambda / ((info.mx - 1.0) * (info.my - 1.0)); }
};

struct Solver {
  const char *name;
  std::string options;
};

struct Result {
  double seconds = HUGE_VAL;
  PetscInt iterations = 0;
  double residuals = 0;  // in evaluations on the finest grid
  PetscReal reduction = 0;
  PetscReal peak = 0;
};

bool on_boundary(const DMDALocalInfo &info, PetscInt i, PetscInt j) {
  return i == 0 || j == 0 || i == info.mx - 1 || j == info.my - 1;
}

template <class Visit>
void for_points(const DMDALocalInfo &info, Visit &&visit) {
  for (PetscInt j = info.ys; j < info.ys + info.ym; ++j)
    for (PetscInt i = info.xs; i < info.xs + info.xm; ++i) visit(i, j);
}

PetscScalar laplacian(PetscScalar **u, PetscInt i, PetscInt j) {
  return 4.0 * u[j][i] - u[j][i - 1] - u[j][i + 1] - u[j - 1][i] - u[j + 1][i];
}

PetscErrorCode residual(DMDALocalInfo *info, void *solution, void *result, void *context) {
  auto &bratu = *static_cast<Bratu *>(context);
  auto **u = static_cast<PetscScalar **>(solution);
  auto **f = static_cast<PetscScalar **>(result);
  const PetscReal source = bratu.source(*info);
  for_points(*info, [&](PetscInt i, PetscInt j) {
    f[j][i] =
        on_boundary(*info, i, j) ? kBoundaryScale * u[j][i] : laplacian(u, i, j) - source * PetscExpScalar(u[j][i]);
  });
  bratu.points_evaluated += static_cast<double>(info->mx) * info->my;
  return PetscErrorCode{};
}

// The boundary values stay zero, so their columns can be left out.
PetscErrorCode jacobian(DMDALocalInfo *info, void *solution, Mat, Mat matrix, void *context) {
  auto **u = static_cast<PetscScalar **>(solution);
  const PetscReal source = static_cast<Bratu *>(context)->source(*info);
  for (PetscInt j = info->ys; j < info->ys + info->ym; ++j)
    for (PetscInt i = info->xs; i < info->xs + info->xm; ++i) {
      const bool fixed = on_boundary(*info, i, j);
      const MatStencil columns[] = {
          {0, j, i, 0}, {0, j - 1, i, 0}, {0, j, i - 1, 0}, {0, j, i + 1, 0}, {0, j + 1, i, 0}};
      PetscScalar values[5] = {fixed ? kBoundaryScale : 4.0 - source * PetscExpScalar(u[j][i])};
      for (int n = 1; n < 5; ++n) values[n] = on_boundary(*info, columns[n].i, columns[n].j) ? 0 : -1;
      PetscCall(MatSetValuesStencil(matrix, 1, columns, fixed ? 1 : 5, columns, values, INSERT_VALUES));
    }
  PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY);
}

// Red-black on each rank, with one Newton step a point.
PetscErrorCode gauss_seidel(SNES snes, Vec solution, Vec rhs, void *context) {
  DM da = nullptr;
  DMDALocalInfo info;
  Vec local = nullptr;
  PetscInt sweeps = 0;
  PetscScalar **u = nullptr;
  PetscScalar **b = nullptr;
  PetscCall(SNESNGSGetSweeps(snes, &sweeps));
  PetscCall(SNESGetDM(snes, &da));
  PetscCall(DMDAGetLocalInfo(da, &info));
  const PetscReal source = static_cast<Bratu *>(context)->source(info);
  PetscCall(DMGetLocalVector(da, &local));
  if (rhs != nullptr) PetscCall(DMDAVecGetArrayRead(da, rhs, &b));
  for (PetscInt sweep = 0; sweep < sweeps; ++sweep) {
    PetscCall(DMGlobalToLocal(da, solution, INSERT_VALUES, local));
    PetscCall(DMDAVecGetArray(da, local, &u));
    for (const int colour : {0, 1})
      for (PetscInt j = info.ys; j < info.ys + info.ym; ++j)
        for (PetscInt i = info.xs + (info.xs + j + colour) % 2; i < info.xs + info.xm; i += 2) {
          const PetscScalar wanted = b != nullptr ? b[j][i] : 0.0;
          if (on_boundary(info, i, j)) {
            u[j][i] = wanted / kBoundaryScale;
            continue;
          }
          const PetscScalar heat = source * PetscExpScalar(u[j][i]);
          u[j][i] -= (laplacian(u, i, j) - heat - wanted) / (4.0 - heat);
        }
    PetscCall(DMDAVecRestoreArray(da, local, &u));
    PetscCall(DMLocalToGlobal(da, local, INSERT_VALUES, solution));
  }
  if (rhs != nullptr) PetscCall(DMDAVecRestoreArrayRead(da, rhs, &b));
  return DMRestoreLocalVector(da, &local);
}

// The peers coarsen to 9 x 9 points, or as far as DMDA can.
std::vector<Solver> solvers(PetscInt size) {
  int count = 1;
  for (; size % 2 == 1 && size > 9; size = size / 2 + 1) ++count;
  const std::string levels = std::to_string(count);
  const std::string fas = "-snes_type fas -snes_fas_levels " + levels +
                          " -fas_levels_snes_type ngs -fas_levels_snes_norm_schedule none -fas_levels_snes_max_it 1"
                          " -fas_coarse_snes_type newtonls -fas_coarse_pc_type redundant -fas_coarse_ksp_type preonly";
  const std::string newton = "-snes_type newtonls -snes_linesearch_type basic -pc_type mg -pc_mg_levels " + levels +
                             " -mg_levels_ksp_type richardson -mg_levels_pc_type sor -mg_levels_ksp_max_it 1";
  return {{"gmg", "-snes_type gmg"},
          {"FAS, V-cycles", fas + " -fas_levels_snes_ngs_sweeps 2"},
          {"FAS, full", fas + " -fas_levels_snes_ngs_sweeps 2 -snes_fas_type full"},
          {"Newton, PCMG in CG", newton + " -ksp_type cg -snes_ksp_ew"},
          {"Newton, one full PCMG cycle a step", newton + " -ksp_type preonly -pc_mg_type full"}};
}

// The time covers set-up and solve, but not the making of the finest grid.
PetscErrorCode run(Bratu bratu, const Solver &solver, Result &best) {
  PetscOptions options = nullptr;
  DM da = nullptr;
  SNES snes = nullptr;
  Vec u = nullptr;
  Vec f = nullptr;
  PetscCall(PetscOptionsCreate(&options));
  PetscCall(PetscOptionsInsertString(options, solver.options.c_str()));
  PetscCall(PetscOptionsPush(options));
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, bratu.size,
                         bratu.size, PETSC_DECIDE, PETSC_DECIDE, 1, 1, nullptr, nullptr, &da));
  PetscCall(DMSetUp(da));
  PetscCall(DMCreateGlobalVector(da, &u));
  PetscCall(VecDuplicate(u, &f));
  PetscCall(SNESCreate(PETSC_COMM_WORLD, &snes));
  PetscCall(SNESSetDM(snes, da));
  PetscCall(DMDASNESSetFunctionLocal(da, INSERT_VALUES, residual, &bratu));
  PetscCall(DMDASNESSetJacobianLocal(da, jacobian, &bratu));
  PetscCall(SNESSetNGS(snes, gauss_seidel, &bratu));
  PetscCall(SNESSetTolerances(snes, 0, bratu.rtol, 0, 50, 100000));
  PetscReal first = 0;
  PetscCall(SNESComputeFunction(snes, u, f));
  PetscCall(VecNorm(f, NORM_2, &first));

  bratu.points_evaluated = 0;
  const double start = MPI_Wtime();
  PetscCall(SNESSetFromOptions(snes));
  PetscCall(SNESSolve(snes, nullptr, u));
  Result result;
  result.seconds = MPI_Wtime() - start;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &result.seconds, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  result.residuals = bratu.points_evaluated / bratu.size / bratu.size;

  PetscCall(SNESGetIterationNumber(snes, &result.iterations));
  PetscCall(SNESComputeFunction(snes, u, f));
  PetscCall(VecNorm(f, NORM_2, &result.reduction));
  PetscCall(VecNorm(u, NORM_INFINITY, &result.peak));
  result.reduction /= first;
  if (result.reduction <= bratu.rtol && result.seconds < best.seconds) best = result;
  PetscCall(SNESDestroy(&snes));
  PetscCall(VecDestroy(&f));
  PetscCall(VecDestroy(&u));
  PetscCall(DMDestroy(&da));
  PetscCall(PetscOptionsPop());
  return PetscOptionsDestroy(&options);
}

}  // namespace

int main(int argc, char **argv) {
  Bratu bratu;
  PetscInt repeats = 3;
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(PCGMGRegister());
  PetscCall(PetscOptionsGetInt(nullptr, nullptr, "-size", &bratu.size, nullptr));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-lambda", &bratu.lambda, nullptr));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-rtol", &bratu.rtol, nullptr));
  PetscCall(PetscOptionsGetInt(nullptr, nullptr, "-repeats", &repeats, nullptr));
  PetscCheck(bratu.size >= 3 && repeats >= 1, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE,
             "-size must be at least 3, and -repeats at least 1");

  const std::vector<Solver> all = solvers(bratu.size);
  std::vector<Result> results(all.size());
  for (PetscInt repeat = 0; repeat < repeats; ++repeat)
    for (std::size_t n = 0; n < all.size(); ++n) PetscCall(run(bratu, all[n], results[n]));

  PetscCall(
      PetscPrintf(PETSC_COMM_WORLD,
                  "Bratu, %d x %d, lambda %g, to %g; best of %d. A solver that misses the tolerance has time inf.\n\n"
                  "| Solver | Seconds | Times gmg's | Iterations | Residuals | Reduction | max u |\n"
                  "|---|---|---|---|---|---|---|\n",
                  int(bratu.size), int(bratu.size), double(bratu.lambda), double(bratu.rtol), int(repeats)));
  for (std::size_t n = 0; n < all.size(); ++n) {
    const Result &result = results[n];
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "| %s | %.3f | %.1f | %d | %.0f | %.1e | %.8f |\n", all[n].name,
                          result.seconds, result.seconds / results[0].seconds, int(result.iterations), result.residuals,
                          double(result.reduction), double(result.peak)));
  }
  PetscCall(PetscFinalize());
  return std::isfinite(results[0].seconds) ? 0 : 1;
}
