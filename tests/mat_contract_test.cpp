// ranks: 1 2 4
// MATGMGSTENCIL in the less common uses that PETSc allows, each beside an AIJ matrix to which the same is done.
#include <petscdmda.h>

#include <unistd.h>
#include <filesystem>
#include <functional>

#include "matrix/view.hpp"
#include "support/matrices.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

constexpr double kRounding = 1e4 * PETSC_MACHINE_EPSILON;
using OwnedIS = Handle<IS, ISDestroy>;

struct Grid {
  int dimension = 2;
  PetscInt points = 10;
  PetscInt dof = 1;
  PetscInt width = 1;
  DMDAStencilType stencil = DMDA_STENCIL_STAR;
  DMBoundaryType boundary = DM_BOUNDARY_NONE;
};

OwnedDM make_grid(const Grid &grid = {}) {
  const auto along = [&](int axis) { return axis < grid.dimension ? grid.boundary : DM_BOUNDARY_NONE; };
  OwnedDM da;
  check(DMDACreate(PETSC_COMM_WORLD, da.out()));
  check(DMSetDimension(da, grid.dimension));
  check(DMDASetSizes(da, grid.points, grid.dimension > 1 ? grid.points : 1, grid.dimension > 2 ? grid.points : 1));
  check(DMDASetDof(da, grid.dof));
  check(DMDASetStencilWidth(da, grid.width));
  check(DMDASetStencilType(da, grid.stencil));
  check(DMDASetBoundaryType(da, along(0), along(1), along(2)));
  check(DMSetUp(da));
  return da;
}

int ranks() { return reduced(PETSC_COMM_WORLD, MPI_SUM, 1); }
bool on_last_rank() { return ranks() == rank_of(PETSC_COMM_WORLD) + 1; }

// Adds, for each field, a symmetric and dominant operator that couples points `step` apart along each axis.
void add_diffusion(DM da, Mat mat, PetscInt step = 1) {
  DMDALocalInfo info;
  check(DMDAGetLocalInfo(da, &info));
  const std::array<PetscInt, 3> size{info.mx, info.my, info.mz};
  const bool walls = info.bx == DM_BOUNDARY_NONE;
  const Point corner{static_cast<int>(info.xs), static_cast<int>(info.ys), static_cast<int>(info.zs)};
  const Point extent{static_cast<int>(info.xm), static_cast<int>(info.ym), static_cast<int>(info.zm)};
  Box{corner, corner + extent}.for_points([&](const Point &point) {
    for (PetscInt c = 0; c < info.dof; ++c) {
      std::vector<MatStencil> columns{{point[2], point[1], point[0], c}};
      std::vector<PetscScalar> values{static_cast<PetscReal>(7 + 0.01 * (point[0] + 3 * point[1] + c % 5))};
      for (int axis = 0; axis < info.dim; ++axis)
        for (const PetscInt by : {-step, step}) {
          Point other = point;
          other[axis] += static_cast<int>(by);
          if (walls && (other[axis] < 0 || other[axis] >= size[axis])) continue;
          columns.push_back({other[2], other[1], other[0], c});
          values.emplace_back(static_cast<PetscReal>(-1 + 0.01 * (point[axis] + other[axis])));
        }
      check(MatSetValuesStencil(mat, 1, columns.data(), static_cast<PetscInt>(columns.size()), columns.data(),
                                values.data(), ADD_VALUES));
    }
  });
  assemble(mat);
}

OwnedMat diffusion(DM da, MatType type) {
  OwnedMat mat = create_matrix(da, type);
  add_diffusion(da, mat);
  return mat;
}

// An AIJ matrix on the DMDA with room for 13 entries a row, however large the stencil.
OwnedMat thin_aij(DM da) {
  DMDALocalInfo info;
  check(DMDAGetLocalInfo(da, &info));
  const PetscInt rows = info.xm * info.ym * info.zm * info.dof;
  OwnedMat mat;
  check(MatCreateAIJ(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 13, nullptr, 13, nullptr,
                     mat.out()));
  check(MatSetOption(mat, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  ISLocalToGlobalMapping mapping = nullptr;
  check(DMGetLocalToGlobalMapping(da, &mapping));
  check(MatSetLocalToGlobalMapping(mat, mapping, mapping));
  const std::array<PetscInt, 3> extent{info.gxm, info.gym, info.gzm};
  const std::array<PetscInt, 3> corner{info.gxs, info.gys, info.gzs};
  check(MatSetStencil(mat, info.dim, extent.data(), corner.data(), info.dof));
  return mat;
}

// A vector for the matrix to act on, with no two entries alike.
OwnedVec probe(Mat mat) {
  OwnedVec vec;
  PetscInt begin = 0;
  PetscInt end = 0;
  check(MatCreateVecs(mat, vec.out(), nullptr));
  check(VecGetOwnershipRange(vec, &begin, &end));
  const VecWriter entries(vec);
  for (PetscInt i = begin; i < end; ++i) entries.data()[i - begin] = 2 + PetscSinReal(static_cast<PetscReal>(i));
  return vec;
}

OwnedVec applied(PetscErrorCode (*operation)(Mat, Vec, Vec), Mat mat) {
  OwnedVec result = probe(mat);
  check(operation(mat, probe(mat), result));
  return result;
}

// Relative to `expected`, which must not be zero.
PetscReal difference(const OwnedVec &actual, const OwnedVec &expected) {
  PetscReal error = 0;
  PetscReal size = 0;
  check(VecAXPY(actual, -1, expected));
  check(VecNorm(actual, NORM_2, &error));
  check(VecNorm(expected, NORM_2, &size));
  return error / size;
}

PetscReal difference(Mat actual, Mat expected) {
  const PetscReal plain = difference(applied(MatMult, actual), applied(MatMult, expected));
  return plain + difference(applied(MatMultTranspose, actual), applied(MatMultTranspose, expected));
}

double entries_of(Mat mat) {
  MatInfo info;
  check(MatGetInfo(mat, MAT_GLOBAL_SUM, &info));
  return info.nz_used;
}

Mat diagonal_block(Mat mat) {
  Mat block = nullptr;
  check(MatGetDiagonalBlock(mat, &block));
  return block;
}

// Two steps of a solver: far from the solution, so that any difference in the preconditioner shows.
class Solver {
 public:
  Solver(Mat mat, const std::string &settings) : mat_(mat), settings_("-ksp_max_it 2 " + settings) {
    const Options options(settings_);
    check(KSPCreate(PETSC_COMM_WORLD, ksp_.out()));
    check(KSPSetOperators(ksp_, mat, mat));
    check(KSPSetFromOptions(ksp_));
  }
  OwnedVec solve() const {
    const Options options(settings_);
    OwnedVec x = probe(mat_);
    check(KSPSolve(ksp_, probe(mat_), x));
    return x;
  }

 private:
  Mat mat_;
  std::string settings_;
  OwnedKSP ksp_;
};

struct Twins {
  explicit Twins(OwnedDM grid = make_grid())
      : da(std::move(grid)), stencil(diffusion(da, MATGMGSTENCIL)), aij(diffusion(da, MATAIJ)) {}
  Twins(OwnedDM grid, OwnedMat reference)
      : da(std::move(grid)), stencil(diffusion(da, MATGMGSTENCIL)), aij(std::move(reference)) {
    add_diffusion(da, aij);
  }
  static Twins thin(const Grid &grid) {
    OwnedDM da = make_grid(grid);
    OwnedMat aij = thin_aij(da);
    return {std::move(da), std::move(aij)};
  }

  PetscReal difference() const { return test::difference(stencil, aij); }
  PetscReal difference_after(const std::function<void(Mat)> &change) const {
    change(stencil);
    change(aij);
    return difference();
  }
  PetscReal difference_in(const std::string &solver) const {
    const OwnedVec actual = Solver(stencil, solver).solve();
    return test::difference(actual, Solver(aij, solver).solve());
  }

  OwnedDM da;
  OwnedMat stencil;
  OwnedMat aij;
};

TEST(MatContractGrids, SubdomainsWithOffsetsAndOverlap) {
  for (const Grid &grid :
       {Grid{2, 24}, Grid{3, 12, 2, 1, DMDA_STENCIL_BOX}, Grid{2, 24, 1, 2, DMDA_STENCIL_STAR, DM_BOUNDARY_PERIODIC}}) {
    const OwnedDM da = make_grid(grid);
    check(DMDASetNumLocalSubDomains(da, 4));
    check(DMDASetOverlap(da, 2, 2, grid.dimension == 3 ? 1 : 0));
    PetscInt count = 0;
    DM *parts = nullptr;
    check(DMCreateDomainDecomposition(da, &count, nullptr, nullptr, nullptr, &parts));
    EXPECT_EQ(count, 4);
    for (PetscInt part = 0; part < count; ++part) {
      // The DMDA misplaces the AIJ matrix's room where a periodic subdomain starts below 0.
      OwnedMat aij = create_matrix(parts[part], MATAIJ);
      check(MatSetOption(aij, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
      EXPECT_LT(Twins(OwnedDM::share(parts[part]), std::move(aij)).difference(), kRounding) << "part " << part;
      check(DMDestroy(&parts[part]));
    }
    check(PetscFree(parts));
  }
}

TEST(MatContractGrids, SplitThatWasNeverSetUp) {
  const std::array<PetscInt, 2> fields{0, 2};
  OwnedDM split;
  check(DMCreateSubDM(make_grid({2, 10, 3}), 2, fields.data(), nullptr, split.out()));
  EXPECT_LT(Twins(std::move(split)).difference(), kRounding);
}

TEST(MatContractGrids, EveryBoundaryAndWidth) {
  for (const DMBoundaryType boundary : {DM_BOUNDARY_GHOSTED, DM_BOUNDARY_MIRROR, DM_BOUNDARY_PERIODIC})
    for (const int dimension : {1, 2}) {
      const Twins twins = Twins::thin({dimension, 20, 1, 3, DMDA_STENCIL_STAR, boundary});
      EXPECT_LT(twins.difference(), kRounding);
      EXPECT_LT(twins.difference_after([&](Mat mat) { add_diffusion(twins.da, mat, 3); }), kRounding);
    }
}

// The fields couple at a point, and only the first one diffuses.
OwnedDM grid_with_fills(int dimension) {
  OwnedDM da = make_grid({dimension, 12, 3});
  const std::array<PetscInt, 9> centre{1, 1, 0, 1, 1, 1, 0, 1, 1};
  const std::array<PetscInt, 9> neighbours{1, 0, 0, 0, 0, 0, 0, 0, 0};
  check(DMDASetBlockFills(da, centre.data(), neighbours.data()));
  return da;
}

PetscErrorCode multiply_by_context(void * /*solver*/, Vec x, Vec y, void *mat) {
  return MatMult(static_cast<Mat>(mat), x, y);
}

// The Jacobian of x -> A x.
void differentiate(Mat a, ISColoring colours, Mat jacobian) {
  Handle<MatFDColoring, MatFDColoringDestroy> colouring;
  check(MatFDColoringCreate(jacobian, colours, colouring.out()));
  set_colouring_function(colouring, multiply_by_context, a);
  check(MatFDColoringSetUp(jacobian, colours, colouring));
  check(MatFDColoringApply(jacobian, colouring, probe(a), nullptr));
}

PetscReal error_of_coloured_jacobian(DM da, Mat a) {
  Handle<ISColoring, ISColoringDestroy> colours;
  check(DMCreateColoring(da, IS_COLORING_GLOBAL, colours.out()));
  const OwnedMat jacobian = create_matrix(da, MATGMGSTENCIL);
  differentiate(a, colours, jacobian);
  return difference(jacobian, a);
}

// In 1D the DMDA saves colours by the fills, which would be too few for the whole stencil.
TEST(MatContractGrids, BlockFillsThinThePatternAndTheColouring) {
  for (const int dimension : {1, 2}) {
    const OwnedDM da = grid_with_fills(dimension);
    const OwnedMat aij = create_matrix(da, MATAIJ);
    EXPECT_EQ(entries_of(create_matrix(da, MATGMGSTENCIL)), entries_of(aij));
    check(MatSetRandom(aij, nullptr));
    EXPECT_LT(error_of_coloured_jacobian(da, aij), 100 * PETSC_SQRT_MACHINE_EPSILON);
  }
}

TEST(MatContractGrids, EntriesBeyondTheFillsAreTakenOrDroppedAsAsked) {
  const OwnedDM da = grid_with_fills(2);
  for (const PetscBool taken : {PETSC_TRUE, PETSC_FALSE}) {
    const std::array twins{create_matrix(da, MATGMGSTENCIL), create_matrix(da, MATAIJ)};
    for (Mat mat : twins) {
      check(MatSetOption(mat, MAT_NEW_NONZERO_LOCATIONS, taken));
      if (taken) check(MatSetOption(mat, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
      add_diffusion(da, mat);
    }
    EXPECT_LT(difference(twins[0], twins[1]), kRounding);
    EXPECT_EQ(entries_of(twins[0]), entries_of(twins[1]));
  }
}

TEST(MatContractGrids, ViewKnowsItsOwnGrid) {
  const Twins twins(make_grid({2, 10, 2}));
  const std::optional<StencilMatrixView> view = view_stencil_matrix(twins.stencil);
  const auto is_on = [&](const Grid &grid) {
    return view && view->is_on(Partition(make_grid(grid), PETSC_COMM_WORLD), static_cast<int>(grid.dof));
  };
  EXPECT_TRUE(is_on({2, 10, 2, 2}));
  EXPECT_FALSE(is_on({2, 10, 1}));
  EXPECT_FALSE(is_on({1, 100, 2}));
  EXPECT_FALSE(is_on({2, 10, 2, 1, DMDA_STENCIL_STAR, DM_BOUNDARY_PERIODIC}));
}

// The whole stencils have 4913 and 1500 entries a row.
TEST(MatContractSize, FollowsTheEntriesAndNotTheStencil) {
  for (const Grid &grid : {Grid{3, 17, 1, 8, DMDA_STENCIL_BOX}, Grid{2, 6, 300}}) {
    const Twins twins = Twins::thin(grid);
    EXPECT_LT(twins.difference(), kRounding);
    EXPECT_EQ(entries_of(twins.stencil), entries_of(twins.aij));
    EXPECT_LT(twins.difference_in("-pc_type bjacobi"), kRounding);
  }
}

TEST(MatContractSize, TheSquareOfTheFieldsMayOverflowAnInt) {
  if (lists_leaks()) GTEST_SKIP() << "The leak check takes minutes to trace this many allocations";
  EXPECT_LT(Twins::thin({1, 4, 65536}).difference(), kRounding);
}

TEST(MatContractSize, SolversFollowAPatternThatGrows) {
  for (const char *settings : {"-pc_type bjacobi", "-pc_type asm", "-pc_type sor", "-pc_type redundant"}) {
    const Twins twins = Twins::thin({2, 18, 4, 8, DMDA_STENCIL_BOX});
    const std::array solvers{Solver(twins.stencil, settings), Solver(twins.aij, settings)};
    for (const Solver &solver : solvers) solver.solve();
    EXPECT_LT(twins.difference_after([&](Mat mat) { add_diffusion(twins.da, mat, 5); }), kRounding);
    const OwnedVec actual = solvers[0].solve();
    EXPECT_LT(difference(actual, solvers[1].solve()), kRounding) << settings;
  }
}

TEST(MatContractSize, SumsWidenTheGhosts) {
  const Twins twins(make_grid({2, 12, 1, 3}));
  EXPECT_LT(twins.difference_after([&](Mat mat) {
    OwnedMat wide;
    check(MatDuplicate(mat, MAT_DO_NOT_COPY_VALUES, wide.out()));
    add_diffusion(twins.da, wide, 3);
    check(MatAXPY(mat, 2, wide, SAME_NONZERO_PATTERN));
  }),
            kRounding);
}

TEST(MatContractSize, ColouringCoversAnOversizedStencil) {
  const Twins twins = Twins::thin({1, 4, 350});
  EXPECT_LT(error_of_coloured_jacobian(twins.da, twins.aij), 100 * PETSC_SQRT_MACHINE_EPSILON);
}

TEST(MatContractSize, TooFewColoursAreRefused) {
  if (lists_leaks()) GTEST_SKIP();
  const Twins twins = Twins::thin({1, 4, 350});
  Handle<ISColoring, ISColoringDestroy> too_few;
  check(DMCreateColoring(make_grid({1, 4 * 350}), IS_COLORING_GLOBAL, too_few.out()));
  EXPECT_PRED2(contains, error_of([&] { differentiate(twins.aij, too_few, twins.stencil); }), "DMCreateColoring()");
}

TEST(MatContractDiagonalBlock, ChangesReachTheMatrix) {
  const std::vector<std::function<void(Mat)>> changes{
      [](Mat block) { check(MatShift(block, 1)); }, [](Mat block) { check(MatScale(block, 1.5)); },
      [](Mat block) { check(MatDiagonalScale(block, probe(block), nullptr)); },
      [](Mat block) {
        const PetscInt row = 3;
        check(MatZeroRows(block, 1, &row, 9, nullptr, nullptr));
      }};
  const Twins twins(make_grid({2, 10, 2}));
  const bool chosen = on_last_rank();
  for (const auto &change : changes) {
    EXPECT_LT(twins.difference_after([&](Mat mat) {
      if (chosen) change(diagonal_block(mat));
    }),
              kRounding);
    EXPECT_LT(twins.difference_in("-pc_type sor"), kRounding);
  }
}

TEST(MatContractDiagonalBlock, TheMatrixAssemblesIt) {
  EXPECT_LT(Twins().difference_after([](Mat mat) {
    check(MatSetValue(diagonal_block(mat), 1, 2, 5, ADD_VALUES));
    assemble(mat);
  }),
            kRounding);
}

TEST(MatContractDiagonalBlock, ALongerCouplingNeedsAnAssembly) {
  if (ranks() == 1) GTEST_SKIP() << "The block is the matrix";
  const Twins twins(make_grid({2, 10, 1, 2}));
  for (Mat mat : {twins.stencil.get(), twins.aij.get()}) {
    check(MatSetValue(diagonal_block(mat), 0, 2, 5, INSERT_VALUES));
    assemble(diagonal_block(mat));
  }
  EXPECT_PRED2(contains, error_of([&] { applied(MatMult, twins.stencil); }), "got a longer coupling");
  EXPECT_LT(twins.difference_after(assemble), kRounding);
}

TEST(MatContractDiagonalBlock, AHeldHandleFollowsTheMatrix) {
  const Twins twins;
  const std::array blocks{diagonal_block(twins.stencil), diagonal_block(twins.aij)};
  const std::vector<std::function<void(Mat)>> changes{
      [](Mat mat) { check(MatScale(mat, 2)); }, [&](Mat mat) { add_diffusion(twins.da, mat); },
      [](Mat mat) { check(MatDiagonalSet(mat, probe(mat), ADD_VALUES)); }};
  for (const auto &change : changes) {
    change(twins.stencil);
    change(twins.aij);
    EXPECT_LT(difference(blocks[0], blocks[1]), kRounding);
  }
}

// A collective call would hang, or pair with the next reduction.
TEST(MatContractDiagonalBlock, LocalCallsDoNotCommunicate) {
  const Twins twins;
  if (on_last_rank()) {
    EXPECT_LT(difference(diagonal_block(twins.stencil), diagonal_block(twins.aij)), kRounding);
    std::array<MatInfo, 2> info{};
    check(MatGetInfo(twins.stencil, MAT_LOCAL, info.data()));
    check(MatGetInfo(twins.aij, MAT_LOCAL, &info[1]));
    EXPECT_EQ(info[0].nz_used, info[1].nz_used);
    check(MatSetOption(twins.stencil, MAT_ROW_ORIENTED, PETSC_FALSE));
  }
  EXPECT_LT(twins.difference(), kRounding);
}

TEST(MatContractDiagonalBlock, WhatCannotBeMergedIsRefusedOnAllRanks) {
  if (ranks() == 1) GTEST_SKIP() << "The block is the matrix";
  const bool chosen = on_last_rank();
  const auto error_after = [&](const std::function<void(Mat, Mat)> &mistake) {
    const Twins twins;
    if (chosen) mistake(twins.stencil, diagonal_block(twins.stencil));
    return error_of([&] { assemble(twins.stencil); });
  };
  const std::string interleaved = error_after([](Mat mat, Mat block) {
    check(MatSetValue(mat, 99, 99, 1, ADD_VALUES));
    check(MatScale(block, 2));
  });
  EXPECT_PRED2(contains, interleaved, "assemble the matrix between the two");
  const std::string outside = error_after([](Mat /*mat*/, Mat block) {
    check(MatSetOption(block, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
    check(MatSetValue(block, 0, 20, 1, INSERT_VALUES));
  });
  EXPECT_PRED2(contains, outside, "diagonal block has an entry in row 0 and column 20");
}

// SuperLU and SuperLU_DIST are left out: PETSc 3.18 does not free a factor of theirs that was never computed.
TEST(MatContractFactors, WhatIsAvailableCanBeHad) {
  const Twins twins;
  // With complex scalars, the Cholesky packages ask for one of these or the other.
  for (const MatOption option : {MAT_SYMMETRIC, MAT_HERMITIAN}) check(MatSetOption(twins.stencil, option, PETSC_TRUE));
  int found = 0;
  for (const char *package :
       {MATSOLVERPETSC, MATSOLVERMUMPS, MATSOLVERUMFPACK, MATSOLVERCHOLMOD, MATSOLVERKLU, MATSOLVERMKL_PARDISO})
    for (const MatFactorType type : {MAT_FACTOR_LU, MAT_FACTOR_CHOLESKY, MAT_FACTOR_ILU, MAT_FACTOR_ICC}) {
      SCOPED_TRACE(text(package, " ", MatFactorTypes[type]));
      PetscBool for_aij = PETSC_FALSE;
      PetscBool available = PETSC_FALSE;
      check(MatGetFactorAvailable(twins.aij, package, type, &for_aij));
      check(MatGetFactorAvailable(twins.stencil, package, type, &available));
      EXPECT_TRUE(available || !for_aij);
      if (!available) continue;
      ++found;
      OwnedMat factor;
      check(MatGetFactor(twins.stencil, package, type, factor.out()));
      EXPECT_NE(factor.get(), nullptr);
    }
  EXPECT_GE(found, 4);
}

// With enough levels the incomplete factors are exact. PETSc has them for one rank only.
TEST(MatContractFactors, SolveOnAnyNumberOfRanksAndFollowTheValues) {
  const Twins twins;
  for (const char *type : {"ilu", "icc"}) {
    const Solver solver(twins.stencil, text("-ksp_type preonly -pc_factor_levels 30 -pc_type ", type));
    for (int round = 0; round < 2; ++round) {
      OwnedVec product = probe(twins.aij);
      check(MatMult(twins.aij, solver.solve(), product));
      EXPECT_LT(difference(product, probe(twins.aij)), kRounding) << type;
      EXPECT_LT(twins.difference_after([](Mat mat) { check(MatShift(mat, 1)); }), kRounding);
    }
  }
}

TEST(MatContractFactors, PreconditionersAreThoseOfAij) {
  for (const char *settings :
       {"-pc_type bjacobi -pc_bjacobi_blocks 2", "-pc_type bjacobi -pc_bjacobi_blocks 8", "-pc_type gasm",
        "-pc_type asm -pc_asm_overlap 2", "-pc_type fieldsplit -pc_fieldsplit_type schur", "-pc_type eisenstat",
        "-pc_type gamg", "-pc_type bjacobi -sub_pc_type gamg", "-pc_type kaczmarz",
        "-ksp_type preonly -pc_type bjacobi -sub_pc_factor_in_place"})
    EXPECT_LT(Twins(make_grid({2, 10, 2})).difference_in(settings), kRounding) << settings;
}

TEST(MatContractOptions, BlocksByColumns) {
  const Twins twins(make_grid({1, 12, 2}));
  PetscInt first = 0;
  check(MatGetOwnershipRange(twins.aij, &first, nullptr));
  const std::array<PetscInt, 4> indices{first, first + 1, first + 2, first + 3};
  const std::array<PetscInt, 4> local{2, 3, 4, 5};
  const std::array<PetscInt, 2> blocks{first / 2, first / 2 + 1};
  const std::array<PetscScalar, 8> given{1, 2, 3, 4, 5, 6, 7, 8};
  std::vector<std::array<PetscScalar, 8>> read;
  EXPECT_LT(twins.difference_after([&](Mat mat) {
    check(MatSetOption(mat, MAT_ROW_ORIENTED, PETSC_FALSE));
    check(MatSetValues(mat, 2, indices.data(), 4, indices.data(), given.data(), ADD_VALUES));
    check(MatSetValuesLocal(mat, 2, local.data(), 4, local.data(), given.data(), ADD_VALUES));
    check(MatSetValuesBlocked(mat, 1, blocks.data(), 2, blocks.data(), given.data(), ADD_VALUES));
    assemble(mat);
    check(MatGetValues(mat, 2, indices.data(), 4, indices.data(), read.emplace_back().data()));
  }),
            kRounding);
  for (std::size_t n = 0; n < given.size(); ++n) EXPECT_LT(PetscAbsScalar(read[0][n] - read[1][n]), kRounding);
}

TEST(MatContractOptions, OtherRanksRowsCanBeIgnored) {
  EXPECT_LT(Twins().difference_after([](Mat mat) {
    check(MatSetOption(mat, MAT_IGNORE_OFF_PROC_ENTRIES, PETSC_TRUE));
    check(MatSetValue(mat, 0, 1, 5, ADD_VALUES));
    assemble(mat);
  }),
            kRounding);
}

TEST(MatContractOptions, IgnoredZerosAddNoEntries) {
  const Twins twins = Twins::thin({1, 4, 350});
  for (const PetscBool ignored : {PETSC_TRUE, PETSC_FALSE}) {
    const double before = entries_of(twins.stencil);
    check(MatSetOption(twins.stencil, MAT_IGNORE_ZERO_ENTRIES, ignored));
    check(MatSetValue(twins.stencil, 0, 1, 0, ADD_VALUES));
    assemble(twins.stencil);
    EXPECT_EQ(entries_of(twins.stencil) == before, ignored == PETSC_TRUE);
  }
}

// With inodes, SOR relaxes the fields of a point together.
TEST(MatContractOptions, InodesCanBeTurnedOff) {
  const Twins twins(make_grid({2, 10, 2}));
  EXPECT_LT(twins.difference_after([](Mat mat) {
    check(MatSetValue(mat, 0, 1, 3, ADD_VALUES));
    check(MatSetValue(mat, 1, 0, 3, ADD_VALUES));
    assemble(mat);
    check(MatSetOption(mat, MAT_USE_INODES, PETSC_FALSE));
  }),
            kRounding);
  EXPECT_LT(twins.difference_in("-pc_type sor"), kRounding);
}

TEST(MatContractHandles, LocalSubmatrix) {
  const Twins twins(make_grid({1, 12, 2}));
  OwnedIS second_field;
  check(ISCreateStride(PETSC_COMM_SELF, 3, 1, 2, second_field.out()));
  EXPECT_LT(twins.difference_after([&](Mat mat) {
    const std::array<PetscInt, 2> points{0, 1};
    const std::array<PetscScalar, 4> values{1, 2, 3, 4};
    Mat part = nullptr;
    check(MatGetLocalSubMatrix(mat, second_field, second_field, &part));
    check(MatSetValuesLocal(part, 2, points.data(), 2, points.data(), values.data(), ADD_VALUES));
    check(MatRestoreLocalSubMatrix(mat, second_field, second_field, &part));
    assemble(mat);
  }),
            kRounding);
}

TEST(MatContractHandles, TransposesAreReused) {
  const Twins twins;
  std::array<OwnedMat, 2> transposes;
  for (int t = 0; t < 2; ++t) {
    Mat mat = t == 0 ? twins.stencil : twins.aij;
    check(MatTranspose(mat, MAT_INITIAL_MATRIX, transposes[t].out()));
    check(MatDiagonalScale(mat, probe(mat), nullptr));
    Mat reused = transposes[t];
    check(MatTranspose(mat, MAT_REUSE_MATRIX, &reused));
  }
  EXPECT_LT(difference(transposes[0], transposes[1]), kRounding);
}

TEST(MatContractHandles, ConversionsKeepTheGrid) {
  const Twins twins(make_grid({2, 10, 2}));
  std::array<OwnedMat, 3> copies;
  check(MatConvert(twins.aij, MATGMGSTENCIL, MAT_INITIAL_MATRIX, copies[0].out()));
  check(MatConvert(twins.stencil, MATAIJ, MAT_INITIAL_MATRIX, copies[1].out()));
  check(MatDuplicate(twins.stencil, MAT_COPY_VALUES, copies[2].out()));
  EXPECT_TRUE(has_type(copies[0].get(), MATGMGSTENCIL));
  add_diffusion(twins.da, twins.aij);
  for (Mat copy : copies) {
    add_diffusion(twins.da, copy);
    EXPECT_LT(difference(copy, twins.aij), kRounding);
  }
}

TEST(MatContractHandles, SumsAndCopiesWithOtherPatterns) {
  const Twins twins(make_grid({2, 10, 1, 1, DMDA_STENCIL_BOX}));
  const OwnedMat star = diffusion(make_grid(), MATAIJ);
  check(MatDiagonalScale(star, probe(star), nullptr));
  EXPECT_LT(twins.difference_after([&](Mat mat) { check(MatAXPY(mat, 2, star, DIFFERENT_NONZERO_PATTERN)); }),
            kRounding);
  EXPECT_TRUE(has_type(twins.stencil.get(), MATGMGSTENCIL));
  EXPECT_LT(twins.difference_after([&](Mat mat) { check(MatCopy(star, mat, DIFFERENT_NONZERO_PATTERN)); }), kRounding);
  add_diffusion(twins.da, twins.stencil);
  check(MatCopy(twins.stencil, star, DIFFERENT_NONZERO_PATTERN));
  EXPECT_LT(difference(twins.stencil, star), kRounding);
}

TEST(MatContractHandles, StoredValuesComeBack) {
  const Twins twins;
  EXPECT_LT(twins.difference_after([&](Mat mat) {
    check(MatSetOption(mat, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
    check(MatStoreValues(mat));
    check(MatScale(mat, 3));
    check(MatRetrieveValues(mat));
    add_diffusion(twins.da, mat);
  }),
            kRounding);
}

TEST(MatContractHandles, ValuesByCoordinates) {
  const Twins twins;
  const std::array mats{create_matrix(twins.da, MATGMGSTENCIL), create_matrix(twins.da, MATAIJ)};
  const std::array<PetscScalar, 4> values{1, 2, 3, 4};
  for (Mat mat : mats) {
    std::array<PetscInt, 4> rows{0, 0, 99, 99};
    std::array<PetscInt, 4> columns{1, 1, 98, 99};
    check(MatSetPreallocationCOO(mat, 4, rows.data(), columns.data()));
    check(MatSetValuesCOO(mat, values.data(), INSERT_VALUES));
    check(MatSetValuesCOO(mat, values.data(), ADD_VALUES));
  }
  EXPECT_LT(difference(mats[0], mats[1]), kRounding);
}

TEST(MatContractHandles, LoadsWhatItWrote) {
  const Twins twins;
  const std::string file = std::filesystem::temp_directory_path() /
                           text("gmgstencil-", reduced(PETSC_COMM_WORLD, MPI_MAX, static_cast<int>(getpid())));
  const Options options("-viewer_binary_skip_info");
  const OwnedMat loaded = create_matrix(twins.da, MATGMGSTENCIL);
  Handle<PetscViewer, PetscViewerDestroy> viewer;
  check(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file.c_str(), FILE_MODE_WRITE, viewer.out()));
  check(MatView(twins.stencil, viewer));
  check(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file.c_str(), FILE_MODE_READ, viewer.out()));
  check(MatLoad(loaded, viewer));
  EXPECT_LT(difference(loaded, twins.aij), kRounding);
  if (rank_of(PETSC_COMM_WORLD) == 0) std::filesystem::remove(file);
}

TEST(MatContractHandles, RowExtremaAndRandomValues) {
  const Twins twins;
  for (const auto extremum : {MatGetRowMax, MatGetRowMin, MatGetRowMaxAbs}) {
    const std::array results{probe(twins.aij), probe(twins.aij)};
    check(extremum(twins.stencil, results[0], nullptr));
    check(extremum(twins.aij, results[1], nullptr));
    EXPECT_LT(difference(results[0], results[1]), kRounding);
  }
  check(MatSetRandom(twins.stencil, nullptr));
  EXPECT_GT(twins.difference(), 0.1);
  check(MatCopy(twins.stencil, twins.aij, SAME_NONZERO_PATTERN));
  EXPECT_LT(twins.difference(), kRounding);
}

// The program's message waits, on the matrix's own communicator, while values and ghosts travel.
TEST(MatContractMessages, PassThoseOfTheProgram) {
  if (PetscDefined(HAVE_MPIUNI)) GTEST_SKIP() << "a PETSc without MPI has no messages";
  constexpr int kTags = 100;
  const Twins twins;
  MPI_Comm comm = PetscObjectComm(as_object(twins.stencil.get()));
  const int rank = rank_of(comm);
  const int size = ranks();
  std::array<int, kTags> sent{};
  std::array<MPI_Request, kTags> requests{};
  for (int tag = 0; tag < kTags; ++tag)
    check_mpi(MPI_Isend(&(sent[tag] = tag), 1, MPI_INT, (rank + 1) % size, tag, comm, &requests[tag]));
  EXPECT_LT(twins.difference_after([](Mat mat) {
    for (const PetscInt row : {0, 99}) check(MatSetValue(mat, row, row, 1, ADD_VALUES));
    assemble(mat);
  }),
            kRounding);
  for (int tag = 0; tag < kTags; ++tag) {
    int received = -1;
    check_mpi(MPI_Recv(&received, 1, MPI_INT, (rank + size - 1) % size, tag, comm, MPI_STATUS_IGNORE));
    EXPECT_EQ(received, tag);
  }
  check_mpi(MPI_Waitall(kTags, requests.data(), MPI_STATUSES_IGNORE));
}

}  // namespace
}  // namespace gmg::test
