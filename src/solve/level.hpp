// One grid of the hierarchy.
#pragma once
#include "method/method.hpp"
#include "smooth/smoother.hpp"
#include "stencil/level_operator.hpp"
#include "transfer/transfer.hpp"

// What a PCGMGGrid points to.
struct PCGMGGridData {
  gmg::Partition partition;
  int dof;
  int dimension;
};

namespace gmg {

// For a stage that reads or writes a natural array on an operator's grid.
inline Footprint footprint_in(const Scalar *natural, const LevelOperator &op) {
  return [natural, &op](const Box &lines, ReadAhead &memory) {
    memory.add(natural + op.box().index(lines.begin) * op.dof(), lines.count() * op.dof() * size_of(Precision::Double));
  };
}

// Its parts refer to each other, so it never moves.
struct Level {
  Level(std::shared_ptr<LevelOperator> matrix, LevelMethod &chosen, Precision precision)
      : method(chosen),
        shared_op(std::move(matrix)),
        op(*shared_op),
        x(op.layout(), op.dof(), precision, Field::Unset::OwnedSpans),
        b(op.layout(), op.dof(), precision, Field::Unset::OwnedPoints),
        residual(op.layout(), op.dof(), precision),
        pipeline(x, op.shape(), line_bytes_of(op, x, 2)) {
    pipeline.set_footprint([this](const Box &lines, ReadAhead &memory) {
      for (const Field *field : {&x, &b}) field->add_footprint(lines, memory);
      op.add_footprint(lines, memory);
      if (transfer) transfer->add_footprint(lines, memory);
    });
  }
  Level(const Level &) = delete;
  Level &operator=(const Level &) = delete;

  // Adds a stage that sets x to zero.
  void clear_solution() {
    pipeline.add({Stage::Writes, on_spans(op.layout(), [this](const Span &span) { x.clear(span); })});
  }

  // Runs the pending stages, and restricts the residual, which is known to vanish at points of parity `solved`.
  void restrict_residual(int solved, Field &coarse_b) {
    restrict_by(Stage::ReadsNeighbours, coarse_b, [this, solved](const Span &span) {
      op.residual(span, solved, x, b, residual.data());
      transfer->restrict_span(span, residual.data(), solved);
    });
  }
  void restrict_right_hand_side(Field &coarse_b) {
    restrict_by(Stage::Local, coarse_b,
                [this](const Span &span) { transfer->restrict_span(span, b.line(span), kNoParity); });
  }

  std::size_t bytes() const {
    return op.bytes() + x.bytes() + b.bytes() + (smoother ? smoother->bytes() : 0) + (transfer ? transfer->bytes() : 0);
  }

  LevelMethod &method;
  std::shared_ptr<LevelOperator> shared_op;
  const LevelOperator &op;
  Field x;
  Field b;
  LineBuffer residual;
  Pipeline pipeline;  // all changes to x go through it

  // The coarsest level has neither.
  std::unique_ptr<Smoother> smoother;
  std::unique_ptr<Transfer> transfer;

 private:
  template <class Work>
  void restrict_by(Stage::Access access, Field &coarse_b, Work work) {
    transfer->start_restriction();
    pipeline.add({access, on_spans(op.layout(), work)});
    pipeline.flush();
    transfer->finish_restriction(coarse_b);
  }
};

}  // namespace gmg
