// The state behind a PC of type gmg, or behind a PCSHELL that was made one.
#pragma once
#include <set>

#include "setup/set_up.hpp"

namespace gmg {

void register_pc();

// Tells matrices apart, and the values that one has had.
using MatrixVersion = std::pair<PetscObjectId, PetscObjectState>;
MatrixVersion version_of(Mat matrix);

struct Preconditioner {
  Settings settings;
  bool views_slowest_mode = false;

  GridKnowledge grid;
  SetUpMemory memory;
  std::unique_ptr<Multigrid> forward;     // null before the set-up, and after one that failed
  std::unique_ptr<Multigrid> transposed;  // built when first applied
  std::vector<PCGMGGridData> grids;       // of the levels of `forward`
  MatrixVersion matrix_version;           // of the Pmat that they were built from
  std::string failure;                    // why the last set-up failed

  KSP outer = nullptr;  // while it solves with this PC
  long applications = 0;
  std::optional<bool> use_tolerates_float;  // of its last or its announced use; the next set-up expects the same
  std::set<std::string> warned;
  bool warned_of_slowness = false;  // in words that change with the rates
};

// Null for other PCs.
Preconditioner *find_preconditioner(PC pc);
// An error for other PCs.
Preconditioner &preconditioner_of(PC pc);
// With -pc_gmg_precision auto, turns the vectors to double. Collective.
void require_linear_cycle(PC pc);
// Makes the next application set up afresh.
void invalidate(PC pc);
// Prints on the standard error stream, unless this PC has done so before.
void warn_once(PC pc, const std::string &message);

// In grid.cpp. describe_program(), with the grid that the settings name.
Program program_of(PC pc);
// Whether PCSetCoordinates() reaches this PC.
void accept_coordinates(PC pc, bool accept);
// In levels.cpp. An error unless the set-up has made this level, and `coarser` more below it.
const Hierarchy &hierarchy_with(PC pc, PetscInt level, int coarser = 0);
// In options.cpp.
PetscErrorCode set_from_options(PC pc, OptionItems PetscOptionsObject);
// In view.cpp.
PetscErrorCode view(PC pc, PetscViewer viewer);

}  // namespace gmg
