#include "input/rediscretisation.hpp"

#include <cmath>

#include "input/census.hpp"
#include "input/row_scaling.hpp"
#include "stencil/derived_operators.hpp"
#include "stencil/redistribution.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// The wave on which the program's coarse operator is matched to P^T A P, in radians a spacing: low enough for all
// discretisations to agree on.
constexpr double kCommonWaveNumber = 0.5;
// A measured ratio within this factor of a power of the coarsening factor is taken to be that power.
constexpr double kNearlyAPower = 1.35;

// The size of an equation's response to a cosine centred on its point, and zero at fixed points.
double response(const Operator &op, const Point &point, int a) {
  const Shape &shape = op.shape();
  Scalar sum = op.lines().value(point, shape.first(a, a));
  for (int slot = shape.first(a, a) + 1; slot < shape.first(a, a + 1); ++slot) {
    const Point &offset = shape[slot].offset;
    const double wave = std::cos(kCommonWaveNumber * offset[0]) * std::cos(kCommonWaveNumber * offset[1]) *
                        std::cos(kCommonWaveNumber * offset[2]);
    sum += op.lines().value(point, slot) * ((op.fixed(point + offset, a) ? 0 : wave) - 1);
  }
  return std::abs(sum);
}

// The geometric mean of the ratio. Walls are discretised in many ways, so points near them count only on tiny grids.
double ratio_of(const Operator &reference, const Operator &program, int a, int base) {
  const Point &size = reference.partition().size();
  const auto margin = [&](int d) { return size[d] > 4 ? 2 : size[d] > 2 ? 1 : 0; };
  const Box inner = Box{{0, 0, 0}, size}.grown({-margin(0), -margin(1), -margin(2)});
  const int step = reference.partition().points() > 1e4 ? 13 : 1;
  std::array<double, 2> sums{};
  inner.intersect(reference.box()).for_points([&](const Point &point) {
    if (inner.index(point) % step != 0 || program.fixed(point, a)) return;
    const double ratio = response(reference, point, a) / response(program, point, a);
    if (!std::isnormal(ratio)) return;
    sums[0] += 1;
    sums[1] += std::log(ratio);
  });
  reduce(reference.partition().comm(), MPI_SUM, sums.data(), sums.size());
  const double logarithm = sums[1] / std::max(sums[0], 1.0);
  const double power = std::pow(base, std::round(logarithm / std::log(base)));
  return std::abs(logarithm - std::log(power)) < std::log(kNearlyAPower) ? power : std::exp(logarithm);
}

}  // namespace

Rediscretisation::Rediscretisation(const Operator &program, const Operator &reference, double unit, int base)
    : program_partition_(program.partition()), row_factors_(program.box().count() * program.dof(), 1) {
  if (const std::optional<RowFactors> common = common_scale(program, take_census(program).asymmetry))
    common->for_lines(
        [&](std::size_t start, const double *line) { std::copy_n(line, common->length(), &row_factors_[start]); });
  const auto rescaled = [&] {
    const RowFactors factors = RowFactors::of_array(program.box(), program.dof(), row_factors_.data());
    return moved(scaled(program, 1, &factors, program.format()), reference.partition(), reference.format());
  };
  const Operator symmetric = rescaled();
  for (int a = 0; a < program.dof(); ++a) {
    const double factor = unit * ratio_of(reference, symmetric, a, base);
    program.box().for_points([&](const Point &point) {
      row_factors_[program.box().index(point) * program.dof() + a] *= program.fixed(point, a) ? 0 : factor;
    });
  }
  op_.emplace(rescaled());
}

void Rediscretisation::set_right_hand_side(Mat matrix, Vec rhs, double scale, Field &b) const {
  OwnedVec known;
  OwnedVec rest;
  check(MatCreateVecs(matrix, known.out(), rest.out()));
  check(MatGetDiagonal(matrix, known));
  {
    const VecReader given(rhs);
    const VecWriter values(known);
    for (std::size_t row = 0; row < row_factors_.size(); ++row) {
      Scalar &value = values.data()[row];
      value = row_factors_[row] == 0 && value != Scalar{} ? given.data()[row] / value : Scalar{};
    }
  }
  check(MatResidual(matrix, rhs, known, rest));
  const VecWriter values(rest);
  for (std::size_t row = 0; row < row_factors_.size(); ++row) values.data()[row] *= row_factors_[row];
  Field own(LineLayout(program_partition_, {0, 0, 0}), b.components(), b.precision());
  own.read(values.data(), scale);
  Redistribution(program_partition_, b.layout().partition()).forward(own, b);
}

}  // namespace gmg
