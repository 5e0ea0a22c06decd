// A linear operator in stencil storage.
#pragma once
#include "stencil/block_solver.hpp"
#include "stencil/equation_plan.hpp"
#include "stencil/fixed_points.hpp"
#include "stencil/level_operator.hpp"
#include "stencil/line_memo.hpp"
#include "stencil/setup_kernels.hpp"
#include "stencil/thinned_runs.hpp"
#include "stencil/uniform_runs.hpp"

namespace gmg {

// How an operator is stored.
struct Format {
  Storage storage = Storage::Adaptive;
  int ghost = 1;              // at least this many layers, for transfers that reach further than the stencil
  bool block_factors = true;  // of a system, whose smoother may do without them
};

// Coefficients come and go as "rows": a line with one row for each slot of the shape, holding the matrix entries.
// Stored lines differ: each block's central slot holds its row sum (see StencilRun), and the factors of the central
// block follow the shape's slots (see BlockSolver). For one field, that is the reciprocal of the diagonal.
class Operator final : public LevelOperator, public std::enable_shared_from_this<Operator> {
 public:
  Operator(const Partition &partition, const Shape &shape, Format format);

  Precision precision() const override { return lines_.precision(); }
  Format format() const { return format_; }
  const LineStore &lines() const { return lines_; }
  const BlockSolver &block_solver() const { return block_solver_; }
  // Over all ranks.
  const Diagonal &diagonal() const { return diagonal_; }

  // Scratch that set_rows() and get_rows() can work in.
  LineBuffer make_rows() const { return {layout(), lines_.slots()}; }
  // Overwrites `rows`.
  void set_rows(int j, int k, Scalar *rows, Likeness likeness = Likeness::Possible);
  void share_rows(int j, int k, int id) { lines_.share(j, k, id); }
  // Collective; call it when all owned lines are set.
  void finish();
  // Sets all owned lines by compute(j, k, rows) and finishes. Lines to which describe(j, k, memo) gives equal keys are
  // computed once.
  void build(const DescribeLine &describe, const std::function<void(int, int, Scalar *)> &compute);
  // Rounds the coefficients to float, which must hold them. Call it before prepare_products().
  void keep_single() {
    format_.storage = Storage::Single;
    lines_.keep_single();
  }
  // Speeds up products with vectors of this precision. If the operator is `symmetric`, to rounding, they take each
  // coupling to an earlier point from that point's line, and so leave nearly half of the coefficients unread.
  void prepare_products(Precision vectors, bool symmetric);
  void use_double_vectors() override { prepare_products(Precision::Double, mirrored_); }
  std::shared_ptr<Operator> by_lines() override { return shared_from_this(); }
  std::shared_ptr<LevelOperator> transpose(Precision vectors) override;
  bool mirrored() const { return mirrored_; }
  // Of a system.
  const EquationPlan &equation(int row) const { return equations_[row]; }
  std::size_t bytes() const override { return lines_.bytes() + uniform_.bytes() + fixed_.bytes(); }

  // These work on ghosts too.
  void get_rows(int j, int k, Scalar *rows) const;
  Scalar coefficient(const Point &point, int slot) const override;
  Scalar block_sum(const Point &point, const Block &block) const override { return lines_.value(point, block.first); }
  bool fixed(const Point &point, int row) const override { return fixed_run(point)[row * layout().row()]; }
  // The same of the first equation, at `first` and at the later points of its run.
  const bool *fixed_run(const Point &first) const {
    return fixed_.of_line(lines_, first[1], first[2]) + layout().at(first[0]);
  }
  // Sets a row of `mask` to 0 where equation `row` of a line is fixed, and to 1 elsewhere.
  void mask_fixed(int j, int k, int row, Scalar *mask) const;
  // The central entries of a line's block, as the sum of two rows in the precision of lines().
  void get_centre(int j, int k, const Block &block, std::byte *high, std::byte *low) const;

  void add_footprint(const Box &lines, ReadAhead &memory) const override;
  std::size_t streamed_bytes() const override;

  // The functions below take fields of dof() components on layout(), with valid ghosts.

  // One equation's residual on one run, written to consecutive elements of `out`.
  void residual(int j, int k, int run, int row, const Field &x, const Field &b, std::byte *out) const {
    const std::ptrdiff_t line = layout().line_index(j, k);
    const Kernels &kernel = kernels_for(x.precision());
    const std::ptrdiff_t at = line * x.line_bytes() + starts_[run] * size_of(x.precision());
    if (dof() > 1)
      return kernel.equation(equations_[row].on_run(run), lines_.addresses() + line, x.line(0) + at,
                             element(b.line(0) + at, row * layout().row(), x.precision()), nullptr, 0, out);
    if (const void *const *table = uniform_.tables(line, run, x.precision()); table != nullptr && *table != nullptr)
      return kernel.uniform_residual(runs_[run], *table, x.line(0) + at, b.line(0) + at, out);
    kernel.residual(thinned_.empty() ? runs_[run] : thinned_.of(lines_.id(line), run), lines_.addresses() + line,
                    x.line(0) + at, b.line(0) + at, out);
  }
  // The residual on one run of all equations, written to its place in a line.
  void residual(int j, int k, int run, const Field &x, const Field &b, std::byte *line) const {
    for (int row = 0; row < dof(); ++row)
      residual(j, k, run, row, x, b, element(line, row * layout().row() + starts_[run], x.precision()));
  }
  void residual(const Span &span, int left_out, const Field &x, const Field &b, std::byte *line) const override {
    for (int run = 0; run < 2; ++run)
      if (!has_parity(layout().first(run), span.j, span.k, left_out)) residual(span.j, span.k, run, x, b, line);
  }
  // Adds the inverse central block times a line of residuals to a line, on one run.
  void add_inverse_times(int j, int k, int run, const std::byte *residuals, std::byte *line, Precision precision) const;
  // Gauss-Seidel on one run of each line, for a scalar stencil that couples none of these points to another. The lines
  // take the two `runs` in turn.
  void relax(const LineRange &lines, const std::array<int, 2> &runs, Field &x, const Field &b, double weight,
             bool neighbours_are_zero, ReadAhead &ahead) const;

 private:
  bool can_mirror() const;
  const Kernels &kernels_for(Precision vectors) const {
    return *kernels_[static_cast<int>(vectors)][static_cast<int>(lines_.precision())];
  }
  // The sum of the rows of the slots first <= slot < last. It lasts until the next call.
  const Scalar *sum_of_slots(const void *rows, Precision precision, int first, int last) const;
  void complete_scalar_rows(Scalar *rows);
  void complete_system_rows(Scalar *rows);

  Format format_;
  BlockSolver block_solver_;
  LineStore lines_;
  mutable FixedPoints fixed_;
  std::vector<std::ptrdiff_t> row_starts_;  // of each slot in a line
  LineBuffer sums_;
  Diagonal diagonal_;
  UniformRuns uniform_;
  ThinnedRuns thinned_;
  std::vector<EquationPlan> equations_;             // of a system
  std::array<std::vector<Coupling>, 2> couplings_;  // of a scalar operator, for each run and slot
  std::array<StencilRun, 2> runs_{};                // likewise
  std::array<StencilRun, 2> centres_{};             // likewise, without the neighbours
  bool mirrored_ = false;
  std::array<std::ptrdiff_t, 2> starts_{};  // of each run in a row
  std::array<std::array<const Kernels *, 2>, 2> kernels_{};
};

}  // namespace gmg
