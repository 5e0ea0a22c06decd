// Red-black Gauss-Seidel on a packed star, with the colours and the weights of Multicolour.
#pragma once
#include "smooth/multicolour.hpp"

namespace gmg {

class PackedRedBlack : public Smoother {
 public:
  PackedRedBlack(const ColourKernel &kernel, const ColourWeights &weights) : kernel_(kernel), weights_(weights) {}

  void smooth(Pipeline &pipeline, const Field &b, Sweeps sweeps) override {
    const std::int64_t steps = std::int64_t{2} * sweeps.count;
    for (std::int64_t step = 0; step < steps; ++step) {
      const int parity = static_cast<int>(step & 1) ^ (sweeps.reversed ? 1 : 0);
      const Zeros zeros = !sweeps.from_zero || step > 1 ? Zeros::None
                          : step == 0                   ? Zeros::BothColours
                                                        : Zeros::OwnColour;
      const auto relax = [this, &x = pipeline.x(), &b, parity, zeros, weight = weights_.of(step, steps)](
                             const Span &span) { kernel_.relax(span, parity, x, b, weight, zeros); };
      pipeline.add(
          {zeros == Zeros::BothColours ? Stage::Writes : Stage::Relaxes, on_spans(b.layout(), relax), {}, {}, parity});
    }
  }
  bool overwrites_zero() const override { return true; }
  int solved_parity(bool reversed) const override { return weights_.solved_parity(reversed); }
  std::string details() const override { return weights_.details(); }

 private:
  const ColourKernel &kernel_;
  ColourWeights weights_;
};

}  // namespace gmg
