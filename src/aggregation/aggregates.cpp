#include "aggregation/aggregates.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "support/prefetch.hpp"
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

// An aggregate that looks for a partner. Neighbours far from it in the numbering read it, so it is kept to 16 bytes.
struct Candidate {
  static constexpr int kFree = -1;

  void absorb(const Candidate &other) {
    weight += other.weight;
    ground += other.ground;
  }

  float weight = 0;  // the smoother's diagonal, summed over the fine unknowns
  float ground = 0;
  float link = 0;      // what gather_links() has summed, or zero
  int joined = kFree;  // the aggregate that it becomes part of
};

double in_series(double a, double b) { return a > 0 && b > 0 ? a * b / (a + b) : 0; }

// The largest ratio of an error's weighted variance in the pair to its energy there, times two.
double quality(const Candidate &a, const Candidate &b, double link) {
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
    candidates_.reserve(op.size());
    for (int row = 0; row < op.size(); ++row) {
      const double diagonal = std::abs(op.diagonal[row]);
      double sum = 0;
      double strongest = 0;
      for (PetscInt e = op.begin(row); e < op.end(row); ++e) {
        sum += std::abs(op.link[e]);
        strongest = std::max(strongest, op.strength(e));
      }
      const bool solved = diagonal == 0 || (diagonal - sum) * kQualityBound >= 2 * diagonal;
      aggregates_.of[row] = solved ? Aggregates::kNone : static_cast<int>(candidates_.size());
      const double weight = std::min(diagonal, kMostLinks * strongest);
      if (!solved) candidates_.push_back({static_cast<float>(weight), static_cast<float>(std::real(op.ground[row]))});
    }
    list_members(aggregates_, static_cast<int>(candidates_.size()));
    neighbours_.resize(op.to.size() + 1);
  }

  // Joins each aggregate with its best neighbour. One whose neighbours are all taken may join a pair that it hangs on.
  void pair_up(double bound) {
    LargeVector<bool> hangs(candidates_.size(), false);
    LargeVector<Candidate> unions;
    unions.reserve(candidates_.size());
    for (int own = 0; own < aggregates_.count(); ++own) {
      Candidate &seeker = streamed(candidates_.data(), own);
      if (seeker.joined != Candidate::kFree) continue;
      int partner = own;
      int anchor = own;
      double best = bound / kClearlyBetter;
      double firmest = kHangingShare * seeker.weight;
      for (int n = 0, count = gather_links(own); n < count; ++n) {
        const int other = neighbours_[n];
        Candidate &neighbour = candidates_[other];
        const double link = std::exchange(neighbour.link, 0.0F);
        if (link <= 0) continue;
        if (neighbour.joined != Candidate::kFree) {
          if (link > firmest && !hangs[other]) std::tie(anchor, firmest) = std::pair(other, link);
        } else if (const double found = quality(seeker, neighbour, link); found < kClearlyBetter * best) {
          std::tie(partner, best) = std::pair(other, found);
        }
      }
      hangs[own] = partner == own && anchor != own;
      if (!hangs[own]) unions.emplace_back();
      const int joined = hangs[own] ? candidates_[anchor].joined : static_cast<int>(unions.size()) - 1;
      seeker.joined = candidates_[partner].joined = joined;
      streamed(unions.data(), joined).absorb(seeker);
      if (partner != own) unions[joined].absorb(candidates_[partner]);
    }
    for (int &index : aggregates_.of)
      if (index != Aggregates::kNone) index = streamed(candidates_.data(), index).joined;
    candidates_ = std::move(unions);
    list_members(aggregates_, static_cast<int>(candidates_.size()));
  }

  Aggregates take() { return std::move(aggregates_); }

 private:
  // Sums an aggregate's links to each other one on this rank, and returns how many `neighbours_` name them. Links
  // that do not count go to the aggregate itself, since a branch round them could not be predicted.
  int gather_links(int own) {
    const int *const of = aggregates_.of.data();
    const int size = op_.size();
    int *const neighbours = neighbours_.data();
    Candidate *const candidates = candidates_.data();
    int count = 0;
    aggregates_.for_members(op_, own, [&](int row) {
      for (PetscInt e = op_.begin(row), end = op_.end(row); e < end; ++e) {
        const int found = streamed(of, op_.to[e] < size ? op_.to[e] : row);
        const int other = found == Aggregates::kNone ? own : found;
        neighbours[count] = other;
        float &link = streamed(candidates, other).link;
        count += static_cast<int>(link == 0) & static_cast<int>(other != own);
        link += static_cast<float>(op_.strength(e));
      }
    });
    candidates[own].link = 0;
    return count;
  }

  const SparseOperator &op_;
  Aggregates aggregates_;
  LargeVector<Candidate> candidates_;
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
