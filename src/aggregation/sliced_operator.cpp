#include "aggregation/sliced_operator.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

#include "support/aij_builder.hpp"
#include "support/prefetch.hpp"

namespace gmg {
namespace {

constexpr int kUnplaced = std::numeric_limits<int>::max();

// Each lane is a stream of its own in each array.
[[gnu::always_inline]] inline void prefetch_after(const SparseOperator &op, int row) {
  constexpr int kLinksAhead = 128;
  op.prefetch_link(std::ptrdiff_t{streamed(op.starts.data(), row)} + kLinksAhead);
}

}  // namespace

// Both storages exist for a while, which is the peak of a set-up's memory. So each array is freed once it is read. The
// diagonal is summed anew, since a link of U may have been rounded otherwise than the one that stands for it.
SlicedOperator::SlicedOperator(SparseOperator op, const SweepWindows &windows)
    : Unknowns(std::move(static_cast<Unknowns &>(op))), links_(op.to.size()), reach_(windows.reach) {
  op.diagonal = LargeVector<Scalar>();
  const LargeVector<int> place_of = form_slices(op, windows.length);
  diagonal_.resize(places());
  for (int place = 0; place < places(); ++place) diagonal_[place] = is_idle(place) ? 0 : op.ground[rows_[place]];
  op.ground = LargeVector<Scalar>();
  fill_triangle(op, place_of);
  if (!ghosts.empty()) fill_seam(op, place_of);
  inverses_.resize(places());
  for (int place = 0; place < places(); ++place)
    inverses_[place] = diagonal_[place] == Scalar{} ? 0 : 1.0 / diagonal_[place];
}

// Returns the place of each unknown.
LargeVector<int> SlicedOperator::form_slices(const SparseOperator &op, int window) {
  LargeVector<int> place_of(size_with_ghosts(), kUnplaced);
  rows_.reserve(size() + size() / 16 + kLanes * kLanes);
  triangle_.columns.reserve(rows_.capacity() / kLanes);
  for (int begin = 0; begin < size();) {
    const int end = (size() - begin) / 2 < window ? size() : begin + window;
    slice_window(op, begin, end, place_of);
    begin = end;
  }
  return place_of;
}

// A row that is linked to one in the slice waits for the next, which sets linked lanes apart. A dense row would wait
// for all rows of the lanes before it, so a row that has been read in vain for too long goes first.
void SlicedOperator::slice_window(const SparseOperator &op, int begin, int end, LargeVector<int> &place_of) {
  constexpr std::int64_t kMostLinksInVain = 4096;
  Lanes<std::int64_t> in_vain{};
  int first_lane = 0;
  Lanes<int> next{};
  Lanes<int> ends{};
  for (int lane = 0; lane < kLanes; ++lane) {
    next[lane] = lane == 0 ? begin : ends[lane - 1];
    ends[lane] = begin + static_cast<int>(std::int64_t{end - begin} * (lane + 1) / kLanes);
  }
  while (next != ends) {
    const int first = places();
    Lanes<int> rows{};
    int filled = 0;
    int columns = 0;
    for (int turn = 0; turn < kLanes; ++turn) {
      const int lane = (first_lane + turn) % kLanes;
      const int row = next[lane];
      if (row == ends[lane]) continue;
      prefetch_after(op, row);
      int earlier = 0;
      bool waits = false;
      for (PetscInt e = op.begin(row); e < op.end(row); ++e) {
        earlier += streamed(place_of.data(), op.to[e]) < first ? 1 : 0;
        waits |= place_of[op.to[e]] == first;
      }
      in_vain[lane] = waits ? in_vain[lane] + op.end(row) - op.begin(row) : 0;
      if (waits) continue;
      place_of[rows[filled++] = next[lane]++] = first;
      columns = std::max(columns, earlier);
    }
    for (int idle = filled; idle < kLanes; ++idle) rows_.push_back(rows[filled - 1]);
    for (int n = 0; n < filled; ++n) {
      place_of[rows[n]] = places();
      rows_.push_back(rows[n]);
    }
    triangle_.columns.push_back(columns);
    const auto longest = std::max_element(in_vain.begin(), in_vain.end());
    first_lane = *longest > kMostLinksInVain ? static_cast<int>(longest - in_vain.begin()) : 0;
  }
}

void SlicedOperator::fill_triangle(const SparseOperator &op, const LargeVector<int> &place_of) {
  auto &[columns, to, links, back] = triangle_;
  to.resize(std::accumulate(columns.begin(), columns.end(), std::size_t{0}));
  links.assign(to.size(), {});
  back.assign(op.symmetric ? 0 : to.size(), {});
  std::size_t begin = 0;
  for (int first = 0; first < places(); first += kLanes) {
    const std::size_t end = begin + columns[first / kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      const int row = rows_[first + lane];
      prefetch_after(op, row);
      std::size_t column = begin;
      for (PetscInt e = op.begin(row), last = is_idle(first + lane) ? e : op.end(row); e < last; ++e) {
        if (streamed(place_of.data(), op.to[e]) >= first) continue;
        to[column][lane] = place_of[op.to[e]];
        if (!op.symmetric) back[column][lane] = op.back[e];
        diagonal_[first + lane] += Scalar(links[column++][lane] = op.link[e]);
        streamed(diagonal_.data(), place_of[op.to[e]]) += Scalar(op.links(true)[e]);
      }
      for (; column < end; ++column) to[column][lane] = first + lane - kLanes;
    }
    begin = end;
  }
}

void SlicedOperator::fill_seam(const SparseOperator &op, const LargeVector<int> &place_of) {
  for (int row = 0; row < size(); ++row) {
    Scalar &diagonal = diagonal_[place_of[row]];
    int count = 0;
    double to_ghosts = 0;
    for (PetscInt e = op.begin(row); e < op.end(row); ++e) {
      if (op.to[e] < size()) continue;
      seam_.links.push_back({op.to[e] - size(), op.link[e], op.links(true)[e]});
      diagonal += Scalar(op.link[e]);
      to_ghosts += std::abs(op.link[e]);
      ++count;
    }
    if (count == 0) continue;
    const double excess = std::max(to_ghosts - std::abs(diagonal) / 2, 0.0);
    seam_.rows.push_back({place_of[row], count, std::copysign(excess, std::real(diagonal))});
    diagonal += seam_.rows.back().damping;
  }
}

OwnedMat SlicedOperator::as_matrix(double factor) const {
  std::vector<std::vector<std::pair<int, Scalar>>> links(size());
  for (int place = 0; place < places(); ++place)
    if (!is_idle(place)) links[rows_[place]].emplace_back(rows_[place], -diagonal_[place]);
  for_links([&](int row, int to, Scalar link) { links[row].emplace_back(to, link); });
  AijBuilder builder;
  for (int row = 0; row < size(); ++row) {
    for (const auto &[to, link] : links[row]) builder.add(number_of(to), -factor * link);
    builder.end_row();
  }
  return builder.build(layout.comm(), size(), 1);
}

std::size_t SlicedOperator::bytes() const {
  return bytes_of(ghosts, diagonal_, inverses_, rows_, triangle_.columns, triangle_.to, triangle_.link, triangle_.back,
                  seam_.rows, seam_.links);
}

}  // namespace gmg
