#include "stencil/operator.hpp"

#include <cmath>
#include <limits>

#include "stencil/derived_operators.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// A row sum this small against the diagonal is rounding error. Making it zero keeps a singular operator exactly so.
constexpr double kNegligibleRowSum = 64 * std::numeric_limits<double>::epsilon();
// Float holds rows whose diagonal is within this factor of 1.
constexpr double kFloatRange = 1e25;

LineLayout layout_for(const Partition &partition, const Shape &shape, int least_ghost) {
  Point ghost{};
  for (int d = 0; d < 3; ++d) ghost[d] = std::max(shape.radius()[d], partition.size()[d] > 1 ? least_ghost : 0);
  return {partition, ghost};
}

}  // namespace

Operator::Operator(const Partition &partition, const Shape &shape, Format format)
    : LevelOperator(layout_for(partition, shape, format.ghost), shape),
      format_(format),
      block_solver_(shape_),
      lines_(layout(), shape_.size() + (shape_.dof() == 1 || format.block_factors ? block_solver_.factors() : 0),
             format.storage),
      sums_(layout(), 1) {
  const LineLayout &at = layout();
  starts_ = {at.at(at.first(0)), at.at(at.first(1))};
  for (int row = 0; row < dof() && dof() > 1; ++row)
    equations_.emplace_back(lines_, shape_, shape_.blocks_of(row), at, dof());
  for (int run = 0; run < 2 && dof() == 1; ++run) {
    for (int slot = 0; slot < shape_.size(); ++slot) {
      const Point &offset = shape_[slot].offset;
      const std::ptrdiff_t lines = at.line_index(offset[1], offset[2]) - at.line_index(0, 0);
      couplings_[run].push_back(
          {0, slot * at.row() + starts_[run], lines * at.row() + at.at(at.first(run) + offset[0]) - starts_[run]});
    }
    // Where the kernel prefetches the next run of this colour, given that distinct lines follow one another in memory.
    // In red-black order that is the other run of the next line, and otherwise the same run two lines on.
    const std::ptrdiff_t next =
        shape_.bipartite() ? lines_.length() + starts_[1 - run] - starts_[run] : 2 * lines_.length();
    runs_[run] = {at.count(run),
                  shape_.size() - 1,
                  couplings_[run].data() + 1,
                  starts_[run],
                  shape_.size() * at.row() + starts_[run],
                  next};
    centres_[run] = runs_[run];
    centres_[run].neighbours = 0;
  }
  for (int slot = 0; slot < shape_.size(); ++slot) row_starts_.push_back(slot * at.row());
  for (const Precision vectors : {Precision::Double, Precision::Single})
    for (const Precision coefficients : {Precision::Double, Precision::Single})
      kernels_[static_cast<int>(vectors)][static_cast<int>(coefficients)] = &kernels(vectors, coefficients);
}

// On a periodic axis shorter than the stencil, one coupling may be shared among slots in any way.
bool Operator::can_mirror() const {
  for (int slot = 1; slot < shape_.size(); ++slot)
    if (shape_.opposite(slot) < 0) return false;
  for (int d = 0; d < 3; ++d)
    if (partition().periodic(d) && partition().size()[d] <= 2 * shape_.radius()[d]) return false;
  return true;
}

void Operator::prepare_products(Precision vectors, bool symmetric) {
  if (dof() > 1) return;
  uniform_ = UniformRuns(lines_, vectors);
  mirrored_ = symmetric && can_mirror();
  const LineLayout &at = layout();
  // Slots are sorted, so the first half of the neighbours are the earlier points.
  for (int run = 0; run < 2 && mirrored_; ++run)
    for (int slot = 1; 2 * slot < shape_.size(); ++slot) {
      const Point &offset = shape_[slot].offset;
      couplings_[run][slot].line = at.line_index(offset[1], offset[2]) - at.line_index(0, 0);
      couplings_[run][slot].coefficient = shape_.opposite(slot) * at.row() + at.at(at.first(run) + offset[0]);
    }
  if (shape_.width() > 1) thinned_ = ThinnedRuns(lines_, runs_);
}

std::shared_ptr<LevelOperator> Operator::transpose(Precision vectors) {
  auto op = std::make_shared<Operator>(transposed(*this));
  op->prepare_products(vectors, false);
  return op;
}

const Scalar *Operator::sum_of_slots(const void *rows, Precision precision, int first, int last) const {
  row_kernels(precision).add_rows(layout().row(), {rows, row_starts_.data() + first, last - first}, sums_.scalars());
  return sums_.scalars();
}

void Operator::complete_scalar_rows(Scalar *rows) {
  const Diagonal seen = setup_kernels().sum_and_invert(
      {{rows + starts_[0], rows + starts_[1]}, {layout().count(0), layout().count(1)}, shape_.size(), layout().row()},
      kNegligibleRowSum);
  diagonal_ = {std::min(diagonal_.smallest, seen.smallest), std::max(diagonal_.largest, seen.largest),
               diagonal_.singular_block || seen.singular_block, diagonal_.not_finite || seen.not_finite};
}

void Operator::complete_system_rows(Scalar *rows) {
  const std::ptrdiff_t row = layout().row();
  for (int i = box().begin[0]; i < box().end[0]; ++i) {
    Scalar *point = rows + layout().at(i);
    for (int a = 0; a < dof(); ++a) {
      double size = 0;
      for (const Block &block : shape_.blocks_of(a)) size = std::max(size, std::abs(point[block.first * row]));
      if (size > 0) diagonal_.smallest = std::min(diagonal_.smallest, size);
      diagonal_.largest = std::max(diagonal_.largest, size);
    }
    if (format_.block_factors && !block_solver_.factorise(point, point + shape_.size() * row, row))
      diagonal_.singular_block = true;
  }
  for (const Block &block : shape_.blocks()) {
    const int first = block.first;
    const Scalar *sums = sum_of_slots(rows, Precision::Double, first, block.end);
    if (!setup_kernels().replace_by_sums(row, sums, kNegligibleRowSum, rows + first * row)) diagonal_.not_finite = true;
  }
}

void Operator::set_rows(int j, int k, Scalar *rows, Likeness likeness) {
  const std::ptrdiff_t row = layout().row();
  std::fill_n(rows + shape_.size() * row, row * (lines_.slots() - shape_.size()), Scalar{});
  dof() == 1 ? complete_scalar_rows(rows) : complete_system_rows(rows);
  if (diagonal_.largest > kFloatRange || diagonal_.smallest < 1 / kFloatRange) lines_.keep_double();
  lines_.assign(j, k, rows, likeness);
}

void Operator::finish() {
  std::array<double, 4> worst{-diagonal_.smallest, diagonal_.largest, diagonal_.singular_block ? 1.0 : 0.0,
                              diagonal_.not_finite ? 1.0 : 0.0};
  reduce(partition().comm(), MPI_MAX, worst.data(), worst.size());
  diagonal_ = {-worst[0], worst[1], worst[2] > 0, worst[3] > 0};
  if (diagonal_.largest > kFloatRange || diagonal_.smallest < 1 / kFloatRange) lines_.keep_double();
  lines_.fill_ghosts();
  fixed_ = FixedPoints(shape_, lines_);
}

void Operator::build(const DescribeLine &describe, const std::function<void(int, int, Scalar *)> &compute) {
  const LineBuffer rows = make_rows();
  assign_distinct(lines_, describe, [&](int j, int k, Likeness likeness) {
    compute(j, k, rows.scalars());
    set_rows(j, k, rows.scalars(), likeness);
  });
  finish();
}

void Operator::get_rows(int j, int k, Scalar *rows) const {
  const std::ptrdiff_t row = layout().row();
  lines_.load(j, k, rows);
  for (const Block &block : shape_.blocks()) {
    const int first = block.first;
    const Scalar *others = sum_of_slots(rows, Precision::Double, first + 1, block.end);
    for (std::ptrdiff_t i = 0; i < row; ++i) rows[first * row + i] -= others[i];
  }
}

void Operator::get_centre(int j, int k, const Block &block, std::byte *high, std::byte *low) const {
  const Precision precision = lines_.precision();
  const std::ptrdiff_t length = layout().row();
  const int first = block.first;
  const Scalar *others = sum_of_slots(lines_.line(j, k), precision, first + 1, block.end);
  row_kernels(precision).subtract(length, element(lines_.line(j, k), first * length, precision), others, high, low);
}

Scalar Operator::coefficient(const Point &point, int slot) const {
  Scalar value = lines_.value(point, slot);
  const Entry &entry = shape_[slot];
  const int end = entry.central() ? shape_.first(entry.row, entry.column + 1) : 0;
  for (int other = slot + 1; other < end; ++other) value -= lines_.value(point, other);
  return value;
}

void Operator::mask_fixed(int j, int k, int row, Scalar *mask) const {
  setup_kernels().mask_flagged(layout().row(), fixed_.of_line(lines_, j, k) + row * layout().row(), mask);
}

void Operator::add_footprint(const Box &lines, ReadAhead &memory) const {
  if (lines_.fits_cache()) return;
  const std::ptrdiff_t row = layout().row() * size_of(lines_.precision());
  const int skipped = mirrored_ ? shape_.size() / 2 : 0;
  lines.for_lines([&](int j, int k) {
    if (!lines_.seldom_used(j, k) || uniform_.covers(layout().line_index(j, k))) return;
    memory.add(lines_.line(j, k), row);
    memory.add(lines_.line(j, k) + (1 + skipped) * row, (lines_.slots() - 1 - skipped) * row);
  });
}

std::size_t Operator::streamed_bytes() const {
  ReadAhead memory;
  add_footprint(box(), memory);
  return memory.bytes();
}

void Operator::relax(const LineRange &lines, const std::array<int, 2> &runs, Field &x, const Field &b, double weight,
                     bool neighbours_are_zero, ReadAhead &ahead) const {
  const std::ptrdiff_t first = layout().line_index(lines.begin, lines.k);
  RunSeries series{lines.count(), lines.step, layout().row(), lines_.addresses() + first, {}, {}, {}};
  for (int turn = 0; turn < 2; ++turn) {
    series.runs[turn] = &(neighbours_are_zero ? centres_ : runs_)[runs[turn]];
    series.starts[turn] = starts_[runs[turn]];
    series.tables[turn] = uniform_.tables(first, runs[turn], x.precision());
  }
  kernels_for(x.precision()).relax(series, x.line(first), b.line(first), weight, ahead);
}

void Operator::add_inverse_times(int j, int k, int run, const std::byte *residuals, std::byte *line,
                                 Precision precision) const {
  const std::ptrdiff_t start = starts_[run];
  const std::ptrdiff_t pitch = layout().row();
  const std::byte *factors = element(lines_.line(j, k), shape_.size() * pitch + start, lines_.precision());
  block_solver_.add_solution(kernels_for(precision),
                             {layout().count(run), pitch, factors, lines_.precision(), precision},
                             element(residuals, start, precision), element(line, start, precision));
}

}  // namespace gmg
