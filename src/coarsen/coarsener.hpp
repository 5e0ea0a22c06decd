// Makes the transfers and the coarse operators of a hierarchy, from the finest level down.
#pragma once
#include <petscgmg/levels.h>
#include <petscgmg/pc.h>

#include "smooth/smoother.hpp"
#include "stencil/operator.hpp"
#include "support/callback.hpp"
#include "support/events.hpp"
#include "transfer/transfer.hpp"

namespace gmg {

// For each axis, the ascending indices of some planes across it.
using PlaneIndices = std::array<std::vector<int>, 3>;

// The way from a level to the next coarser one.
struct CoarseningRule {
  Point factor{1, 1, 1};
  bool cells = false;  // coarse points lie amid their fine points, and not on the first
  Axes extended{};     // axes of even length that get a coarse point beyond their last fine one
  PCGMGInterpolation interpolation = PC_GMG_INTERPOLATION_OPERATOR;
  PCGMGRestriction restriction = PC_GMG_RESTRICTION_TRANSPOSE;
  Callback<PCGMGTransferFn> user_transfer;
  // The next coarser operator is R A P, unless one of these holds.
  bool rediscretised = false;
  Callback<PCGMGOperatorFn> user_operator;
  // The planes that a star coarse operator keeps. An axis that loses any has the factor 2.
  std::optional<PlaneIndices> star;

  Axes coarsened_axes() const { return {factor[0] > 1, factor[1] > 1, factor[2] > 1}; }
  int largest_factor() const { return *std::max_element(factor.begin(), factor.end()); }
  int volume_ratio() const { return factor[0] * factor[1] * factor[2]; }
  // Whether the weights are made from the operator. Such weights keep every other point, on cells too.
  bool follows_operator() const {
    return interpolation == PC_GMG_INTERPOLATION_OPERATOR || interpolation == PC_GMG_INTERPOLATION_ENERGY;
  }
  bool coarsest() const { return largest_factor() == 1; }
};

// What all levels of a hierarchy share.
struct CoarseningContext {
  Precision precision;  // of the vectors
  Format format;        // of the operators that are stored by lines
  bool symmetric;       // the finest operator equals its transpose, to rounding
  bool log_levels;
};

// What the cycle asks of a level's operator, besides residuals.
enum class LevelUse : std::uint8_t { DirectSolve, RedBlackSweeps, OtherSmoother };

// It stands at one level, whose operator it holds. For each level call store(), and then coarsen() unless it is the
// coarsest. All of this is collective.
class Coarsener {
 public:
  virtual ~Coarsener() = default;

  virtual LevelOperator &op() const { return *lines_; }
  // Puts the operator in the storage that serves the level best, ready for products.
  virtual std::shared_ptr<LevelOperator> store(LevelUse use);
  // The level's smoother, if that is made of what the coarsening computes; else null.
  virtual std::unique_ptr<Smoother> own_smoother(double /*weight*/) { return nullptr; }
  // Moves on to the next coarser level, and returns the transfer that leads there.
  virtual std::unique_ptr<Transfer> coarsen(const CoarseningRule &rule) = 0;

 protected:
  Coarsener(std::shared_ptr<Operator> finest, const CoarseningContext &context)
      : context_(context), lines_(std::move(finest)), symmetric_(context.symmetric) {}

  LoggedScope log(Event event, int level) const { return LoggedScope(event, context_.log_levels ? level : -1); }
  // The ownership of a coarse level whose points would lie on `image`: thin or small boxes are joined.
  static Partition gathered(const Partition &image, int dof);

  CoarseningContext context_;
  std::shared_ptr<Operator> lines_;
  bool symmetric_;
  int level_ = 0;
};

}  // namespace gmg
