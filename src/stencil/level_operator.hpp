// What a cycle, and whoever looks at its levels, asks of an operator in any storage.
#pragma once
#include "stencil/field.hpp"
#include "stencil/shape.hpp"

namespace gmg {

class Operator;

// The values of x that count as zero in a half-sweep, whatever they are.
enum class Zeros : std::uint8_t { None, OwnColour, BothColours };

// Gauss-Seidel on the points of one parity of a span.
class ColourKernel {
 public:
  virtual void relax(const Span &span, int parity, Field &x, const Field &b, double weight, Zeros zeros) const = 0;

 protected:
  ~ColourKernel() = default;
};

class LevelOperator {
 public:
  virtual ~LevelOperator() = default;

  // Of the fields that it acts on.
  const LineLayout &layout() const { return layout_; }
  const Partition &partition() const { return layout_.partition(); }
  const Box &box() const { return layout_.box(); }
  const Shape &shape() const { return shape_; }
  int dof() const { return shape_.dof(); }

  // Of the coefficients on this rank.
  virtual Precision precision() const = 0;
  // These work on owned points at least.
  virtual Scalar coefficient(const Point &point, int slot) const = 0;
  // The sum of a block's coefficients, which is exactly 0 if it was so but for rounding.
  virtual Scalar block_sum(const Point &point, const Block &block) const = 0;
  // Whether this equation has no entry but its diagonal, as on a Dirichlet boundary or in a mask: see FixedPoints.
  virtual bool fixed(const Point &point, int row) const = 0;
  // Whether it lacks that too, as at a coarse point that no fine point is interpolated from.
  bool empty(const Point &point, int row) const {
    return fixed(point, row) && coefficient(point, shape_.first(row, row)) == Scalar{};
  }

  // Writes b - A x on a span to its places in `line`, whose margins are zero and stay so. Points of parity `left_out`
  // may be skipped. x has valid ghosts.
  virtual void residual(const Span &span, int left_out, const Field &x, const Field &b, std::byte *line) const = 0;

  // A storage that is made for red-black sweeps has its own kernel for them. Other smoothers work by_lines().
  virtual const ColourKernel *colour_kernel() const { return nullptr; }

  // These are for an operator that a shared_ptr holds, and return that one where it serves. Collective.
  virtual std::shared_ptr<Operator> by_lines() = 0;
  virtual std::shared_ptr<LevelOperator> transpose(Precision vectors) = 0;
  // Prepares products for vectors in double, where they were prepared for float.
  virtual void use_double_vectors() {}

  virtual std::size_t bytes() const = 0;
  // Adds the coefficients that products on some owned lines of a plane read, if they may be out of the cache.
  virtual void add_footprint(const Box & /*lines*/, ReadAhead & /*memory*/) const {}
  // The bytes of those that all owned lines read.
  virtual std::size_t streamed_bytes() const = 0;

 protected:
  LevelOperator(LineLayout layout, Shape shape) : layout_(std::move(layout)), shape_(std::move(shape)) {}
  LevelOperator(LevelOperator &&) = default;
  LevelOperator &operator=(LevelOperator &&) = default;

  LineLayout layout_;
  Shape shape_;
};

}  // namespace gmg
