// One field's diagonal, and its couplings to itself at the nearest neighbours along the axes.
#pragma once
#include <cmath>

#include "stencil/operator.hpp"

namespace gmg {

// Of a complex number, that of its larger part.
inline double sign_of(Scalar value) {
  return std::copysign(1.0,
                       std::abs(std::real(value)) >= std::abs(std::imag(value)) ? std::real(value) : std::imag(value));
}

class FieldRows {
 public:
  // Ghosts count too. It lasts until a line is asked for that is more than two lines away.
  struct Line {
    // Whether the equation's scale matters and can be told.
    bool counts(int i) const { return weights[layout->at(i)] != Scalar{}; }
    Scalar diagonal(int i) const { return weights[layout->at(i)]; }
    // To the lower (0) or the upper (1) side.
    Scalar coupling(int i, int axis, int side) const {
      return weights[(1 + 2 * axis + side) * layout->row() + layout->at(i)];
    }

    const LineLayout *layout;
    const Scalar *weights;
  };

  FieldRows(const Operator &op, int field)
      : op_(op),
        field_(field),
        stored_(op.make_rows()),
        window_(op.lines(), kRows, {0, 1, 1}, [this](int j, int k, Scalar *rows) { prepare(j, k, rows); }) {}
  FieldRows(const FieldRows &) = delete;
  FieldRows &operator=(const FieldRows &) = delete;
  ~FieldRows() = default;

  const Operator &op() const { return op_; }
  Line line(int j, int k) { return {&op_.layout(), window_(j, k)}; }

 private:
  static constexpr int kRows = 7;

  void prepare(int j, int k, Scalar *rows);

  const Operator &op_;
  int field_;
  LineBuffer stored_;
  LineWindow window_;
};

}  // namespace gmg
