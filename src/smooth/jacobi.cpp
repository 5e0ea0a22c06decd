#include "smooth/jacobi.hpp"

namespace gmg {
namespace {

// Calls update(to[n], from[n], factor) at the owned points of two lines.
template <class Update>
void update_line(Field &to, const Field &from, int j, int k, double factor, Update update) {
  const LineLayout &layout = to.layout();
  with_type(to.precision(), [&](auto zero) {
    using T = decltype(zero);
    const auto rounded = static_cast<T>(factor);
    for (int c = 0; c < to.components(); ++c)
      for (int run = 0; run < 2; ++run) {
        T *out = &to.at<T>({layout.first(run), j, k}, c);
        const T *in = &from.at<T>({layout.first(run), j, k}, c);
        const int count = layout.count(run);
#pragma omp simd
        for (int m = 0; m < count; ++m) out[m] = update(out[m], in[m], rounded);
      }
  });
}

}  // namespace

JacobiStep::JacobiStep(const Operator &op, Precision precision)
    : op_(op), step_(op.layout(), op.dof(), precision), residuals_(op.layout(), op.dof(), precision) {}

void JacobiStep::find_step(int j, int k, const std::byte *residuals, double ratio) {
  if (ratio == 0) {
    step_.clear({j, k});
  } else {
    update_line(step_, step_, j, k, ratio, [](auto step, auto /*same*/, auto factor) { return factor * step; });
  }
  for (int run = 0; run < 2; ++run) op_.add_inverse_times(j, k, run, residuals, step_.line(j, k), step_.precision());
}

void JacobiStep::add_to(Pipeline &pipeline, const Field &b, double weight, double momentum, bool from_zero) {
  Field &x = pipeline.x();
  const double ratio = momentum * std::exchange(last_weight_, weight) / weight;
  pipeline.add({from_zero ? Stage::Local : Stage::ReadsNeighbours, [this, &x, &b, ratio, from_zero](int j, int k) {
                  for (int run = 0; run < 2 && !from_zero; ++run) op_.residual(j, k, run, x, b, residuals_.data());
                  find_step(j, k, from_zero ? b.line(j, k) : residuals_.data(), ratio);
                }});
  pipeline.add({Stage::Writes, [this, &x, weight](int j, int k) {
                  update_line(x, step_, j, k, weight,
                              [](auto old, auto step, auto factor) { return old + factor * step; });
                }});
}

void Jacobi::smooth(Pipeline &pipeline, const Field &b, Sweeps sweeps) {
  for (int sweep = 0; sweep < sweeps.count; ++sweep)
    step_.add_to(pipeline, b, weight_, 0, sweeps.from_zero && sweep == 0);
}

}  // namespace gmg
