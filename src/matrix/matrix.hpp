// A matrix in stencil storage, with what is derived from its values.
#pragma once
#include <cstdint>
#include <optional>

#include "matrix/product.hpp"

namespace gmg::matrix {

class Matrix {
 public:
  // Both make a zero matrix. The first is collective; the second shares the grid and stencil of `model`.
  Matrix(DM da, MPI_Comm comm);
  static std::unique_ptr<Matrix> shaped_like(const Matrix &model);
  Matrix(const Matrix &) = delete;
  Matrix &operator=(const Matrix &) = delete;

  const Layout &layout() const { return *layout_; }
  Ghosts &ghosts() const { return *ghosts_; }
  const Coefficients &coefficients() const { return coefficients_; }
  // Drops all that was derived from the values.
  Coefficients &edit() {
    ++revision_;
    product_.reset();
    distinct_.reset();
    return coefficients_;
  }
  // Grows with each edit().
  std::uint64_t revision() const { return revision_; }

  // Found on first use after an edit. Not collective.
  const DistinctLines &distinct_lines();
  // Collective. Sets y = A x, or y = z + A x unless z is null; z may be y.
  void multiply(const PetscScalar *x, const PetscScalar *z, PetscScalar *y);
  // Collective. Adds the product of the transpose with x to y.
  void add_transposed_product(const PetscScalar *x, PetscScalar *y);

 private:
  Matrix(std::shared_ptr<const Layout> layout, std::shared_ptr<Ghosts> ghosts);
  void log_product();

  std::shared_ptr<const Layout> layout_;
  std::shared_ptr<Ghosts> ghosts_;
  Coefficients coefficients_;
  std::uint64_t revision_ = 0;
  std::optional<DistinctLines> distinct_;
  std::unique_ptr<Product> product_;
};

// Calls visit(coefficient, local row, entry of `lines` in the coefficient's column) for each of `slots` at each owned
// point. line_of(slot, line) gives the coefficients of an owned line.
template <class Value, class LineOf, class Visit>
void for_couplings(const Matrix &matrix, const std::vector<int> &slots, const Lines<Value> &lines, LineOf &&line_of,
                   Visit &&visit) {
  const Layout &layout = matrix.layout();
  const int length = layout.line_length();
  const std::ptrdiff_t dof = layout.dof();
  std::vector<Entry> entries;
  entries.reserve(slots.size());
  for (const int slot : slots) entries.push_back(layout.entry(slot));
  layout.box().for_lines([&](int j, int k) {
    for (std::size_t t = 0; t < slots.size(); ++t) {
      const auto &[offset, component, column] = entries[t];
      auto *values = line_of(slots[t], layout.line_at(j, k));
      const std::ptrdiff_t row = layout.line_at(j, k) * length * dof + component;
      const std::ptrdiff_t line = matrix.ghosts().line_at(j + offset[1], k + offset[2]);
      const int shift = offset[0];
      const int begin = std::clamp(-shift, 0, length);
      const int end = std::clamp(length - shift, begin, length);
      Value *body = lines.bodies[line] + column;
      for (int i = 0; i < begin; ++i) visit(values[i], row + i * dof, lines.at(line, i + shift, column));
      for (std::ptrdiff_t i = begin; i < end; ++i) visit(values[i], row + i * dof, body[(i + shift) * dof]);
      for (int i = end; i < length; ++i) visit(values[i], row + i * dof, lines.at(line, i + shift, column));
    }
  });
}

}  // namespace gmg::matrix
