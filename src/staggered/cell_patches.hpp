// Vanka's exact solve for the pressure of a cell and the velocities on its faces, in the cells at a jump.
#pragma once
#include "input/staggering.hpp"
#include "smooth/pipeline.hpp"

namespace gmg {

// The cells go in 2 dim + 1 colours, within which none are coupled. A cell whose unknowns lie on several ranks is
// solved by each, so the result does not depend on the ownership. All of this is collective.
class CellPatches {
 public:
  CellPatches(const Operator &op, const Operator &schur, const Field &mobility, const Staggering &staggering);

  // On all ranks.
  std::int64_t count() const { return count_; }
  // `residual` is scratch like x.
  void relax(Pipeline &pipeline, const Field &b, Field &residual);
  std::size_t bytes() const;

 private:
  static constexpr int kMostUnknowns = 7;
  // An unknown of a patch that this rank owns.
  struct Row {
    std::ptrdiff_t position;        // in x
    const std::byte *coefficients;  // those of its point, for a plan that starts at the run's first
    int field;
    int run;
    int patch;
    std::array<Scalar, kMostUnknowns> inverse;  // its row of the patch's
  };
  using Patch = std::array<std::ptrdiff_t, kMostUnknowns>;  // the positions of its unknowns
  struct Colour {
    std::vector<Patch> patches;
    std::vector<Row> rows;
  };
  class Builder;

  template <class T>
  void find_residuals(const Colour &colour, const Field &x, const Field &b, Field &residual) const;

  const Operator &op_;
  Halo halo_;
  std::vector<Colour> colours_;  // that any rank has
  std::int64_t count_ = 0;
};

}  // namespace gmg
