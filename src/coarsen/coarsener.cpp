#include "coarsen/coarsener.hpp"

namespace gmg {
namespace {

// A thinner box has more ghosts than points.
constexpr int kThinnestBox = 4;
// With fewer, a rank's messages take longer than its arithmetic.
constexpr int kFewestUnknownsPerRank = 1000;

}  // namespace

std::shared_ptr<LevelOperator> Coarsener::store(LevelUse /*use*/) {
  if (context_.precision == Precision::Single) lines_->keep_single();
  lines_->prepare_products(context_.precision, symmetric_);
  return lines_;
}

Partition Coarsener::gathered(const Partition &image, int dof) {
  Partition partition = image;
  for (int width = kThinnestBox;; width *= 2) {
    for (int d = 0; d < 3; ++d) partition = partition.joined(d, width);
    if (partition.ranks() == 1 || partition.points() * dof >= kFewestUnknownsPerRank * partition.ranks())
      return partition;
  }
}

}  // namespace gmg
