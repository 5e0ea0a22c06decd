#include "setup/trial.hpp"

#include <cmath>
#include <optional>

#include "support/hash_index.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// White noise would hold next to nothing of the smooth errors that poor coarse grids leave. This has as much of each
// scale: it is a sum of noise that is constant on blocks 1, 4, 16, ... points wide.
void fill_with_all_scales(const LevelOperator &op, Scalar *values) {
  const Box &box = op.box();
  const Point &size = op.partition().size();
  const int longest = *std::max_element(size.begin(), size.end());
  box.for_lines([&](int j, int k) {
    Scalar *const line = values + box.index({box.begin[0], j, k}) * op.dof();
    std::fill_n(line, box.extent(0) * op.dof(), Scalar{});
    for (int a = 0; a < op.dof(); ++a)
      for (int shift = 0; longest >> shift > 0; shift += 2) {
        const std::uint64_t hash = mixed(mixed(mixed(mixed(1, a), shift), k >> shift), j >> shift);
        for (int i = box.begin[0]; i < box.end[0];) {
          const double value = uniform_noise(mixed(hash, i >> shift));
          for (const int end = std::min(((i >> shift) + 1) << shift, box.end[0]); i < end; ++i)
            line[(i - box.begin[0]) * op.dof() + a] += value;
        }
      }
  });
}

OwnedVec starting_error(const LevelOperator &op, Mat matrix) {
  OwnedVec error;
  check(MatCreateVecs(matrix, error.out(), nullptr));
  fill_with_all_scales(op, VecWriter(error).data());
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
std::optional<double> plainly_good_rate(const KrylovSpace &space) {
  const int steps = space.steps();
  const double rate = rate_of_error(space);
  const double wanted = steps < threshold::kSettledTrialSteps ? threshold::kExcellentRate : threshold::kGoodRate;
  if (space.least_error(steps) <= threshold::kTrialAccuracy) return std::min(rate, wanted);
  if (steps < threshold::kFewestTrialSteps) return std::nullopt;
  if (rate <= wanted) return rate;
  const double reduction = space.least_residual(steps - 1) / std::min(1.0, space.least_residual(0));
  if (reduction <= threshold::kVanishingResidual) return std::pow(reduction, 1.0 / (steps - 1));
  return std::nullopt;
}

}  // namespace

double Measurement::work_for_a_digit() const { return rate < 1 ? -work / std::log10(rate) : kInfinity; }

Trial::Trial(const Hierarchy &hierarchy)
    : matrix_(on_plain_vectors(hierarchy.program, hierarchy.program.matrix)),
      space_(starting_error(hierarchy.level(0).op, matrix_)) {
  check(VecDuplicate(space_.error(), product_.out()));
}

void Trial::precondition(Multigrid &multigrid, Vec in, Vec out) {
  MatNullSpace null_space = nullptr;
  check(MatMult(matrix_, in, product_));
  multigrid.cycle.apply(VecReader(product_).data(), VecWriter(out).data());
  check(MatGetNullSpace(matrix_, &null_space));
  if (null_space != nullptr) check(MatNullSpaceRemove(null_space, out));
}

Measurement Trial::measure(Multigrid &multigrid) {
  const double work = multigrid.cycle.work_units() + threshold::kKrylovWork;
  for (space_.restart(); space_.steps() < threshold::kMostTrialSteps;) {
    if (!space_.extend([&](Vec in, Vec out) { precondition(multigrid, in, out); })) return {kInfinity, work};
    if (const std::optional<double> rate = plainly_good_rate(space_)) return {*rate, work};
  }
  return {rate_of_error(space_), work};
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
