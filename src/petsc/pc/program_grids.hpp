// Calls the program's KSP callbacks on coarser DMDAs, as PCMG does.
#pragma once
#include <memory>

#include "input/rediscretisation.hpp"

namespace gmg {

// An error if the DMDA has no callback for the operator, or none for the right-hand side when `needs_rhs`.
std::shared_ptr<ProgramGrids> program_grids(DM da, MPI_Comm comm, bool needs_rhs);

}  // namespace gmg
