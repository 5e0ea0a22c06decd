// With I a coarse point, f the coarsening factor, and p, q fine offsets from f I:
//   (R A)(I, q)   = sum_p R(I, p) A(f I + p, q - p)
//   (R A P)(I, D) = sum_q (R A)(I, q) P(I + D, q - f D)
// Which terms exist is worked out once. Each sum then runs along a whole coarse line, with unit stride.
#include "coarsen/galerkin.hpp"

#include <optional>

namespace gmg {
namespace {

// Points of a line that are worked on together, so that R A stays in cache.
constexpr int kChunk = 80;

// A row of the line at some offset in y and z, read from some offset in x.
struct Source {
  Point offset;
  int slot;
};

struct Term {
  int own_slot;  // of R, or of R A
  Source source;
};

using Sums = std::map<Entry, std::vector<Term>>;

Sums plan_restricted(const Weights &restriction, const Shape &shape) {
  Sums sums;
  for (int p = 0; p < static_cast<int>(restriction.offsets.size()); ++p)
    for (int slot = 0; slot < shape.size(); ++slot) {
      const Entry &entry = shape[slot];
      sums[{restriction.offsets[p] + entry.offset, entry.row, entry.column}].push_back(
          {restriction.slot(entry.row, p), {restriction.offsets[p], slot}});
    }
  return sums;
}

Sums plan_product(const Sums &restricted, const Weights &interpolation, const Coarsening &coarsening) {
  const Partition &coarse = coarsening.image.partition();
  Sums sums;
  int slot = 0;
  for (const auto &sum : restricted) {
    const Entry &entry = sum.first;
    for (int p = 0; p < static_cast<int>(interpolation.offsets.size()); ++p) {
      Point neighbour = entry.offset - interpolation.offsets[p];
      Entry target{{}, entry.row, entry.column};
      bool exists = true;
      for (int d = 0; d < 3; ++d) {
        exists = exists && neighbour[d] % coarsening.factor[d] == 0;
        neighbour[d] /= coarsening.factor[d];
        exists = exists && (coarse.periodic(d) || std::abs(neighbour[d]) < coarse.size()[d]);
        target.offset[d] = neighbour[d] % coarse.size()[d];
      }
      if (exists) sums[target].push_back({slot, {neighbour, interpolation.slot(entry.column, p)}});
    }
    ++slot;
  }
  return sums;
}

Shape shape_of(const Sums &sums, int dof) {
  std::vector<Entry> entries;
  for (const auto &sum : sums) entries.push_back(sum.first);
  return {dof, entries};
}

Point reach_of(const Sums &sums) {
  Point reach{};
  for (const auto &sum : sums)
    for (const Term &term : sum.second)
      for (int d = 0; d < 3; ++d) reach[d] = std::max(reach[d], std::abs(term.source.offset[d]));
  return reach;
}

// The lines around one line, looked up once.
class Neighbourhood {
 public:
  explicit Neighbourhood(const Point &reach) : offsets_(lines_around(0, 0, {0, reach[1], reach[2]})) {}
  void gather(LineWindow &window, int j, int k) {
    lines_.clear();
    offsets_.for_lines([&](int dj, int dk) { lines_.push_back(window(j + dj, k + dk)); });
  }
  int place_of(const Point &offset) const { return static_cast<int>(offsets_.index({0, offset[1], offset[2]})); }
  const Scalar *line(int place) const { return lines_[place]; }

 private:
  Box offsets_;
  std::vector<const Scalar *> lines_;
};

// Sums for one run, with each term's positions worked out.
class ResolvedSums {
 public:
  // A term multiplies position own_pitch * own_slot of one array by a row of `layout`, around its point i.
  ResolvedSums(const Sums &sums, std::ptrdiff_t own_pitch, const Neighbourhood &lines, const Layout &layout, int i) {
    for (const auto &sum : sums) {
      counts_.push_back(static_cast<int>(sum.second.size()));
      for (const Term &term : sum.second)
        terms_.push_back({term.own_slot * own_pitch,
                          term.source.slot * layout.row() + layout.at(i + term.source.offset[0]),
                          lines.place_of(term.source.offset)});
    }
    products_.resize(terms_.size());
  }

  // For `count` points from the run's point number `start` on; sums are written `pitch` apart.
  void evaluate(const Scalar *own, const Neighbourhood &lines, int start, int count, Scalar *out,
                std::ptrdiff_t pitch) {
    const Kernels &kernel = kernels(Precision::Double, Precision::Double);
    for (std::size_t t = 0; t < terms_.size(); ++t)
      products_[t] = {own + terms_[t].own, lines.line(terms_[t].place) + terms_[t].position + start};
    const Product *next = products_.data();
    for (const int terms : counts_)
      kernel.accumulate(count, std::exchange(next, next + terms), terms, 0, false, std::exchange(out, out + pitch));
  }

 private:
  struct Resolved {
    std::ptrdiff_t own;
    std::ptrdiff_t position;
    int place;
  };
  std::vector<int> counts_;
  std::vector<Resolved> terms_;
  std::vector<Product> products_;
};

class GalerkinLines {
 public:
  GalerkinLines(const Weights &restriction, const Operator &op, const Weights &interpolation,
                const Coarsening &coarsening)
      : restriction_(restriction),
        op_(op),
        interpolation_(interpolation),
        coarsening_(coarsening),
        restricted_(plan_restricted(restriction, op.shape())),
        product_(plan_product(restricted_, interpolation, coarsening)),
        fine_reach_(reach_of(restricted_)),
        coarse_reach_(reach_of(product_)),
        fine_window_(op.lines(), op.lines().slots(), fine_reach_,
                     [&op](int j, int k, Scalar *rows) { op.get_rows(j, k, rows); }),
        weight_window_(interpolation.lines, interpolation.lines.slots(), coarse_reach_,
                       [&interpolation](int j, int k, Scalar *rows) { interpolation.lines.load(j, k, rows); }),
        fine_lines_(fine_reach_),
        weight_lines_(coarse_reach_),
        own_weights_(coarsening.image, restriction.lines.slots()),
        partial_((restricted_.size() + 1) * kChunk * sizeof(Scalar)),
        unsplit_(coarsening.image, static_cast<int>(product_.size())) {
    std::fill_n(partial_.data(), partial_.size(), std::byte{});
    const Layout &image = coarsening.image;
    for (int run = 0; run < image.runs(); ++run) {
      first_sums_.emplace_back(restricted_, image.row(), fine_lines_, coarsening.fine,
                               coarsening.factor[0] * image.first(run));
      second_sums_.emplace_back(product_, kChunk, weight_lines_, image, image.first(run));
    }
    const Shape coarse = shape();
    for (const auto &sum : product_) slots_.push_back(coarse.find(sum.first));
  }

  Shape shape() const { return shape_of(product_, op_.dof()); }

  void describe(int j, int k, LineMemo &memo) const {
    memo.add(restriction_.lines.id(j, k));
    memo.add(op_.lines(),
             lines_around(coarsening_.factor[1] * j, coarsening_.factor[2] * k, {0, fine_reach_[1], fine_reach_[2]}));
    memo.add(interpolation_.lines, lines_around(j, k, {0, coarse_reach_[1], coarse_reach_[2]}));
  }

  void compute(int j, int k, const Operator &coarse, Scalar *rows) {
    const Layout &image = coarsening_.image;
    const Layout &layout = coarse.layout();
    fine_lines_.gather(fine_window_, coarsening_.factor[1] * j, coarsening_.factor[2] * k);
    weight_lines_.gather(weight_window_, j, k);
    const Scalar *weights = own_weights_.scalars();
    if (&restriction_ == &interpolation_) {
      weights = weight_window_(j, k);
    } else {
      restriction_.lines.load(j, k, own_weights_.scalars());
    }
    for (int run = 0; run < image.runs(); ++run)
      for (int done = 0; done < image.count(run); done += kChunk) {
        const int count = std::min(kChunk, image.count(run) - done);
        const std::ptrdiff_t start = image.at(image.first(run)) + done;
        first_sums_[run].evaluate(weights + start, fine_lines_, done, count, partial_.as<Scalar>(), kChunk);
        second_sums_[run].evaluate(partial_.as<Scalar>(), weight_lines_, done, count, unsplit_.scalars() + start,
                                   image.row());
      }

    if (coarse.shape().size() > static_cast<int>(slots_.size()))
      std::fill_n(rows, coarse.shape().size() * layout.row(), Scalar{});
    const Scalar *from = unsplit_.scalars();
    for (const int slot : slots_) {
      Scalar *to = rows + slot * layout.row();
      if (image.runs() == 1) {
        deal_line(layout, 1, from + image.at(image.first(0)), 1, reinterpret_cast<std::byte *>(to), Precision::Double);
      } else {
        for (int run = 0; run < 2; ++run)
          std::copy_n(from + image.at(image.first(run)), image.count(run), to + layout.at(layout.first(run)));
      }
      from += image.row();
    }
  }

 private:
  const Weights &restriction_;
  const Operator &op_;
  const Weights &interpolation_;
  const Coarsening &coarsening_;
  Sums restricted_;
  Sums product_;
  Point fine_reach_;
  Point coarse_reach_;
  LineWindow fine_window_;
  LineWindow weight_window_;
  Neighbourhood fine_lines_;
  Neighbourhood weight_lines_;
  Line own_weights_;
  Buffer partial_;
  Line unsplit_;
  std::vector<ResolvedSums> first_sums_;  // for each run
  std::vector<ResolvedSums> second_sums_;
  std::vector<int> slots_;  // of the product's sums in the coarse shape
};

}  // namespace

Operator galerkin_product(const Weights &restriction, const Operator &op, const Weights &interpolation,
                          const Coarsening &coarsening, Format format) {
  std::optional<Weights> widened;
  if (coarsening.spills != Axes{}) widened.emplace(interpolation.widened(coarsening));
  GalerkinLines lines(restriction, op, widened ? *widened : interpolation, coarsening);
  Operator coarse(coarsening.image.partition(), lines.shape(), format);
  coarse.build([&](int j, int k, LineMemo &memo) { lines.describe(j, k, memo); },
               [&](int j, int k, Scalar *rows) { lines.compute(j, k, coarse, rows); });
  return coarse;
}

}  // namespace gmg
