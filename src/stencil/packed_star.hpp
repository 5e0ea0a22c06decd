// A real symmetric star in a packed layout. It stores each coupling once, and its loops go over many lines at a time.
#pragma once
#include "stencil/operator.hpp"
#include "stencil/star_kernels.hpp"

namespace gmg {

// The components of a packed network are the ground, which is the row sum, and then the links to the next point along
// each axis of the grid. Links are minus the couplings; all are times the sign of the diagonal.
constexpr int kGroundComponent = 0;
constexpr int link_component(int axis) { return 1 + axis; }

class PackedStar final : public LevelOperator, public ColourKernel, public std::enable_shared_from_this<PackedStar> {
 public:
  // Whether the grid and its boxes allow this storage. The same on all ranks.
  static bool fits(const Partition &partition);
  // A field for a network, on a grid that fits.
  static Field make_network(const Partition &partition, Precision precision, Field::Unset unset);

  // `network` has valid ghosts.
  PackedStar(Field network, double diagonal_sign);
  // `op` is real and symmetric, and has all slots of a star.
  PackedStar(const Operator &op, double diagonal_sign, Precision precision);

  const Field &network() const { return network_; }
  double diagonal_sign() const { return sign_; }
  // Collective.
  Operator unpacked(Format format) const;
  std::shared_ptr<Operator> by_lines() override { return std::make_shared<Operator>(unpacked({})); }
  std::shared_ptr<LevelOperator> transpose(Precision /*vectors*/) override { return shared_from_this(); }

  Precision precision() const override { return network_.precision(); }
  Scalar coefficient(const Point &point, int slot) const override;
  Scalar block_sum(const Point &point, const Block &block) const override;
  bool fixed(const Point &point, int row) const override;

  void residual(const Span &span, int left_out, const Field &x, const Field &b, std::byte *line) const override;
  const ColourKernel *colour_kernel() const override { return this; }
  void relax(const Span &span, int parity, Field &x, const Field &b, double weight, Zeros zeros) const override;

  std::size_t bytes() const override { return network_.bytes() + inverse_.bytes(); }
  std::size_t streamed_bytes() const override { return bytes(); }

 private:
  struct WithoutInverse {};
  PackedStar(Field network, double diagonal_sign, WithoutInverse tag);
  // An element of the network, by its distance from the ground of a point.
  double stored(const Point &point, std::ptrdiff_t offset) const;
  int axes() const { return network_.components() - 1; }
  StarRun run_of(const Span &span, int run) const;
  void invert(const Span &span);
  void clear_ends(const Span &span, std::byte *values, Precision precision) const;
  void clear_margins(const Span &span, int run, std::byte *values, Precision precision) const;
  const StarKernels &kernels_for(const Field &x) const { return *kernels_[static_cast<int>(x.precision())]; }

  Field network_;
  Field inverse_;
  double sign_;
  bool has_x_ghosts_;
  std::array<std::array<StarOffsets, 2>, 2> offsets_{};  // for each parity of j, and each run
  std::array<const StarKernels *, 2> kernels_;           // for each precision of the vectors
};

}  // namespace gmg
