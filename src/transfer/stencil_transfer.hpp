// The transfer whose entries are Weights.
#pragma once
#include <optional>

#include "transfer/image_transfer.hpp"
#include "transfer/weights.hpp"

namespace gmg {

class StencilTransfer : public ImageTransfer {
 public:
  StencilTransfer(Coarsening coarsening, SharedWeights interpolation, SharedWeights restriction, Partition coarse,
                  int dof, Precision precision);

  void restrict_span(const Span &span, const std::byte *residual, int solved) override;
  void interpolate_span(const Span &span, Field &fine, int overwritten) override;

  void add_footprint(const Box &lines, ReadAhead &memory) const override;

  OwnedMat interpolation_matrix() const override;
  OwnedMat restriction_matrix() const override;
  std::unique_ptr<Transfer> copy(Precision vectors, bool transposed) const override;
  std::size_t bytes() const override;
  double work() const override;

 private:
  struct Term {
    Point offset;
    int index;  // in Weights::offsets
  };
  // For each parity of a fine line, the weights that reach it, sorted by coarse line.
  using Terms = std::array<std::vector<Term>, 4>;

  // One call of the kernel, with positions in bytes from the starts of lines.
  struct Sum {
    struct Part {
      int j;  // of the weight's offset
      int k;
      std::ptrdiff_t weight;
      std::ptrdiff_t value;
    };
    int count;
    std::ptrdiff_t target;
    std::vector<Part> parts;
  };
  // For each parity of a fine line. They are planned anew when other points are to be left out.
  struct Sums {
    std::optional<int> left_out;
    std::array<std::vector<Sum>, 4> by_line;
  };
  using Plan = std::vector<Sum> (StencilTransfer::*)(int j, int k, int left_out) const;

  const std::vector<Sum> &planned(Sums &sums, Plan plan, const Span &span, int left_out);
  std::vector<Sum> plan_restriction(int j, int k, int solved) const;
  std::vector<Sum> plan_interpolation(int j, int k, int overwritten) const;
  std::pair<int, int> reached_run(int run) const;
  Terms terms_by_line(const Weights &weights) const;
  const std::vector<Term> &terms_of(const Terms &terms, int j, int k) const { return terms[2 * (k & 1) + (j & 1)]; }
  // The coarse index from which fine index `index` is at `offset`.
  int coarse_index(int axis, int index, int offset) const { return (index - offset) >> (coarsening_.factor[axis] - 1); }
  OwnedMat matrix_of(const Weights &weights, const Terms &terms) const;

  Coarsening coarsening_;
  SharedWeights interpolation_;
  SharedWeights restriction_;
  Terms interpolation_terms_;
  Terms restriction_terms_;
  const Kernels &interpolation_kernels_;
  const Kernels &restriction_kernels_;
  Sums restriction_sums_;
  Sums interpolation_sums_;
  std::vector<ProductTerm> products_;
  int left_out_ = kNoParity;  // by the last line, and so most likely by the next
};

}  // namespace gmg
