// Where the kernels find the terms of one equation of a system.
#pragma once
#include "stencil/kernels.hpp"
#include "stencil/line_store.hpp"
#include "stencil/shape.hpp"

namespace gmg {

class EquationPlan {
 public:
  // The `blocks` have their coefficients in `lines`. They act on a field of `components` on `layout`: each on the
  // component of its column, or all on the only one.
  EquationPlan(const LineStore &lines, const Shape &shape, Shape::Blocks blocks, const LineLayout &layout,
               int components);
  EquationPlan(EquationPlan &&) = default;

  // The kernel's x is the run's first point in component 0.
  EquationRun on_run(int run) const {
    return {static_cast<int>(columns_.size()), stencils_[run].data(), columns_.data()};
  }

 private:
  std::vector<Coupling> couplings_;
  std::array<std::vector<StencilRun>, 2> stencils_;
  std::vector<std::ptrdiff_t> columns_;
};

}  // namespace gmg
