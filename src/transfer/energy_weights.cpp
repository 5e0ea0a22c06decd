// With all other rows of P held, trace(P^T A P) is least for the row
//   P(i, I) = u(i, I) + (u(i) - sum_J u(i, J)) / (the number of the point's coarse neighbours J),
// where u(i, I) = -sum_(j != i) a_ij P(j, I) / a_ii, and u(i) is the sum that the row must have. Taking for u(i) the
// same mean of the neighbours' row sums makes this a Gauss-Seidel step on A P = 0, in which the weight that would fall
// outside of the pattern is spread evenly over it. To keep a linear function as well, the row's first moment along that
// axis is taken out in the same way. The steps need no inner products, so every ownership gives the same weights.
#include "transfer/energy_weights.hpp"

#include "stencil/halo.hpp"
#include "stencil/kernels.hpp"
#include "support/error.hpp"
#include "transfer/operator_weights.hpp"

namespace gmg {
namespace {

// Two over-relaxed sweeps give the counts of the exact minimum on porous images; one takes half as many again.
constexpr int kEnergySweeps = 2;
constexpr double kEnergyOverRelaxation = 1.3;
// A smaller weight is what rounding has left of zero. A coarse point with only such weights would get an equation of
// noise.
constexpr double kLeastWeight = 1e-6;

Point parity_of(const Point &offset) { return {offset[0] & 1, offset[1] & 1, offset[2] & 1}; }

// The rows of P at the fine points factor * I + parity, held at the coarse points I: a weight for each of the offsets
// at which such a point lies from a coarse one, and then their sum.
struct Colour {
  int place_of(const Point &offset) const {
    return static_cast<int>(std::find(offsets.begin(), offsets.end(), offset) - offsets.begin());
  }
  int count() const { return static_cast<int>(offsets.size()); }

  Point parity;
  std::vector<Point> offsets;
  Field rows;
};

// One component's rows of P. Points on coarse points come first, then those on edges, on faces and amid cells.
class ColouredRows {
 public:
  explicit ColouredRows(const Coarsening &coarsening) {
    std::vector<Point> parities;
    Box{{}, coarsening.factor}.for_points([&](const Point &parity) { parities.push_back(parity); });
    std::stable_sort(parities.begin(), parities.end(),
                     [](const Point &p, const Point &q) { return p[0] + p[1] + p[2] < q[0] + q[1] + q[2]; });
    for (const Point &parity : parities) {
      std::vector<Point> offsets;
      operator_support(coarsening.factor).for_points([&](const Point &offset) {
        if (parity_of(offset) == parity) offsets.push_back(offset);
      });
      const int rows = static_cast<int>(offsets.size()) + 1;
      colours.push_back(
          {parity, std::move(offsets), {coarsening.image, rows, Precision::Double, Field::Unset::OwnedPoints}});
    }
  }

  const Colour &with_parity(const Point &parity) const {
    return *std::find_if(colours.begin(), colours.end(), [&](const Colour &colour) { return colour.parity == parity; });
  }

  std::vector<Colour> colours;
};

// The weight along one axis of coarse point I at fine point 2 I + offset, where `index` is half that fine index,
// rounded down. Midway between two coarse points the weights are (1/2, 1/2), or with `slope` the first moments (1/2,
// -1/2). Beyond the last coarse point they are (1, 0), and the moments vanish. A fine point beyond the grid has no
// weights.
double linear_weight(const Coarsening &coarsening, int axis, int index, int offset, bool slope) {
  const Partition &fine = coarsening.fine.partition();
  if (coarsening.factor[axis] == 1) return 1;
  if (2 * index + (offset & 1) >= fine.size()[axis]) return 0;
  if (offset == 0) return 1;
  if (fine.periodic(axis) || index + 1 < coarsening.image.partition().size()[axis]) return slope ? 0.5 * offset : 0.5;
  return offset > 0 && !slope ? 1 : 0;
}

// The moments of a row that its steps keep: its sum, and the first moments along some axes.
constexpr int kRowSum = -1;
std::vector<int> kept_moments(const Colour &colour, const Axes &slopes) {
  std::vector<int> moments{kRowSum};
  for (int d = 0; d < 3; ++d)
    if (slopes[d] && colour.parity[d] == 1) moments.push_back(d);
  return moments;
}

// The work on one colour and one run of the image.
class ColourRun {
 public:
  ColourRun(const Operator &op, const Coarsening &coarsening, const ColouredRows &all, const Colour &colour,
            int component, const Axes &slopes, int run)
      : op_(op),
        coarsening_(coarsening),
        colour_(colour),
        component_(component),
        first_(coarsening.image.first(run)),
        count_(coarsening.image.count(run)),
        start_(coarsening.image.at(first_)),
        fine_start_(coarsening.fine.at(coarsening.factor[0] * first_ + colour.parity[0])),
        pitch_(coarsening.image.row()),
        mask_(coarsening.fine, 1),
        moments_(kept_moments(colour, slopes)),
        across_(moments_.size() * colour.count(), std::numeric_limits<double>::infinity()),
        scratch_(coarsening.image,
                 kFirstSum + colour.count() + 1 + static_cast<int>(moments_.size() + across_.size())) {
    std::fill_n(row(kOnes), count_, Scalar{1});
    plan_sums(all);
  }

  // Whether the colour's points are coupled among themselves, as along an axis that is not coarsened.
  bool self_coupled() const { return self_coupled_; }

  // Multilinear weights. A seam's missing point gets a row sum, which stands in for those of the points across it.
  void start(int j, int k, Field &target) {
    const Scalar *mask = prepare_line(j, k);
    Scalar *out = line_of(target, j, k);
    for (int p = 0; p < colour_.count(); ++p, out += pitch_)
      std::transform(mask, mask + count_, shape(0, p), out, std::multiplies<>());
    std::copy_n(mask, count_, out);
  }

  void relax(int j, int k, double weight, Field &target) {
    const Scalar *mask = prepare_line(j, k);
    sum_over_neighbours(j, k);
    find_steps(mask, weight);
    const int last = colour_.count();
    const Scalar *old = line_of(colour_.rows, j, k);
    products_.clear();
    for (int p = 0; p <= last; ++p) {
      products_.push_back({row(kKept), old + p * pitch_});
      products_.push_back({row(kStep), row(kFirstSum + p)});
      for (int n = 0; n < moments() && p < last; ++n) products_.push_back({lack(n), shape(n, p)});
    }
    kernels(Precision::Double, Precision::Double)
        .sum_rows(count_, {last + 1, update_counts_.data(), products_.data()}, 0, 0, line_of(target, j, k), pitch_,
                  ahead_);
    check(PetscLogFlops(2.0 * static_cast<double>(terms_.size() + products_.size()) * count_));
  }

 private:
  // Rows of the scratch. The sums over the neighbours start at kCentre; after them come lack() and shape().
  enum Row : std::uint8_t { kOnes, kInside, kKept, kStep, kCentre, kCouplings, kFirstSum };

  // A coupling times a row of the neighbour's, or times 1 if there is no `field`.
  struct Term {
    std::ptrdiff_t coupling;  // in bytes
    const Field *field;
    std::ptrdiff_t lines;
    std::ptrdiff_t value;
  };

  Scalar *row(int index) const { return scratch_.scalars() + index * pitch_ + start_; }
  int moments() const { return static_cast<int>(moments_.size()); }
  // What the step must add to a moment of the row, and the weights that add 1 to this moment alone.
  Scalar *lack(int moment) const { return row(kFirstSum + colour_.count() + 1 + moment); }
  Scalar *shape(int moment, int p) const { return lack(moments() + moment * colour_.count() + p); }
  Scalar *line_of(const Field &field, int j, int k) const {
    return reinterpret_cast<Scalar *>(field.line(j, k)) + start_;
  }
  Point fine_line(int j, int k) const {
    const Point line = coarsening_.factor * Point{0, j, k} + colour_.parity;
    return stored_line(coarsening_.fine, line[1], line[2]);
  }

  void plan_sums(const ColouredRows &all) {
    const Shape &stencil = op_.shape();
    const LineLayout &image = coarsening_.image;
    const int centre = stencil.first(component_, component_);
    const int end = stencil.first(component_, component_ + 1);
    const auto coupling = [&](int slot) {
      return (slot * coarsening_.fine.row() + fine_start_) * size_of(op_.lines().precision());
    };
    for (int slot = centre; slot < end; ++slot) terms_.push_back({coupling(slot), nullptr, 0, 0});
    counts_ = {1, end - centre - 1};
    const Box support = operator_support(coarsening_.factor);
    for (int p = 0; p <= colour_.count(); ++p) {
      const std::size_t before = terms_.size();
      const bool is_sum = p == colour_.count();
      for (int slot = centre + 1; slot < end; ++slot) {
        const Point &step = stencil[slot].offset;
        if (!is_sum && !support.contains(colour_.offsets[p] + step)) continue;
        Point cell = colour_.parity + step;
        for (int d = 0; d < 3; ++d) cell[d] = floor_div(cell[d], coarsening_.factor[d]);
        const Colour &other = all.with_parity(colour_.parity + step - coarsening_.factor * cell);
        const int place = is_sum ? other.count() : other.place_of(colour_.offsets[p] + step);
        self_coupled_ = self_coupled_ || &other == &colour_;
        terms_.push_back({coupling(slot), &other.rows, image.line_index(cell[1], cell[2]) - image.line_index(0, 0),
                          place * pitch_ + image.at(first_ + cell[0])});
      }
      counts_.push_back(static_cast<int>(terms_.size() - before));
      update_counts_.push_back(is_sum ? 2 : 2 + moments());
    }
  }

  // Sets the shapes, which change at walls only. Returns the mask of the fixed points.
  const Scalar *prepare_line(int j, int k) {
    bool changed = false;
    for (int n = 0; n < moments(); ++n)
      for (int p = 0; p < colour_.count(); ++p) {
        const auto along = [&](int axis, int index) {
          return linear_weight(coarsening_, axis, index, colour_.offsets[p][axis], moments_[n] == axis);
        };
        const double across = along(1, j) * along(2, k);
        if (std::exchange(across_[n * colour_.count() + p], across) == across) continue;
        changed = true;
        for (int m = 0; m < count_; ++m) shape(n, p)[m] = across * along(0, first_ + m);
      }
    if (changed) {
      std::fill_n(row(kInside), count_, Scalar{});
      for (int p = 0; p < colour_.count(); ++p)
        std::transform(shape(0, p), shape(0, p) + count_, row(kInside), row(kInside), std::plus<>());
    }
    const Point fine = fine_line(j, k);
    op_.mask_fixed(fine[1], fine[2], component_, mask_.scalars());
    return mask_.scalars() + fine_start_;
  }

  void sum_over_neighbours(int j, int k) {
    const Point fine = fine_line(j, k);
    const std::byte *couplings = op_.lines().line(fine[1], fine[2]);
    const std::ptrdiff_t line = coarsening_.image.line_index(j, k);
    products_.resize(terms_.size());
    std::transform(terms_.begin(), terms_.end(), products_.begin(), [&](const Term &term) {
      return ProductTerm{couplings + term.coupling,
                         term.field == nullptr
                             ? row(kOnes)
                             : reinterpret_cast<const Scalar *>(term.field->line(line + term.lines)) + term.value};
    });
    kernels(Precision::Double, op_.lines().precision())
        .sum_rows(count_, {static_cast<int>(counts_.size()), counts_.data(), products_.data()}, 0, 0, row(kCentre),
                  pitch_, ahead_);
  }

  // new weight = kept * old weight + step * its sum over the neighbours + the sum of lack * shape
  void find_steps(const Scalar *mask, double weight) const {
    const Scalar *inside = row(kInside);
    const Scalar *centre = row(kCentre);
    const Scalar *couplings = row(kCouplings);
    Scalar *kept = row(kKept);
    Scalar *step = row(kStep);
#pragma omp simd
    for (int m = 0; m < count_; ++m) {
      const Scalar diagonal = centre[m] - couplings[m];
      const Scalar share = diagonal != Scalar{} ? weight * mask[m] * inside[m] : Scalar{};
      kept[m] = 1.0 - share;
      step[m] = -share / (diagonal != Scalar{} ? diagonal : Scalar{1});
    }
    for (int n = 0; n < moments(); ++n) {
      Scalar *out = lack(n);
      const bool is_sum = moments_[n] == kRowSum;
      is_sum ? std::copy_n(row(kFirstSum + colour_.count()), count_, out) : std::fill_n(out, count_, Scalar{});
      for (int p = 0; p < colour_.count(); ++p) {
        const double lever = is_sum ? 1 : colour_.offsets[p][moments_[n]];
        std::transform(out, out + count_, row(kFirstSum + p), out, [=](Scalar a, Scalar b) { return a - lever * b; });
      }
      std::transform(out, out + count_, step, out, std::multiplies<>());
    }
  }

  const Operator &op_;
  const Coarsening &coarsening_;
  const Colour &colour_;
  int component_;
  int first_;
  int count_;
  std::ptrdiff_t start_;       // in a row of the image
  std::ptrdiff_t fine_start_;  // in a row of the fine grid
  std::ptrdiff_t pitch_;
  LineBuffer mask_;
  std::vector<int> moments_;
  std::vector<double> across_;  // the shapes' factors from y and z, on the last line
  LineBuffer scratch_;
  std::vector<Term> terms_;
  std::vector<int> counts_;  // of each sum's terms
  std::vector<int> update_counts_;
  std::vector<ProductTerm> products_;
  ReadAhead ahead_;
  bool self_coupled_ = false;
};

ColouredRows relaxed_rows(const Operator &op, const Coarsening &coarsening, int component, const Axes &slopes) {
  const LineLayout &image = coarsening.image;
  ColouredRows all(coarsening);
  Halo halo(image.partition(), image.ghost());
  std::vector<std::vector<ColourRun>> runs(all.colours.size());
  const auto for_runs = [&](std::size_t c, auto &&work) {
    image.box().for_lines([&](int j, int k) {
      for (ColourRun &run : runs[c]) work(run, j, k);
    });
  };
  for (std::size_t c = 0; c < runs.size(); ++c) {
    Colour &colour = all.colours[c];
    for (int run = 0; run < image.runs(); ++run)
      runs[c].emplace_back(op, coarsening, all, colour, component, slopes, run);
    for_runs(c, [&](ColourRun &run, int j, int k) { run.start(j, k, colour.rows); });
    halo.fill(colour.rows);
  }
  for (int sweep = 0; sweep < kEnergySweeps; ++sweep)
    for (std::size_t c = 0; c < runs.size(); ++c) {
      Field &rows = all.colours[c].rows;
      if (runs[c][0].self_coupled()) {
        // Such points take Jacobi's steps, which over-relaxation could make diverge.
        Field next(image, rows.components(), Precision::Double, Field::Unset::OwnedPoints);
        for_runs(c, [&](ColourRun &run, int j, int k) { run.relax(j, k, 1, next); });
        rows = std::move(next);
      } else {
        for_runs(c, [&](ColourRun &run, int j, int k) { run.relax(j, k, kEnergyOverRelaxation, rows); });
      }
      halo.fill(rows);
    }
  return all;
}

}  // namespace

SharedWeights energy_weights(const Operator &op, const Coarsening &coarsening, const std::vector<Axes> &slopes) {
  const LineLayout &image = coarsening.image;
  std::vector<Point> offsets;
  operator_support(coarsening.factor).for_points([&](const Point &offset) { offsets.push_back(offset); });
  auto weights = std::make_shared<Weights>(coarsening, offsets, op.dof(), op.format().storage);
  std::vector<ColouredRows> components;
  components.reserve(op.dof());
  for (int a = 0; a < op.dof(); ++a)
    components.push_back(relaxed_rows(op, coarsening, a, slopes.empty() ? Axes{} : slopes[a]));

  // The store finds the lines that have come out equal.
  const auto describe = [&](int j, int k, LineMemo &memo) { memo.add(static_cast<int>(image.line_index(j, k))); };
  weights->build(coarsening, describe, [&](int j, int k, Scalar *values) {
    for (const ColouredRows &all : components)
      for (const Point &offset : offsets) {
        const Colour &colour = all.with_parity(parity_of(offset));
        const Point cell{std::min(offset[0], 0), j + std::min(offset[1], 0), k + std::min(offset[2], 0)};
        for (int run = 0; run < image.runs(); ++run) {
          const int first = image.first(run);
          const Scalar *from = &colour.rows.at<Scalar>(cell + Point{first, 0, 0}, colour.place_of(offset));
          std::transform(from, from + image.count(run), values + image.at(first), [](Scalar weight) {
            return std::abs(std::real(weight)) < kLeastWeight ? 0 : std::real(weight);
          });
        }
        values += image.row();
      }
  });
  return weights;
}

}  // namespace gmg
