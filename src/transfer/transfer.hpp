// Restriction and interpolation between a level and the next coarser one.
#pragma once
#include <memory>

#include "stencil/level_operator.hpp"
#include "support/handle.hpp"
#include "support/read_ahead.hpp"

namespace gmg {

// The fine side goes span by span, so that a transfer can share a pass over memory with the smoother. Unless the
// level is packed, a span is one line.
// Everything else is collective. One direction must be finished before the other starts.
class Transfer {
 public:
  virtual ~Transfer() = default;

  virtual void start_restriction() = 0;
  // `residual` is a span of the fine layout with zero ghosts. It counts as zero at points of parity `solved`, where it
  // need not be set.
  virtual void restrict_span(const Span &span, const std::byte *residual, int solved) = 0;
  virtual void finish_restriction(Field &coarse) = 0;

  virtual void start_interpolation(const Field &coarse) = 0;
  // Adds to a span of `fine`. Points of parity `overwritten` may be left out.
  virtual void interpolate_span(const Span &span, Field &fine, int overwritten) = 0;

  // The weights that some fine lines of one plane are the first to need.
  virtual void add_footprint(const Box & /*lines*/, ReadAhead & /*memory*/) const {}

  // Numbered by Partition::number_of on either side.
  virtual OwnedMat interpolation_matrix() const = 0;
  virtual OwnedMat restriction_matrix() const = 0;
  // For vectors of any precision. If `transposed`, it has the pair (R^T, P^T) in place of (P, R).
  virtual std::unique_ptr<Transfer> copy(Precision vectors, bool transposed) const = 0;
  virtual std::size_t bytes() const = 0;
  // Multiply-adds of one restriction and one interpolation, for each fine unknown.
  virtual double work() const = 0;
};

}  // namespace gmg
