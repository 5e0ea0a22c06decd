#include "aggregation/sweep_windows.hpp"

#include <algorithm>
#include <cstdint>

namespace gmg {
namespace {

// With smaller planes, the fronts of all lanes stay in the nearer caches anyway.
constexpr int kLargePlane = 8192;
// A coarse level may have mostly short links, and windows of a few rows would leave most lanes idle.
constexpr int kShortestWindow = 1024;

// Distances from a row back to its earliest neighbour. Quantiles of a sample pass over wells and seams.
struct Spans {
  int plane;  // six rows in seven reach at least this far; aggregates mostly reach over several planes
  int median;
};

// The sample is of the later half, since a rank's first plane has none before it.
Spans spans_of(const SparseOperator &op) {
  constexpr int kSamples = 1000;
  std::vector<int> spans(std::min(op.size(), kSamples));
  if (spans.empty()) return {0, 0};
  for (std::size_t sample = 0; sample < spans.size(); ++sample) {
    const auto row = op.size() - 1 - static_cast<int>(sample * op.size() / (2 * spans.size()));
    for (PetscInt e = op.begin(row); e < op.end(row); ++e) spans[sample] = std::max(spans[sample], row - op.to[e]);
  }
  std::sort(spans.begin(), spans.end());
  // Rows without an earlier neighbour, such as inactive cells, are left out. One sample always stays.
  const auto linked = std::upper_bound(spans.begin(), spans.end() - 1, 0);
  return {linked[(spans.end() - linked) / 7], linked[(spans.end() - linked) / 2]};
}

}  // namespace

// A sweep carries nothing across the end of a stretch. In a flow, that costs more iterations than windows save time.
Windows choose_windows(const SparseOperator &finest, bool is_network) {
  return (finest.symmetric || is_network) && spans_of(finest).plane >= kLargePlane ? Windows::Planes : Windows::One;
}

SweepWindows measure_windows(const SparseOperator &op, Windows windows) {
  const Spans spans = spans_of(op);
  if (windows == Windows::Planes) return {std::max(spans.plane, kShortestWindow), spans.median};
  return {op.size(),
          static_cast<int>(std::min<std::int64_t>(std::int64_t{SweepWindows::kLanes} * spans.median, op.size()))};
}

}  // namespace gmg
