// What the program has given its PC.
#pragma once
#include <memory>

#include "embedding/find_embedding.hpp"
#include "input/rediscretisation.hpp"
#include "input/statistics.hpp"
#include "support/option_names.hpp"

namespace gmg {

// The PC holds the references to these objects. Only a set-up may use `matrix` and `da`, which the PC can let go of.
struct Program {
  PC pc = nullptr;
  MPI_Comm comm = MPI_COMM_NULL;
  OptionScope options;
  Mat matrix = nullptr;
  DM da = nullptr;  // null unless the matrix acts on a DMDA's own vectors
  std::shared_ptr<const Embedding> embedding;
  Geometry geometry;
  std::shared_ptr<ProgramGrids> grids;  // if it is to rediscretise
};

// What a PC knows about the grid of matrices that are no DMDA's own.
struct GridKnowledge {
  GridHints hints;
  std::shared_ptr<Embedding> last;  // of the set-up before
};

// The DMDA of the PC, or else of its matrices, whose vectors the matrix acts on; null if there is none. Collective.
DM dmda_of(PC pc);

// The grid is that DMDA; or the last one, while it fits; or it is found. Collective.
Program describe_program(PC pc, GridKnowledge &knowledge);

// `matrix` as it acts on the grid: on any vector that holds a natural array, and as the identity on unknowns without a
// row. It has the null space of `matrix`, which may be a shell that needs the DMDA's own vectors. Collective.
OwnedMat on_plain_vectors(const Program &program, Mat matrix);

}  // namespace gmg
