#include "nonlinear/stencil_smoother.hpp"

#include <cmath>

#include "smooth/multicolour.hpp"

namespace gmg::fas {
namespace {

constexpr int kLargestStencil = 27;
// Differences are not much more accurate than single precision.
constexpr Format kFormat{Storage::SingleIfSafe, 1};

}  // namespace

std::unique_ptr<Smoother> StencilSmoother::create(Problem &problem) {
  const std::vector<Point> offsets = problem.traits().offsets();
  const int size = static_cast<int>(offsets.size());
  if (problem.traits().dof != 1 || size > kLargestStencil) return nullptr;
  const std::optional<LatticeColouring> lattice = find_lattice_colouring(problem.grid(), offsets, 2 * size);
  std::vector<Entry> entries(offsets.size());
  std::transform(offsets.begin(), offsets.end(), entries.begin(), [](const Point &offset) { return Entry{offset}; });
  return lattice ? std::make_unique<StencilSmoother>(problem, *lattice, Shape(1, entries)) : nullptr;
}

StencilSmoother::StencilSmoother(Problem &problem, const LatticeColouring &lattice, const Shape &shape)
    : Smoother(problem),
      lattice_(lattice),
      box_(problem.grid().box()),
      jacobian_(problem.grid(), shape, kFormat),
      steps_(jacobian_.layout(), 1, Precision::Double),
      residual_(jacobian_.layout(), 1, Precision::Double),
      pipeline_(steps_, jacobian_.shape(),
                (4 + jacobian_.lines().slots()) * sizeof(Scalar) * jacobian_.partition().size()[0] /
                    jacobian_.partition().parts(0)),
      line_(jacobian_.layout(), 1),
      natural_line_(box_.extent(0)) {}

Buffer StencilSmoother::slopes() {
  const PetscReal step = PETSC_SQRT_MACHINE_EPSILON * size_of_field(problem_, 0);
  const std::ptrdiff_t size = box_.count();
  Buffer slopes(lattice_.count * size * sizeof(ShortScalar));
  for (int colour = 0; colour < lattice_.count; ++colour) {
    const VecReader base(problem_.residual());
    const VecReader moved(problem_.residual_at([&](const PetscScalar *u, PetscScalar *values) {
      box_.for_lines([&, length = box_.extent(0), period = lattice_.count](int j, int k) {
        PetscScalar *line = values + first_row(j, k);
        std::copy_n(u + first_row(j, k), length, line);
        for (int i = modulo(colour - lattice_.colour_of({box_.begin[0], j, k}), period); i < length; i += period)
          line[i] += step;
      });
    }));
    std::transform(moved.data(), moved.data() + size, base.data(), slopes.as<ShortScalar>() + colour * size,
                   [per_step = 1 / step](Scalar after, Scalar before) {
                     return static_cast<ShortScalar>((after - before) * per_step);
                   });
  }
  return slopes;
}

// A row's stencil holds at most one point of each colour, so its slope for that colour is its entry for that point.
void StencilSmoother::slopes_to_rows(const ShortScalar *slopes, int j, int k, Scalar *rows) const {
  const LineLayout &layout = jacobian_.layout();
  const int period = lattice_.count;
  for (int slot = 0; slot < jacobian_.shape().size(); ++slot)
    for (int run = 0; run < 2; ++run) {
      const int seen = lattice_.colour_of(Point{layout.first(run), j, k} + jacobian_.shape()[slot].offset);
      Scalar *to = rows + slot * layout.row() + layout.at(layout.first(run));
      const int count = layout.count(run);
      for (int first = 0; first < std::min(period, count); ++first) {
        const ShortScalar *from = slopes + (seen + 2 * first) % period * box_.count() + first_row(j, k) + run;
        for (std::ptrdiff_t m = first; m < count; m += period) to[m] = from[2 * m];
      }
    }
}

void StencilSmoother::classify(int j, int k, const Scalar *rows, FixedRows &fixed) const {
  const LineLayout &layout = jacobian_.layout();
  const std::ptrdiff_t row = layout.row();
  Scalar *couplings = line_.scalars();
  std::fill_n(couplings, row, Scalar{});
  for (int slot = 1; slot < jacobian_.shape().size(); ++slot)
    for (std::ptrdiff_t at = 0; at < row; ++at) couplings[at] += std::abs(rows[slot * row + at]);
  const std::ptrdiff_t origin = first_row(j, k) - box_.begin[0];
  for (int i = box_.begin[0]; i < box_.end[0]; ++i)
    fixed.classify(origin + i, rows[layout.at(i)], std::real(couplings[layout.at(i)]));
}

bool StencilSmoother::has_drifted(int j, int k, const Scalar *rows, Scalar *old_rows) const {
  const std::ptrdiff_t row = jacobian_.layout().row();
  jacobian_.get_rows(j, k, old_rows);
  for (int run = 0; run < 2; ++run) {
    const std::ptrdiff_t start = jacobian_.layout().at(jacobian_.layout().first(run));
    for (int slot = 0; slot < jacobian_.shape().size(); ++slot)
      for (std::ptrdiff_t at = start; at < start + jacobian_.layout().count(run); ++at)
        if (!(std::abs(rows[slot * row + at] - old_rows[slot * row + at]) <= kHarmlessDrift * std::abs(old_rows[at])))
          return true;
  }
  return false;
}

bool StencilSmoother::take_derivatives(FixedRows *fixed) {
  const Buffer differences = slopes();
  Operator fresh(problem_.grid(), jacobian_.shape(), kFormat);
  const LineBuffer rows = fresh.make_rows();
  const LineBuffer old_rows = fresh.make_rows();
  bool drifted = false;
  box_.for_lines([&](int j, int k) {
    slopes_to_rows(differences.as<ShortScalar>(), j, k, rows.scalars());
    if (fixed != nullptr) classify(j, k, rows.scalars(), *fixed);
    drifted = drifted || (fixed == nullptr && has_drifted(j, k, rows.scalars(), old_rows.scalars()));
    fresh.set_rows(j, k, rows.scalars());
  });
  fresh.finish();
  jacobian_ = std::move(fresh);
  return drifted;
}

// A fixed row is solved before the sweeps. Its residual is then zero, and a weight other than 1 cannot disturb it.
void StencilSmoother::solve_fixed_rows(int j, int k) {
  const std::vector<RowValue> &rows = fixed().diagonals;
  const std::ptrdiff_t first = first_row(j, k);
  const auto is_before = [](const RowValue &entry, std::ptrdiff_t row) { return entry.row < row; };
  for (auto entry = std::lower_bound(rows.begin(), rows.end(), first, is_before);
       entry != rows.end() && entry->row < first + box_.extent(0); ++entry) {
    const Point point{box_.begin[0] + static_cast<int>(entry->row - first), j, k};
    const Scalar diagonal = jacobian_.coefficient(point, 0);
    if (diagonal != Scalar{}) steps_.at<Scalar>(point, 0) = residual_.at<Scalar>(point, 0) / diagonal;
  }
}

void StencilSmoother::add_colour(int colour, PetscReal omega) {
  pipeline_.add({Stage::Relaxes, [this, colour, omega](int j, int k) {
                   std::array<bool, 2> known{};
                   colouring_.for_points_of_line(colour, j, k, [&](int i) {
                     if (!std::exchange(known[i % 2], true))
                       jacobian_.residual(j, k, i % 2, steps_, residual_, line_.data());
                     const Point point{box_.begin[0] + i, j, k};
                     steps_.at<Scalar>(point, 0) += omega * jacobian_.lines().value(point, jacobian_.shape().size()) *
                                                    line_.scalars()[jacobian_.layout().at(point[0])];
                   });
                 }});
}

void StencilSmoother::add_prediction(Scalar *natural) {
  pipeline_.add({Stage::ReadsNeighbours, [this, natural](int j, int k) {
                   for (int run = 0; run < 2; ++run) jacobian_.residual(j, k, run, steps_, residual_, line_.data());
                   collect_line(jacobian_.layout(), 1, line_.data(), Precision::Double, -1, natural + first_row(j, k));
                 }});
}

void StencilSmoother::take_steps(const Scalar *correction, int sweeps, PetscReal omega, bool predict) {
  const VecWriter residual(problem_.residual());
  const VecWriter solution(problem_.solution_to_change());
  if (predict) problem_.residual_is_predicted();
  pipeline_.add({Stage::Writes, [&](int j, int k) {
                   residual_.read_line(j, k, residual.data(), -1);
                   correction != nullptr ? steps_.read_line(j, k, correction) : steps_.clear({j, k});
                   if (sweeps > 0) solve_fixed_rows(j, k);
                 }});
  Multicolour smoother(jacobian_, {omega}, Precision::Double);
  if (jacobian_.shape().width() > 1 || Multicolour::has_seam(jacobian_.shape(), problem_.grid())) {
    for (int step = 0; step < sweeps * colours(); ++step) add_colour(step % colours(), omega);
  } else {
    smoother.smooth(pipeline_, residual_, {sweeps, false, false});
  }
  if (predict) add_prediction(residual.data());
  pipeline_.add({Stage::Local, [&](int j, int k) {
                   collect_line(jacobian_.layout(), 1, steps_.line(j, k), Precision::Double, 1, natural_line_.data());
                   Scalar *u = solution.data() + first_row(j, k);
                   std::transform(natural_line_.begin(), natural_line_.end(), u, u, [](Scalar step, Scalar value) {
                     return value + (is_finite(step) ? step : Scalar{});
                   });
                 }});
  pipeline_.flush();
}

void StencilSmoother::smooth(int sweeps, PetscReal omega, bool may_predict) {
  take_steps(nullptr, sweeps, omega, may_predict);
}

// The Jacobian misses a part of the correction's effect on the residual. That part is smooth, and sweeps ignore it.
void StencilSmoother::smooth_after(Vec correction, int sweeps, PetscReal omega) {
  take_steps(VecReader(correction).data(), sweeps, omega, false);
}

void StencilSmoother::differentiate(int, PetscReal) {
  const VecWriter values(problem_.scratch());
  pipeline_.add({Stage::Writes, [&](int j, int k) {
                   residual_.clear({j, k});
                   steps_.read_line(j, k, values.data());
                 }});
  add_prediction(values.data());
  pipeline_.flush();
}

double StencilSmoother::squared_steps(const PetscScalar *residual) const {
  double squares = 0;
  box_.for_points([&](const Point &point) {
    if (const Scalar value = *residual++; value != Scalar{})
      squares += std::norm(value / jacobian_.coefficient(point, 0));
  });
  return squares;
}

}  // namespace gmg::fas
