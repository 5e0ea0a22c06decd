#include "setup/build_hierarchy.hpp"

#include "coarsen/star_coarsener.hpp"
#include "input/anisotropy.hpp"
#include "input/measure.hpp"
#include "input/read_operator.hpp"
#include "input/upwinding.hpp"
#include "method/choose.hpp"
#include "setup/program_coarsener.hpp"
#include "setup/smoother_factory.hpp"
#include "staggered/staggered_coarsener.hpp"
#include "stencil/derived_operators.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

Format format_of(const Method &method) {
  return {method.precision == Precision::Single ? Storage::Single : Storage::Adaptive, method.ghosts,
          method.coarsener != CoarsenerKind::Staggered};
}

// The operator of the equations itself, wherever the method can use it as it is.
std::shared_ptr<Operator> finest_operator(std::shared_ptr<Operator> op, const Method &method) {
  const bool too_rounded = method.precision == Precision::Double && op->format().storage != Storage::Adaptive;
  if (method.scale != 1 || too_rounded || op->format().ghost < method.ghosts)
    op = std::make_shared<Operator>(scaled(*op, method.scale, nullptr, format_of(method)));
  return method.upwind ? std::make_shared<Operator>(upwinded(*op, op->format())) : op;
}

std::unique_ptr<Coarsener> make_coarsener(Hierarchy &hierarchy, const SetUpInput &input, std::shared_ptr<Operator> op) {
  const Method &method = hierarchy.method;
  const Asymmetry &asymmetry = input.statistics.asymmetry;
  const bool symmetric = !kComplex && !asymmetry.found && !asymmetry.keeps_columns && !input.settings.has_user_levels();
  const CoarseningContext context{method.precision, format_of(method), symmetric, hierarchy.log_levels};
  op = finest_operator(std::move(op), method);
  if (const auto &staggering = input.statistics.staggering)
    return std::make_unique<StaggeredCoarsener>(std::move(op), context, *staggering, asymmetry.found);
  if (method.has_stars())
    return std::make_unique<StarCoarsener>(std::move(op), context, method.coarsener == CoarsenerKind::Stars,
                                           asymmetry.found);
  return std::make_unique<ProgramCoarsener>(std::move(op), context, hierarchy);
}

LevelStatistics statistics_of_level(LevelOperator &op, const Method &method, const SetUpInput &input) {
  const int index = static_cast<int>(method.levels.size());
  LevelStatistics statistics = index == 0 ? input.statistics.finest : measure_level(op, input.statistics.staggering);
  if (method.coarsener != CoarsenerKind::ConditionalStars) {
    statistics.planes.reset();
  } else if (!statistics.planes) {
    statistics.planes = survey_planes(*op.by_lines());
  }
  if (const auto &grids = input.program.grids; grids && grids->count() == index + 1) {
    Axes &axes = statistics.program_can_coarsen.emplace();
    for (int d = 0; d < 3; ++d) {
      Point factor{1, 1, 1};
      factor[d] = input.settings.coarsening_factors(input.program.geometry.refinement)[d];
      axes[d] = grids->can_coarsen(factor);
    }
  }
  return statistics;
}

void add_levels(Hierarchy &hierarchy, const SetUpInput &input, std::shared_ptr<Operator> finest) {
  Method &method = hierarchy.method;
  const std::unique_ptr<Coarsener> coarsener = make_coarsener(hierarchy, input, std::move(finest));
  for (;;) {
    LevelMethod &chosen = method.levels.emplace_back(
        choose_level(method, statistics_of_level(coarsener->op(), method, input), input.statistics, input.settings));
    Level &level = *hierarchy.levels.emplace_back(
        std::make_unique<Level>(coarsener->store(chosen.use()), chosen, method.precision));
    if (chosen.coarsest()) return;
    level.smoother = coarsener->own_smoother(chosen.smoothing.weight.value_or(1));
    level.transfer = coarsener->coarsen(chosen);
  }
}

void add_solvers(Hierarchy &hierarchy) {
  for (int index = 0; index < hierarchy.coarsest(); ++index) {
    const LoggedScope scope = hierarchy.log(Event::Smoother, index);
    if (!hierarchy.level(index).smoother) hierarchy.level(index).smoother = make_smoother(hierarchy, index);
  }
  hierarchy.coarsest_solver = make_coarsest_solver(hierarchy);
}

// max(diagonal) max|A^-1 1| for a scalar M-matrix, which is about its condition number. The coarsest grid holds the
// smoothest modes, whatever makes their eigenvalues small, and each of its points gathers the sources of an equal share
// of the fine ones. The user's solvers must not be called unasked.
double estimate_amplification(Hierarchy &hierarchy) {
  constexpr double kUnbounded = std::numeric_limits<double>::infinity();
  if (hierarchy.has_user_solvers()) return kUnbounded;
  Level &level = hierarchy.level(hierarchy.coarsest());
  const LevelOperator &op = level.op;
  std::vector<Scalar> values;
  op.box().for_points([&](const Point &point) {
    for (int row = 0; row < op.dof(); ++row) values.emplace_back(op.empty(point, row) ? 0 : 1);
  });
  level.b.read(values.data());
  hierarchy.coarsest_solver->solve(level);
  level.x.write(values.data());
  double largest = 0;
  for (const Scalar value : values)
    largest = std::isfinite(std::abs(value)) ? std::max(largest, std::abs(value)) : kUnbounded;
  const OperatorStatistics &statistics = hierarchy.statistics;
  return reduced(op.partition().comm(), MPI_MAX, largest) * statistics.finest.points() / op.partition().points() *
         statistics.largest_diagonal * hierarchy.method.scale;
}

// The program's own rows are those of the equations, unless they were moved, changed or only probed.
void add_aggregates(Hierarchy &hierarchy, const Settings &settings, const Operator *op) {
  const Program &program = hierarchy.program;
  const bool own_rows = op == nullptr || (program.embedding->in_place() && hierarchy.row_transform->is_identity() &&
                                          gives_rows(program.matrix));
  const OwnedMat matrix = own_rows ? OwnedMat::share(program.matrix) : as_matrix(*op, program.comm);
  hierarchy.aggregation =
      std::make_shared<Aggregation>(AijRows(matrix), choose_aggregation(hierarchy.method, settings));
  if (op == nullptr) hierarchy.statistics.asymmetry.found = !hierarchy.aggregation->has_symmetric_matrix();
}

}  // namespace

std::unique_ptr<Hierarchy> build_hierarchy(const SetUpInput &input, const Method &method,
                                           std::shared_ptr<Operator> op) {
  auto hierarchy = std::make_unique<Hierarchy>(
      HierarchyPlan{input.program, input.statistics, method, input.row_transform, input.settings.log_levels});
  if (method.coarsener == CoarsenerKind::Aggregates) {
    add_aggregates(*hierarchy, input.settings, op.get());
    return hierarchy;
  }
  add_levels(*hierarchy, input, std::move(op));
  choose_cycle(hierarchy->method, input.settings);
  add_solvers(*hierarchy);
  if (method.precision == Precision::Single) hierarchy->amplification = estimate_amplification(*hierarchy);
  return hierarchy;
}

void widen_vectors(Hierarchy &hierarchy) {
  hierarchy.method.precision = Precision::Double;
  hierarchy.amplification = 0;
  for (std::unique_ptr<Level> &level : hierarchy.levels) {
    level->shared_op->use_double_vectors();
    auto wide = std::make_unique<Level>(level->shared_op, level->method, Precision::Double);
    if (level->transfer) wide->transfer = level->transfer->copy(Precision::Double, false);
    level = std::move(wide);
  }
  add_solvers(hierarchy);
}

// The transposed cycle smooths with A^T, restricts by P^T and interpolates by R^T, with all steps in reverse order.
std::unique_ptr<Hierarchy> build_transposed(const Hierarchy &forward) {
  if (forward.method.shape == CycleShape::F || forward.method.full_multigrid)
    throw Error(PETSC_ERR_SUP, "F-cycles and full multigrid have no transpose here: use -pc_gmg_cycle v or w");
  if (forward.statistics.staggering)
    throw Error(PETSC_ERR_SUP, "The method staggered has no transpose: solve with the matrix from MatTranspose()");
  auto mirror = std::make_unique<Hierarchy>(static_cast<const HierarchyPlan &>(forward));
  mirror->is_transposed = true;
  mirror->aggregation = forward.aggregation;
  if (mirror->aggregation) return mirror;
  for (int index = 0; index <= forward.coarsest(); ++index) {
    const Level &original = forward.level(index);
    LevelMethod &method = mirror->method.levels[index];
    std::swap(method.smoothing.pre, method.smoothing.post);
    Level &level = *mirror->levels.emplace_back(std::make_unique<Level>(
        original.shared_op->transpose(mirror->method.precision), method, mirror->method.precision));
    if (original.transfer) level.transfer = original.transfer->copy(mirror->method.precision, true);
  }
  add_solvers(*mirror);
  return mirror;
}

}  // namespace gmg
