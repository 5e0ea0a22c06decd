#include "method/methods.hpp"

namespace gmg {
namespace {

constexpr auto kGalerkin = CoarsenerKind::Galerkin;
constexpr auto kByOperator = PC_GMG_INTERPOLATION_AUTO;
constexpr auto kPointsOrLines = PC_GMG_SMOOTHER_AUTO;
constexpr double kDense = threshold::kDenseRevisits;
constexpr ByLevel<int> kTwoSweeps{{2, 2, 2}};
constexpr ByLevel<double> kPlain{{1, 1, 1}};
// Chebyshev's weights for the rough modes are 1.15 to 1.3. Coarse levels have more colours, which smooth better
// unaided.
constexpr ByLevel<double> kOverRelaxed{{1.3, 1.15, 1.15}};

// In the order of PCGMGMethod, after "auto".
const std::vector<MethodRow> &table() {
  // clang-format off
  static const std::vector<MethodRow> rows{
      // Each star is a little stiffer than R A P, and a V-cycle adds up what its levels leave undone. So coarse stars
      // take more sweeps, with a weight that reaches further into the smooth modes.
      {"star", CoarsenerKind::Stars, kByOperator, kPointsOrLines, {{3, 3, 4}}, {{1.25, 1.45, 1.45}}, 0,
       {PC_GMG_METHOD_ROBUST, PC_GMG_METHOD_ENERGY, PC_GMG_METHOD_LINES}},
      // Planes are dropped down to a weaker coupling than whole axes are, and the rough modes then want a larger weight.
      {"stretched", CoarsenerKind::ConditionalStars, kByOperator, kPointsOrLines, kTwoSweeps, {{1.4, 1.4, 1.4}}, 0,
       {PC_GMG_METHOD_ROBUST, PC_GMG_METHOD_ENERGY, PC_GMG_METHOD_LINES}},
      {"galerkin", kGalerkin, kByOperator, kPointsOrLines, kTwoSweeps, kOverRelaxed, 0,
       {PC_GMG_METHOD_ENERGY, PC_GMG_METHOD_LINEAR, PC_GMG_METHOD_LINES}},
      // The errors that jumps or a weak flow leave come from the coarsest grids, where second visits cost little.
      {"robust", kGalerkin, kByOperator, kPointsOrLines, kTwoSweeps, kOverRelaxed, 2,
       {PC_GMG_METHOD_ENERGY, PC_GMG_METHOD_LINEAR, PC_GMG_METHOD_LINES}, kDense},
      {"flow", kGalerkin, kByOperator, kPointsOrLines, {{3, 2, 2}}, {{1.15, 1.15, 1.15}}, 1,
       {PC_GMG_METHOD_ENERGY, PC_GMG_METHOD_LINES, PC_GMG_METHOD_LINEAR}, kDense},
      {"transport", kGalerkin, kByOperator, PC_GMG_SMOOTHER_DOWNWIND, kTwoSweeps, kPlain, 1, {}, kDense},
      // Gauss-Seidel diverges on grids that do not resolve the waves. Jacobi is stable there with this weight.
      {"waves", kGalerkin, kByOperator, PC_GMG_SMOOTHER_JACOBI, kTwoSweeps, {{0.5, 0.5, 0.5}}, 1, {}, kDense},
      // Lines follow what is strongly coupled in thin streaks, as between sealed faces. Nothing is upwinded for them.
      {"lines", kGalerkin, kByOperator, PC_GMG_SMOOTHER_LINE, kTwoSweeps, kPlain, 1, {}, kDense},
      {"energy", kGalerkin, PC_GMG_INTERPOLATION_ENERGY, kPointsOrLines, kTwoSweeps, kPlain, 1,
       {PC_GMG_METHOD_FLOW, PC_GMG_METHOD_LINES}, kDense},
      {"linear", kGalerkin, PC_GMG_INTERPOLATION_LINEAR, kPointsOrLines, kTwoSweeps, kPlain, 1, {}},
      {"cubic", kGalerkin, PC_GMG_INTERPOLATION_CUBIC, kPointsOrLines, kTwoSweeps, kPlain, 0, {}},
      {"aggregation", CoarsenerKind::Aggregates, kByOperator, PC_GMG_SMOOTHER_GS, {{1, 1, 1}}, kPlain, 1, {PC_GMG_METHOD_ROBUST}},
      // Where fields are coupled more strongly between points than within one, only a factorisation smooths.
      {"ilu", kGalerkin, PC_GMG_INTERPOLATION_LINEAR, PC_GMG_SMOOTHER_KSP, {{1, 1, 1}}, kPlain, 0, {}},
      // The finest level has the true operator, and the others come from the star that it collapses to.
      {"surrogate", CoarsenerKind::ConditionalStars, kByOperator, kPointsOrLines, kTwoSweeps, {{1.15, 1.4, 1.4}}, 0,
       {PC_GMG_METHOD_ROBUST, PC_GMG_METHOD_ENERGY, PC_GMG_METHOD_LINES}},
      // Stars with a link for each way. Coarse ones are more diffusive than the flow, which second visits make up for.
      {"drift", CoarsenerKind::ConditionalStars, kByOperator, kPointsOrLines, {{3, 3, 3}}, kPlain, 1,
       {PC_GMG_METHOD_FLOW, PC_GMG_METHOD_ENERGY, PC_GMG_METHOD_LINES}},
      // A sweep projects the velocities, and then relaxes them. The weight is for a flow, where full steps overshoot.
      {"staggered", CoarsenerKind::Staggered, kByOperator, PC_GMG_SMOOTHER_RBGS, kTwoSweeps, {{0.8, 0.8, 0.8}}, 0, {}},
  };
  // clang-format on
  return rows;
}

}  // namespace

const MethodRow &row_of(PCGMGMethod method) { return table().at(method - 1); }

std::vector<const char *> method_names() {
  std::vector<const char *> names{"auto"};
  for (const MethodRow &row : table()) names.push_back(row.name);
  return names;
}

// With these, a pass on stars comes as near the discrete solution as one on R A P.
void smooth_for_one_pass(MethodRow &row) {
  if (row.has_stars()) {
    row.sweeps = {{3, 4, 10}};
    row.weight = {{1.55, 1.55, 1.55}};
  } else if (row.smoother == kPointsOrLines) {
    row.weight = kPlain;
  }
}

}  // namespace gmg
