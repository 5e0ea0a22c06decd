// Grid functions in line storage.
#pragma once
#include "grid/line_layout.hpp"
#include "support/buffer.hpp"
#include "support/precision.hpp"
#include "support/read_ahead.hpp"

namespace gmg {

// Scratch for one line or span of `rows` rows, zero at first.
class LineBuffer {
 public:
  LineBuffer(const LineLayout &layout, int rows, Precision precision = Precision::Double)
      : bytes_(((rows - 1) * layout.row() + layout.run_start(layout.runs() - 1) + layout.longest_length()) *
               size_of(precision)),
        memory_(Buffer::zeroed(bytes_ + 2 * size_of(precision) * LineLayout::kSlack)),
        data_(element(memory_.data(), layout.skew(), precision)) {}

  std::byte *data() const { return data_; }
  Scalar *scalars() const { return reinterpret_cast<Scalar *>(data_); }
  void clear() { std::fill_n(data_, bytes_, std::byte{}); }

 private:
  std::ptrdiff_t bytes_;
  Buffer memory_;
  std::byte *data_;
};

// Some components at every point of a box and of its ghosts. It starts as zero, and ghosts beyond a wall stay so.
// A "natural" array is a rank's part of a DMDA's global vector: x fastest, components interleaved, no ghosts.
class Field {
 public:
  // What the user always writes before reading it, and the constructor thus need not clear.
  enum class Unset : std::uint8_t { Nothing, OwnedPoints, OwnedSpans };
  Field(LineLayout layout, int components, Precision precision, Unset unset = Unset::Nothing);

  const LineLayout &layout() const { return layout_; }
  int components() const { return components_; }
  Precision precision() const { return precision_; }
  std::size_t bytes() const { return memory_.size(); }
  // The memory that a line accounts for. Unless the layout is packed, lines follow one another by their index.
  std::ptrdiff_t line_bytes() const { return line_bytes_; }
  std::byte *line(std::ptrdiff_t index) const { return data_ + index * line_bytes_; }

  std::byte *line(int j, int k) const {
    return element(data_, (k - layout_.padded().begin[2]) * plane_length_ + layout_.line_start(j, components_),
                   precision_);
  }
  std::byte *line(const Span &span) const { return line(span.j, span.k); }
  // Where line 0 is, for plans that count from there.
  const std::byte *const *origin() const { return &data_; }
  std::ptrdiff_t position(const Point &point, int component) const {
    return (point[2] - layout_.padded().begin[2]) * plane_length_ + layout_.line_start(point[1], components_) +
           component * layout_.row() + layout_.at(point[0]);
  }
  // In a packed layout, the start of a run whose first point after the margin is this one.
  std::byte *run(const Point &first, int component) const {
    return element(data_, position(first, component) - 1, precision_);
  }
  Scalar value(const Point &point, int component) const {
    return value_at(data_, position(point, component), precision_);
  }
  template <class T>
  T &at(const Point &point, int component) const {
    return reinterpret_cast<T *>(data_)[position(point, component)];
  }

  // For a field in double: all values by position(), and those at `first` and at the later points of its run.
  Scalar *values() const { return reinterpret_cast<Scalar *>(data_); }
  Scalar *from(const Point &first, int component) const { return values() + position(first, component); }

  // Calls visit(first byte, count of elements) for the unbroken stretches of a span.
  template <class Visit>
  void for_stretches(const Span &span, Visit &&visit) const {
    layout_.for_stretches(span, components_, [&, first = line(span)](std::ptrdiff_t start, std::ptrdiff_t count) {
      visit(element(first, start, precision_), count);
    });
  }
  // Of lines in one plane, unless they are packed.
  void add_footprint(const Box &lines, ReadAhead &memory) const {
    memory.add(line(lines.begin[1], lines.begin[2]), lines.extent(1) * line_bytes_);
  }

  void clear();
  void clear(const Span &span);
  // Copy one line, or all, from and to a natural array.
  void read_line(int j, int k, const Scalar *natural, double scale = 1);
  void write_line(int j, int k, Scalar *natural, double scale = 1) const;
  void read(const Scalar *natural, double scale = 1);
  void write(Scalar *natural, double scale = 1) const;

 private:
  void clear_all_but_owned_points();
  void clear_all_but_owned_spans();

  LineLayout layout_;
  int components_;
  Precision precision_;
  std::ptrdiff_t plane_length_;
  std::ptrdiff_t line_bytes_;
  Buffer memory_;
  std::byte *data_;
};

// The same copies between any line and the matching part of a natural array.
void deal_line(const LineLayout &layout, int components, const Scalar *natural, double scale, std::byte *line,
               Precision precision);
void collect_line(const LineLayout &layout, int components, const std::byte *line, Precision precision, double scale,
                  Scalar *natural);

}  // namespace gmg
