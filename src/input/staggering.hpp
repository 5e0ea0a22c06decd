// Systems [A G; B -C] whose velocities lie on the faces of cells, and whose pressure lies in the cells.
#pragma once
#include <optional>
#include <string>

#include "stencil/operator.hpp"
#include "stencil/row_values.hpp"

namespace gmg {

// The velocity across one axis. A cell has one of its two faces at its own point, and the other `step` from there.
struct FaceField {
  int field;
  Point step;

  int axis() const { return axis_of(step); }
};

// Fields that are neither, such as a temperature, are smoothed and coarsened like velocities without a pressure.
struct Staggering {
  int pressure;
  std::vector<FaceField> faces;  // two or three

  // Where each field lies, for the view.
  std::string describe() const;
};

// The pressure is the field whose equation takes one difference along each axis, each of another field, and whose own
// difference enters those fields' equations.
std::optional<Staggering> find_staggering(const Operator &op);

// Each axis's share of the entries of B, which goes with the inverse width of the cells. Collective.
std::array<double, 3> divergence_shares(const LevelOperator &op, const Staggering &staggering);

// Factors on the rows that make the diagonal of A positive, and B the transpose of G. Nothing, on every rank, if all
// would be 1. Throws UnsuitableOperator if a velocity has no diagonal. Collective.
std::optional<RowFactors> saddle_point_scale(const Operator &op, const Staggering &staggering);

}  // namespace gmg
