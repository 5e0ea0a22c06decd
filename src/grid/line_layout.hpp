// Where the points of a rank's box lie in memory.
#pragma once
#include <utility>

#include "grid/partition.hpp"

namespace gmg {

// The lines j = begin, begin + step, ... below end, of plane k.
struct LineRange {
  int begin;
  int end;
  int step;
  int k;

  int count() const { return (end - begin + step - 1) / step; }
};

// Lines of plane k, from line j on, whose runs follow one another in memory: see LineLayout::for_spans().
struct Span {
  int j;
  int k;
  int lines = 1;
};

// Data is stored by x-lines. A line holds one row for each component or stencil slot. A split row has two runs, of the
// alternate points, so that a colour or a coarse grid is reached with unit stride. Every run has room for ghosts.
//
// In a *packed* layout, like runs of a plane's even lines follow one another, and so do those of its odd lines. A loop
// can then go over many lines at once, if it tolerates the margins between them. A row is spread over the whole plane.
class LineLayout {
 public:
  // Elements that kernels may touch beyond either end of an array.
  static constexpr int kSlack = 32;

  LineLayout(Partition partition, const Point &ghost, bool split = true)
      : partition_(std::make_shared<const Partition>(std::move(partition))),
        box_(partition_->box()),
        ghost_(ghost),
        padded_(box_.grown(ghost)),
        shift_(split ? 1 : 0),
        lead_(ceil_div(ghost[0], runs())),
        stride_(ceil_div(ceil_div(box().extent(0), runs()) + 2 * lead_, kAlignment) * kAlignment),
        row_(runs() * stride_) {}

  // With one layer of ghosts, on a grid that has several points along x and y.
  static LineLayout packed(Partition partition) {
    const Point ghost{1, 1, partition.size()[2] > 1 ? 1 : 0};
    const int pitch = ceil_div(partition.box().extent(0), 2) + 2;
    return LineLayout(std::move(partition), ghost).pack(pitch, 1);
  }
  // The packed layout of the even or of the odd planes across an axis. What was split along that axis is one of its two
  // parts, so neighbouring elements are the same points in both layouts.
  LineLayout alternate_planes(int axis, int parity) const {
    return LineLayout(partition().alternate_planes(axis, parity), ghost_, axis != 0 && shift_ > 0)
        .pack(pitch_, axis == 1 ? 0 : line_shift_);
  }

  const Partition &partition() const { return *partition_; }
  const Box &box() const { return box_; }
  const Point &ghost() const { return ghost_; }
  // The box with its ghosts.
  const Box &padded() const { return padded_; }

  int runs() const { return 1 << shift_; }
  // Run r holds the owned points first(r), first(r) + runs(), ...: count(r) of them.
  int first(int run) const { return box().begin[0] + run; }
  int count(int run) const { return (box().extent(0) - run + shift_) >> shift_; }
  // Position in a row of the point with global index i.
  std::ptrdiff_t at(int i) const {
    const int local = i - box().begin[0];
    return (local & shift_) * stride_ + (local >> shift_) + lead_;
  }
  // From one row of a line to the next.
  std::ptrdiff_t row() const { return row_; }
  // Elements to skip at the start of aligned memory, so that the runs' first owned points are aligned.
  std::ptrdiff_t skew() const { return kSlack - lead_; }

  std::ptrdiff_t lines() const { return std::ptrdiff_t{padded_.extent(1)} * padded_.extent(2); }
  std::ptrdiff_t line_index(int j, int k) const {
    return std::ptrdiff_t{k - padded_.begin[2]} * (padded_.end[1] - padded_.begin[1]) + (j - padded_.begin[1]);
  }

  bool is_packed() const { return pitch_ > 0; }
  // Elements of `rows` rows in a plane, and before its line j.
  std::ptrdiff_t plane_length(int rows) const { return rows * row_ * (is_packed() ? 1 : padded_.extent(1)); }
  std::ptrdiff_t line_start(int j, int rows) const {
    const int local = j - padded_.begin[1];
    return is_packed() ? (local & line_shift_) * runs() * stride_ + (local >> line_shift_) * pitch_
                       : local * rows * row_;
  }

  // Covers some lines by calls of visit(span). Only a packed layout has spans of several lines, and only for step 1.
  template <class Visit>
  void for_spans(const LineRange &range, Visit &&visit) const {
    if (!is_packed()) {
      for (int j = range.begin; j < range.end; j += range.step) visit(Span{j, range.k});
      return;
    }
    const int step = 1 << line_shift_;
    for (int first = range.begin; first < range.end; first += step * longest_span_)
      for (int j = first; j < std::min(first + step, range.end); ++j)
        visit(Span{j, range.k, std::min((range.end - j + line_shift_) >> line_shift_, longest_span_)});
  }
  template <class Visit>
  void for_spans(const Box &lines, Visit &&visit) const {
    for (int k = lines.begin[2]; k < lines.end[2]; ++k) for_spans(LineRange{lines.begin[1], lines.end[1], 1, k}, visit);
  }
  // Calls visit(j) for each line of a span.
  template <class Visit>
  void for_lines(const Span &span, Visit &&visit) const {
    for (int line = 0; line < span.lines; ++line) visit(span.j + (line << line_shift_));
  }
  // The run of a split row that has the points of this parity.
  int run_of(const Span &span, int parity) const { return (first(0) + span.j + span.k + parity) & 1; }
  // A run with its margins starts here in a row; over a span it has this length.
  std::ptrdiff_t run_start(int run) const { return run * stride_; }
  std::ptrdiff_t length(const Span &span) const { return is_packed() ? span.lines * pitch_ : stride_; }
  std::ptrdiff_t longest_length() const { return length({0, 0, longest_span_}); }
  // Calls visit(start, count) for the unbroken stretches of a span's `rows` rows, counted from its first line.
  template <class Visit>
  void for_stretches(const Span &span, int rows, Visit &&visit) const {
    if (!is_packed()) return visit(std::ptrdiff_t{0}, rows * row_);
    for (int row = 0; row < rows; ++row)
      for (int run = 0; run < runs(); ++run) visit(row * row_ + run_start(run), length(span));
  }

 private:
  // Of runs. Whole cache lines would cost variable coefficients more than aligned loads gain.
  static constexpr int kAlignment = 4;
  // The runs of a packed plane are equally aligned for the widest vectors.
  static constexpr int kPackedAlignment = 16;
  // Elements of a run in a span. The hardware fetches such a stretch well ahead, and scratch for it stays in the cache.
  static constexpr int kSpanLength = 8192;

  // An odd multiple of the alignment keeps the runs out of each other's places in the cache.
  LineLayout pack(std::ptrdiff_t pitch, int line_shift) && {
    const int lines = ceil_div(padded_.extent(1), 1 << line_shift);
    pitch_ = pitch;
    line_shift_ = line_shift;
    longest_span_ = std::max(1, std::min(static_cast<int>(kSpanLength / pitch), lines));
    stride_ = ((lines * pitch + kPackedAlignment - 1) / kPackedAlignment | 1) * kPackedAlignment;
    row_ = runs() * stride_ << line_shift;
    return std::move(*this);
  }

  std::shared_ptr<const Partition> partition_;  // shared, since every field and store has a copy of its layout
  Box box_;
  Point ghost_;
  Box padded_;
  int shift_;
  int lead_;
  std::ptrdiff_t stride_;  // from one run to the next
  std::ptrdiff_t row_;
  std::ptrdiff_t pitch_ = 0;  // from one line of a span to the next
  int line_shift_ = 0;        // 1 if even and odd lines are apart
  int longest_span_ = 1;
};

}  // namespace gmg
