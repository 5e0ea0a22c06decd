#include "solve/linear_cycle.hpp"

#include <cmath>

#include "stencil/setup_kernels.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

// Multiply-adds a point, for some sweeps and residuals and one of the two transfers.
double leg_work(const Level &level, int sweeps, int residuals) {
  return (sweeps * level.smoother->work() + residuals) * level.op.shape().size() +
         level.transfer->work() * level.op.dof() / 2;
}

double leg_flops(const Level &level, int sweeps, int residuals) {
  return 2 * leg_work(level, sweeps, residuals) * static_cast<double>(level.op.box().count());
}

// One application of the preconditioner. `start` serves full multigrid only.
template <class Start>
void run_pass(CycleSteps &steps, const Hierarchy &hierarchy, Start &&start) {
  const Method &method = hierarchy.method;
  if (!method.full_multigrid) return run_cycle(steps, method.shape, 0, true);
  run_full_multigrid(steps, method.shape, method.full_multigrid->cycles, start);
}

// What a cycle costs, by running it with steps that only count.
class WorkCounter : public CycleSteps {
 public:
  WorkCounter(const Hierarchy &hierarchy, const CycleSteps &steps) : hierarchy_(hierarchy), steps_(steps) {}
  int coarsest() const override { return steps_.coarsest(); }
  bool revisits(int index) const override { return steps_.revisits(index); }
  void descend(int index, bool /*fresh*/) override {
    const Level &level = hierarchy_.level(index);
    work += level.op.partition().points() *
            (leg_work(level, level.method.smoothing.pre, 1) + leg_work(level, level.method.smoothing.post, 0));
  }
  void ascend(int /*index*/) override {}
  void solve_coarsest(bool /*fresh*/) override {}

  double work = 0;

 private:
  const Hierarchy &hierarchy_;
  const CycleSteps &steps_;
};

}  // namespace

LinearCycle::LinearCycle(Hierarchy &hierarchy) : hierarchy_(hierarchy) {
  if (hierarchy.method.full_multigrid) full_.emplace(hierarchy);
}

void LinearCycle::descend(int index, bool fresh) {
  Level &level = hierarchy_.level(index);
  const LoggedScope scope = hierarchy_.log(Event::Descend, index, leg_flops(level, level.method.smoothing.pre, 1));
  if (fresh && (level.method.smoothing.pre == 0 || !level.smoother->overwrites_zero())) level.clear_solution();
  const bool reversed = hierarchy_.is_transposed && !hierarchy_.method.reverse_post;
  level.smoother->smooth(level.pipeline, level.b, {level.method.smoothing.pre, reversed, fresh});
  level.restrict_residual(level.method.smoothing.pre > 0 ? level.smoother->solved_parity(reversed) : kNoParity,
                          hierarchy_.level(index + 1).b);
}

void LinearCycle::ascend(int index) {
  Level &level = hierarchy_.level(index);
  Level &coarse = hierarchy_.level(index + 1);
  const LoggedScope scope = hierarchy_.log(Event::Ascend, index, leg_flops(level, level.method.smoothing.post, 0));
  coarse.pipeline.flush();
  level.transfer->start_interpolation(coarse.x);
  const bool reversed = hierarchy_.is_transposed || hierarchy_.method.reverse_post;
  const int overwritten = level.method.smoothing.post > 0 ? level.smoother->solved_parity(!reversed) : kNoParity;
  level.pipeline.add({Stage::Writes, on_spans(level.op.layout(), [&level, overwritten](const Span &span) {
                        level.transfer->interpolate_span(span, level.x, overwritten);
                      })});
  level.smoother->smooth(level.pipeline, level.b, {level.method.smoothing.post, reversed, false});
  if (index == 0 && output_.work) level.pipeline.add(output_);
  level.pipeline.flush();
}

void LinearCycle::solve_coarsest(bool /*fresh*/) {
  const LoggedScope scope = hierarchy_.log(Event::Coarsest, coarsest());
  hierarchy_.coarsest_solver->solve(hierarchy_.level(coarsest()));
}

// In single precision, the power of two that brings the right-hand side's norm, or its largest entry, near 1.
double LinearCycle::normalisation(const Scalar *b, std::optional<double> norm) const {
  if (hierarchy_.method.precision == Precision::Double) return 1;
  const LevelOperator &op = hierarchy_.level(0).op;
  const double size =
      std::isnormal(norm.value_or(0))
          ? *norm
          : reduced(op.partition().comm(), MPI_MAX, setup_kernels().largest(op.box().count() * op.dof(), b));
  return std::isnormal(size) ? std::ldexp(1.0, -std::ilogb(size)) : 1;
}

void LinearCycle::apply(const Scalar *b, Scalar *x, std::optional<double> norm) {
  const Scalar *const rhs = hierarchy_.row_transform->transform_rhs(b, ordered_rhs_, hierarchy_.is_transposed);
  if (hierarchy_.aggregation) {
    hierarchy_.aggregation->apply(rhs, x, hierarchy_.is_transposed);
  } else {
    Level &top = hierarchy_.level(0);
    const double inward = normalisation(rhs, rhs == b ? norm : std::nullopt);
    const double outward = hierarchy_.method.scale / inward;
    top.pipeline.add(
        {Stage::Local, [&](int j, int k) { top.b.read_line(j, k, rhs, inward); }, {}, footprint_in(rhs, top.op)});
    if (full_) full_->pose_problems(b, inward);
    apply_in_place(
        {Stage::Local, [&](int j, int k) { top.x.write_line(j, k, x, outward); }, {}, footprint_in(x, top.op)});
  }
  hierarchy_.row_transform->transform_solution(x, hierarchy_.is_transposed);
}

void LinearCycle::apply_in_place(Stage last) {
  Level &top = hierarchy_.level(0);
  output_ = std::move(last);
  run_pass(*this, hierarchy_, [&](int index) { full_->start(index); });
  const bool ascended = coarsest() > 0 && !(full_ && hierarchy_.method.full_multigrid->cycles == 0);
  if (!ascended) top.pipeline.add(output_);
  top.pipeline.flush();
  output_ = {};
}

double LinearCycle::work_units() const {
  if (hierarchy_.aggregation) return threshold::kSparseWork * hierarchy_.aggregation->work();
  WorkCounter counter(hierarchy_, *this);
  run_pass(counter, hierarchy_, [](int /*index*/) {});
  const LevelOperator &op = hierarchy_.level(0).op;
  return counter.work / (op.partition().points() * op.shape().size());
}

}  // namespace gmg
