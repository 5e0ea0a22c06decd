#include "transfer/matrix_transfer.hpp"

#include "support/reduce.hpp"

namespace gmg {
namespace {

OwnedMat copy_of(Mat matrix) {
  OwnedMat copy;
  check(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, copy.out()));
  return copy;
}

}  // namespace

OwnedMat transpose_of(Mat matrix) {
  OwnedMat transpose;
  check(MatTranspose(matrix, MAT_INITIAL_MATRIX, transpose.out()));
  return transpose;
}

MatrixTransfer::MatrixTransfer(LineLayout fine, int dof, Precision precision, OwnedMat interpolation,
                               OwnedMat restriction)
    : layout_(std::move(fine)),
      dof_(dof),
      precision_(precision),
      interpolation_(std::move(interpolation)),
      restriction_(std::move(restriction)),
      fine_values_(layout_.box().count() * dof),
      line_(static_cast<std::size_t>(layout_.box().extent(0)) * dof) {
  check(MatCreateVecs(interpolation_, coarse_.out(), fine_.out()));
  check(VecReplaceArray(fine_, nullptr));
  double entries = 0;
  for (Mat matrix : {interpolation_.get(), restriction_.get()}) {
    MatInfo info;
    check(MatGetInfo(matrix, MAT_LOCAL, &info));
    entries += info.nz_used;
  }
  bytes_ =
      static_cast<std::size_t>(entries) * (sizeof(Scalar) + sizeof(PetscInt)) + fine_values_.size() * sizeof(Scalar);
  work_ = reduced(layout_.partition().comm(), MPI_SUM, entries) / (layout_.partition().points() * dof);
}

Scalar *MatrixTransfer::natural_line(int j, int k) {
  return fine_values_.data() + layout_.box().index({layout_.box().begin[0], j, k}) * dof_;
}

void MatrixTransfer::restrict_span(const Span &span, const std::byte *residual, int solved) {
  Scalar *values = natural_line(span.j, span.k);
  collect_line(layout_, dof_, residual, precision_, 1, values);
  for (int i = 0; i < layout_.box().extent(0); ++i)
    if (has_parity(layout_.first(0) + i, span.j, span.k, solved))
      std::fill_n(values + std::ptrdiff_t{i} * dof_, dof_, Scalar{});
}

void MatrixTransfer::finish_restriction(Field &coarse) {
  check(VecPlaceArray(fine_, fine_values_.data()));
  check(MatMult(restriction_, fine_, coarse_));
  check(VecResetArray(fine_));
  coarse.read(VecReader(coarse_).data());
}

void MatrixTransfer::start_interpolation(const Field &coarse) {
  coarse.write(VecWriter(coarse_).data());
  check(VecPlaceArray(fine_, fine_values_.data()));
  check(MatMult(interpolation_, coarse_, fine_));
  check(VecResetArray(fine_));
}

void MatrixTransfer::interpolate_span(const Span &span, Field &fine, int /*overwritten*/) {
  collect_line(layout_, dof_, fine.line(span), precision_, 1, line_.data());
  std::transform(line_.begin(), line_.end(), natural_line(span.j, span.k), line_.begin(), std::plus<>());
  deal_line(layout_, dof_, line_.data(), 1, fine.line(span), precision_);
}

OwnedMat MatrixTransfer::interpolation_matrix() const { return copy_of(interpolation_); }

OwnedMat MatrixTransfer::restriction_matrix() const { return copy_of(restriction_); }

std::unique_ptr<Transfer> MatrixTransfer::copy(Precision vectors, bool transposed) const {
  return std::make_unique<MatrixTransfer>(layout_, dof_, vectors,
                                          transposed ? transpose_of(restriction_) : OwnedMat::share(interpolation_),
                                          transposed ? transpose_of(interpolation_) : OwnedMat::share(restriction_));
}

}  // namespace gmg
