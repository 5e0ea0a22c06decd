#include "nonlinear/stencil_smoother.hpp"

#include <cmath>

namespace gmg::fas {
namespace {

// Calls body(size), with a compile-time constant for the commonest stencils.
template <class Body>
void with_size(int size, Body &&body) {
  switch (size) {
    case 5: return body(std::integral_constant<int, 5>{});
    case 7: return body(std::integral_constant<int, 7>{});
    case 9: return body(std::integral_constant<int, 9>{});
    default: return body(size);
  }
}

constexpr int kLargestStencil = 27;
constexpr int kAllColours = -1;

}  // namespace

std::unique_ptr<Smoother> StencilSmoother::create(Problem &problem) {
  const std::vector<Point> offsets = problem.traits().offsets();
  const int size = static_cast<int>(offsets.size());
  if (problem.traits().dof != 1 || size > kLargestStencil) return nullptr;
  const std::optional<Lattice> lattice = find_lattice(problem.grid(), offsets, 2 * size);
  return lattice ? std::make_unique<StencilSmoother>(problem, *lattice) : nullptr;
}

StencilSmoother::StencilSmoother(Problem &problem, const Lattice &lattice)
    : Smoother(problem),
      lattice_(lattice),
      offsets_(problem.traits().offsets()),
      slot_(problem.grid().box().extent(0)),
      coefficients_(problem.local_size() * offsets_.size() * sizeof(Coefficient)),
      steps_(problem.grid(), problem.traits().reach()) {
  int next = 0;
  for (int shade = 0; shade < colouring_.shades(); ++shade)
    for (const int i : colouring_.points_of(shade)) slot_[i] = next++;
}

// Calls visit(j, k, first_row) for each of this rank's x-lines.
template <class Visit>
void StencilSmoother::for_lines(Visit &&visit) const {
  const Box &box = problem_.grid().box();
  box.for_lines([&](int j, int k) { visit(j, k, box.index({box.begin[0], j, k})); });
}

StencilSmoother::Coefficient *StencilSmoother::coefficients_of(std::ptrdiff_t first_row, int i) const {
  return coefficients_.as<Coefficient>() + (first_row + slot_[i]) * offsets_.size();
}

// Moves the points of one colour of the lattice. Each row sees that through just one of its offsets.
bool StencilSmoother::difference(int colour, PetscReal step, bool compare) {
  const Box &box = problem_.grid().box();
  const int length = box.extent(0);
  const int period = lattice_.count;
  // The first point of a line whose neighbour at `offset` is moved.
  const auto first_seeing = [&](int j, int k, const Point &offset) {
    return modulo(colour - lattice_.colour_of(Point{box.begin[0], j, k} + offset), period);
  };
  const VecReader base(problem_.residual());
  const VecReader moved(problem_.residual_near([&](PetscScalar *u) {
    for_lines([&](int j, int k, std::ptrdiff_t first_row) {
      for (int i = first_seeing(j, k, {}); i < length; i += period) u[first_row + i] += step;
    });
  }));
  bool drifted = false;
  for_lines([&, per_step = 1 / step](int j, int k, std::ptrdiff_t first_row) {
    for (std::size_t entry = 0; entry < offsets_.size(); ++entry)
      for (int i = first_seeing(j, k, offsets_[entry]); i < length; i += period) {
        Coefficient *row = coefficients_of(first_row, i);
        const PetscScalar slope = (moved.data()[first_row + i] - base.data()[first_row + i]) * per_step;
        if (compare && !(PetscAbsScalar(slope - row[entry]) <= kHarmlessDrift * PetscAbsScalar(row[0]))) drifted = true;
        row[entry] = static_cast<Coefficient>(slope);
      }
  });
  return drifted;
}

bool StencilSmoother::take_derivatives(FixedRows *fixed) {
  const PetscReal step = PETSC_SQRT_MACHINE_EPSILON * size_of_field(problem_, 0);
  bool drifted = false;
  for (int colour = 0; colour < lattice_.count; ++colour) drifted |= difference(colour, step, fixed == nullptr);
  if (fixed == nullptr) return drifted;
  for_lines([&](int, int, std::ptrdiff_t first_row) {
    for (int i = 0; i < static_cast<int>(slot_.size()); ++i) {
      const Coefficient *row = coefficients_of(first_row, i);
      PetscReal coupling = 0;
      for (std::size_t entry = 1; entry < offsets_.size(); ++entry) coupling += PetscAbsScalar(row[entry]);
      fixed->classify(first_row + i, row[0], coupling);
    }
  });
  return false;
}

template <class Visit>
void StencilSmoother::for_products(const Box &region, int colour, Visit &&visit) {
  const Box &box = problem_.grid().box();
  std::array<std::ptrdiff_t, kLargestStencil> distances{};
  for (std::size_t entry = 0; entry < offsets_.size(); ++entry) distances[entry] = steps_.distance(offsets_[entry]);
  with_size(static_cast<int>(offsets_.size()), [&](auto size) {
    for (int shade = 0; shade < colouring_.shades(); ++shade) {
      const std::vector<int> &points = colouring_.points_of(shade);
      const auto begin = std::lower_bound(points.begin(), points.end(), region.begin[0] - box.begin[0]);
      const auto end = std::lower_bound(begin, points.end(), region.end[0] - box.begin[0]);
      region.for_lines([&, visit, distances](int j, int k) {
        if (begin == end || (colour != kAllColours && colouring_.colour_of(shade, j, k) != colour)) return;
        const std::ptrdiff_t first_row = box.index({box.begin[0], j, k});
        const Coefficient *row = coefficients_of(first_row, *begin);
        PetscScalar *steps = steps_.line(j, k);
        for (auto i = begin; i != end; ++i, row += size) {
          PetscScalar product = row[0] * steps[*i];
          for (int entry = 1; entry < size; ++entry) product += row[entry] * steps[*i + distances[entry]];
          visit(first_row + *i, row[0], product, steps[*i]);
        }
      });
    }
  });
}

// Calls stage(s, region) so that the result is that of each stage in turn on the whole box, with an exchange after
// each. To read memory once, the stages follow each other closely through the points that need no exchange, which
// are one reach further from the neighbours with each stage. The rims come afterwards.
template <class Stage>
void StencilSmoother::run_stages(int stages, Stage &&stage) {
  const Box &box = problem_.grid().box();
  const int slow = problem_.traits().dim - 1;
  const int lag = problem_.traits().width;
  const int thickness = slow == 0 ? 4096 : 1;
  for (int front = box.begin[slow]; front < box.end[slow] + stages * lag; front += thickness)
    for (int s = 0; s < stages; ++s) {
      Box slab = box;
      slab.begin[slow] = front - s * lag;
      slab.end[slow] = slab.begin[slow] + thickness;
      stage(s, slab.intersect(steps_.core(s)));
    }
  for (int s = 1; s < stages; ++s) {
    steps_.exchange();
    const Box core = steps_.core(s);
    Box rest = box;
    for (int d = 2; d >= 0; --d) {
      Box low = rest;
      Box high = rest;
      low.end[d] = rest.begin[d] = core.begin[d];
      high.begin[d] = rest.end[d] = core.end[d];
      for (const Box &rim : {low, high})
        if (rim.count() > 0) stage(s, rim);
    }
  }
}

void StencilSmoother::take_steps(int sweeps, PetscReal omega, bool predict) {
  const VecWriter residual(problem_.residual());
  const VecWriter solution(problem_.solution_to_change());
  if (predict) problem_.residual_is_predicted();
  const auto relax = [f = residual.data(), fixed = fixed().mask.data(), omega](std::ptrdiff_t row, PetscScalar diagonal,
                                                                               PetscScalar product, PetscScalar &step) {
    const PetscScalar change = (fixed[row] ? 1 : omega) / diagonal * (f[row] + product);
    if (is_finite(change)) step -= change;
  };
  const auto follow = [f = residual.data()](std::ptrdiff_t row, PetscScalar, PetscScalar product, PetscScalar) {
    f[row] += product;
  };
  const Box &box = problem_.grid().box();
  const int relaxations = sweeps * colouring_.count();
  run_stages(relaxations + 1, [&](int stage, const Box &region) {
    if (stage < relaxations) return for_products(region, stage % colouring_.count(), relax);
    if (predict) for_products(region, kAllColours, follow);
    region.for_lines([&](int j, int k) {
      PetscScalar *u = solution.data() + box.index({box.begin[0], j, k});
      const PetscScalar *steps = steps_.line(j, k);
      for (int i = region.begin[0] - box.begin[0]; i < region.end[0] - box.begin[0]; ++i) u[i] += steps[i];
    });
  });
}

void StencilSmoother::smooth(int sweeps, PetscReal omega, bool may_predict) {
  steps_.zero();
  take_steps(sweeps, omega, may_predict);
}

void StencilSmoother::load_steps(Vec values) {
  const VecReader source(values);
  for_lines([&](int j, int k, std::ptrdiff_t first_row) {
    std::copy_n(source.data() + first_row, slot_.size(), steps_.line(j, k));
  });
  steps_.exchange();
}

// The Jacobian misses a part of the correction's effect on the residual. That part is smooth, and sweeps ignore it.
void StencilSmoother::smooth_after(Vec correction, int sweeps, PetscReal omega) {
  load_steps(correction);
  take_steps(sweeps, omega, false);
}

void StencilSmoother::respond(int, PetscReal) {
  load_steps(problem_.scratch());
  const VecWriter values(problem_.scratch());
  for_products(
      problem_.grid().box(), kAllColours,
      [out = values.data()](std::ptrdiff_t row, PetscScalar, PetscScalar product, PetscScalar) { out[row] = product; });
}

double StencilSmoother::squared_steps(const PetscScalar *residual) const {
  double squares = 0;
  for_lines([&](int, int, std::ptrdiff_t first_row) {
    for (int i = 0; i < static_cast<int>(slot_.size()); ++i)
      if (residual[first_row + i] != PetscScalar{0})
        squares += std::pow(PetscAbsScalar(residual[first_row + i] / coefficients_of(first_row, i)[0]), 2);
  });
  return squares;
}

}  // namespace gmg::fas
