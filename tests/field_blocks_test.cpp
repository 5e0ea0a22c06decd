// Systems whose fields are stored one after another, against the same systems on a DMDA.
// ranks: 1 3
// soak: 20%
#include "support/aij_rows.hpp"
#include "support/matrices.hpp"
#include "support/renumbering.hpp"

namespace gmg::test {
namespace {

// Each field diffuses, and turns into the next at its own point or at the neighbours too.
Equations chain_of_fields(int fields, bool couples_neighbours) {
  return [=](const Point &size, const Point &point, const AddEntry &add) {
    for (int field = 0; field < fields; ++field) {
      const double turn = 0.2 + 0.1 * noise(point, field);
      add({}, field, (field + 1) % fields, turn);
      add({}, (field + 1) % fields, field, -turn / 10);
      add({}, field, field, 0.3);  // which outweighs the turning, so that the operator is definite
      for (int d = 0; d < 3; ++d)
        for (const Point &step : {unit_step(d), Point{} - unit_step(d)})
          for (int other = field; other <= field + (couples_neighbours ? 1 : 0) && size[d] > 1; ++other) {
            const double link = other == field ? 1 + field : 0.1;
            add({}, field, other % fields, link);
            add(step, field, other % fields, -link);
          }
    }
  };
}

// The rows of an interlaced matrix, field after field: on each rank, or in the whole matrix.
OwnedMat by_field(Mat interlaced, int fields, bool on_each_rank) {
  const AijRows rows(interlaced);
  const PetscInt first = on_each_rank ? rows.first() : 0;
  const PetscInt points = (on_each_rank ? rows.count() : rows.total()) / fields;
  std::vector<PetscInt> sources;
  for (PetscInt row = rows.first() - first; row < rows.first() - first + rows.count(); ++row)
    sources.push_back(first + row % points * fields + row / points);
  Handle<IS, ISDestroy> order;
  OwnedMat matrix;
  check(ISCreateGeneral(rows.comm(), rows.count(), sources.data(), PETSC_COPY_VALUES, order.out()));
  check(MatCreateSubMatrix(interlaced, order, order, MAT_INITIAL_MATRIX, matrix.out()));
  return matrix;
}

TEST(FieldBlocks, TakeTheIterationsOfInterlacedFields) {
  for (const int seed : seeds(40)) {
    Draw draw(seed);
    Grid grid{draw.chance(0.5) ? Point{draw.integer(21, 40), draw.integer(21, 40), 1}
                               : Point{draw.integer(9, 14), draw.integer(9, 14), draw.integer(9, 14)}};
    grid.dof = draw.integer(2, 4);
    if (draw.chance(0.3)) grid.boundary[0] = DM_BOUNDARY_PERIODIC;
    System system(grid, chain_of_fields(grid.dof, draw.chance(0.5)));
    const bool on_each_rank = draw.chance(0.5);
    Numbering numbering;
    numbering.order = on_each_rank ? draw.among({Order::Boxes, Order::Shuffled}) : Order::Boxes;
    SCOPED_TRACE(text(describe(grid), on_each_rank ? ", on each rank, " : ", ", describe(numbering)));
    const OwnedMat matrix = by_field(Renumbered(system, numbering).matrix, grid.dof, on_each_rank);

    const OwnedKSP ksp = solver_for(matrix, "-ksp_type gcr");
    OwnedVec exact;
    check(MatCreateVecs(matrix, exact.out(), nullptr));
    check(VecSetRandom(exact, nullptr));
    const OwnedVec x = times(matrix, exact);
    check(KSPSolve(ksp, times(matrix, exact), x));
    PetscInt iterations = 0;
    PetscInt fields = 0;
    check(KSPGetIterationNumber(ksp, &iterations));
    check(PCGMGGetGrid(pc_of(ksp), nullptr, nullptr, nullptr, &fields));
    EXPECT_EQ(fields, grid.dof) << view_of(pc_of(ksp));
    EXPECT_LT(relative_difference(x, exact), 1e-5);
    EXPECT_LE(iterations, system.solve("-ksp_type gcr").iterations + 2);
  }
}

}  // namespace
}  // namespace gmg::test
