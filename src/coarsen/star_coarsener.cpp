#include "coarsen/star_coarsener.hpp"

#include "coarsen/collapse.hpp"
#include "coarsen/packed_coarsening.hpp"
#include "coarsen/star_coarsening.hpp"
#include "stencil/derived_operators.hpp"
#include "support/reduce.hpp"
#include "transfer/plane_transfer.hpp"

namespace gmg {
namespace {

// Packing gives up shared lines. That pays if one line in so many is distinct, or if the box stays in the cache anyway
// and its lines are short.
constexpr int kLinesPerDistinct = 4;
constexpr double kCachedPoints = 3e5;
constexpr int kShortLine = 300;

// Null unless some rank gains by that.
std::shared_ptr<PackedStar> packed(const Operator &op, Precision vectors) {
  const Box &box = op.box();
  const bool varies = kLinesPerDistinct * op.lines().distinct_lines() > box.extent(1) * box.extent(2);
  const bool small = op.partition().points() <= kCachedPoints * op.partition().ranks() &&
                     op.partition().size()[0] <= kShortLine * op.partition().parts(0);
  std::array<int, 3> any{box.count() > 0 && varies ? 1 : 0,
                         box.count() > 0 && op.precision() == Precision::Double ? 1 : 0,
                         has_negative_diagonal(op) ? 1 : 0};
  reduce(op.partition().comm(), MPI_MAX, any.data(), any.size());
  if (any[0] == 0 && !small) return nullptr;
  return std::make_shared<PackedStar>(op, any[2] == 0 ? 1 : -1, any[1] == 0 ? Precision::Single : vectors);
}

}  // namespace

std::shared_ptr<LevelOperator> StarCoarsener::store(LevelUse use) {
  const bool packs = halves_ && use == LevelUse::RedBlackSweeps && PackedStar::fits(op().partition());
  if (packed_) {
    if (packs || use == LevelUse::DirectSolve) return packed_;
    lines_ = std::make_shared<Operator>(std::exchange(packed_, nullptr)->unpacked(context_.format));
  }
  const bool has_all_arms =
      lines_->shape().is_star() && lines_->shape().size() == 1 + 2 * count_of(lines_->partition().axes());
  if (packs && symmetric_ && has_all_arms) packed_ = packed(*lines_, context_.precision);
  if (!packed_) return Coarsener::store(use);
  lines_.reset();
  return packed_;
}

// The weights and the operator come from one pass.
std::unique_ptr<Transfer> StarCoarsener::coarsen(const CoarseningRule &rule) {
  const LoggedScope scope = log(Event::CoarseOperator, ++level_);
  symmetric_ = !directed_;
  if (packed_) {
    const PackedCoarsening star = coarsen_packed(*packed_, rule.coarsened_axes());
    const Partition coarse = gathered(star.network.layout().partition(), 1);
    packed_ = std::make_shared<PackedStar>(packed_star_of(star.network, coarse, packed_->diagonal_sign()));
    return std::make_unique<PackedTransfer>(star.weights, coarse, context_.precision);
  }
  StarCoarsening star = coarsen_star(collapse(*lines_, directed_), *rule.star, context_.format);
  const Partition coarse = gathered(star.op.partition(), 1);
  lines_ = std::make_shared<Operator>(star.op.partition() == coarse ? std::move(star.op)
                                                                    : moved(star.op, coarse, context_.format));
  return std::make_unique<PlaneTransfer>(star.weights, coarse, context_.precision);
}

}  // namespace gmg
