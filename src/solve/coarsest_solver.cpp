#include "solve/coarsest_solver.hpp"

#include <climits>

#include "smooth/ksp_smoother.hpp"
#include "stencil/derived_operators.hpp"
#include "support/limits.hpp"
#include "support/reduce.hpp"
#include "support/subcommunicator.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

// Diagonals within this factor count as equal. Rounding must not decide between them, or the ownership would.
constexpr double kEqualDiagonals = 1.001;
// The cost of a pseudo-inverse grows with the cube of the unknowns, and passes that of the other levels here.
constexpr double kLargestPseudoInverse = 200;
// PCSVD takes smaller singular values for zero, and has no function to change that.
constexpr double kCutOfPcSvd = 1e-12;

// Of the equations that are not fixed. Its local row is given on one rank, and is -1 on the others.
std::pair<PetscInt, double> largest_diagonal(const LevelOperator &op, MPI_Comm comm) {
  PetscInt row = -1;
  double own = 0;
  op.box().for_points([&](const Point &point) {
    for (int a = 0; a < op.dof(); ++a) {
      const double size = op.fixed(point, a) ? 0 : std::abs(op.coefficient(point, op.shape().first(a, a)));
      if (size <= kEqualDiagonals * own) continue;
      own = size;
      row = static_cast<PetscInt>(op.box().index(point) * op.dof() + a);
    }
  });
  const double largest = reduced(comm, MPI_MAX, own);
  const int owner = reduced(comm, MPI_MIN, kEqualDiagonals * own >= largest ? rank_of(comm) : INT_MAX);
  return {owner == rank_of(comm) ? row : -1, largest};
}

// PCMG's prefix is read too, if there are options with it. The later scope wins.
std::vector<OptionScope> scopes_in_use(const OptionScope &pc) {
  const OptionScope ours = pc.inner("gmg_coarse_");
  const OptionScope theirs = pc.inner("mg_coarse_");
  if (theirs.names().empty()) return {ours};
  if (ours.names().empty()) return {theirs};
  return {theirs, ours};
}

bool has_option_with(const std::vector<OptionScope> &scopes, const char *part) {
  for (const OptionScope &scope : scopes)
    for (const std::string &name : scope.names())
      if (name.find(part) != std::string::npos) return true;
  return false;
}

MPI_Comm communicator_of_active_ranks(const Partition &partition) {
  std::vector<int> ranks;
  Box{{}, {partition.parts(0), partition.parts(1), partition.parts(2)}}.for_points(
      [&](const Point &place) { ranks.push_back(partition.rank_at(place)); });
  return ranks.size() == 1 ? PETSC_COMM_SELF : subcommunicator(partition.comm(), ranks);
}

// The unknowns that separate the two halves of the grid, of those fields that one equation couples.
double cross_section(const LevelOperator &op) {
  std::ptrdiff_t fields = 1;
  for (int row = 0; row < op.dof(); ++row) {
    const Shape::Blocks blocks = op.shape().blocks_of(row);
    fields = std::max(fields, blocks.end() - blocks.begin());
  }
  const Point &size = op.partition().size();
  return op.partition().points() / *std::max_element(size.begin(), size.end()) * static_cast<double>(fields);
}

bool factorises(PC pc, const std::vector<OptionScope> &scopes) {
  return has_type(pc, PCLU) || has_type(pc, PCCHOLESKY) ||
         (has_type(pc, PCREDUNDANT) && !has_option_with(scopes, "redundant_pc_type"));
}

// Grids that the automatic choice ends on are exempt, and so are other packages' factorisations.
void require_affordable_factors(const LevelOperator &op, const std::vector<OptionScope> &scopes) {
  if (op.partition().points() <= threshold::kCoarsestWidePoints || cross_section(op) <= limits::kDirectCrossSection ||
      has_option_with(scopes, "mat_solver_type"))
    return;
  throw Error(PETSC_ERR_SUP,
              text("The coarsest grid has ", cross_section(op),
                   " unknowns in its cross-section, and the limit for a direct solve is ", limits::kDirectCrossSection,
                   ". Raise -pc_gmg_levels or leave it out; or choose an iterative solver or another package with -",
                   scopes.back().prefix, "*"));
}

}  // namespace

CoarsestSolver::CoarsestSolver(const LevelOperator &op, const NullSpaceBound &null_space, const OptionScope &options) {
  const Partition &partition = op.partition();
  const std::vector<OptionScope> scopes = scopes_in_use(options);
  is_users_choice_ = has_option_with(scopes, "");
  std::string complaint;
  try {
    if (partition.active()) create_ksp(op, null_space, scopes);
  } catch (const PetscFailure &) {
    complaint =
        text("The solver of the coarsest grid could not be set up: check the options -", scopes.back().prefix, "*");
  } catch (const Error &error) {
    complaint = error.what();
  }
  agree(partition.comm(), PETSC_ERR_ARG_WRONG, complaint);
}

CoarsestSolver::CoarsestSolver(std::unique_ptr<Smoother> smoother, int forward_sweeps, int reversed_sweeps)
    : smoother_(std::move(smoother)),
      forward_sweeps_(forward_sweeps),
      reversed_sweeps_(reversed_sweeps),
      description_(
          text("relaxation: ", forward_sweeps + reversed_sweeps, " sweeps of the smoother", smoother_->details())) {}

// Direct solvers have absolute thresholds, so they get a matrix whose diagonal is constant. Any other gets one that is
// scaled as a whole, since it may count on smooth errors being nearly constant, as algebraic multigrid does.
void CoarsestSolver::create_ksp(const LevelOperator &op, const NullSpaceBound &null_space,
                                const std::vector<OptionScope> &scopes) {
  MPI_Comm comm = communicator_of_active_ranks(op.partition());
  const OwnedMat matrix = as_matrix(op, comm, EmptyRows::UnitDiagonal);
  PC pc = nullptr;
  check(KSPCreate(comm, ksp_.out()));
  check(KSPSetOperators(ksp_, matrix, matrix));
  check(KSPSetType(ksp_, KSPPREONLY));
  check(KSPGetPC(ksp_, &pc));
  // Options of a factorisation, such as its package, presume that there is one.
  const bool small =
      op.partition().points() * op.dof() <= kLargestPseudoInverse && !has_option_with(scopes, "pc_factor_");
  check(PCSetType(pc, op.partition().ranks() > 1 ? PCREDUNDANT : small ? PCSVD : PCLU));
  check(PCFactorSetShiftType(pc, MAT_SHIFT_INBLOCKS));
  for (const OptionScope &scope : scopes) {
    scope.apply_to(as_object(ksp_.get()));
    scope.apply_to(as_object(pc));
    check(KSPSetFromOptions(ksp_));
  }
  if (factorises(pc, scopes)) require_affordable_factors(op, scopes);

  const bool by_rows = factorises(pc, scopes) || has_type(pc, PCSVD);
  const bool moves_cut = has_type(pc, PCSVD) && !has_option_with(scopes, "svd_zero_sing");
  const double unit = moves_cut ? kCutOfPcSvd / null_space.negligible : 1;
  const auto [pinned, largest] = largest_diagonal(op, comm);
  check(MatCreateVecs(matrix, x_.out(), b_.out()));
  check(VecDuplicate(x_, scale_.out()));
  check(MatGetDiagonal(matrix, scale_));
  {
    const VecWriter scale(scale_);
    const VecWriter added(x_);
    PetscInt row = 0;
    op.box().for_points([&, pinned = pinned, largest = largest](const Point &point) {
      for (int a = 0; a < op.dof(); ++a, ++row) {
        const Scalar diagonal = scale.data()[row];
        added.data()[row] = (null_space.constants && row == pinned ? 1
                             : null_space.shifts                   ? null_space.negligible
                                                                   : 0) *
                            diagonal;
        const double size = by_rows || op.fixed(point, a) ? std::abs(diagonal + added.data()[row]) : largest;
        scale.data()[row] = std::sqrt(unit) / std::sqrt(size > 0 ? size : 1);
      }
    });
  }
  check(MatDiagonalSet(matrix, x_, ADD_VALUES));
  check(MatDiagonalScale(matrix, scale_, scale_));
  check(KSPSetUp(ksp_));
  KSPType ksp_type = nullptr;
  PCType pc_type = nullptr;
  check(KSPGetType(ksp_, &ksp_type));
  check(PCGetType(pc, &pc_type));
  description_ = text("KSP ", ksp_type, " with PC ", pc_type, " (options -", scopes.back().prefix, "*)");
}

void CoarsestSolver::relax(Level &level) {
  level.clear_solution();
  smoother_->smooth(level.pipeline, level.b, {forward_sweeps_, false, true});
  smoother_->smooth(level.pipeline, level.b, {reversed_sweeps_, true, forward_sweeps_ == 0});
  level.pipeline.flush();
}

void CoarsestSolver::solve(Level &level) {
  if (smoother_) return relax(level);
  level.pipeline.flush();
  if (ksp_.get() == nullptr) return;
  level.b.write(VecWriter(b_).data());
  check(VecPointwiseMult(b_, b_, scale_));
  check(VecZeroEntries(x_));
  solve_or_flag(ksp_, b_, x_);
  check(VecPointwiseMult(x_, x_, scale_));
  level.x.read(VecReader(x_).data());
  level.pipeline.mark_changed();
}

}  // namespace gmg
