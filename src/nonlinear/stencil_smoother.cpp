#include "nonlinear/stencil_smoother.hpp"

#include <cmath>
#include <functional>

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
      coefficients_(problem.local_size() * offsets_.size() * sizeof(PetscScalar)),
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

PetscScalar *StencilSmoother::coefficients_of(std::ptrdiff_t first_row, int i) const {
  return coefficients_.as<PetscScalar>() + (first_row + slot_[i]) * offsets_.size();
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
        PetscScalar *row = coefficients_of(first_row, i);
        const PetscScalar slope = (moved.data()[first_row + i] - base.data()[first_row + i]) * per_step;
        if (compare && !(PetscAbsScalar(slope - row[entry]) <= kHarmlessDrift * PetscAbsScalar(row[0]))) drifted = true;
        row[entry] = slope;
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
      const PetscScalar *row = coefficients_of(first_row, i);
      PetscReal coupling = 0;
      for (std::size_t entry = 1; entry < offsets_.size(); ++entry) coupling += PetscAbsScalar(row[entry]);
      fixed->classify(first_row + i, row[0], coupling);
    }
  });
  return false;
}

template <class Visit>
void StencilSmoother::for_products(int colour, Visit &&visit) {
  std::array<std::ptrdiff_t, kLargestStencil> distances{};
  for (std::size_t entry = 0; entry < offsets_.size(); ++entry) distances[entry] = steps_.distance(offsets_[entry]);
  with_size(static_cast<int>(offsets_.size()), [&](auto size) {
    for_lines([&](int j, int k, std::ptrdiff_t first_row) {
      PetscScalar *steps = steps_.line(j, k);
      for (int shade = 0; shade < colouring_.shades(); ++shade) {
        const std::vector<int> &points = colouring_.points_of(shade);
        if (points.empty() || (colour != kAllColours && colouring_.colour_of(shade, j, k) != colour)) continue;
        const PetscScalar *row = coefficients_of(first_row, points[0]);
        for (const int i : points) {
          PetscScalar product = row[0] * steps[i];
          for (int entry = 1; entry < size; ++entry) product += row[entry] * steps[i + distances[entry]];
          visit(first_row + i, row[0], product, steps[i]);
          row += size;
        }
      }
    });
  });
}

void StencilSmoother::take_steps(int sweeps, PetscReal omega) {
  Vec residual = problem_.residual();
  for (int sweep = 0; sweep < sweeps; ++sweep)
    for (int colour = 0; colour < colouring_.count(); ++colour) {
      const VecReader start(residual);
      for_products(colour, [f = start.data(), fixed = fixed().mask.data(), omega](
                               std::ptrdiff_t row, PetscScalar diagonal, PetscScalar product, PetscScalar &step) {
        const PetscScalar change = (fixed[row] ? 1 : omega) * (f[row] + product) / diagonal;
        if (is_finite(change)) step -= change;
      });
      steps_.exchange();
    }
  const VecWriter u(problem_.solution_to_change());
  for_lines([&](int j, int k, std::ptrdiff_t first_row) {
    std::transform(steps_.line(j, k), steps_.line(j, k) + slot_.size(), u.data() + first_row, u.data() + first_row,
                   std::plus<>());
  });
}

void StencilSmoother::smooth(int sweeps, PetscReal omega, bool may_predict) {
  steps_.zero();
  take_steps(sweeps, omega);
  if (!may_predict) return;
  const VecWriter predicted(problem_.residual_to_predict());
  for_products(kAllColours, [f = predicted.data()](std::ptrdiff_t row, PetscScalar, PetscScalar product, PetscScalar) {
    f[row] += product;
  });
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
  take_steps(sweeps, omega);
}

void StencilSmoother::respond(int, PetscReal) {
  load_steps(problem_.scratch());
  const VecWriter values(problem_.scratch());
  for_products(kAllColours, [out = values.data()](std::ptrdiff_t row, PetscScalar, PetscScalar product, PetscScalar) {
    out[row] = product;
  });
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
