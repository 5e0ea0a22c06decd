#include "input/program.hpp"

#include "input/read_operator.hpp"
#include "support/boundary.hpp"
#include "support/events.hpp"
#include "support/off_grid.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// The DMs of a type that the PC and its matrices have, on the matrix's ranks.
std::vector<DM> dms_near(PC pc, DMType type) {
  Mat amat = nullptr;
  Mat pmat = nullptr;
  std::array<DM, 3> candidates{};
  check(PCGetOperators(pc, &amat, &pmat));
  check(PCGetDM(pc, candidates.data()));
  check(MatGetDM(pmat, &candidates[1]));
  check(MatGetDM(amat, &candidates[2]));
  std::vector<DM> dms;
  for (DM dm : candidates) {
    if (!has_type(dm, type)) continue;
    int relation = MPI_UNEQUAL;
    check_mpi(MPI_Comm_compare(PetscObjectComm(as_object(pmat)), PetscObjectComm(as_object(dm)), &relation));
    if (relation != MPI_IDENT && relation != MPI_CONGRUENT) continue;
    if (has_type(dm, DMDA)) check(DMSetUp(dm));  // PCFIELDSPLIT leaves this undone for a split of several fields
    dms.push_back(dm);
  }
  return dms;
}

DM first_dm_near(PC pc, DMType type) {
  const std::vector<DM> dms = dms_near(pc, type);
  return dms.empty() ? nullptr : dms.front();
}

void require_rows_to_search(Mat matrix, MPI_Comm comm) {
  PetscInt rows = 0;
  PetscInt columns = 0;
  check(MatGetLocalSize(matrix, &rows, &columns));
  agree(comm, PETSC_ERR_ARG_SIZ,
        rows == columns ? ""
                        : text("gmg needs a square matrix whose columns are owned as its rows are, but a rank has ",
                               rows, " rows and ", columns, " columns: correct MatSetSizes()"));
  if (!gives_rows(matrix) && !has_type(matrix, MATNEST))
    throw Error(PETSC_ERR_ARG_INCOMP,
                "A matrix that can only multiply needs a DMDA of its size and ownership, and gmg found none. Call "
                "KSPSetDM() or MatSetDM(), or "
                "pass an assembled Pmat; -pc_type none works without either");
  require_assembled(matrix, comm);
}

std::shared_ptr<const Embedding> embed(const Program &program, GridKnowledge &knowledge) {
  if (program.da != nullptr) return std::make_shared<Embedding>(program.da, program.comm);
  const LoggedScope scope(Event::FindGrid);
  require_rows_to_search(program.matrix, program.comm);
  const AijRows rows(program.matrix);
  if (knowledge.last && knowledge.last->refit(rows)) return knowledge.last;
  knowledge.last.reset();
  knowledge.hints.da = first_dm_near(program.pc, DMDA);
  knowledge.hints.stag = first_dm_near(program.pc, DMSTAG);
  knowledge.hints.plex = first_dm_near(program.pc, DMPLEX);
  try {
    return knowledge.last = std::make_shared<Embedding>(find_embedding(rows, knowledge.hints));
  } catch (const OffGrid &fault) {
    PetscInt fields = 1;
    check(MatGetBlockSize(program.matrix, &fields));
    if (fields > 1) throw OffGrid(text(fault.what(), ". A system needs a grid: without one use -pc_type gamg"));
    return knowledge.last = std::make_shared<Embedding>(rows, fault.what());
  }
}

Geometry geometry_of(DM da) {
  PetscInt dimension = 0;
  std::array<PetscInt, 3> refinement{};
  check(DMGetDimension(da, &dimension));
  check(DMDAGetRefinementFactor(da, refinement.data(), &refinement[1], &refinement[2]));
  Geometry geometry{static_cast<int>(dimension), cell_centred(da)};
  std::copy(refinement.begin(), refinement.end(), geometry.refinement.begin());
  return geometry;
}

struct GridProduct {
  std::shared_ptr<const Embedding> embedding;
  OwnedMat matrix;
  OwnedVec in;
  OwnedVec out;
};

GridProduct &product_of(Mat shell) {
  GridProduct *product = nullptr;
  check(MatShellGetContext(shell, &product));
  return *product;
}

PetscErrorCode multiply_on_grid(Mat shell, Vec in, Vec out) {
  return guarded([&] {
    const GridProduct &product = product_of(shell);
    product.embedding->from_grid(VecReader(in).data(), VecWriter(product.in).data());
    check(MatMult(product.matrix, product.in, product.out));
    product.embedding->to_grid(VecReader(product.out).data(), VecWriter(out).data(), VecReader(in).data());
  });
}

PetscErrorCode destroy_product(Mat shell) {
  return guarded([&] { delete &product_of(shell); });
}

// Its vectors are copied, since the program's may lie on a device. Unknowns without a row have no part in it, and so a
// constant becomes a vector like the others.
void carry_null_space(const Program &program, Mat matrix, Mat on_grid) {
  MatNullSpace space = nullptr;
  check(MatGetNullSpace(matrix, &space));
  if (space == nullptr) return;
  PetscBool has_constant = PETSC_FALSE;
  PetscInt count = 0;
  const Vec *given = nullptr;
  check(MatNullSpaceGetVecs(space, &has_constant, &count, &given));
  if (count == 0 && program.embedding->in_place()) return check(MatSetNullSpace(on_grid, space));
  std::vector<Vec> vectors(given, given + count);
  const OwnedVec constant = vector_for(matrix, program.da);
  check(VecSet(constant, 1));
  check(VecNormalize(constant, nullptr));
  if (has_constant == PETSC_TRUE) vectors.push_back(constant);
  std::vector<OwnedVec> carried(vectors.size());
  for (std::size_t n = 0; n < vectors.size(); ++n) {
    check(MatCreateVecs(on_grid, carried[n].out(), nullptr));
    program.embedding->to_grid(VecReader(vectors[n]).data(), VecWriter(carried[n]).data());
    vectors[n] = carried[n];
  }
  Handle<MatNullSpace, MatNullSpaceDestroy> result;
  check(MatNullSpaceCreate(program.comm, PETSC_FALSE, static_cast<PetscInt>(vectors.size()), vectors.data(),
                           result.out()));
  check(MatSetNullSpace(on_grid, result));
}

}  // namespace

// The sizes come from the ownership, since the DMDA of a subdomain reports those of the whole grid.
DM dmda_of(PC pc) {
  Mat pmat = nullptr;
  std::array<PetscInt, 2> local{};
  check(PCGetOperators(pc, nullptr, &pmat));
  check(MatGetLocalSize(pmat, local.data(), &local[1]));
  MPI_Comm comm = PetscObjectComm(as_object(pc));
  for (DM da : dms_near(pc, DMDA)) {
    const PetscInt owned = Embedding(da, comm).unknowns();
    if (!on_any_rank(comm, local[0] != owned || local[1] != owned)) return da;
  }
  return nullptr;
}

Program describe_program(PC pc, GridKnowledge &knowledge) {
  Program program;
  program.pc = pc;
  program.comm = PetscObjectComm(as_object(pc));
  program.options = OptionScope::of(as_object(pc));
  check(PCGetOperators(pc, nullptr, &program.matrix));
  program.da = dmda_of(pc);
  program.embedding = embed(program, knowledge);
  program.geometry = program.da != nullptr ? geometry_of(program.da) : Geometry{program.embedding->dimension()};
  program.geometry.arbitrary = program.embedding->arbitrary();
  program.geometry.gridless = program.embedding->dimension() == 0;
  return program;
}

OwnedMat on_plain_vectors(const Program &program, Mat matrix) {
  auto product = std::make_unique<GridProduct>(GridProduct{
      program.embedding, OwnedMat::share(matrix), vector_for(matrix, program.da), vector_for(matrix, program.da)});
  const PetscInt rows = program.embedding->unknowns();
  OwnedMat shell;
  check(MatCreateShell(program.comm, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, product.release(), shell.out()));
  check(MatShellSetOperation(shell, MATOP_DESTROY, reinterpret_cast<void (*)()>(destroy_product)));
  check(MatShellSetOperation(shell, MATOP_MULT, reinterpret_cast<void (*)()>(multiply_on_grid)));
  carry_null_space(program, matrix, shell);
  return shell;
}

}  // namespace gmg
