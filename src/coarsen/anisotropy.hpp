// Which axes to coarsen, and along which to solve lines, from the strength of the couplings.
#pragma once
#include <optional>

#include "stencil/operator.hpp"

namespace gmg {

// Statistics of a sample of the equations. The sample follows global indices, so all ownerships give the same.
class Anisotropy {
 public:
  // Collective.
  explicit Anisotropy(const Operator &op);

  // The axes along which a smoother that solves lines along `lines` smooths: at nine points in ten, their coupling is
  // not much weaker than that of the strongest axis without a line solve.
  Axes smoothed(const Axes &lines) const;
  // The fewest line axes, at least `fewest`, that smooth along all of `wanted`, or else along as many axes as they can.
  Axes lines_for(const std::optional<Axes> &wanted, int fewest) const;

  // The mean size of mixed second derivatives against the pure ones: near 1 for strong anisotropy askew to the grid.
  double skewness() const { return totals_[kSkewness] / std::max(totals_[kSamples], 1.0); }
  // Whether most equations approximate a derivative of fourth order or more.
  bool high_order() const { return totals_[kHighOrder] > totals_[kSamples] / 2; }
  // The mean of minus the row sum over the strongest coupling: (k h)^2 for the Helmholtz operator.
  double wave_term() const { return totals_[kWaves] / std::max(totals_[kSamples], 1.0); }

  // The same where the shift is well away from the real axis.
  double damped_wave_term() const { return totals_[kDampedWaves] / std::max(totals_[kSamples], 1.0); }
  // The mean size of the row sum over the diagonal, for one component.
  double reaction() const { return totals_[kReaction] / std::max(totals_[kSamples], 1.0); }
  // Whether the two sides of an axis differ much at more than a few points. Small grids never count as rough.
  bool rough() const;
  // Whether nearly every point has equal couplings to its two sides along x.
  bool constant_along_x() const;

 private:
  // After 3 counts of weak couplings for each of the 8 sets of line axes.
  enum Total : std::uint8_t {
    kSamples = 24,
    kSkewness,
    kHighOrder,
    kWaves,
    kDampedWaves,
    kLopsided,
    kVaries,
    kReaction,
    kTotals
  };
  void sample(const Operator &op, const Point &point);

  Axes present_{};
  bool sampled_ = false;  // the grid is too large for all its points to be looked at
  std::array<double, kTotals> totals_{};
};

inline int count_of(const Axes &axes) { return static_cast<int>(std::count(axes.begin(), axes.end(), true)); }

}  // namespace gmg
