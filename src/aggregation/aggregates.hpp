// Which unknowns become one on the next coarser level.
#pragma once
#include <algorithm>

#include "aggregation/sparse_operator.hpp"
#include "support/prefetch.hpp"

namespace gmg {

// Disjoint sets of one rank's unknowns.
struct Aggregates {
  static constexpr int kNone = -1;

  int count() const { return static_cast<int>(starts.size()) - 1; }

  // Calls visit(row) for each member. Members lie in several lines and planes, which the hardware does not follow. So
  // this fetches the links of later ones, and before that their starts.
  template <class Visit>
  void for_members(const SparseOperator &op, int aggregate, Visit &&visit) const {
    constexpr int kMembersAhead = 16;
    const int last = starts.back() - 1;
    for (int member = starts[aggregate], end = starts[aggregate + 1]; member < end; ++member) {
      prefetch(op.starts.data(), members[std::min(member + 2 * kMembersAhead, last)]);
      const int later = members[std::min(member + kMembersAhead, last)];
      op.prefetch_link(op.begin(later));
      op.prefetch_link(op.end(later) - 1);
      visit(members[member]);
    }
  }

  LargeVector<int> of;  // each unknown; kNone if the smoother alone solves for it
  LargeVector<int> starts;
  LargeVector<int> members;
};

// Pairs, and then pairs of pairs, each formed only if it keeps the two-grid rate bounded. Collective.
Aggregates form_aggregates(const SparseOperator &op);

}  // namespace gmg
