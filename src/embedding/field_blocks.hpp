// Systems that store all unknowns of one field, and then all of the next.
#pragma once
#include "embedding/placement.hpp"

namespace gmg {

// The blocks divide the whole matrix, or each rank's rows. All fields have the same points, in the same order.
class FieldBlocks {
 public:
  // The blocks that a sample of the rows speaks for, if any. Collective.
  static std::optional<FieldBlocks> of(const AijRows &rows);

  // A matrix with a row for each point, which couples the points as the rows of one field do. Collective.
  OwnedMat fold(const AijRows &rows) const;
  // Puts each row at the point that its row of the folded matrix has. Collective.
  Placement unfold(const AijRows &rows, const AijRows &folded, const Placement &of_points) const;

 private:
  struct Place {
    int field;
    PetscInt point;
  };

  FieldBlocks(int fields, std::vector<PetscInt> starts) : fields_(fields), starts_(std::move(starts)) {}
  Place place_of(PetscInt row) const;
  bool suits(const AijRows &rows, const std::vector<PetscInt> &sample);

  int fields_;
  std::vector<PetscInt> starts_;  // of the stretches of rows that are divided, and their end
  int widest_ = 0;                // the field with the longest rows
};

}  // namespace gmg
