// ranks: 1 2 4 6
// soak: 10%
#include "transfer/tensor_transfer.hpp"

#include <random>

#include "support/petsc_test.hpp"
#include "support/seeds.hpp"

namespace gmg::test {
namespace {

using Rules = std::array<AxisRule, 3>;
using Values = std::vector<PetscScalar>;

OwnedDM make_grid(const Point &size, const Axes &periodic, int dof) {
  const auto kind = [&](int d) { return periodic[d] ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE; };
  OwnedDM da;
  check(DMDACreate3d(PETSC_COMM_WORLD, kind(0), kind(1), kind(2), DMDA_STENCIL_BOX, size[0], size[1], size[2],
                     PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, dof, 1, nullptr, nullptr, nullptr, da.out()));
  check(DMSetUp(da));
  return da;
}

Partition split(const Point &size, const Axes &periodic) { return {make_grid(size, periodic, 1), PETSC_COMM_WORLD}; }

template <class Function>
Values sample(const Partition &grid, int dof, Function function) {
  Values values;
  grid.box().for_points([&](const Point &p) {
    for (int field = 0; field < dof; ++field) values.push_back(function(p, field));
  });
  return values;
}

double rough(const Point &p, int field) { return std::sin(1.0 + 3 * p[0] + 17 * p[1] * p[1] + 7 * p[2] + 5 * field); }

void expect_close(const Values &actual, const Values &expected) {
  ASSERT_EQ(actual.size(), expected.size());
  double worst = 0;
  for (std::size_t i = 0; i < actual.size(); ++i) worst += PetscAbsScalar(actual[i] - expected[i]);
  EXPECT_LT(worst, 1e-9);
}

Values applied(TensorTransfer &transfer, const Values &source, const Partition &target, int dof) {
  Values result(target.box().count() * dof, 99);
  transfer.apply(source.data(), result.data());
  return result;
}

Values product(Mat matrix, const Values &source, bool transpose = false) {
  OwnedVec in, out;
  check(transpose ? MatCreateVecs(matrix, out.out(), in.out()) : MatCreateVecs(matrix, in.out(), out.out()));
  std::copy(source.begin(), source.end(), VecWriter(in).data());
  check(transpose ? MatMultTranspose(matrix, in, out) : MatMult(matrix, in, out));
  PetscInt count = 0;
  check(VecGetLocalSize(out, &count));
  const VecReader result(out);
  return {result.data(), result.data() + count};
}

// Two grids of any sizes over the same interval.
AxisMap spanning(int fine, int coarse) { return {fine, coarse, false, 0, (fine - 1.0) / (coarse - 1)}; }

TEST(TensorTransfer, CubicInterpolationIsExactForCubicsBetweenUnrelatedGrids) {
  const Partition coarse = split({9, 7, 6}, {}), fine = split({12, 21, 11}, {});
  Rules rules;
  for (int d = 0; d < 3; ++d)
    rules[d] = [map = spanning(fine.size()[d], coarse.size()[d])](int i) {
      return solution_weights(map, i, 4, 0, map.coarse);
    };
  const auto cubic = [](const Partition &grid) {
    return sample(grid, 2, [&](const Point &p, int field) {
      double value = 1;
      for (int d = 0; d < 3; ++d) value *= std::pow(p[d] / (grid.size()[d] - 1.0) - 0.3 * d, 3) + field;
      return value;
    });
  };
  TensorTransfer transfer(coarse, fine, 2, rules);
  expect_close(applied(transfer, cubic(coarse), fine, 2), cubic(fine));
}

TEST(TensorTransfer, LinearInterpolationAndItsTransposeMatchPetsc) {
  const Axes periodic{true, false, true};
  const OwnedDM fine_da = make_grid({12, 13, 8}, periodic, 3);
  OwnedDM coarse_da;
  OwnedMat petsc;
  check(DMCoarsen(fine_da, PETSC_COMM_WORLD, coarse_da.out()));
  check(DMCreateInterpolation(coarse_da, fine_da, petsc.out(), nullptr));
  const Partition fine(fine_da, PETSC_COMM_WORLD), coarse(coarse_da, PETSC_COMM_WORLD);
  Rules up, down;
  for (int d = 0; d < 3; ++d) {
    const AxisMap map = AxisMap::nested(fine.size()[d], 2, periodic[d], false);
    up[d] = [map](int i) { return correction_weights(map, i, 2); };
    down[d] = transposed(up[d], map.coarse, map.fine, periodic[d]);
  }
  TensorTransfer interpolation(coarse, fine, 3, up), restriction(fine, coarse, 3, down);
  expect_close(applied(interpolation, sample(coarse, 3, rough), fine, 3), product(petsc, sample(coarse, 3, rough)));
  expect_close(applied(restriction, sample(fine, 3, rough), coarse, 3), product(petsc, sample(fine, 3, rough), true));
}

// Any ownership, with idle ranks and empty boxes.
Partition random_partition(std::mt19937 &random, const Axes &periodic) {
  const auto below = [&](int bound) { return static_cast<int>(random() % bound); };
  Point size{6 + below(6), 6 + below(6), 6 + below(6)};
  if (const int absent = below(6); absent < 3 && !periodic[absent]) size[absent] = 1;
  return split(size, periodic).coarsened({1 + below(4), 1 + below(3), 1 + below(2)}).joined(below(3), below(6));
}

AxisRule random_rule(std::mt19937 &random, int sources, int targets, bool periodic) {
  std::vector<AxisWeights> table(targets);
  for (AxisWeights &row : table) {
    const int count = static_cast<int>(random() % (periodic ? 10 : sources + 1));
    row.first = periodic ? static_cast<int>(random() % 20) - 10 : static_cast<int>(random() % (sources - count + 1));
    for (int t = 0; t < count; ++t) row.values.push_back(static_cast<double>(random() % 5) / 2 - 1);
  }
  return [table](int i) { return table[i]; };
}

double plain_sum(const Partition &source, const Rules &rules, const Point &point, int field) {
  const AxisWeights x = rules[0](point[0]), y = rules[1](point[1]), z = rules[2](point[2]);
  const auto count = [](const AxisWeights &weights) { return static_cast<int>(weights.values.size()); };
  double sum = 0;
  Box{{}, {count(x), count(y), count(z)}}.for_points([&](const Point &t) {
    Point from = t + Point{x.first, y.first, z.first};
    source.wrap(from);
    sum += x.values[t[0]] * y.values[t[1]] * z.values[t[2]] * rough(from, field);
  });
  return sum;
}

TEST(TensorTransfer, RandomRulesAndOwnershipsMatchThePlainSumAndTheMatrix) {
  for (const int seed : seeds(40)) {
    std::mt19937 random(seed);
    const Axes periodic{random() % 2 == 0, random() % 2 == 0, random() % 2 == 0};
    const int dof = 1 + seed % 3;
    const Partition source = random_partition(random, periodic), target = random_partition(random, periodic);
    Rules rules, back;
    for (int d = 0; d < 3; ++d) {
      rules[d] = random_rule(random, source.size()[d], target.size()[d], periodic[d]);
      back[d] = transposed(rules[d], source.size()[d], target.size()[d], periodic[d]);
    }
    const Values expected =
        sample(target, dof, [&](const Point &p, int field) { return plain_sum(source, rules, p, field); });
    TensorTransfer transfer(source, target, dof, rules), transpose(target, source, dof, back);
    const OwnedMat matrix = transfer.as_matrix();
    expect_close(applied(transfer, sample(source, dof, rough), target, dof), expected);
    expect_close(product(matrix, sample(source, dof, rough)), expected);
    expect_close(applied(transpose, sample(target, dof, rough), source, dof),
                 product(matrix, sample(target, dof, rough), true));
  }
}

}  // namespace
}  // namespace gmg::test
