#include "setup/build_hierarchy.hpp"

#include "input/anisotropy.hpp"
#include "input/measure.hpp"
#include "input/upwinding.hpp"
#include "method/choose.hpp"
#include "method/choose_planes.hpp"
#include "setup/coarse_level.hpp"
#include "setup/level_storage.hpp"
#include "setup/smoother_factory.hpp"
#include "solve/amplification.hpp"
#include "stencil/derived_operators.hpp"

namespace gmg {
namespace {

// The operator of the equations itself, wherever the method can use it as it is.
std::shared_ptr<Operator> finest_operator(std::shared_ptr<Operator> op, const Method &method) {
  const bool too_rounded = method.precision == Precision::Double && op->format().storage != Storage::Adaptive;
  if (method.scale != 1 || too_rounded || op->format().ghost < method.ghosts)
    op = std::make_shared<Operator>(scaled(*op, method.scale, nullptr, format_of(method)));
  return method.upwind ? std::make_shared<Operator>(upwinded(*op, op->format())) : op;
}

LevelStatistics statistics_of_level(const LevelOperator &op, const Method &method, const SetUpInput &input) {
  const int index = static_cast<int>(method.levels.size());
  LevelStatistics statistics = index == 0 ? input.statistics.finest : measure_level(op);
  if (needs_plane_survey(method)) statistics.planes = survey_planes(dynamic_cast<const Operator &>(op));
  if (const auto &grids = input.program.grids; grids && grids->count() == index + 1) {
    Axes &axes = statistics.program_can_coarsen.emplace();
    for (int d = 0; d < 3; ++d) {
      Point factor{1, 1, 1};
      factor[d] = coarsening_factors(input.program.geometry, input.settings)[d];
      axes[d] = grids->can_coarsen(factor);
    }
  }
  return statistics;
}

void add_levels(Hierarchy &hierarchy, const SetUpInput &input, std::shared_ptr<Operator> finest) {
  Method &method = hierarchy.method;
  const Asymmetry &asymmetry = input.statistics.asymmetry;
  bool symmetric = !kComplex && !asymmetry.found && !asymmetry.keeps_columns && !input.settings.has_user_levels();
  std::shared_ptr<LevelOperator> op = finest_operator(std::move(finest), method);
  for (;;) {
    LevelMethod &level = method.levels.emplace_back(
        choose_level(method, statistics_of_level(*op, method, input), input.statistics, input.settings));
    std::shared_ptr<LevelOperator> stored = stored_for_cycle(std::move(op), method, symmetric);
    hierarchy.levels.push_back(std::make_unique<Level>(std::move(stored), level, method.precision));
    if (level.coarsest()) return;
    op = coarsen_last_level(hierarchy);
    symmetric = level.star || (symmetric && !level.rediscretised && level.restriction == PC_GMG_RESTRICTION_TRANSPOSE);
  }
}

// A packed operator is symmetric.
std::shared_ptr<LevelOperator> transposed_operator(const Level &level, Precision vectors) {
  const auto *lines = dynamic_cast<const Operator *>(&level.op);
  if (lines == nullptr) return level.shared_op;
  auto op = std::make_shared<Operator>(transposed(*lines));
  op->prepare_products(vectors, false);
  return op;
}

void add_solvers(Hierarchy &hierarchy) {
  for (int index = 0; index < hierarchy.coarsest(); ++index) {
    const LoggedScope scope = hierarchy.log(Event::Smoother, index);
    hierarchy.level(index).smoother = make_smoother(hierarchy, index);
  }
  hierarchy.coarsest_solver = make_coarsest_solver(hierarchy);
}

}  // namespace

std::unique_ptr<Hierarchy> build_hierarchy(const SetUpInput &input, const Method &method,
                                           std::shared_ptr<Operator> op) {
  auto hierarchy = std::make_unique<Hierarchy>();
  hierarchy->program = input.program;
  hierarchy->statistics = input.statistics;
  hierarchy->method = method;
  hierarchy->row_transform = input.row_transform;
  hierarchy->log_levels = input.settings.log_levels;
  add_levels(*hierarchy, input, std::move(op));
  choose_cycle(hierarchy->method, input.statistics, input.settings);
  add_solvers(*hierarchy);
  if (method.precision == Precision::Single) hierarchy->amplification = estimate_amplification(*hierarchy);
  return hierarchy;
}

void widen_vectors(Hierarchy &hierarchy) {
  hierarchy.method.precision = Precision::Double;
  hierarchy.amplification = 0;
  for (std::unique_ptr<Level> &level : hierarchy.levels) {
    if (const auto lines = std::dynamic_pointer_cast<Operator>(level->shared_op))
      lines->prepare_products(Precision::Double, lines->mirrored());
    auto wide = std::make_unique<Level>(level->shared_op, level->method, Precision::Double);
    if (level->transfer) wide->transfer = level->transfer->for_double_vectors();
    level = std::move(wide);
  }
  add_solvers(hierarchy);
}

// The transposed cycle smooths with A^T, restricts by P^T and interpolates by R^T, with all steps in reverse order.
std::unique_ptr<Hierarchy> build_transposed(const Hierarchy &forward) {
  if (forward.method.shape == CycleShape::F || forward.method.full_multigrid)
    throw Error(PETSC_ERR_SUP, "F-cycles and full multigrid have no transpose here: use -pc_gmg_cycle v or w");
  auto mirror = std::make_unique<Hierarchy>();
  mirror->program = forward.program;
  mirror->statistics = forward.statistics;
  mirror->method = forward.method;
  mirror->row_transform = forward.row_transform;
  mirror->log_levels = forward.log_levels;
  mirror->is_transposed = true;
  for (int index = 0; index <= forward.coarsest(); ++index) {
    const Level &original = forward.level(index);
    LevelMethod &method = mirror->method.levels[index];
    std::swap(method.smoothing.pre, method.smoothing.post);
    Level &level = *mirror->levels.emplace_back(std::make_unique<Level>(
        transposed_operator(original, mirror->method.precision), method, mirror->method.precision));
    if (original.transfer) level.transfer = original.transfer->transposed();
  }
  add_solvers(*mirror);
  return mirror;
}

}  // namespace gmg
