// Software prefetching, spread evenly over the work that comes before the data is needed.
#pragma once
#include <algorithm>
#include <cstddef>
#include <vector>

namespace gmg {

// Kernels read half a line here and there, which hardware prefetchers do not follow.
class ReadAhead {
 public:
  void clear() {
    spans_.clear();
    next_span_ = 0;
    total_ = 0;
  }
  void add(const void *start, std::ptrdiff_t bytes) {
    const auto *begin = static_cast<const std::byte *>(start);
    if (!spans_.empty() && spans_.back().end == begin) {
      spans_.back().end += bytes;
    } else {
      spans_.push_back({begin, begin + bytes});
    }
    total_ += bytes;
  }
  // Shares what was added among so many calls of step().
  void spread_over(int steps) { portion_ = (total_ / std::max(steps, 1) / kCacheLine + 1) * kCacheLine; }

  void step() {
    for (std::ptrdiff_t left = portion_; left > 0 && next_span_ < spans_.size();) {
      Span &span = spans_[next_span_];
      const std::ptrdiff_t bytes = std::min(left, span.end - span.begin);
      for (std::ptrdiff_t at = 0; at < bytes; at += kCacheLine) __builtin_prefetch(span.begin + at, 0, 2);
      span.begin += bytes;
      left -= bytes;
      if (span.begin == span.end) ++next_span_;
    }
  }

 private:
  static constexpr std::ptrdiff_t kCacheLine = 64;
  struct Span {
    const std::byte *begin;
    const std::byte *end;
  };

  std::vector<Span> spans_;
  std::size_t next_span_ = 0;
  std::ptrdiff_t total_ = 0;
  std::ptrdiff_t portion_ = 0;
};

}  // namespace gmg
