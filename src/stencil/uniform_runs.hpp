// The runs of a scalar operator that have one stencil throughout, but for their ends.
#pragma once
#include "stencil/line_store.hpp"

namespace gmg {

// Such a run's coefficients fit a small table (see UniformRow), which spares the kernels half of their loads.
class UniformRuns {
 public:
  UniformRuns() = default;
  // The store's rows are the row sums, the couplings and the diagonal's reciprocal.
  UniformRuns(const LineStore &lines, Precision vectors);

  // Null if this run is not uniform, or the tables are for other vectors.
  const void *table(std::ptrdiff_t line, int run, Precision vectors) const {
    return vectors == vectors_ && !tables_.empty() ? tables_[2 * line + run] : nullptr;
  }
  bool covers(std::ptrdiff_t line) const { return !tables_.empty() && tables_[2 * line] != nullptr; }
  std::size_t bytes() const { return memory_.size() + tables_.size() * sizeof(void *); }

 private:
  Precision vectors_ = Precision::Double;
  std::vector<const void *> tables_;  // for each line and run
  Buffer memory_;
};

}  // namespace gmg
