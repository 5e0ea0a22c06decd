// What the PC does before and after a solve by the Krylov method that applies it.
#pragma once
#include <petscksp.h>

namespace gmg {

// With -pc_gmg_precision auto, turns the vectors to double unless this KSP tolerates float. Collective.
void fit_precision(PC pc, KSP ksp);
// The PC's presolve method. It settles all that depends on the Krylov method, and has the solve's outcome checked.
PetscErrorCode prepare_solve(PC pc, KSP ksp, Vec b, Vec x);

// Tells the KSP's PC, if that is ours, what method its next set-up is for.
void announce_solve(KSP ksp);

// Whether the method takes norms of its iterates, and so sees an Inf or a NaN in them.
bool tests_norms(KSP ksp);

}  // namespace gmg
