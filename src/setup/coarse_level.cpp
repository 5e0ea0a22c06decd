#include "setup/coarse_level.hpp"

#include "coarsen/galerkin.hpp"
#include "coarsen/packed_coarsening.hpp"
#include "coarsen/star_coarsening.hpp"
#include "setup/level_storage.hpp"
#include "stencil/derived_operators.hpp"
#include "stencil/matrix_reader.hpp"
#include "support/callback_outcome.hpp"
#include "support/thresholds.hpp"
#include "transfer/energy_weights.hpp"
#include "transfer/geometric_weights.hpp"
#include "transfer/matrix_transfer.hpp"
#include "transfer/operator_weights.hpp"
#include "transfer/plane_transfer.hpp"
#include "transfer/stencil_transfer.hpp"
#include "transfer/tensor_transfer.hpp"

namespace gmg {
namespace {

// How far a coarse operator that arrives as a PETSc matrix may reach.
constexpr int kWidestCoarseStencil = 6;

struct TransferMatrices {
  OwnedMat interpolation;
  OwnedMat restriction;
};

// The ownership of a coarse level whose points would lie on `image`: thin or small boxes are joined.
Partition gathered(const Partition &image, int dof) {
  Partition partition = image;
  for (int width = threshold::kThinnestBox;; width *= 2) {
    for (int d = 0; d < 3; ++d) partition = partition.joined(d, width);
    if (partition.ranks() == 1 || partition.points() * dof >= threshold::kFewestUnknownsPerRank * partition.ranks())
      return partition;
  }
}

int volume_of(const Point &factor) { return factor[0] * factor[1] * factor[2]; }

// Full weighting, half weighting and injection, as factors on the weights of linear interpolation.
std::function<double(const Point &)> restriction_factors(const LevelMethod &method) {
  const int axes = count_of(method.coarsened_axes());
  const int volume = volume_of(method.factor);
  return [kind = method.restriction, axes, volume](const Point &offset) {
    const int steps = std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]);
    if (kind == PC_GMG_RESTRICTION_FULL) return 1.0 / volume;
    if (kind == PC_GMG_RESTRICTION_HALF) return steps == 0 ? 0.5 : steps == 1 ? 0.5 / axes : 0;
    return steps == 0 ? 1.0 : 0.0;
  };
}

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

// The weights and the operator come from one pass.
Operator coarsen_to_star(Level &level, const Operator &op, const Method &method) {
  StarCoarsening star = coarsen_star(op, *level.method.star, format_of(method));
  const Partition partition = gathered(star.op.partition(), 1);
  level.transfer = std::make_unique<PlaneTransfer>(star.weights, partition, method.precision);
  return star.op.partition() == partition ? std::move(star.op) : moved(star.op, partition, format_of(method));
}

PackedStar coarsen_to_star(Level &level, const PackedStar &op, const Method &method) {
  const PackedCoarsening star = coarsen_packed(op, level.method.coarsened_axes());
  const Partition partition = gathered(star.network.layout().partition(), 1);
  level.transfer = std::make_unique<PackedTransfer>(star.weights, partition, method.precision);
  return packed_star_of(star.network, partition, op.diagonal_sign());
}

class CoarseLevel {
 public:
  explicit CoarseLevel(Hierarchy &hierarchy)
      : hierarchy_(hierarchy),
        index_(hierarchy.coarsest()),
        level_(hierarchy.level(index_)),
        op_(dynamic_cast<const Operator &>(level_.op)),
        method_(level_.method),
        fine_{op_.partition(), op_.dof(), hierarchy.program.geometry.dimension},
        coarse_{gathered(op_.partition().coarsened(method_.factor, method_.extended), op_.dof()), op_.dof(),
                fine_.dimension},
        format_(format_of(hierarchy.method)) {}

  void build_transfer() {
    const LoggedScope scope = hierarchy_.log(Event::Transfer, index_);
    if (const auto &user = method_.user_transfer) {
      TransferMatrices matrices;
      run_callback(hierarchy_.program.comm, "transfer callback", [&] {
        return user.function(hierarchy_.program.pc, index_, &fine_, &coarse_, matrices.interpolation.out(),
                             matrices.restriction.out(), user.context);
      });
      use_matrices(std::move(matrices));
    } else if (method_.largest_factor() > 2) {
      use_matrices(tensor_matrices());
    } else {
      use_weights();
    }
  }

  Operator build_operator() {
    const LoggedScope scope = hierarchy_.log(Event::CoarseOperator, index_ + 1);
    if (const auto &user = method_.user_operator) {
      OwnedMat matrix;
      run_callback(hierarchy_.program.comm, "operator callback", [&] {
        return user.function(hierarchy_.program.pc, index_ + 1, &coarse_, matrix.out(), user.context);
      });
      require_sizes(matrix, coarse_, coarse_, "operator");
      return scaled(read(matrix, {Storage::Adaptive, format_.ghost}), hierarchy_.method.scale, nullptr, format_);
    }
    if (!method_.rediscretised) return product(false);
    // The program's operator is matched to P^T A P; the weightings sum to 1 where P^T sums to the volume ratio.
    const bool weighting = method_.restriction != PC_GMG_RESTRICTION_TRANSPOSE && !method_.user_transfer;
    const Operator reference = product(weighting);
    return hierarchy_.rediscretisations
        .emplace_back(hierarchy_.program.grids->coarsen(method_.factor, {Storage::Adaptive, format_.ghost}), reference,
                      weighting ? 1.0 / volume_of(method_.factor) : 1, method_.largest_factor())
        .take_operator();
  }

 private:
  int points() const { return method_.interpolation == PC_GMG_INTERPOLATION_CUBIC ? 4 : 2; }

  Operator read(Mat matrix, Format format) const {
    return read_rows(matrix, {coarse_.partition, op_.dof(), kWidestCoarseStencil}, format);
  }

  SharedWeights weights_from_operator() const {
    if (!hierarchy_.method.weights_from_columns) return operator_weights(op_, *coarsening_);
    return operator_weights(transposed(op_, FixedRows::StayFixed), *coarsening_);
  }

  void use_weights() {
    const GeometricRule rule{points(), method_.cells, {}};
    coarsening_.emplace(op_, method_.factor, geometric_support(rule, method_.factor), method_.extended);
    interpolation_ = method_.interpolation == PC_GMG_INTERPOLATION_OPERATOR ? weights_from_operator()
                     : method_.interpolation == PC_GMG_INTERPOLATION_ENERGY
                         ? energy_weights(op_, *coarsening_, hierarchy_.method.slopes)
                         : geometric_weights(op_, *coarsening_, rule);
    restriction_ = method_.restriction == PC_GMG_RESTRICTION_TRANSPOSE
                       ? interpolation_
                       : geometric_weights(op_, *coarsening_, {2, method_.cells, restriction_factors(method_)});
    level_.transfer = std::make_unique<StencilTransfer>(*coarsening_, interpolation_, restriction_, coarse_.partition,
                                                        op_.dof(), hierarchy_.method.precision);
  }

  OwnedMat injection() const {
    std::array<AxisRule, 3> rules;
    for (int d = 0; d < 3; ++d) rules[d] = [step = method_.factor[d]](int i) { return same_point(step * i); };
    return TensorTransfer(fine_.partition, coarse_.partition, op_.dof(), rules).as_matrix();
  }

  // Zeroes the rows of uncoupled fine points, and the columns of coarse vertices that lie on such points.
  void mask(Mat interpolation) const {
    OwnedVec fine;
    OwnedVec coarse;
    check(MatCreateVecs(interpolation, coarse.out(), fine.out()));
    {
      const VecWriter values(fine);
      Scalar *next = values.data();
      op_.box().for_points([&](const Point &point) {
        for (int a = 0; a < op_.dof(); ++a) *next++ = op_.fixed(point, a) ? 0 : 1;
      });
    }
    if (!method_.cells) check(MatMult(injection(), fine, coarse));
    check(MatDiagonalScale(interpolation, fine, method_.cells ? nullptr : coarse.get()));
  }

  TransferMatrices tensor_matrices() const {
    const std::array<AxisMap, 3> maps = axis_maps(op_, 0, method_.factor, method_.cells);
    const auto interpolation = [&](int count) {
      std::array<AxisRule, 3> rules;
      for (int d = 0; d < 3; ++d) rules[d] = [&, d](int i) { return correction_weights(maps[d], i, count); };
      OwnedMat matrix = TensorTransfer(coarse_.partition, fine_.partition, op_.dof(), rules).as_matrix();
      mask(matrix);
      return matrix;
    };
    TransferMatrices matrices{interpolation(points()), {}};
    if (method_.restriction == PC_GMG_RESTRICTION_FULL) {
      matrices.restriction = transpose_of(interpolation(2));
      check(MatScale(matrices.restriction, 1.0 / volume_of(method_.factor)));
    } else if (method_.restriction == PC_GMG_RESTRICTION_INJECTION) {
      const OwnedMat columns = transpose_of(injection());
      mask(columns);
      matrices.restriction = transpose_of(columns);
    }
    return matrices;
  }

  void use_matrices(TransferMatrices matrices) {
    require_sizes(matrices.interpolation, fine_, coarse_, "interpolation");
    if (matrices.restriction.get() == nullptr) matrices.restriction = transpose_of(matrices.interpolation);
    require_sizes(matrices.restriction, coarse_, fine_, "restriction");
    level_.transfer =
        std::make_unique<MatrixTransfer>(op_.layout(), op_.dof(), hierarchy_.method.precision,
                                         std::move(matrices.interpolation), std::move(matrices.restriction));
  }

  // R A P, or P^T A P.
  Operator product(bool by_transpose) const {
    if (coarsening_) {
      Operator coarse =
          galerkin_product(by_transpose ? *interpolation_ : *restriction_, op_, *interpolation_, *coarsening_, format_);
      if (coarse.partition() == coarse_.partition) return coarse;
      return moved(coarse, coarse_.partition, format_);
    }
    const OwnedMat interpolation = level_.transfer->interpolation_matrix();
    const OwnedMat restriction = by_transpose ? transpose_of(interpolation) : level_.transfer->restriction_matrix();
    OwnedMat matrix;
    check(MatMatMatMult(restriction, as_matrix(op_, op_.partition().comm()), interpolation, MAT_INITIAL_MATRIX,
                        PETSC_DEFAULT, matrix.out()));
    return read(matrix, format_);
  }

  Hierarchy &hierarchy_;
  int index_;
  Level &level_;
  const Operator &op_;
  const LevelMethod &method_;
  PCGMGGridData fine_;
  PCGMGGridData coarse_;
  Format format_;
  std::optional<Coarsening> coarsening_;
  SharedWeights interpolation_;
  SharedWeights restriction_;
};

}  // namespace

std::shared_ptr<LevelOperator> coarsen_last_level(Hierarchy &hierarchy) {
  Level &level = hierarchy.level(hierarchy.coarsest());
  if (!level.method.star) {
    CoarseLevel coarse(hierarchy);
    coarse.build_transfer();
    return std::make_shared<Operator>(coarse.build_operator());
  }
  const LoggedScope scope = hierarchy.log(Event::CoarseOperator, hierarchy.coarsest() + 1);
  if (const auto *packed = dynamic_cast<const PackedStar *>(&level.op))
    return std::make_shared<PackedStar>(coarsen_to_star(level, *packed, hierarchy.method));
  return std::make_shared<Operator>(coarsen_to_star(level, dynamic_cast<const Operator &>(level.op), hierarchy.method));
}

}  // namespace gmg
