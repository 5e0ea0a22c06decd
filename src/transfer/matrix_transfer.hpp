// A transfer by PETSc matrices: a user's own, or one for coarsening factors beyond 2.
#pragma once
#include <vector>

#include "transfer/transfer.hpp"

namespace gmg {

class MatrixTransfer : public Transfer {
 public:
  MatrixTransfer(LineLayout fine, int dof, Precision precision, OwnedMat interpolation, OwnedMat restriction);

  void start_restriction() override {}
  void restrict_span(const Span &span, const std::byte *residual, int solved) override;
  void finish_restriction(Field &coarse) override;
  void start_interpolation(const Field &coarse) override;
  void interpolate_span(const Span &span, Field &fine, int overwritten) override;

  OwnedMat interpolation_matrix() const override;
  OwnedMat restriction_matrix() const override;
  std::unique_ptr<Transfer> copy(Precision vectors, bool transposed) const override;
  std::size_t bytes() const override { return bytes_; }
  double work() const override { return work_; }

 private:
  Scalar *natural_line(int j, int k);

  LineLayout layout_;
  int dof_;
  Precision precision_;
  OwnedMat interpolation_;
  OwnedMat restriction_;
  std::vector<Scalar> fine_values_;
  OwnedVec fine_;  // a view of fine_values_
  OwnedVec coarse_;
  std::vector<Scalar> line_;
  std::size_t bytes_ = 0;
  double work_ = 0;
};

OwnedMat transpose_of(Mat matrix);

}  // namespace gmg
