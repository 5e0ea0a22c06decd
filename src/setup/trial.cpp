#include "setup/trial.hpp"

#include <cmath>
#include <iomanip>
#include <optional>

#include "support/hash_index.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// White noise would hold next to nothing of the smooth errors that poor coarse grids leave. This has as much of each
// scale: it is a sum of noise that is constant on blocks 1, 4, 16, ... points wide.
void fill_with_all_scales(const Embedding &grid, Scalar *values) {
  const Box &box = grid.partition().box();
  const Point &size = grid.partition().size();
  const int dof = grid.fields();
  const int longest = *std::max_element(size.begin(), size.end());
  box.for_lines([&](int j, int k) {
    Scalar *const line = values + box.index({box.begin[0], j, k}) * dof;
    std::fill_n(line, box.extent(0) * dof, Scalar{});
    for (int a = 0; a < dof; ++a)
      for (int shift = 0; longest >> shift > 0; shift += 2) {
        const std::uint64_t hash = mixed(mixed(mixed(mixed(1, a), shift), k >> shift), j >> shift);
        for (int i = box.begin[0]; i < box.end[0];) {
          const double value = uniform_noise(mixed(hash, i >> shift));
          for (const int end = std::min(((i >> shift) + 1) << shift, box.end[0]); i < end; ++i)
            line[(i - box.begin[0]) * dof + a] += value;
        }
      }
  });
}

// No cycle reduces an error in the null space, so the constants are declared as one if the program has not done so.
OwnedMat trial_matrix(const Program &program, bool rows_sum_to_zero) {
  OwnedMat matrix = on_plain_vectors(program, program.matrix);
  MatNullSpace declared = nullptr;
  check(MatGetNullSpace(matrix, &declared));
  if (declared != nullptr || !rows_sum_to_zero) return matrix;
  Handle<MatNullSpace, MatNullSpaceDestroy> constants;
  check(MatNullSpaceCreate(program.comm, PETSC_TRUE, 0, nullptr, constants.out()));
  check(MatSetNullSpace(matrix, constants));
  return matrix;
}

OwnedVec starting_error(const Embedding &grid, Mat matrix) {
  OwnedVec error;
  check(MatCreateVecs(matrix, error.out(), nullptr));
  fill_with_all_scales(grid, VecWriter(error).data());
  MatNullSpace null_space = nullptr;
  check(MatGetNullSpace(matrix, &null_space));
  if (null_space != nullptr) check(MatNullSpaceRemove(null_space, error));
  normalise(error);
  return error;
}

// The first steps remove errors that any cycle removes, so only the later half counts. Unlike a residual, the error
// shows slow modes at once, and is not deceived by a nearly singular M.
double rate_of_error(const KrylovSpace &space) {
  const int half = space.steps() / 2;
  return std::pow(space.least_error(space.steps()) / space.least_error(half), 1.0 / (space.steps() - half));
}

// Slow modes stand out only once the others are gone, so an early end takes a better rate. An error in a null space
// that the program has not declared never falls, but leaves no residual either.
std::optional<double> plainly_good_rate(const KrylovSpace &space, const EarlyEnds &ends) {
  const int steps = space.steps();
  const double rate = rate_of_error(space);
  const double wanted = steps < threshold::kSettledTrialSteps ? threshold::kExcellentRate : threshold::kGoodRate;
  if (space.least_error(steps) <= threshold::kTrialAccuracy) return std::min(rate, wanted);
  if (steps == 1 && ends.at_first_step && rate <= threshold::kConvincingFirstStep) return rate;
  if (steps < threshold::kFewestTrialSteps || !ends.if_good) return std::nullopt;
  if (rate <= wanted) return rate;
  const double reduction = space.least_residual(steps - 1) / std::min(1.0, space.least_residual(0));
  if (reduction <= threshold::kVanishingResidual) return std::pow(reduction, 1.0 / (steps - 1));
  return std::nullopt;
}

}  // namespace

double Measurement::cost() const { return work * (threshold::kStepsOfSetUp + steps); }

double Measurement::work_for_a_digit() const { return rate < 1 ? -work / std::log10(rate) : kInfinity; }

bool Measurement::is_better_than(const Measurement &other) const {
  return work_for_a_digit() * threshold::kWorthwhileGain < other.work_for_a_digit();
}

std::string Measurement::rate_text() const {
  return std::isfinite(rate) ? text("rate ", std::fixed, std::setprecision(2), rate) : "overflows";
}

Trial::Trial(const Program &program, bool rows_sum_to_zero)
    : matrix_(trial_matrix(program, rows_sum_to_zero)), space_(starting_error(*program.embedding, matrix_)) {
  check(VecDuplicate(space_.error(), product_.out()));
}

void Trial::precondition(Multigrid &multigrid, Vec in, Vec out) {
  MatNullSpace null_space = nullptr;
  check(MatMult(matrix_, in, product_));
  multigrid.cycle.apply(VecReader(product_).data(), VecWriter(out).data());
  check(MatGetNullSpace(matrix_, &null_space));
  if (null_space != nullptr) check(MatNullSpaceRemove(null_space, out));
}

Measurement Trial::measure(Multigrid &multigrid, const EarlyEnds &ends) {
  const double work = multigrid.cycle.work_units() + threshold::kKrylovWork;
  for (space_.restart(); space_.steps() < threshold::kMostTrialSteps;) {
    if (!space_.extend([&](Vec in, Vec out) { precondition(multigrid, in, out); }))
      return {kInfinity, work, space_.steps()};
    if (const std::optional<double> rate = plainly_good_rate(space_, ends)) return {*rate, work, space_.steps()};
    const double rate = rate_of_error(space_);
    if (std::isnan(rate)) return {kInfinity, work, space_.steps()};
    if (rate > ends.from_rate && space_.steps() >= threshold::kFewestTrialSteps) break;
  }
  return {rate_of_error(space_), work, space_.steps()};
}

// The first cycle may move error between components of different units, which proves nothing.
double Trial::instability(Multigrid &multigrid) {
  double growth = 0;
  OwnedVec error;
  OwnedVec correction;
  check(VecDuplicate(product_, error.out()));
  check(VecDuplicate(product_, correction.out()));
  check(VecCopy(space_.error(), error));
  for (int step = 0; step < threshold::kStabilityCycles; ++step) {
    precondition(multigrid, error, correction);
    check(VecAXPY(error, -1, correction));
    growth = normalise(error);
    if (!std::isfinite(growth)) return kInfinity;
    if (step > 0 && growth <= threshold::kUnstableGrowth) return 0;
  }
  return growth;
}

}  // namespace gmg
