// Where the rows of a matrix lie on a grid.
#pragma once
#include <map>

#include "embedding/placed_rows.hpp"
#include "embedding/verify.hpp"
#include "stencil/operator.hpp"

namespace gmg {

// Carries the program's matrix and vectors to a partition of the grid. Unknowns of the grid that no row lies on have an
// identity row, and the value zero. Everything here is collective.
class Embedding {
 public:
  // The rows are the unknowns of the DMDA, in its order.
  Embedding(DM da, MPI_Comm comm);
  // The rows have no grid, for the reason given, and are held as they are: as one line of points, of dimension 0.
  Embedding(const AijRows &rows, std::string why);
  // Throws a Misfit if verify() does, or if two rows share a site.
  Embedding(const AijRows &rows, Placement placement);

  const Partition &partition() const { return partition_; }
  int fields() const { return fields_; }
  int dimension() const { return dimension_; }
  // The length of a natural array: see Field.
  PetscInt unknowns() const { return static_cast<PetscInt>(partition_.box().count()) * fields_; }
  // That of this rank's part of the program's vectors.
  PetscInt rows() const { return placement_ ? static_cast<PetscInt>(placement_->sites.size()) : unknowns(); }
  // Whether the program's vectors are natural arrays as they stand, on all ranks.
  bool in_place() const { return in_place_; }
  // Whether the matrix has no grid, and is only small enough for the coarsest level's solver.
  bool arbitrary() const { return placement_ && placement_->arbitrary; }
  // Which grid it is, and how it was found.
  const std::string &description() const { return description_; }

  // Between this rank's part of one of the program's vectors and a natural array.
  // Unknowns without a row are zero, or are taken from the natural array `vacant`.
  void to_grid(const Scalar *rows, Scalar *natural, const Scalar *vacant = nullptr) const;
  void from_grid(const Scalar *natural, Scalar *rows) const;

  // These are not for a DMDA's own matrix.

  const Placement &placement() const { return *placement_; }
  const Shape &shape() const { return fit_->shape; }
  // Verifies the embedding for another matrix, or for new values. It is kept, and the result is true, if the rows are
  // owned as before and the stencil has not grown. Rows without a grid are not searched again.
  bool refit(const AijRows &rows);
  // The matrix must have the values that were last verified.
  Operator read(const AijRows &rows, Format format) const;

 private:
  static constexpr PetscInt kNoRow = -1;
  static constexpr PetscInt kElsewhere = -2;

  // kNoRow if it is not in this rank's box.
  PetscInt unknown_at(Site site) const;
  bool rows_jump_about() const;
  void route_rows(const AijRows &rows);

  std::optional<Fit> fit_;
  Partition partition_;
  int fields_ = 1;
  int dimension_ = 1;
  bool in_place_ = true;
  std::string description_;
  std::optional<Placement> placement_;

  // The rest is empty if the rows are in place.
  LargeVector<PetscInt> row_at_;                     // for each unknown its local row, kNoRow or kElsewhere
  std::map<int, std::vector<PetscInt>> departures_;  // local rows, by the other rank that has their unknown
  std::vector<PetscInt> arrivals_;                   // unknowns of other ranks' rows, in the order of delivery
  OwnedSF moves_;                                    // attaches those to their rows; null if no rank has any
};

}  // namespace gmg
