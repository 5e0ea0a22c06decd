#include "stencil/packed_star.hpp"

namespace gmg {
namespace {

// x and y always count.
int axes_of(const Partition &partition) { return partition.size()[2] > 1 ? 3 : 2; }

// Elements from one value of a field to another.
std::ptrdiff_t distance(const Field &field, const Point &from, const Point &to, int component) {
  return field.position(to, component) - field.position(from, 0);
}

}  // namespace

// Around a periodic axis of odd length, points of one colour would be neighbours.
bool PackedStar::fits(const Partition &partition) {
  for (int d = 0; d < axes_of(partition); ++d) {
    const std::vector<int> &cuts = partition.cuts()[d];
    const int size = partition.size()[d];
    const auto too_thin = [](int begin, int end) { return end - begin < 2; };
    if (std::adjacent_find(cuts.begin(), cuts.end(), too_thin) != cuts.end() || size < 3 ||
        (partition.periodic(d) && size % 2 == 1))
      return false;
  }
  return !kComplex;
}

Field PackedStar::make_network(const Partition &partition, Precision precision, Field::Unset unset) {
  return {LineLayout::packed(partition), 1 + axes_of(partition), precision, unset};
}

PackedStar::PackedStar(Field network, double diagonal_sign, WithoutInverse /*tag*/)
    : LevelOperator(network.layout(), star_shape(network.layout().partition().size())),
      network_(std::move(network)),
      inverse_(layout(), 1, precision(), Field::Unset::OwnedSpans),
      sign_(diagonal_sign),
      has_x_ghosts_(partition().parts(0) > 1 || partition().periodic(0)),
      kernels_{&star_kernels(axes(), Precision::Double, precision()),
               &star_kernels(axes(), Precision::Single, precision())} {
  for (const int j : {box().begin[1], box().begin[1] + 1})
    for (int run = 0; run < 2; ++run) {
      const Point point{layout().first(run), j, box().begin[2]};
      StarOffsets &offsets = offsets_[j & 1][run];
      for (int d = 0; d < axes(); ++d) {
        offsets.lower_links[d] = distance(network_, point, point - unit_step(d), link_component(d));
        offsets.upper_links[d] = distance(network_, point, point, link_component(d));
        offsets.lower_neighbours[d] = distance(inverse_, point, point - unit_step(d), 0);
        offsets.upper_neighbours[d] = distance(inverse_, point, point + unit_step(d), 0);
      }
    }
}

PackedStar::PackedStar(Field network, double diagonal_sign)
    : PackedStar(std::move(network), diagonal_sign, WithoutInverse{}) {
  layout().for_spans(box(), [&](const Span &span) { invert(span); });
}

// The operator's ghosts are valid already, so they are copied too.
PackedStar::PackedStar(const Operator &op, double diagonal_sign, Precision precision)
    : PackedStar(make_network(op.partition(), precision, Field::Unset::OwnedSpans), diagonal_sign, WithoutInverse{}) {
  if (!partition().active()) return;
  std::vector<RunCopy> copies;
  for (int component = 0; component < network_.components(); ++component)
    for (int run = 0; run < 2; ++run) {
      const int slot = component == kGroundComponent ? 0 : op.shape().find({unit_step(component - 1), 0, 0});
      copies.push_back({slot * op.layout().row() + op.layout().at(layout().first(run)) - 1,
                        component * layout().row() + layout().run_start(run), slot == 0 ? sign_ : -sign_});
    }
  const auto copy_runs = kernels_for(network_).copy_runs[static_cast<int>(op.precision())];
  const Box &padded = layout().padded();
  // Each batch of lines is inverted while it is in the cache. That needs no link of a later line.
  constexpr int kBatch = 64;
  for (int k = padded.begin[2]; k < padded.end[2]; ++k)
    for (int first = padded.begin[1]; first < padded.end[1]; first += kBatch) {
      const Box batch{{0, first, k}, {1, std::min(first + kBatch, padded.end[1]), k + 1}};
      batch.for_lines([&](int j, int /*k*/) {
        op.lines().fetch(j + kLinesAhead, k, 0, 1);
        op.lines().fetch(j + kLinesAhead, k, op.shape().size() / 2 + 1, op.shape().size());
        copy_runs(layout().length({j, k}), copies.data(), static_cast<int>(copies.size()), op.lines().line(j, k),
                  network_.line(j, k));
      });
      layout().for_spans(batch.intersect(box()), [&](const Span &span) { invert(span); });
    }
}

inline StarRun PackedStar::run_of(const Span &span, int run) const {
  const std::ptrdiff_t start = layout().run_start(run);
  return {layout().length(span), &offsets_[span.j & 1][run], element(network_.line(span), start, precision()),
          element(inverse_.line(span), start, precision()), sign_};
}

// The first and the last element of a span have neighbours in lines beyond it. These may hold anything, and a link of 0
// does not keep out a NaN.
inline void PackedStar::clear_ends(const Span &span, std::byte *values, Precision precision) const {
  with_type(precision, [&](auto zero) {
    auto *const run = reinterpret_cast<decltype(zero) *>(values);
    run[0] = run[layout().length(span) - 1] = zero;
  });
}

// Beside walls, the other elements of the margins have no links, and come out as zeros.
void PackedStar::clear_margins(const Span &span, int run, std::byte *values, Precision precision) const {
  if (!has_x_ghosts_) return clear_ends(span, values, precision);
  const std::ptrdiff_t pitch = layout().length({});
  const int after = layout().count(run) + 1;
  with_type(precision, [&](auto zero) {
    auto *line = reinterpret_cast<decltype(zero) *>(values);
    for (int done = 0; done < span.lines; ++done, line += pitch) line[0] = line[after] = line[pitch - 1] = zero;
  });
}

void PackedStar::invert(const Span &span) {
  for (int run = 0; run < 2; ++run) {
    std::byte *const out = element(inverse_.line(span), layout().run_start(run), precision());
    kernels_for(inverse_).invert(run_of(span, run), out);
    clear_margins(span, run, out, precision());
  }
}

void PackedStar::residual(const Span &span, int left_out, const Field &x, const Field &b, std::byte *line) const {
  for (int run = 0; run < 2; ++run) {
    if (has_parity(layout().first(run), span.j, span.k, left_out)) continue;
    const std::ptrdiff_t start = layout().run_start(run) * size_of(x.precision());
    kernels_for(x).residual(run_of(span, run), x.line(span) + start, b.line(span) + start, line + start);
    clear_margins(span, run, line + start, x.precision());
  }
}

void PackedStar::relax(const Span &span, int parity, Field &x, const Field &b, double weight, Zeros zeros) const {
  const int run = layout().run_of(span, parity);
  const std::ptrdiff_t start = layout().run_start(run) * size_of(x.precision());
  std::byte *const values = x.line(span) + start;
  kernels_for(x).relax(run_of(span, run), values, b.line(span) + start, weight, zeros);
  clear_ends(span, values, x.precision());
}

double PackedStar::stored(const Point &point, std::ptrdiff_t offset) const {
  return std::real(value_at(network_.line(point[1], point[2]), layout().at(point[0]) + offset, precision()));
}

Scalar PackedStar::coefficient(const Point &point, int slot) const {
  if (slot == 0) {
    Scalar diagonal = sign_ * stored(point, 0);
    for (int other = 1; other < shape().size(); ++other) diagonal -= coefficient(point, other);
    return diagonal;
  }
  const StarOffsets &offsets = offsets_[point[1] & 1][(point[0] - box().begin[0]) & 1];
  const Point &offset = shape()[slot].offset;
  const int axis = axis_of(offset);
  return -sign_ * stored(point, (offset[axis] > 0 ? offsets.upper_links : offsets.lower_links)[axis]);
}

Scalar PackedStar::block_sum(const Point &point, const Block & /*block*/) const { return sign_ * stored(point, 0); }

bool PackedStar::fixed(const Point &point, int /*row*/) const {
  for (int slot = 1; slot < shape().size(); ++slot)
    if (coefficient(point, slot) != Scalar{}) return false;
  return true;
}

Operator PackedStar::unpacked(Format format) const {
  Operator op(partition(), shape(), format);
  const LineBuffer rows = op.make_rows();
  box().for_lines([&](int j, int k) {
    for (int i = box().begin[0]; i < box().end[0]; ++i)
      for (int slot = 0; slot < shape().size(); ++slot)
        rows.scalars()[slot * op.layout().row() + op.layout().at(i)] = coefficient({i, j, k}, slot);
    op.set_rows(j, k, rows.scalars());
  });
  op.finish();
  return op;
}

}  // namespace gmg
