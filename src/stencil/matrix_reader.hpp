// Reading matrices into stencil storage. All of this is collective.
#pragma once
#include <petscmat.h>

#include "stencil/operator.hpp"

namespace gmg {

// The grid that a matrix acts on. The caller has checked that sizes and ownership agree.
struct MatrixGrid {
  Partition partition;
  int dof;
  int width;  // couplings may reach this far along each axis
};

// Reads any matrix that gives its rows; AIJ in place, others through a copy. The shape is that of the nonzero values.
Operator read_rows(Mat matrix, const MatrixGrid &grid, Format format);

// Coefficients that are already arranged by entry and x-line.
struct LineSource {
  std::vector<Entry> entries;
  // For each entry, a pointer to the line's values in natural order.
  std::function<void(int j, int k, const Scalar **values)> line;
  // Equal for identical lines.
  std::function<int(int j, int k)> line_id;
};

Operator read_lines(const LineSource &source, const MatrixGrid &grid, Format format);

// A set of the entries that a grid allows, which ranks can unite.
class EntrySet {
 public:
  explicit EntrySet(const MatrixGrid &grid);

  int index_of(const Entry &entry) const {
    return static_cast<int>(offsets_.index(entry.offset) * dof_ + entry.row) * dof_ + entry.column;
  }
  bool allows(const Point &offset) const { return offsets_.contains(offset); }
  void insert(int index) { members_[index] = 1; }
  // The entries that any rank has.
  Shape united();

 private:
  MPI_Comm comm_;
  int dof_;
  Box offsets_;
  std::vector<int> members_;
};

}  // namespace gmg
