// With I a coarse point, f the coarsening factor, and p, q fine offsets from f I:
//   (R A)(I, q)   = sum_p R(I, p) A(f I + p, q - p)
//   (R A P)(I, D) = sum_q (R A)(I, q) P(I + D, q - f D)
// Which terms exist is worked out once. Each sum then runs along a whole coarse line, with unit stride.
#include "coarsen/galerkin.hpp"

#include <map>
#include <optional>

#include "support/error.hpp"

namespace gmg {
namespace {

// Points of a line that are worked on together, so that R A stays in cache. The last chunk takes up to half more.
constexpr int kChunk = 32;
constexpr int kLongestChunk = kChunk + kChunk / 2;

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

Point radius_of(const Sums &sums) {
  Point reach{};
  for (const auto &sum : sums)
    for (const Term &term : sum.second)
      for (int d = 0; d < 3; ++d) reach[d] = std::max(reach[d], std::abs(term.source.offset[d]));
  return reach;
}

// The lines around one line, looked up once. An operator's lines hold row sums in place of central entries, so each has
// a second line with those: two rows for each block.
class Neighbourhood {
 public:
  explicit Neighbourhood(const Point &reach)
      : offsets_(lines_around(0, 0, {0, reach[1], reach[2]})), lines_(2 * offsets_.count()) {}

  Box around(int j, int k) const { return lines_around(j, k, offsets_.end - Point{1, 1, 1}); }
  void gather(const LineStore &store, Window<LineBuffer> *centres, int j, int k) {
    auto next = lines_.begin();
    around(j, k).for_lines([&](int line_j, int line_k) {
      const Point line = stored_line(store.layout(), line_j, line_k);
      *next++ = store.line(line[1], line[2]);
      *next++ = centres != nullptr ? (*centres)(line[1], line[2]).data() : nullptr;
    });
  }
  int place_of(const Point &offset, bool centres) const {
    return 2 * static_cast<int>(offsets_.index({0, offset[1], offset[2]})) + (centres ? 1 : 0);
  }
  const std::byte *line(int place) const { return lines_[place]; }

 private:
  Box offsets_;
  std::vector<const std::byte *> lines_;
};

// Sums for one run, with each term's positions worked out.
class ResolvedSums {
 public:
  // A term multiplies the row of `own` that starts at own_pitch * own_slot by a row of `store`, around its point i.
  // `shape` is given if the store is an operator's.
  ResolvedSums(const Sums &sums, const Scalar *own, std::ptrdiff_t own_pitch, const Neighbourhood &lines,
               const LineStore &store, const Shape *shape, int i)
      : kernels_(kernels(Precision::Double, store.precision())) {
    const LineLayout &layout = store.layout();
    for (const auto &sum : sums) {
      const std::size_t before = sources_.size();
      for (const auto &[own_slot, source] : sum.second) {
        const bool central = shape != nullptr && (*shape)[source.slot].central();
        const int first = central ? 2 * shape->block_at(sum.first.row, sum.first.column) : source.slot;
        const int rows = central && store.precision() == Precision::Single ? 2 : 1;
        for (int row = first; row < first + rows; ++row) {
          sources_.push_back({(row * layout.row() + layout.at(i + source.offset[0])) * size_of(store.precision()),
                              lines.place_of(source.offset, central)});
          products_.push_back({nullptr, own + own_slot * own_pitch});
        }
      }
      counts_.push_back(static_cast<int>(sources_.size() - before));
    }
  }

  int sums() const { return static_cast<int>(counts_.size()); }
  int terms() const { return static_cast<int>(sources_.size()); }
  void move_to(const Neighbourhood &lines) {
    for (std::size_t t = 0; t < sources_.size(); ++t)
      products_[t].coefficient = lines.line(sources_[t].place) + sources_[t].bytes;
  }
  // For `count` points from the run's point number `start` on; sums are written `pitch` apart.
  void evaluate(int start, int own_start, int count, Scalar *out, std::ptrdiff_t pitch, ReadAhead &ahead) const {
    kernels_.sum_rows(count, {sums(), counts_.data(), products_.data()}, start, own_start, out, pitch, ahead);
  }

 private:
  struct Resolved {
    std::ptrdiff_t bytes;
    int place;
  };
  const Kernels &kernels_;
  std::vector<int> counts_;
  std::vector<Resolved> sources_;
  std::vector<ProductTerm> products_;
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
        fine_lines_(radius_of(restricted_)),
        weight_lines_(radius_of(product_)),
        centres_(
            op.lines(), radius_of(restricted_), [this](int j, int k, LineBuffer &line) { get_centres(j, k, line); },
            op.layout(), 2 * static_cast<int>(op.shape().blocks().size()), op.lines().precision()),
        own_weights_(coarsening.image, restriction.lines.slots()),
        partial_(Buffer::zeroed((restricted_.size() + 1) * kLongestChunk * sizeof(Scalar))),
        unsplit_(coarsening.image, static_cast<int>(product_.size())) {
    const LineLayout &image = coarsening.image;
    for (int run = 0; run < image.runs(); ++run) {
      const int first = image.first(run);
      first_sums_.emplace_back(restricted_, own_weights_.scalars() + image.at(first), image.row(), fine_lines_,
                               op.lines(), &op.shape(), coarsening.factor[0] * first);
      second_sums_.emplace_back(product_, partial_.as<Scalar>(), kLongestChunk, weight_lines_, interpolation.lines,
                                nullptr, first);
    }
    const Shape coarse = shape();
    for (const auto &sum : product_) slots_.push_back(coarse.find(sum.first));
  }

  Shape shape() const { return shape_of(product_, op_.dof()); }

  void describe(int j, int k, LineMemo &memo) const {
    memo.add(restriction_.lines.id(j, k));
    fine_lines_.around(coarsening_.factor[1] * j, coarsening_.factor[2] * k).for_lines([&](int line_j, int line_k) {
      const Point line = stored_line(op_.layout(), line_j, line_k);
      memo.add(op_.lines(), lines_around(line[1], line[2], {}));
    });
    memo.add(interpolation_.lines, weight_lines_.around(j, k));
  }

  void compute(int j, int k, const Operator &coarse, Scalar *rows) {
    const LineLayout &image = coarsening_.image;
    const LineLayout &layout = coarse.layout();
    fine_lines_.gather(op_.lines(), &centres_, coarsening_.factor[1] * j, coarsening_.factor[2] * k);
    weight_lines_.gather(interpolation_.lines, nullptr, j, k);
    restriction_.lines.load(j, k, own_weights_.scalars());
    plan_read_ahead(j + 1, k, coarse);
    for (int run = 0; run < image.runs(); ++run) {
      first_sums_[run].move_to(fine_lines_);
      second_sums_[run].move_to(weight_lines_);
      Scalar *out = unsplit_.scalars() + image.at(image.first(run));
      for (int done = 0, count = 0; done < image.count(run); done += count) {
        count = image.count(run) - done > kLongestChunk ? kChunk : image.count(run) - done;
        first_sums_[run].evaluate(done, done, count, partial_.as<Scalar>(), kLongestChunk, ahead_);
        second_sums_[run].evaluate(done, 0, count, out + done, image.row(), ahead_);
      }
      const double terms = first_sums_[run].terms() + second_sums_[run].terms();
      check(PetscLogFlops(2 * terms * image.count(run)));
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
  void get_centres(int j, int k, LineBuffer &line) const {
    const std::ptrdiff_t row = op_.layout().row() * size_of(op_.lines().precision());
    std::byte *high = line.data();
    for (const Block &block : op_.shape().blocks()) {
      op_.get_centre(j, k, block, high, high + row);
      high += 2 * row;
    }
  }

  // The lines that line (j, k) needs and the one before it does not.
  void plan_read_ahead(int j, int k, const Operator &coarse) {
    Box fine = fine_lines_.around(coarsening_.factor[1] * j, coarsening_.factor[2] * k);
    Box weights = weight_lines_.around(j, k);
    fine.begin[1] = fine.end[1] - coarsening_.factor[1];
    weights.begin[1] = weights.end[1] - 1;
    ahead_.clear();
    op_.lines().add_footprint(fine, 0, op_.shape().size(), ahead_);
    interpolation_.lines.add_footprint(weights, ahead_);
    coarse.lines().add_free_line(ahead_);
    ahead_.spread_over((first_sums_[0].sums() + second_sums_[0].sums()) * (coarsening_.image.box().extent(0) / kChunk));
  }

  const Weights &restriction_;
  const Operator &op_;
  const Weights &interpolation_;
  const Coarsening &coarsening_;
  Sums restricted_;
  Sums product_;
  Neighbourhood fine_lines_;
  Neighbourhood weight_lines_;
  Window<LineBuffer> centres_;
  ReadAhead ahead_;
  LineBuffer own_weights_;
  Buffer partial_;
  LineBuffer unsplit_;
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
