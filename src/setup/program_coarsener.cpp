#include "setup/program_coarsener.hpp"

#include "stencil/derived_operators.hpp"
#include "stencil/matrix_reader.hpp"
#include "support/callback_outcome.hpp"
#include "transfer/geometric_weights.hpp"
#include "transfer/matrix_transfer.hpp"
#include "transfer/tensor_transfer.hpp"

namespace gmg {
namespace {

// How far a coarse operator that arrives as a PETSc matrix may reach.
constexpr int kWidestCoarseStencil = 6;

struct TransferMatrices {
  OwnedMat interpolation;
  OwnedMat restriction;
};

void require_sizes(Mat matrix, const PCGMGGridData &rows, const PCGMGGridData &columns, const std::string &what) {
  std::array<PetscInt, 2> local{-1, -1};
  if (matrix != nullptr) check(MatGetLocalSize(matrix, local.data(), &local[1]));
  const std::array<PetscInt, 2> wanted{static_cast<PetscInt>(rows.partition.box().count() * rows.dof),
                                       static_cast<PetscInt>(columns.partition.box().count() * columns.dof)};
  agree(rows.partition.comm(), PETSC_ERR_ARG_SIZ,
        local == wanted ? ""
                        : text("The callback's ", what, " is missing or has the wrong local size: one rank needs ",
                               wanted[0], " x ", wanted[1], ". Take the sizes from PCGMGGridGetCorners()"));
}

// Geometric transfers for any coarsening factors.
TransferMatrices tensor_matrices(const Operator &op, const CoarseningRule &rule, const Partition &coarse) {
  std::array<AxisRule, 3> rules;
  for (int d = 0; d < 3; ++d) rules[d] = [step = rule.factor[d]](int i) { return same_point(step * i); };
  const OwnedMat injection = TensorTransfer(op.partition(), coarse, op.dof(), rules).as_matrix();
  // Fixed fine points are not interpolated to, nor are the coarse vertices that lie on them interpolated from.
  OwnedVec fine_mask;
  OwnedVec coarse_mask;
  check(MatCreateVecs(injection, fine_mask.out(), coarse_mask.out()));
  {
    const VecWriter values(fine_mask);
    Scalar *next = values.data();
    op.box().for_points([&](const Point &point) {
      for (int a = 0; a < op.dof(); ++a) *next++ = op.fixed(point, a) ? 0 : 1;
    });
  }
  check(rule.cells ? VecSet(coarse_mask, 1) : MatMult(injection, fine_mask, coarse_mask));
  const std::array<AxisMap, 3> maps = axis_maps(op, 0, rule.factor, rule.cells);
  const auto interpolation = [&](int points) {
    for (int d = 0; d < 3; ++d) rules[d] = [&, d](int i) { return correction_weights(maps[d], i, points); };
    OwnedMat matrix = TensorTransfer(coarse, op.partition(), op.dof(), rules).as_matrix();
    check(MatDiagonalScale(matrix, fine_mask, coarse_mask));
    return matrix;
  };
  TransferMatrices matrices{interpolation(rule.interpolation == PC_GMG_INTERPOLATION_CUBIC ? 4 : 2), {}};
  if (rule.restriction == PC_GMG_RESTRICTION_FULL) {
    matrices.restriction = transpose_of(interpolation(2));
    check(MatScale(matrices.restriction, 1.0 / rule.volume_ratio()));
  } else if (rule.restriction == PC_GMG_RESTRICTION_INJECTION) {
    check(MatDiagonalScale(injection, coarse_mask, fine_mask));
    matrices.restriction = OwnedMat::share(injection);
  }
  return matrices;
}

}  // namespace

Operator ProgramCoarsener::read(Mat matrix, const Partition &coarse, Format format) const {
  return read_rows(matrix, {coarse, lines_->dof(), kWidestCoarseStencil}, format);
}

GalerkinCoarsener::Transfers ProgramCoarsener::make_transfers(const CoarseningRule &rule,
                                                              const Partition &coarse) const {
  if (!rule.user_transfer && rule.largest_factor() <= 2) return GalerkinCoarsener::make_transfers(rule, coarse);
  const LoggedScope scope = log(Event::Transfer, level_);
  const Operator &op = *lines_;
  const PCGMGGridData fine_grid = grid_of(op.partition());
  const PCGMGGridData coarse_grid = grid_of(coarse);
  TransferMatrices matrices;
  if (const auto &user = rule.user_transfer) {
    run_callback(program_.comm, "transfer callback", [&] {
      return user.function(program_.pc, level_, &fine_grid, &coarse_grid, matrices.interpolation.out(),
                           matrices.restriction.out(), user.context);
    });
  } else {
    matrices = tensor_matrices(op, rule, coarse);
  }
  require_sizes(matrices.interpolation, fine_grid, coarse_grid, "interpolation");
  if (matrices.restriction.get() == nullptr) matrices.restriction = transpose_of(matrices.interpolation);
  require_sizes(matrices.restriction, coarse_grid, fine_grid, "restriction");
  auto transfer = std::make_unique<MatrixTransfer>(op.layout(), op.dof(), context_.precision,
                                                   std::move(matrices.interpolation), std::move(matrices.restriction));
  const auto product = [this, &op, coarse, made = transfer.get()](bool by_transpose) {
    const OwnedMat interpolation = made->interpolation_matrix();
    OwnedMat matrix;
    check(MatMatMatMult(by_transpose ? transpose_of(interpolation) : made->restriction_matrix(),
                        as_matrix(op, op.partition().comm()), interpolation, MAT_INITIAL_MATRIX, PETSC_DEFAULT,
                        matrix.out()));
    return read(matrix, coarse, context_.format);
  };
  return {std::move(transfer), product};
}

Operator ProgramCoarsener::make_operator(const CoarseningRule &rule, const Partition &coarse,
                                         const Transfers &transfers) {
  const Format unrounded{Storage::Adaptive, context_.format.ghost};
  if (const auto &user = rule.user_operator) {
    const PCGMGGridData grid = grid_of(coarse);
    OwnedMat matrix;
    run_callback(program_.comm, "operator callback",
                 [&] { return user.function(program_.pc, level_ + 1, &grid, matrix.out(), user.context); });
    require_sizes(matrix, grid, grid, "operator");
    return scaled(read(matrix, coarse, unrounded), hierarchy_.method.scale, nullptr, context_.format);
  }
  if (!rule.rediscretised) return transfers.product(false);
  // The program's operator is matched to P^T A P; the weightings sum to 1 where P^T sums to the volume ratio.
  const bool weighting = rule.restriction != PC_GMG_RESTRICTION_TRANSPOSE && !rule.user_transfer;
  const Operator reference = transfers.product(weighting);
  return hierarchy_.rediscretisations
      .emplace_back(program_.grids->coarsen(rule.factor, unrounded), reference,
                    weighting ? 1.0 / rule.volume_ratio() : 1, rule.largest_factor())
      .take_operator();
}

}  // namespace gmg
