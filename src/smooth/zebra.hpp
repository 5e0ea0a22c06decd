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
  std::size_t bytes() const override;
  double work() const override { return 1.5 * directions_; }

 private:
  // One run of one x-line. Its m-th point is value first + m * step of its batch.
  struct Piece {
    int j;
    int k;
    int run;
    std::ptrdiff_t first;
    std::ptrdiff_t step;
  };
  struct Batch {
    int lanes;
    std::vector<Piece> pieces;
  };
  // One colour and component.
  struct Step {
    int component;
    std::vector<Batch> batches;
    TridiagonalSystems systems;
  };

  bool has_colour(int axis, const Point &point, const Point &colour) const;
  std::vector<Batch> batches_along_x(const Point &colour) const;
  std::vector<Batch> batches_across_x(int axis, const Point &colour) const;
  TridiagonalRows rows_of(const Batch &batch, int axis, int component, Line &scratch) const;
  void add_steps(int axis, const Point &colour);
  void relax(Step &step, Field &x, const Field &b, bool from_zero);

  const Operator &op_;
  double weight_;
  Precision precision_;
  bool chequered_;
  int directions_ = 0;
  std::vector<Step> steps_;
  Buffer workspace_;
  Line residuals_;
};

}  // namespace gmg
