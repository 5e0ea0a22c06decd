// B D^-1 G, with D the diagonal of A: how much the velocities' local response to a pressure changes the divergence.
#pragma once
#include "input/staggering.hpp"

namespace gmg {

// It is taken as a star. That is exact on a staggered grid; on the collocated coarse grids the true product would leave
// pressures that alternate from point to point without any. All of this is collective.
class Compliance {
 public:
  Compliance(const Operator &op, const Staggering &staggering);

  // 1 / D for the other fields, and for the pressure 1 where its equation has couplings. It has ghosts.
  const Field &mobility() const { return mobility_; }
  // S = C + B D^-1 G, which the smoother takes for the Schur complement. `of_cells` is for the finest grid.
  Operator schur_star(bool of_cells) const;
  // The operator with a larger C, which stands in for the velocities that a coarsening drops. Without that, coarse
  // pressures would outnumber the velocities that can answer to them, and R A P would be singular.
  Operator stabilised(const Point &factor) const;

 private:
  // One component for each slot of star_shape(), for the velocities times `share` of their points' parities.
  Field star(const std::function<double(const Point &)> &share) const;
  Field arms(const std::function<double(const Point &)> &share) const;
  void add_star(const Field &star, double sign, int j, int k, const Shape &shape, int field, const LineLayout &layout,
                Scalar *rows) const;
  void add_soft_cells(Field &star) const;

  const Operator &op_;
  const Staggering &staggering_;
  Shape star_shape_;
  Field mobility_;
};

}  // namespace gmg
