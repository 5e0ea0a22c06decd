#include "stencil/operator.hpp"

#include <cmath>

#include "stencil/small_matrix.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// A row sum this small against the diagonal is rounding error. Making it zero keeps a singular operator exactly so.
constexpr double kNegligibleSum = 64 * std::numeric_limits<double>::epsilon();
// Float holds rows whose diagonal is within this factor of 1.
constexpr double kFloatRange = 1e25;

Point ghost_width(const Partition &partition, const Shape &shape, int least) {
  Point ghost{};
  for (int d = 0; d < 3; ++d) ghost[d] = std::max(shape.radius()[d], partition.size()[d] > 1 ? least : 0);
  return ghost;
}

// Adds up the rows of the slots first <= slot < last.
void add_slots(const Scalar *rows, std::ptrdiff_t row, int first, int last, Scalar *sum) {
  thread_local std::vector<const Scalar *> terms;
  terms.clear();
  for (int slot = first; slot < last; ++slot) terms.push_back(rows + slot * row);
  setup_kernels().add_rows(row, terms.data(), last - first, sum);
}

Scalar *scratch_row(std::ptrdiff_t length) {
  thread_local std::vector<Scalar> scratch;
  scratch.resize(length);
  return scratch.data();
}

}  // namespace

Operator::Operator(const Partition &partition, Shape shape, Format format)
    : shape_(std::move(shape)),
      format_(format),
      lines_(Layout(partition, ghost_width(partition, shape_, format.ghost)), shape_.size() + dof() * dof(),
             format.storage) {
  const Layout &at = layout();
  for (int run = 0; run < 2; ++run)
    for (const Entry &entry : shape_.entries())
      offsets_[run].push_back((at.line_index(entry.offset[1], entry.offset[2]) - at.line_index(0, 0)) * dof() *
                                  at.row() +
                              at.at(at.first(run) + entry.offset[0]) - at.at(at.first(run)));
  for (int run = 0; run < 2; ++run) {
    starts_[run] = at.at(at.first(run));
    scalar_runs_[run] = {at.count(run), shape_.size() - 1, offsets_[run].data() + 1, nullptr, at.row(), nullptr,
                         nullptr};
  }
  for (const Precision vectors : {Precision::Double, Precision::Single})
    for (const Precision coefficients : {Precision::Double, Precision::Single})
      kernels_[static_cast<int>(vectors)][static_cast<int>(coefficients)] = &kernels(vectors, coefficients);
}

void Operator::invert_centres(Scalar *rows) {
  double smallest = diagonal_.smallest;
  double largest = diagonal_.largest;
  double zeros = 0;
  for (int run = 0; run < 2; ++run) {
    const Scalar *centre = rows + layout().at(layout().first(run));
    Scalar *inverse = rows + shape_.size() * layout().row() + layout().at(layout().first(run));
    const int count = layout().count(run);
#pragma omp simd reduction(min : smallest) reduction(max : largest) reduction(+ : zeros)
    for (int m = 0; m < count; ++m) {
      const double size = std::abs(centre[m]);
      const Scalar reciprocal = 1.0 / (size > 0 ? centre[m] : Scalar{1});
      inverse[m] = size > 0 ? reciprocal : Scalar{};
      zeros += size > 0 ? 0 : 1;
      const double nonzero = size > 0 ? size : std::numeric_limits<double>::infinity();
      smallest = nonzero < smallest ? nonzero : smallest;
      largest = size > largest ? size : largest;
    }
  }
  diagonal_ = {smallest, largest, diagonal_.singular_block || zeros > 0, diagonal_.not_finite};
}

void Operator::invert_blocks(Scalar *rows) {
  const std::ptrdiff_t row = layout().row();
  const int entries = dof() * dof();
  SmallMatrix block(dof());
  for (int i = box().begin[0]; i < box().end[0]; ++i) {
    Scalar *point = rows + layout().at(i);
    for (int e = 0; e < entries; ++e) block[e] = point[shape_.first(e / dof(), e % dof()) * row];
    for (int a = 0; a < dof(); ++a) {
      double size = 0;
      for (int b = 0; b < dof(); ++b) size = std::max(size, std::abs(block[a * dof() + b]));
      if (size > 0) diagonal_.smallest = std::min(diagonal_.smallest, size);
      diagonal_.largest = std::max(diagonal_.largest, size);
    }
    if (!block.invert()) diagonal_.singular_block = true;
    for (int e = 0; e < entries; ++e) point[(shape_.size() + e) * row] = block[e];
  }
}

void Operator::set_rows(int j, int k, Scalar *rows) {
  const std::ptrdiff_t row = layout().row();
  std::fill_n(rows + shape_.size() * row, row * dof() * dof(), Scalar{});
  if (dof() == 1) {
    invert_centres(rows);
  } else {
    invert_blocks(rows);
  }
  Scalar *sum = scratch_row(row);
  double poison = 0;
  for (int block = 0; block < dof() * dof(); ++block) {
    const int first = shape_.first(0, block);
    Scalar *centre = rows + first * row;
    add_slots(rows, row, first, shape_.first(0, block + 1), sum);
#pragma omp simd reduction(+ : poison)
    for (std::ptrdiff_t i = 0; i < row; ++i) {
      poison += 0 * std::abs(sum[i]);
      centre[i] = std::abs(sum[i]) <= kNegligibleSum * std::abs(centre[i]) ? Scalar{} : sum[i];
    }
  }
  if (std::isnan(poison)) diagonal_.not_finite = true;
  if (diagonal_.largest > kFloatRange || diagonal_.smallest < 1 / kFloatRange) lines_.keep_double();
  lines_.assign(j, k, rows);
}

void Operator::finish() {
  std::array<double, 4> worst{-diagonal_.smallest, diagonal_.largest, diagonal_.singular_block ? 1.0 : 0.0,
                              diagonal_.not_finite ? 1.0 : 0.0};
  reduce(partition().comm(), MPI_MAX, worst.data(), worst.size());
  diagonal_ = {-worst[0], worst[1], worst[2] > 0, worst[3] > 0};
  if (diagonal_.largest > kFloatRange || diagonal_.smallest < 1 / kFloatRange) lines_.keep_double();
  lines_.fill_ghosts();
}

void Operator::build(const std::function<void(int, int, LineMemo &)> &describe,
                     const std::function<void(int, int, Scalar *)> &compute) {
  const Line rows = make_rows();
  LineMemo memo;
  box().for_lines([&](int j, int k) {
    memo.restart();
    describe(j, k, memo);
    int &known = memo.entry();
    if (known >= 0) return share_rows(j, k, known);
    compute(j, k, rows.scalars());
    set_rows(j, k, rows.scalars());
    known = lines_.id(j, k);
  });
  finish();
}

void Operator::get_rows(int j, int k, Scalar *rows) const {
  const std::ptrdiff_t row = layout().row();
  lines_.load(j, k, rows);
  Scalar *others = scratch_row(row);
  for (int block = 0; block < dof() * dof(); ++block) {
    const int first = shape_.first(0, block);
    add_slots(rows, row, first + 1, shape_.first(0, block + 1), others);
    for (std::ptrdiff_t i = 0; i < row; ++i) rows[first * row + i] -= others[i];
  }
}

Scalar Operator::coefficient(const Point &point, int slot) const {
  const Entry &entry = shape_[slot];
  Scalar value = lines_.value(point, slot);
  if (entry.central())
    for (int other = slot + 1; other < shape_.first(entry.row, entry.column + 1); ++other)
      value -= lines_.value(point, other);
  return value;
}

bool Operator::uncoupled(const Point &point, int row) const {
  double left = dof() == 1 ? 0 : noise() * std::abs(lines_.value(point, shape_.first(row, row)));
  for (int slot = shape_.first(row, 0); slot < shape_.first(row + 1, 0) && left >= 0; ++slot)
    if (slot != shape_.first(row, row)) left -= std::abs(lines_.value(point, slot));
  return left >= 0;
}

void Operator::mark_coupled(const Scalar *rows, int row, Scalar *mask) const {
  const std::ptrdiff_t length = layout().row();
  thread_local std::vector<const Scalar *> others;
  others.clear();
  for (int slot = shape_.first(row, 0); slot < shape_.first(row + 1, 0); ++slot)
    if (slot != shape_.first(row, row)) others.push_back(rows + slot * length);
  setup_kernels().mark_nonzero(length, others.data(), static_cast<int>(others.size()),
                               rows + shape_.first(row, row) * length, noise(), mask);
}

inline StencilRun Operator::stencil_run(int j, int k, int run, int row, int column, const Field &x,
                                        const void *b) const {
  const std::ptrdiff_t start = starts_[run];
  const std::ptrdiff_t pitch = layout().row();
  const int first = shape_.first(row, column);
  return {layout().count(run),
          shape_.first(row, column + 1) - first - 1,
          offsets_[run].data() + first + 1,
          element(lines_.line(j, k), first * pitch + start, lines_.precision()),
          pitch,
          element(x.line(j, k), column * pitch + start, x.precision()),
          b};
}

void Operator::residual(int j, int k, int run, int row, const Field &x, const Field &b, std::byte *out) const {
  const Kernels &kernel = *kernels_[static_cast<int>(x.precision())][static_cast<int>(lines_.precision())];
  const std::byte *from = element(b.line(j, k), row * layout().row() + starts_[run], x.precision());
  for (int column = 0; column < dof(); ++column)
    kernel.residual(stencil_run(j, k, run, row, column, x, column == 0 ? from : out), out);
}

void Operator::residual(int j, int k, int run, const Field &x, const Field &b, std::byte *line) const {
  for (int row = 0; row < dof(); ++row)
    residual(j, k, run, row, x, b, element(line, row * layout().row() + starts_[run], x.precision()));
}

void Operator::add_inverse_times(int j, int k, int run, const std::byte *residuals, std::byte *line,
                                 Precision precision) const {
  const Kernels &kernel = *kernels_[static_cast<int>(precision)][static_cast<int>(lines_.precision())];
  const std::ptrdiff_t start = starts_[run];
  const std::ptrdiff_t pitch = layout().row();
  thread_local std::vector<Product> products;
  products.resize(dof());
  for (int a = 0; a < dof(); ++a) {
    for (int b = 0; b < dof(); ++b)
      products[b] = {element(lines_.line(j, k), (shape_.size() + a * dof() + b) * pitch, lines_.precision()),
                     element(residuals, b * pitch, precision)};
    kernel.accumulate(layout().count(run), products.data(), dof(), start, true,
                      element(line, a * pitch + start, precision));
  }
}

void Operator::relax(int j, int k, int run, Field &x, const Field &b, double weight, bool neighbours_are_zero) const {
  const std::ptrdiff_t line = layout().line_index(j, k);
  const Precision precision = lines_.precision();
  StencilRun stencil = scalar_runs_[run];
  std::byte *values = element(x.line(line), starts_[run], x.precision());
  const std::byte *sums = element(lines_.line(line), starts_[run], precision);
  stencil.coefficients = sums;
  stencil.x = values;
  stencil.b = element(b.line(line), starts_[run], x.precision());
  const std::byte *inverse = element(sums, (stencil.neighbours + 1) * stencil.pitch, precision);
  if (neighbours_are_zero) stencil.neighbours = 0;
  kernels_[static_cast<int>(x.precision())][static_cast<int>(precision)]->relax(stencil, inverse, weight, values);
}

}  // namespace gmg
