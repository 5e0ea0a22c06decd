// Operators and matrices made from an operator. All of these are collective.
#pragma once
#include <optional>

#include "stencil/operator.hpp"
#include "stencil/row_values.hpp"
#include "support/handle.hpp"

namespace gmg {

// The same operator with another ownership or format.
Operator moved(const Operator &op, const Partition &partition, Format format);

// A fixed equation whose column the program has kept is not fixed in the transpose, unless that column is left out.
enum class FixedRows : std::uint8_t { Transpose, StayFixed };

Operator transposed(const Operator &op, FixedRows fixed_rows = FixedRows::Transpose);

// Each equation times `factor`, and times its own of `row_factors` if there are any.
Operator scaled(const Operator &op, double factor, const RowFactors *row_factors, Format format);

// Entries that `shape` has no slot for go to the centre of their block, if it has that. Then comes edit(j, k, rows) on
// each line to which `describe` gives a new key.
Operator reshaped(const Operator &op, const Shape &shape, const DescribeLine &describe,
                  const std::function<void(int, int, Scalar *)> &edit, const std::optional<Format> &format = {});
Operator reshaped(const Operator &op, const Shape &shape);

// Removes the slots that are zero everywhere, and those beyond a scalar operator's star that are under this share of
// the diagonal.
void drop_empty_slots(Operator &op, double negligible = 0);

// Coarse points that no fine point is interpolated from have empty rows, which PETSc's solvers cannot tolerate.
enum class EmptyRows : std::uint8_t { Keep, UnitDiagonal };

// An AIJ matrix, numbered by Partition::number_of, on `comm`: the partition's communicator or its active ranks.
OwnedMat as_matrix(const LevelOperator &op, MPI_Comm comm, EmptyRows empty_rows = EmptyRows::Keep);

}  // namespace gmg
