// Runs without the couplings that are zero at all their points. With elements of higher order that is half of them,
// since a stencil has the slots of all kinds of nodes.
#pragma once
#include <map>

#include "stencil/kernels.hpp"
#include "stencil/line_store.hpp"

namespace gmg {

class ThinnedRuns {
 public:
  ThinnedRuns() = default;
  // Of a scalar operator's owned lines. `whole` has a coupling for each slot but the first.
  ThinnedRuns(const LineStore &lines, const std::array<StencilRun, 2> &whole);

  bool empty() const { return of_line_.empty(); }
  const StencilRun &of(int id, int run) const { return *of_line_[id][run]; }

 private:
  struct Thinned {
    std::vector<Coupling> couplings;
    StencilRun run;
  };

  std::array<std::map<std::vector<char>, Thinned>, 2> kinds_;  // for each run, by the couplings that it has
  std::vector<std::array<const StencilRun *, 2>> of_line_;
};

}  // namespace gmg
