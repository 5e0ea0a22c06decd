// Below the stated limits, work and memory follow the operator's entries. Past one, every rank gets an error.
// ranks: 1 3
#include "support/limits.hpp"

#include "smooth/eigenvalue_bound.hpp"
#include "smooth/jacobi.hpp"
#include "stencil/derived_operators.hpp"
#include "stencil/probing.hpp"
#include "support/aij_builder.hpp"
#include "support/draw.hpp"

namespace gmg::test {
namespace {

// The other fields that a field reacts with. The relation is symmetric.
using Partners = std::function<std::vector<int>(int field)>;

std::vector<int> no_partners(int /*field*/) { return {}; }

// Chains of `length` fields.
Partners chains(int length) {
  return [=](int field) {
    std::vector<int> partners;
    if (field % length > 0) partners.push_back(field - 1);
    if (field % length + 1 < length) partners.push_back(field + 1);
    return partners;
  };
}

// A ring, whose elimination fills in, and field 0 coupled with every third.
Partners wheel(int dof) {
  return [=](int field) {
    std::vector<int> partners{modulo(field - 1, dof), modulo(field + 1, dof)};
    if (field > 0 && field % 3 == 0) partners.push_back(0);
    for (int other = 3; field == 0 && other < dof; other += 3) partners.push_back(other);
    return partners;
  };
}

// Diffusion with couplings as far as `reach` along the axes, and reactions. The matrix has these entries alone, where
// DMCreateMatrix() would allocate the DMDA's whole stencil.
struct Sparse {
  Sparse(const Grid &grid, const Partners &partners, int reach = 1, double skew = 0)
      : da(make_dmda(grid)), on{Partition(da, PETSC_COMM_WORLD), grid.dof, grid.width} {
    AijBuilder builder;
    on.partition.box().for_points([&](const Point &point) {
      for (int field = 0; field < grid.dof; ++field) {
        double diagonal = 0;
        const auto couple = [&](Point other, int column, double strength) {
          diagonal += strength;
          if (on.partition.wrap(other)) builder.add(on.partition.number_of(other) * grid.dof + column, -strength);
        };
        for (int axis = 0; axis < grid.axes(); ++axis)
          for (const int step : {-reach, -1, 1, reach}) {
            Point other = point;
            other[axis] += step;
            couple(other, field, 0.5 / (step * step));
          }
        for (const int other : partners(field)) couple(point, other, 2 + skew * noise(point, field * grid.dof + other));
        builder.add(on.partition.number_of(point) * grid.dof + field, diagonal);
        builder.end_row();
      }
    });
    matrix = builder.build(PETSC_COMM_WORLD, static_cast<PetscInt>(on.partition.box().count()) * grid.dof, grid.dof);
    check(MatSetDM(matrix, da));
    check(DMCreateGlobalVector(da, b.out()));
    check(VecDuplicate(b, x.out()));
    check(VecSetRandom(b, nullptr));
  }

  Operator read(Storage storage = Storage::Adaptive) const { return read_rows(matrix, on, {storage}); }

  OwnedKSP solver(const std::string &options) const {
    const Options scope("-ksp_type cg -ksp_norm_type unpreconditioned -ksp_rtol 1e-9 -ksp_max_it 60 -pc_type gmg " +
                        options);
    OwnedKSP ksp;
    check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
    check(KSPSetOperators(ksp, matrix, matrix));
    check(KSPSetFromOptions(ksp));
    return ksp;
  }

  // Checks the true residual, and returns the iterations.
  int solve(const std::string &options = "") const {
    const OwnedKSP ksp = solver(options);
    check(KSPSolve(ksp, b, x));
    OwnedVec product;
    check(VecDuplicate(b, product.out()));
    check(MatMult(matrix, x, product));
    EXPECT_LT(relative_difference(product, b), 1e-8);
    PetscInt iterations = 0;
    check(KSPGetIterationNumber(ksp, &iterations));
    return static_cast<int>(iterations);
  }

  OwnedDM da;
  MatrixGrid on;
  OwnedMat matrix;
  OwnedVec b;
  OwnedVec x;
};

Grid grid_of(const Point &size, int dof, int width = 1) {
  Grid grid;
  grid.size = size;
  grid.dof = dof;
  grid.width = width;
  return grid;
}

void expect_refusal(KSP ksp, int limit, const std::string &remedy) {
  const std::string message = error_of([&] { check(PCSetUp(pc_of(ksp))); });
  EXPECT_PRED2(contains, message, "limit");
  EXPECT_PRED2(contains, message, text(" ", limit));
  EXPECT_PRED2(contains, message, remedy);
}

TEST(Fields, StorageFollowsTheCouplings) {
  constexpr int kDof = 1000;
  struct Case {
    Partners partners;
    int slots;
    int factors;
  };
  // Five entries a field, and one a reaction. A short chain keeps its inverse, and a long one its LU factors.
  for (const Case &test : {Case{no_partners, 5 * kDof, kDof}, Case{chains(4), 5 * kDof + 6 * kDof / 4, 4 * kDof},
                           Case{chains(kDof), 7 * kDof - 2, 3 * kDof - 2}}) {
    const Operator op = Sparse(grid_of({5, 6, 1}, kDof), test.partners).read();
    EXPECT_EQ(op.shape().size(), test.slots);
    EXPECT_EQ(op.lines().slots(), test.slots + test.factors);
    // The entries of at most 16 distinct lines, each with room for 16 points.
    EXPECT_LT(op.bytes(), sizeof(Scalar) * 10 * kDof * 16 * 16);
  }
}

TEST(Fields, AThousandSolveLikeAFew) {
  const int few = Sparse(grid_of({17, 17, 1}, 4), no_partners).solve();
  EXPECT_LE(Sparse(grid_of({17, 17, 1}, 1000), no_partners).solve(), few + 1);
  EXPECT_LE(Sparse(grid_of({17, 17, 1}, 1000), chains(1000)).solve(), few + 2);
}

// PETSc's point-block Jacobi inverts the whole central block densely.
TEST(Fields, SparseFactorsAndGroupsSolveTheCentralBlock) {
  constexpr int kDof = 60;
  for (const Partners &partners : {chains(1), chains(3), chains(kDof), wheel(kDof)})
    for (const Precision precision : {Precision::Double, Precision::Single}) {
      const Sparse system(grid_of({11, 4, 1}, kDof), partners, 1, 1.5);
      check(KSPSolve(system.solver("-ksp_type preonly -ksp_norm_type none -pc_type pbjacobi"), system.b, system.x));
      const Operator op = system.read(precision == Precision::Double ? Storage::Adaptive : Storage::Single);
      const double tolerance = precision == Precision::Double ? 1e-12 : 1e-5;
      Field x(op.layout(), kDof, precision);
      Field b(op.layout(), kDof, precision);
      b.read(VecReader(system.b).data());
      op.box().for_lines([&](int j, int k) {
        for (int run = 0; run < 2; ++run) op.add_inverse_times(j, k, run, b.line(j, k), x.line(j, k), precision);
      });
      OwnedVec found;
      check(VecDuplicate(system.x, found.out()));
      x.write(VecWriter(found).data());
      EXPECT_LT(relative_difference(found, system.x), tolerance);

      op.box().for_points([&](const Point &point) {
        const std::ptrdiff_t first = op.box().index(point) * kDof;
        op.block_solver().solve([&](int n) { return op.lines().value(point, op.shape().size() + n); },
                                VecReader(system.b).data() + first, VecWriter(found).data() + first);
      });
      EXPECT_LT(relative_difference(found, system.x), tolerance);
    }
}

// The reactions sum to zero in each row, so the constant along the fields has the eigenvalues of a single field. Its
// largest is 1 + cos(pi / 18), and an M-matrix has none above 2.
TEST(Fields, EigenvalueBoundHoldsWithSparseFactors) {
  const double bound = eigenvalue_bound(Sparse(grid_of({17, 17, 1}, 60), wheel(60), 1, 1.5).read());
  EXPECT_GE(bound, 1 + std::cos(PETSC_PI / 18));
  EXPECT_LE(bound, 2);
}

TEST(Fields, PastTheLimitAreRefused) {
  EXPECT_EQ(Sparse(grid_of({5, 1, 1}, limits::kFields), no_partners).read().shape().size(), 3 * limits::kFields);
  for (const int dof : {limits::kFields + 1, 65536})
    expect_refusal(Sparse(grid_of({5, 1, 1}, dof), no_partners).solver(""), limits::kFields, "fieldsplit");
}

TEST(Width, ComesFromTheEntries) {
  for (const int reach : {1, 2, 5, limits::kStencilWidth})
    for (const int declared : {1, 12})
      for (const DMBoundaryType boundary : {DM_BOUNDARY_NONE, DM_BOUNDARY_PERIODIC}) {
        SCOPED_TRACE(text("reach ", reach, ", declared ", declared, ", boundary ", boundary));
        Grid grid = grid_of({41, 38, 1}, 1, declared);
        grid.box_stencil = true;
        grid.boundary[0] = boundary;
        grid.ownership_seed = reach;
        const Sparse system(grid, no_partners, reach);
        const Operator op = system.read();
        EXPECT_EQ(op.shape().size(), reach == 1 ? 5 : 9);
        EXPECT_EQ(op.layout().ghost(), (Point{reach, reach, 0}));
        EXPECT_LT(relative_difference(as_matrix(op, PETSC_COMM_WORLD), system.matrix), 1e-12);
        if (declared == 1) system.solve();
      }
}

TEST(Width, PastTheLimitIsRefusedUnlessAggregationTakesIt) {
  constexpr int kTooWide = limits::kStencilWidth + 1;
  expect_refusal(Sparse(grid_of({60, 1, 1}, 2), no_partners, kTooWide).solver(""), limits::kStencilWidth, "Pmat");
  Grid grid = grid_of({60, 1, 1}, 1, kTooWide);
  grid.matrix_type = MATGMGSTENCIL;
  const System system(grid, [](const Point & /*size*/, const Point &point, const AddEntry &add) {
    add({}, 0, 0, 2);
    if (point[0] == 0) add({kTooWide, 0, 0}, 0, 0, -1);
  });
  expect_refusal(system.solver("-pc_gmg_method galerkin"), limits::kStencilWidth, "Pmat");
  EXPECT_LT(system.solve("-ksp_type gmres").error, 1e-7);
}

TEST(Width, ProbingUsesTheGridsVectorsAndStopsAtAWidthThatFits) {
  struct Context {
    const Sparse *system;
    int products = 0;
    int foreign_vectors = 0;
  };
  const auto multiply = +[](Mat shell, Vec in, Vec out) {
    Context *context = nullptr;
    check(MatShellGetContext(shell, static_cast<void *>(&context)));
    ++context->products;
    for (Vec vec : {in, out}) {
      DM dm = nullptr;
      check(VecGetDM(vec, &dm));
      context->foreign_vectors += dm == context->system->da ? 0 : 1;
    }
    return MatMult(context->system->matrix, in, out);
  };
  // A product for each colour at the widths 4, and then 8, and one to check each.
  for (const auto &[reach, products] : {std::pair{1, 9 * 9 + 1}, std::pair{6, 9 * 9 + 17 * 17 + 2}}) {
    const Sparse system(grid_of({40, 40, 1}, 1, 12), no_partners, reach);
    Context context{&system};
    const auto rows = static_cast<PetscInt>(system.on.partition.box().count());
    OwnedMat shell;
    check(MatCreateShell(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, &context, shell.out()));
    check(MatShellSetOperation(shell, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
    const Operator op = probe(shell, system.b, system.on, true, {});
    EXPECT_LT(relative_difference(as_matrix(op, PETSC_COMM_WORLD), system.matrix), 1e-12);
    EXPECT_EQ(context.products, products);
    EXPECT_EQ(context.foreign_vectors, 0);
  }
}

TEST(Sweeps, StagesDoNotPileUp) {
  const Operator op = Sparse(grid_of({9, 9, 1}, 1), no_partners).read();
  Field x(op.layout(), 1, Precision::Double);
  Pipeline pipeline(x, op.shape(), 64);
  const int lines = op.box().extent(1);
  int calls = 0;
  int most_waiting = 0;
  for (int added = 1; added <= 5000; ++added) {
    pipeline.add({Stage::Relaxes, [&](int /*j*/, int /*k*/) { ++calls; }});
    most_waiting = std::max(most_waiting, added - calls / lines);
  }
  pipeline.flush();
  EXPECT_EQ(calls, 5000 * lines);
  EXPECT_LE(most_waiting, 128);
}

TEST(Sweeps, ManyAreThoseOfPetscsJacobi) {
  const Sparse system(grid_of({45, 40, 1}, 1), no_partners);
  check(KSPSolve(
      system.solver(
          "-ksp_type richardson -ksp_richardson_scale 0.8 -ksp_norm_type none -ksp_max_it 333 -pc_type jacobi"),
      system.b, system.x));
  const Operator op = system.read();
  Field x(op.layout(), 1, Precision::Double);
  Field b(op.layout(), 1, Precision::Double);
  b.read(VecReader(system.b).data());
  Pipeline pipeline(x, op.shape(), 1 << 20);
  Jacobi smoother(op, 0.8, Precision::Double);
  smoother.smooth(pipeline, b, {333, false, true});
  pipeline.flush();
  x.write(VecWriter(system.b).data());
  EXPECT_LT(relative_difference(system.b, system.x), 1e-12);
}

}  // namespace
}  // namespace gmg::test
