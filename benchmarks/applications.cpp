// Races gmg and BoomerAMG on operators that are no symmetric stars, and prints lines of JSON for run.py.
#include "support/applications.hpp"
#include "footprint.hpp"
#include "support/aij_rows.hpp"
#include "support/circuit.hpp"
#include "support/draw.hpp"
#include "support/elements.hpp"
#include "support/flow.hpp"

namespace gmg::benchmark {
namespace {

constexpr const char *kHelp =
    "  -measure <solvers or footprint>\n"
    "  -problem <trilinear, quadratic, convection, reservoir or stokes>\n  -n <points on an axis>\n";

// Without the zeros that a DMDA stores, and without the DMDA.
OwnedMat nonzeros_of(const test::System &system) {
  const AijRows rows(system.matrix);
  AijBuilder builder;
  for (PetscInt row = 0; row < rows.count(); ++row) {
    rows.for_entries(row, [&](PetscInt column, PetscScalar value) {
      if (value != PetscScalar{}) builder.add(column, value);
    });
    builder.end_row();
  }
  return builder.build(rows.comm(), rows.count(), 1);
}

OwnedMat elements(const test::Elements &kind, int n) {
  const int cells = (n - 1) / kind.degree;
  return nonzeros_of({kind.grid({cells, cells, cells}), kind.equations()});
}

// Thin layers of uneven rock, cut by sealing faults and tapped by wells that each have a row of their own.
OwnedMat reservoir(int n) {
  const Box box{{}, {n, n, n / 2}};
  const auto rock = [](const Point &cell) {
    return std::pow(100, test::noise({cell[0] / 3, cell[1] / 3, cell[2]}, 1));
  };
  const auto block = [](const Point &cell) { return (2 * cell[0] + cell[1] + cell[2]) / 29; };
  test::Circuit circuit = test::Circuit::of_cells(box.end, [&](const Point &cell, int axis) {
    const Point next = cell + unit_step(axis);
    return (axis == 2 ? 10 : 1) * (block(cell) != block(next) ? 1e-5 : 1) * 2 / (1 / rock(cell) + 1 / rock(next));
  });
  for (int well = 1; well < 5; ++well) {
    const int row = circuit.add_node();
    for (Point cell{well * n / 5, well * well * n / 17, 0}; box.contains(cell); ++cell[2])
      circuit.conduct(row, static_cast<int>(box.index(cell)), rock(cell));
    circuit.ground(row, 1);
  }
  return circuit.matrix();
}

// A ball a hundred times as viscous as the fluid, in a box with free slip, on a DMStag.
System stokes(int n) {
  test::Flow flow({n, n, n});
  flow.walls.fill(test::Flow::Walls::FreeSlip);
  flow.viscosity = test::ball({0.45, 0.52, 0.6}, 0.17, 100);
  const test::FlowSystem posed(flow);
  System system(OwnedMat::share(posed.matrix), KSPGMRES);
  DM stag = nullptr;
  check(MatGetDM(posed.matrix, &stag));
  system.da = OwnedDM::share(stag);
  check(VecCopy(posed.b, system.b));
  return system;
}

// The diagonal that selfp forms stands for the Schur complement. On the velocities BoomerAMG is slower than PCMG.
Contender schur_method(const System &system, int n) {
  int levels = 1;
  for (; n % 2 == 0 && n > 6; n /= 2) ++levels;
  const std::string options = text(
      "-ksp_gmres_restart 100 -pc_type fieldsplit -pc_fieldsplit_type schur -pc_fieldsplit_schur_fact_type upper "
      "-pc_fieldsplit_schur_precondition selfp -fieldsplit_element_ksp_type preonly -fieldsplit_element_pc_type jacobi "
      "-fieldsplit_face_ksp_type preonly -fieldsplit_face_pc_type mg -fieldsplit_face_pc_mg_galerkin "
      "-fieldsplit_face_pc_mg_levels ",
      levels);
  return {"fieldsplit",
          {by_options(system, "Schur, PCMG with Chebyshev", options),
           by_options(
               system, "Schur, PCMG with SOR",
               options + " -fieldsplit_face_mg_levels_ksp_type richardson -fieldsplit_face_mg_levels_ksp_max_it 1")}};
}

System pose(const std::string &name, int n) {
  if (name == "trilinear") return {elements({1, {2.5, 2.5, 2.5}}, n), KSPCG};
  if (name == "quadratic") return {elements({2}, n), KSPCG};
  if (name == "convection") return {nonzeros_of(test::System(test::closed_flow({n, n, n}, 1000, 2.5))), KSPGMRES};
  if (name == "reservoir") return {reservoir(n), KSPCG};
  if (name == "stokes") return stokes(n);
  throw Error(PETSC_ERR_ARG_UNKNOWN_TYPE, text("The options are:\n", kHelp));
}

void measure() {
  const std::string what = word_option("-measure", "solvers");
  if (what != "solvers" && what != "footprint")
    throw Error(PETSC_ERR_ARG_UNKNOWN_TYPE, text("The options are:\n", kHelp));
  const std::string name = word_option("-problem", "");
  const int n = count_option("-n", 49);
  const System system = pose(name, n);
  if (what == "footprint") return measure_footprint(system);
  keep_heap_warm(5e8 / test::world_size());
  race({"gmg", {drop_in(system)}});
  if (name == "stokes") return race(schur_method(system, n));
#ifdef PETSCGMG_HAVE_HYPRE
  Contender peer = boomeramg(system);
  peer.variants.push_back(by_options(system, "defaults", "-pc_type hypre"));
  race(peer);
#endif
}

}  // namespace
}  // namespace gmg::benchmark

int main(int argc, char **argv) {
  return gmg::benchmark::run_program(argc, argv, gmg::benchmark::kHelp, gmg::benchmark::measure);
}
