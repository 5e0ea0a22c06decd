// A linear operator in stencil storage.
#pragma once
#include <limits>

#include "stencil/kernels.hpp"
#include "stencil/line_store.hpp"
#include "stencil/shape.hpp"

namespace gmg {

// How an operator is stored.
struct Format {
  Storage storage = Storage::Adaptive;
  int ghost = 1;  // at least this many layers, for transfers that reach further than the stencil
};

// What was seen on the diagonal, over all ranks.
struct Diagonal {
  double smallest = std::numeric_limits<double>::infinity();  // of the nonzero magnitudes
  double largest = 0;
  bool singular_block = false;
  bool not_finite = false;  // anywhere in the operator
};

// Coefficients come and go as "rows": a line with one row for each slot of the shape, holding the matrix entries.
// Stored lines differ: each block's central slot holds its row sum (see StencilRun), and the inverse of the central
// block follows the shape's slots.
class Operator {
 public:
  Operator(const Partition &partition, Shape shape, Format format);

  const Layout &layout() const { return lines_.layout(); }
  const Partition &partition() const { return layout().partition(); }
  const Box &box() const { return layout().box(); }
  const Shape &shape() const { return shape_; }
  int dof() const { return shape_.dof(); }
  Format format() const { return format_; }
  const LineStore &lines() const { return lines_; }
  const Diagonal &diagonal() const { return diagonal_; }

  // Scratch that set_rows() and get_rows() can work in.
  Line make_rows() const { return {layout(), lines_.slots()}; }
  // Overwrites `rows`.
  void set_rows(int j, int k, Scalar *rows);
  void share_rows(int j, int k, int id) { lines_.share(j, k, id); }
  // Collective; call it when all owned lines are set.
  void finish();
  // Sets all owned lines by compute(j, k, rows) and finishes. Lines to which describe(j, k, memo) gives equal keys are
  // computed once.
  void build(const std::function<void(int, int, LineMemo &)> &describe,
             const std::function<void(int, int, Scalar *)> &compute);

  // These work on ghosts too.
  void get_rows(int j, int k, Scalar *rows) const;
  Scalar coefficient(const Point &point, int slot) const;
  // Couplings this small against their equation count as none when points are classified. The Jacobians that PETSc
  // forms by finite differences have such noise in the zeros of their blocks.
  double noise() const { return dof() == 1 ? 0 : 1e-6; }
  // Whether this equation has no entry but its diagonal, as on a Dirichlet boundary or in a mask.
  bool uncoupled(const Point &point, int row) const;
  // Sets mask[i] to 0 along a row of `rows` where equation `row` is uncoupled, and to 1 elsewhere.
  void mark_coupled(const Scalar *rows, int row, Scalar *mask) const;

  // The functions below take fields of dof() components on layout(), with valid ghosts.

  // One equation's residual on one run, written to consecutive elements of `out`.
  void residual(int j, int k, int run, int row, const Field &x, const Field &b, std::byte *out) const;
  // The residual on one run of all equations, written to its place in a line.
  void residual(int j, int k, int run, const Field &x, const Field &b, std::byte *line) const;
  // Adds the inverse central block times a line of residuals to a line, on one run.
  void add_inverse_times(int j, int k, int run, const std::byte *residuals, std::byte *line, Precision precision) const;
  // Gauss-Seidel on one run of a scalar stencil that does not couple the run to itself.
  void relax(int j, int k, int run, Field &x, const Field &b, double weight, bool neighbours_are_zero) const;

 private:
  StencilRun stencil_run(int j, int k, int run, int row, int column, const Field &x, const void *b) const;
  void invert_centres(Scalar *rows);
  void invert_blocks(Scalar *rows);

  Shape shape_;
  Format format_;
  LineStore lines_;
  Diagonal diagonal_;
  std::array<std::vector<std::ptrdiff_t>, 2> offsets_;  // in a field, to each slot's neighbour, for each run
  std::array<std::ptrdiff_t, 2> starts_{};              // of each run in a row
  std::array<StencilRun, 2> scalar_runs_{};             // all but the addresses, if there is one component
  std::array<std::array<const Kernels *, 2>, 2> kernels_{};
};

}  // namespace gmg
