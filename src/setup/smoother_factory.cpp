#include "setup/smoother_factory.hpp"

#include "method/traits.hpp"
#include "smooth/callback_smoother.hpp"
#include "smooth/chebyshev.hpp"
#include "smooth/downwind.hpp"
#include "smooth/eigenvalue_bound.hpp"
#include "smooth/ksp_smoother.hpp"
#include "smooth/packed_red_black.hpp"
#include "smooth/zebra.hpp"
#include "stencil/derived_operators.hpp"

namespace gmg {
namespace {

// A packed level has a kernel for its only smoother, so this is the level's own operator.
const Operator &lines_of(const Hierarchy &hierarchy, int index) {
  return *hierarchy.level(index).shared_op->by_lines();
}

// What a smoother finds out about its operator must be the same in the transposed cycle, or that is not exact.
template <class Measure>
auto of_forward_operator(const Hierarchy &hierarchy, int index, Measure measure) {
  const Operator &op = lines_of(hierarchy, index);
  return hierarchy.is_transposed ? measure(transposed(op)) : measure(op);
}

void refuse_weight(const Smoothing &smoothing, const char *smoother) {
  if (smoothing.weight)
    throw Error(PETSC_ERR_ARG_INCOMP, text("The ", smoother, " smoother takes no weight: leave out -pc_gmg_omega"));
}

void refuse_transpose(const Hierarchy &hierarchy, const char *smoother) {
  if (hierarchy.is_transposed)
    throw Error(PETSC_ERR_SUP, text("The cycle has no transpose, since that of ", smoother,
                                    " is not known: use a built-in smoother, or a method that needs no transpose"));
}

std::vector<Direction> passes_of(PCGMGGSSweep sweep) {
  if (sweep == PC_GMG_GS_SWEEP_SYMMETRIC) return {kForward, kBackward};
  return {sweep == PC_GMG_GS_SWEEP_FORWARD ? kForward : kBackward};
}

// Without a flow it is plain Gauss-Seidel, which keeps the cycle symmetric.
std::unique_ptr<Smoother> downwind_smoother(const Hierarchy &hierarchy, int index, double weight) {
  const Operator &op = lines_of(hierarchy, index);
  const Precision precision = hierarchy.method.precision;
  std::vector<Direction> passes = of_forward_operator(hierarchy, index, passes_with_the_flow);
  if (passes.empty()) return std::make_unique<GaussSeidel>(op, std::vector{kForward}, weight, precision);
  if (hierarchy.is_transposed)
    for (Direction &pass : passes) pass = pass * kBackward;
  return std::make_unique<Downwind>(op, std::move(passes), weight, precision,
                                    of_forward_operator(hierarchy, index, damping_for_dominance));
}

// PCMG counts its levels from the coarsest.
std::unique_ptr<Smoother> ksp_smoother(const Hierarchy &hierarchy, int index) {
  Smoothing &smoothing = hierarchy.level(index).method.smoothing;
  refuse_weight(smoothing, "ksp");
  if (!smoothing.by_ilu) refuse_transpose(hierarchy, "the ksp smoother");
  const KspDefaults ilu = hierarchy.is_transposed ? KspDefaults::TransposedIlu : KspDefaults::Ilu;
  auto smoother = std::make_unique<KspSmoother>(
      lines_of(hierarchy, index),
      hierarchy.program.options.inner(text("mg_levels_", hierarchy.coarsest() - index, "_")),
      smoothing.by_ilu ? ilu : KspDefaults::Pcmg);
  if (smoothing.sweeps_from_ksp && !smoothing.by_ilu) smoothing.pre = smoothing.post = smoother->iterations();
  return smoother;
}

// A body that conducts c times better than its surroundings, or lies behind faces that conduct c times worse, has an
// eigenvalue near 1 / c. It must not pass for a null vector, which rounding may leave well above that of double.
NullSpaceBound null_space_bound(const Hierarchy &hierarchy) {
  const OperatorStatistics &op = hierarchy.statistics;
  if (op.staggering) return {false, NullSpaceBound::kMost, false};  // the pressure's level, as a rule
  // Redundant coarse points and the rigid motions that such weights keep can make the operator singular.
  const bool by_energy = hierarchy.coarsest() > 0 && hierarchy.method.interpolation == PC_GMG_INTERPOLATION_ENERGY;
  const double least = may_be_singular(op) || by_energy ? 1e-3 / std::max(op.contrast, op.side_contrast) : 0;
  return {op.constant_null_space, std::clamp(least, NullSpaceBound::kLeast, NullSpaceBound::kMost), by_energy};
}

}  // namespace

std::unique_ptr<Smoother> make_smoother(const Hierarchy &hierarchy, int index) {
  const Smoothing &smoothing = hierarchy.level(index).method.smoothing;
  const Precision precision = hierarchy.method.precision;
  const double weight = smoothing.weight.value_or(1);
  if (const ColourKernel *kernel = hierarchy.level(index).op.colour_kernel())
    return std::make_unique<PackedRedBlack>(*kernel, ColourWeights{weight, smoothing.acceleration});
  const Operator &op = lines_of(hierarchy, index);
  const auto bound = [&] { return of_forward_operator(hierarchy, index, eigenvalue_bound); };
  if (const auto &[function, context] = smoothing.callback; function != nullptr) {
    refuse_transpose(hierarchy, "the program's smoother");
    return std::make_unique<CallbackSmoother>(op, index == 0 ? hierarchy.program.da : nullptr, index, function,
                                              context);
  }
  switch (smoothing.smoother) {
    case PC_GMG_SMOOTHER_GS: return std::make_unique<GaussSeidel>(op, passes_of(smoothing.gs_sweep), weight, precision);
    case PC_GMG_SMOOTHER_DOWNWIND: return downwind_smoother(hierarchy, index, weight);
    case PC_GMG_SMOOTHER_KSP: return ksp_smoother(hierarchy, index);
    case PC_GMG_SMOOTHER_JACOBI:
      return std::make_unique<Jacobi>(op, smoothing.weight ? weight : Jacobi::default_weight(smoothing.axes, bound()),
                                      precision);
    case PC_GMG_SMOOTHER_CHEBYSHEV:
      refuse_weight(smoothing, "chebyshev");
      return std::make_unique<Chebyshev>(op, smoothing.axes, bound(), precision);
    case PC_GMG_SMOOTHER_LINE: return std::make_unique<Zebra>(op, smoothing.lines, weight, precision);
    default:
      return std::make_unique<Multicolour>(op, ColourWeights{weight, smoothing.acceleration}, precision,
                                           smoothing.few_colours);
  }
}

std::unique_ptr<CoarsestSolver> make_coarsest_solver(const Hierarchy &hierarchy) {
  const Level &level = hierarchy.level(hierarchy.coarsest());
  const Smoothing &smoothing = level.method.smoothing;
  if (level.method.use() == LevelUse::DirectSolve)
    return std::make_unique<CoarsestSolver>(level.op, null_space_bound(hierarchy), hierarchy.program.options);
  return std::make_unique<CoarsestSolver>(make_smoother(hierarchy, hierarchy.coarsest()), smoothing.pre,
                                          smoothing.post);
}

}  // namespace gmg
