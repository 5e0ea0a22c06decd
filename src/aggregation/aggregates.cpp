#include "aggregation/aggregates.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "support/reduce.hpp"

namespace gmg {
namespace {

// On the condition number of the two-grid method, as far as one aggregate decides it.
constexpr double kQualityBound = 8;
// The estimate for a pair of pairs leaves out what varies within each pair. With the same bound, the worst of many such
// aggregates adds iterations as a level grows.
constexpr double kBoundOfSecondPairing = 7;
// The third pairing is there to make levels cheap. A looser bound gains more there than it costs in iterations.
constexpr double kBoundOfThirdPairing = 10;
// The bound overrates a row with many equal links, which would then never be paired. So a diagonal counts as at most
// this many times the strongest link, as on the 7-point Laplacian.
constexpr double kMostLinks = 6;
// A neighbour must be so much better than an earlier one. Near ties then fall alike, and aggregates stay regular.
constexpr double kClearlyBetter = 0.95;
// An unknown hangs on a neighbour if one link is at least this share of its diagonal, and so decides its value.
constexpr double kHangingShare = 0.4;

// What the quality of a pair depends on, beside its link.
struct Mass {
  double weight;  // the smoother's diagonal, summed over the fine unknowns
  double ground;
};

double in_series(double a, double b) { return a > 0 && b > 0 ? a * b / (a + b) : 0; }

// The largest ratio of an error's weighted variance in the pair to its energy there, times two.
double quality(const Mass &a, const Mass &b, double link) {
  return 2 * in_series(a.weight, b.weight) / (link + in_series(a.ground, b.ground));
}

void list_members(Aggregates &aggregates, int count) {
  aggregates.starts.assign(count + 1, 0);
  for (const int index : aggregates.of)
    if (index != Aggregates::kNone) ++aggregates.starts[index];
  std::partial_sum(aggregates.starts.begin(), aggregates.starts.end(), aggregates.starts.begin());
  aggregates.members.resize(aggregates.starts.back());
  for (int row = static_cast<int>(aggregates.of.size()) - 1; row >= 0; --row)
    if (aggregates.of[row] != Aggregates::kNone) aggregates.members[--aggregates.starts[aggregates.of[row]]] = row;
}

class Pairing {
 public:
  // Each unknown starts on its own, unless its diagonal dominates.
  explicit Pairing(const SparseOperator &op) : op_(op) {
    aggregates_.of.resize(op.size());
    masses_.reserve(op.size());
    for (int row = 0; row < op.size(); ++row) {
      const double diagonal = std::abs(op.diagonal[row]);
      double sum = 0;
      double strongest = 0;
      for (PetscInt e = op.begin(row); e < op.end(row); ++e) {
        sum += std::abs(op.link[e]);
        strongest = std::max(strongest, op.strength(e));
      }
      const bool solved = diagonal == 0 || (diagonal - sum) * kQualityBound >= 2 * diagonal;
      aggregates_.of[row] = solved ? Aggregates::kNone : static_cast<int>(masses_.size());
      if (!solved) masses_.push_back({std::min(diagonal, kMostLinks * strongest), std::real(op.ground[row])});
    }
    list_members(aggregates_, static_cast<int>(masses_.size()));
    links_.assign(masses_.size(), 0);
    neighbours_.resize(op.to.size() + 1);
  }

  // Joins each aggregate with its best neighbour. One whose neighbours are all taken may join a pair that it hangs on.
  void pair_up(double bound) {
    LargeVector<int> joined(aggregates_.count(), kFree);
    LargeVector<bool> hangs(aggregates_.count(), false);
    LargeVector<Mass> sums;
    sums.reserve(masses_.size());
    for (int own = 0; own < aggregates_.count(); ++own) {
      if (joined[own] != kFree) continue;
      const Mass &mass = masses_[own];
      int partner = own;
      int anchor = own;
      double best = bound / kClearlyBetter;
      double firmest = kHangingShare * mass.weight;
      for (int n = 0, count = gather_links(own); n < count; ++n) {
        const int other = neighbours_[n];
        const double link = std::exchange(links_[other], 0);
        if (link <= 0) continue;
        if (joined[other] != kFree) {
          if (link > firmest && !hangs[other]) std::tie(anchor, firmest) = std::pair(other, link);
        } else if (const double found = quality(mass, masses_[other], link); found < kClearlyBetter * best) {
          std::tie(partner, best) = std::pair(other, found);
        }
      }
      hangs[own] = partner == own && anchor != own;
      if (!hangs[own]) sums.push_back(partner == own ? Mass{0, 0} : masses_[partner]);
      joined[partner] = joined[own] = hangs[own] ? joined[anchor] : static_cast<int>(sums.size()) - 1;
      sums[joined[own]].weight += mass.weight;
      sums[joined[own]].ground += mass.ground;
    }
    for (int &index : aggregates_.of) index = index == Aggregates::kNone ? index : joined[index];
    masses_ = std::move(sums);
    list_members(aggregates_, static_cast<int>(masses_.size()));
  }

  Aggregates take() { return std::move(aggregates_); }

 private:
  static constexpr int kFree = -1;

  // Sums an aggregate's links to each other one on this rank, and returns how many `neighbours_` name them. Links
  // that do not count go to the aggregate itself, since a branch round them could not be predicted.
  int gather_links(int own) {
    const int *const of = aggregates_.of.data();
    const int size = op_.size();
    int *const neighbours = neighbours_.data();
    double *const links = links_.data();
    int count = 0;
    aggregates_.for_members(op_, own, [&](int row) {
      for (PetscInt e = op_.begin(row), end = op_.end(row); e < end; ++e) {
        const int found = of[op_.to[e] < size ? op_.to[e] : row];
        const int other = found == Aggregates::kNone ? own : found;
        neighbours[count] = other;
        count += static_cast<int>(links[other] == 0) & static_cast<int>(other != own);
        links[other] += op_.strength(e);
      }
    });
    links[own] = 0;
    return count;
  }

  const SparseOperator &op_;
  Aggregates aggregates_;
  LargeVector<Mass> masses_;
  LargeVector<double> links_;  // of one aggregate to each other; else zero
  LargeVector<int> neighbours_;
};

}  // namespace

Aggregates form_aggregates(const SparseOperator &op) {
  Pairing pairing(op);
  pairing.pair_up(kQualityBound);
  pairing.pair_up(kBoundOfSecondPairing);
  // With more links than the 7-point Laplacian has, aggregates of eight converge as well, and leave cheaper levels.
  if (reduced(op.layout.comm(), MPI_SUM, static_cast<double>(op.to.size())) > kMostLinks * op.layout.total())
    pairing.pair_up(kBoundOfThirdPairing);
  return pairing.take();
}

}  // namespace gmg
