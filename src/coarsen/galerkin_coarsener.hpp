// Transfers by stencils of weights, for a coarsening factor of 2, and the coarse operators R A P.
#pragma once
#include "coarsen/coarsener.hpp"
#include "transfer/weights.hpp"

namespace gmg {

// What operator-dependent and energy-minimising weights go by.
struct WeightSource {
  bool from_columns = false;  // the transpose
  std::vector<Axes> slopes;   // for each field, the axes along which linear functions are kept
};

class GalerkinCoarsener : public Coarsener {
 public:
  GalerkinCoarsener(std::shared_ptr<Operator> finest, const CoarseningContext &context, WeightSource source)
      : Coarsener(std::move(finest), context), source_(std::move(source)) {}

  std::unique_ptr<Transfer> coarsen(const CoarseningRule &rule) final;

 protected:
  // A transfer, with the product of the fine operator that it gives: R A P, or P^T A P.
  struct Transfers {
    std::unique_ptr<Transfer> transfer;
    std::function<Operator(bool by_transpose)> product;
  };

  virtual Transfers make_transfers(const CoarseningRule &rule, const Partition &coarse) const;
  virtual Operator make_operator(const CoarseningRule & /*rule*/, const Partition & /*coarse*/,
                                 const Transfers &transfers) {
    return transfers.product(false);
  }

 private:
  WeightSource source_;
};

}  // namespace gmg
