// The runs of a scalar operator that have one stencil throughout, but for their ends.
#pragma once
#include "stencil/line_store.hpp"

namespace gmg {

// Such a run's coefficients fit a small table (see UniformRow), which saves the kernels half of their loads.
class UniformRuns {
 public:
  UniformRuns() = default;
  // The store's rows are the row sums, the couplings and the diagonal's reciprocal.
  UniformRuns(const LineStore &lines, Precision vectors);

  // A run's table on each line from `first` on, or null where it is not uniform. The whole is null if there are none
  // for these vectors.
  const void *const *tables(std::ptrdiff_t first, int run, Precision vectors) const {
    return vectors == vectors_ && !tables_[run].empty() ? &tables_[run][first] : nullptr;
  }
  bool covers(std::ptrdiff_t line) const { return !tables_[0].empty() && tables_[0][line] != nullptr; }
  std::size_t bytes() const { return memory_.size() + 2 * tables_[0].size() * sizeof(void *); }

 private:
  Precision vectors_ = Precision::Double;
  std::array<std::vector<const void *>, 2> tables_;  // for each run and line
  Buffer memory_;
};

}  // namespace gmg
