#include "setup/level_storage.hpp"

#include "coarsen/network.hpp"
#include "stencil/packed_star.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// Packing gives up shared lines. That pays if one line in so many is distinct, or if the box stays in the cache anyway
// and its lines are short.
constexpr int kLinesPerDistinct = 4;
constexpr double kCachedPoints = 3e5;
constexpr int kShortLine = 300;

bool may_be_packed(const LevelOperator &op, const Method &method) {
  const LevelMethod &level = method.levels.back();
  return level.star && !method.conditional_coarsening && level.smoothing.smoother == PC_GMG_SMOOTHER_RBGS &&
         !level.smoothing.callback && PackedStar::fits(op.partition());
}

bool is_solved_directly(const LevelMethod &level) {
  return level.coarsest() && level.smoothing.pre + level.smoothing.post == 0;
}

// The precision to pack it in, if any rank gains by that.
std::optional<Precision> packing_for(const Operator &op, Precision vectors) {
  const Box &box = op.box();
  const bool varies = kLinesPerDistinct * op.lines().distinct_lines() > box.extent(1) * box.extent(2);
  const bool small = op.partition().points() <= kCachedPoints * op.partition().ranks() &&
                     op.partition().size()[0] <= kShortLine * op.partition().parts(0);
  std::array<int, 2> any{box.count() > 0 && varies ? 1 : 0,
                         box.count() > 0 && op.precision() == Precision::Double ? 1 : 0};
  reduce(op.partition().comm(), MPI_MAX, any.data(), any.size());
  if (any[0] == 0 && !small) return std::nullopt;
  return any[1] == 0 ? Precision::Single : vectors;
}

}  // namespace

std::shared_ptr<LevelOperator> stored_for_cycle(std::shared_ptr<LevelOperator> op, const Method &method,
                                                bool symmetric) {
  if (const auto *packed = dynamic_cast<const PackedStar *>(op.get())) {
    if (may_be_packed(*op, method) || is_solved_directly(method.levels.back())) return op;
    op = std::make_shared<Operator>(packed->unpacked(format_of(method)));
  }
  auto &lines = dynamic_cast<Operator &>(*op);
  if (symmetric && may_be_packed(lines, method) && lines.shape().size() == 1 + 2 * count_of(lines.partition().axes()))
    if (const std::optional<Precision> precision = packing_for(lines, method.precision))
      return std::make_shared<PackedStar>(lines, sign_of_diagonal(lines), *precision);
  if (method.precision == Precision::Single) lines.keep_single();
  lines.prepare_products(method.precision, symmetric);
  return op;
}

}  // namespace gmg
