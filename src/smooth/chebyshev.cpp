#include "smooth/chebyshev.hpp"

namespace gmg {

// The three-term recurrence, with rho = T_n(centre / radius) / T_n+1(centre / radius).
void Chebyshev::smooth(Pipeline &pipeline, const Field &b, Sweeps sweeps) {
  if (sweeps.count == 0) return;
  const double centre = (upper_ + lower_) / 2;
  const double radius = (upper_ - lower_) / 2;
  step_.add_to(pipeline, b, 1 / centre, 0, sweeps.from_zero);
  double rho = radius / centre;
  for (int degree = 1; degree < sweeps.count; ++degree) {
    const double previous = std::exchange(rho, 1 / (2 * centre / radius - rho));
    step_.add_to(pipeline, b, 2 * rho / radius, rho * previous, false);
  }
}

}  // namespace gmg
