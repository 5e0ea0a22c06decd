// Zebra line relaxation along one axis, or alternating among several.
#pragma once
#include "smooth/smoother.hpp"
#include "smooth/tridiagonal.hpp"
#include "stencil/operator.hpp"

namespace gmg {

// The lines of a colour are solved exactly and together, one component after another. Couplings of a wide stencil that
// join a colour to itself outside the three diagonals are added to the diagonal in magnitude, which keeps the sweep
// convergent.
class Zebra : public Smoother {
 public:
  Zebra(const Operator &op, const Axes &axes, double weight, Precision precision);

  void smooth(Pipeline &pipeline, const Field &b, Sweeps sweeps) override;
  int solved_parity(bool reversed) const override;
  std::size_t bytes() const override;
  double work() const override { return 1.5 * static_cast<double>(directions_.size()); }

 private:
  // One run of one x-line.
  struct Piece {
    int j;
    int k;
    int run;
  };
  // Lines that are solved together, each in one lane of the vectors.
  struct Batch {
    int lanes;
    std::vector<Piece> pieces;
  };
  // The pieces that fill one stretch of a batch's values, where all lanes' values at one position lie side by side.
  // For x-lines that is the whole batch, with both runs of each line. For other lines it is one piece: one position.
  struct Group {
    const Piece *pieces;
    int count;
    std::ptrdiff_t first_value;
    std::ptrdiff_t values;

    // The stretch takes a value from each piece in turn: from the first runs of all lines, then from the second.
    // This is the turn of piece p.
    int place(int p) const { return p % 2 * (count / 2) + p / 2; }
  };
  // One colour and component.
  struct Step {
    int axis;
    int component;
    std::vector<Batch> batches;
    TridiagonalSystems systems;
  };
  using Runs = std::array<void *, 2 * std::size_t{kFastLanes}>;
  class Diagonals;

  bool has_colour(int axis, const Point &point, const Point &colour) const;
  std::vector<Batch> batches_along_x(const Point &colour) const;
  std::vector<Batch> batches_across_x(int axis, const Point &colour) const;
  template <class Visit>
  void for_groups(int axis, const Batch &batch, int begin, int end, Visit &&visit) const;
  void add_steps(int axis, const Point &colour);
  std::byte *run_of(const Field &field, const Piece &piece, int component) const {
    const LineLayout &layout = op_.layout();
    return element(field.line(layout.line_index(piece.j, piece.k)),
                   component * layout.row() + layout.at(layout.first(piece.run)), precision_);
  }
  // Sets a group's values to its residuals, and adds their solutions to x.
  void fill(const Step &step, const Group &group, const Field &x, const Field &b, bool from_zero,
            std::byte *values) const;
  void add_to(Field &x, const Step &step, const Group &group, const std::byte *values) const;
  // Solves the lines of a step: those in one plane, or all.
  void relax(Step &step, std::optional<int> plane, Field &x, const Field &b, bool from_zero, ReadAhead &ahead);

  const Operator &op_;
  double weight_;
  Precision precision_;
  const TridiagonalKernels &kernels_;
  bool chequered_;
  std::vector<int> directions_;
  std::vector<Step> steps_;
  Buffer workspace_;
  LineBuffer residuals_;  // of a group
};

}  // namespace gmg
