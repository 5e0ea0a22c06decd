#include "stencil/field.hpp"

#include "stencil/kernels.hpp"

namespace gmg {
namespace {

// Calls visit(position in the line, position in the natural order) for each owned value.
template <class Visit>
void for_values(const LineLayout &layout, int components, Visit &&visit) {
  const std::ptrdiff_t step = std::ptrdiff_t{layout.runs()} * components;
  for (int c = 0; c < components; ++c)
    for (int run = 0; run < layout.runs(); ++run) {
      const std::ptrdiff_t start = c * layout.row() + layout.at(layout.first(run));
      const int count = layout.count(run);
      for (std::ptrdiff_t m = 0; m < count; ++m) visit(start + m, m * step + std::ptrdiff_t{run} * components + c);
    }
}

}  // namespace

void deal_line(const LineLayout &layout, int components, const Scalar *natural, double scale, std::byte *line,
               Precision precision) {
  if (components == 1 && layout.runs() == 2)
    return kernels(precision, precision)
        .split(layout.box().extent(0), natural, scale, element(line, layout.at(layout.first(0)), precision),
               element(line, layout.at(layout.first(1)), precision));
  with_type(precision, [&](auto zero) {
    using T = decltype(zero);
    for_values(layout, components, [&](std::ptrdiff_t stored, std::ptrdiff_t plain) {
      reinterpret_cast<T *>(line)[stored] = static_cast<T>(scale * natural[plain]);
    });
  });
}

void collect_line(const LineLayout &layout, int components, const std::byte *line, Precision precision, double scale,
                  Scalar *natural) {
  if (components == 1 && layout.runs() == 2)
    return kernels(precision, precision)
        .merge(layout.box().extent(0), element(line, layout.at(layout.first(0)), precision),
               element(line, layout.at(layout.first(1)), precision), scale, natural);
  with_type(precision, [&](auto zero) {
    for_values(layout, components, [&](std::ptrdiff_t stored, std::ptrdiff_t plain) {
      natural[plain] = scale * Scalar(reinterpret_cast<const decltype(zero) *>(line)[stored]);
    });
  });
}

Field::Field(LineLayout layout, int components, Precision precision, Unset unset)
    : layout_(std::move(layout)),
      components_(components),
      precision_(precision),
      plane_length_(layout_.plane_length(components)),
      line_bytes_(layout_.length({}) * layout_.runs() * components * size_of(precision)),
      memory_((layout_.padded().extent(2) * plane_length_ + std::ptrdiff_t{2} * LineLayout::kSlack) *
              size_of(precision)),
      data_(element(memory_.data(), layout_.skew(), precision)) {
  if (unset == Unset::OwnedSpans) {
    clear_all_but_owned_spans();
  } else if (unset == Unset::OwnedPoints && !layout_.is_packed()) {
    clear_all_but_owned_points();
  } else {
    clear();
  }
}

void Field::clear_all_but_owned_points() {
  std::byte *done = memory_.data();
  layout_.box().for_lines([&](int j, int k) {
    for (int c = 0; c < components_; ++c)
      for (int run = 0; run < layout_.runs(); ++run) {
        std::byte *first = element(line(j, k), c * layout_.row() + layout_.at(layout_.first(run)), precision_);
        std::fill(done, first, std::byte{});
        done = element(first, layout_.count(run), precision_);
      }
  });
  std::fill(done, memory_.data() + memory_.size(), std::byte{});
}

// All owned planes have their stretches in the same places.
void Field::clear_all_but_owned_spans() {
  const Box &box = layout_.box();
  std::vector<std::pair<std::ptrdiff_t, std::ptrdiff_t>> stretches;
  layout_.for_spans(LineRange{box.begin[1], box.end[1], 1, box.begin[2]}, [&](const Span &span) {
    for_stretches(span, [&](const std::byte *first, std::ptrdiff_t count) {
      stretches.emplace_back(first - memory_.data(), count * size_of(precision_));
    });
  });
  std::sort(stretches.begin(), stretches.end());
  std::byte *done = memory_.data();
  for (int plane = 0; plane < box.extent(2); ++plane)
    for (const auto &[start, bytes] : stretches) {
      std::byte *const first = element(memory_.data() + start, plane * plane_length_, precision_);
      std::fill(done, first, std::byte{});
      done = first + bytes;
    }
  std::fill(done, memory_.data() + memory_.size(), std::byte{});
}

void Field::clear() { std::fill_n(memory_.data(), memory_.size(), std::byte{}); }

void Field::clear(const Span &span) {
  for_stretches(span, [&](std::byte *first, std::ptrdiff_t count) {
    std::fill_n(first, count * size_of(precision_), std::byte{});
  });
}

void Field::read_line(int j, int k, const Scalar *natural, double scale) {
  const Box &box = layout_.box();
  deal_line(layout_, components_, natural + box.index({box.begin[0], j, k}) * components_, scale, line(j, k),
            precision_);
}

void Field::write_line(int j, int k, Scalar *natural, double scale) const {
  const Box &box = layout_.box();
  collect_line(layout_, components_, line(j, k), precision_, scale,
               natural + box.index({box.begin[0], j, k}) * components_);
}

void Field::read(const Scalar *natural, double scale) {
  layout_.box().for_lines([&](int j, int k) { read_line(j, k, natural, scale); });
}

void Field::write(Scalar *natural, double scale) const {
  layout_.box().for_lines([&](int j, int k) { write_line(j, k, natural, scale); });
}

}  // namespace gmg
