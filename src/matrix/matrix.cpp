#include "matrix/matrix.hpp"

namespace gmg::matrix {

Matrix::Matrix(DM da, MPI_Comm comm)
    : layout_(std::make_shared<Layout>(da, comm)),
      ghosts_(std::make_shared<Ghosts>(*layout_)),
      coefficients_(layout_) {}

Matrix::Matrix(std::shared_ptr<const Layout> layout, std::shared_ptr<Ghosts> ghosts)
    : layout_(std::move(layout)), ghosts_(std::move(ghosts)), coefficients_(layout_) {}

std::unique_ptr<Matrix> Matrix::shaped_like(const Matrix &model) {
  return std::unique_ptr<Matrix>(new Matrix(model.layout_, model.ghosts_));
}

const DistinctLines &Matrix::distinct_lines() {
  if (!distinct_) distinct_.emplace(coefficients_);
  return *distinct_;
}

void Matrix::multiply(const PetscScalar *x, const PetscScalar *z, PetscScalar *y) {
  if (!product_) product_ = plan_scalar_product(coefficients_, distinct_lines(), *ghosts_);
  if (!product_) product_ = plan_block_product(coefficients_, distinct_lines(), *ghosts_);
  product_->apply(ghosts_->gather(x), z, y);
  log_product();
}

void Matrix::add_transposed_product(const PetscScalar *x, PetscScalar *y) {
  const DistinctLines &distinct = distinct_lines();
  const auto first_copy = [&](int slot, std::ptrdiff_t line) {
    return coefficients_.read(slot) + distinct.first_copy(line) * layout_->line_length();
  };
  for_couplings(*this, distinct.slots, ghosts_->start_sums(y), first_copy,
                [x](PetscScalar value, std::ptrdiff_t row, PetscScalar &sum) { sum += value * x[row]; });
  ghosts_->finish_sums(y);
  log_product();
}

void Matrix::log_product() {
  check(PetscLogFlops(2.0 * static_cast<double>(distinct_lines().slots.size() * layout_->box().count())));
}

}  // namespace gmg::matrix
