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
  const Scalar *row(const Source &source, const Layout &layout, int i) const {
    return lines_[offsets_.index({0, source.offset[1], source.offset[2]})] + source.slot * layout.row() +
           layout.at(i + source.offset[0]);
  }

 private:
  Box offsets_;
  std::vector<const Scalar *> lines_;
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
      for (int done = 0; done < image.count(run); done += kChunk)
        compute_chunk(weights, image.first(run) + done * image.runs(), std::min(kChunk, image.count(run) - done));

    std::fill_n(rows, coarse.shape().size() * layout.row(), Scalar{});
    const Scalar *from = unsplit_.scalars();
    for (const auto &sum : product_) {
      Scalar *to = rows + coarse.shape().find(sum.first) * layout.row();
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
  void compute_chunk(const Scalar *weights, int first, int count) {
    const Layout &image = coarsening_.image;
    const auto add_up = [&](Scalar *out) {
      kernels_.accumulate(count, products_.data(), static_cast<int>(products_.size()), 0, false, out);
      products_.clear();
    };
    auto *partial = partial_.as<Scalar>();
    Scalar *out = partial;
    for (const auto &sum : restricted_) {
      for (const Term &term : sum.second)
        products_.push_back({weights + term.own_slot * image.row() + image.at(first),
                             fine_lines_.row(term.source, coarsening_.fine, coarsening_.factor[0] * first)});
      add_up(std::exchange(out, out + kChunk));
    }
    out = unsplit_.scalars() + image.at(first);
    for (const auto &sum : product_) {
      for (const Term &term : sum.second)
        products_.push_back(
            {partial + std::ptrdiff_t{term.own_slot} * kChunk, weight_lines_.row(term.source, image, first)});
      add_up(std::exchange(out, out + image.row()));
    }
  }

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
  std::vector<Product> products_;
  const Kernels &kernels_ = kernels(Precision::Double, Precision::Double);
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
