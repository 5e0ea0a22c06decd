#include "staggered/projection_smoother.hpp"

#include "staggered/runs.hpp"
#include "support/error.hpp"

namespace gmg {
namespace {

// Of the step that would balance a velocity's drag alone.
constexpr double kLongestStep = 0.9;

// The lines of a class are too far apart to be coupled. Classes with an even sum of phases come first.
std::vector<LineClass> line_classes(const Shape &shape) {
  const Point period{1, shape.radius()[1] + 1, shape.radius()[2] + 1};
  std::vector<LineClass> classes;
  for (const int parity : {0, 1})
    Box{{}, period}.for_points([&](const Point &phase) {
      if (has_parity(0, phase[1], phase[2], parity)) classes.push_back({period, phase});
    });
  return classes;
}

// The offsets at which S or G read a pressure.
Shape reach_of_pressure(const Shape &system, int pressure, const Shape &schur) {
  std::vector<Entry> entries = schur.entries();
  for (const Entry &entry : system.entries())
    if (entry.column == pressure) entries.push_back({entry.offset});
  return {1, entries};
}

}  // namespace

ProjectionSmoother::ProjectionSmoother(const Operator &op, std::shared_ptr<const Operator> schur, const Field &mobility,
                                       int pressure, double weight, std::unique_ptr<JumpSteps> jumps)
    : op_(op),
      schur_(std::move(schur)),
      pressure_(pressure),
      weight_(weight),
      kernels_(kernels(Precision::Double, op.precision())),
      steps_(op.layout(), op.dof(), Precision::Double),
      classes_(line_classes(op.shape())),
      zeros_(op.layout(), 1),
      defect_(schur_->layout(), 1, Precision::Double),
      q_(schur_->layout(), 1, Precision::Double),
      q_pipeline_(q_, reach_of_pressure(op.shape(), pressure, schur_->shape()), line_bytes_of(*schur_, q_, 2)),
      q_sweep_(*schur_, {}, Precision::Double),
      jumps_(std::move(jumps)) {
  for (const Block &block : op.shape().blocks())
    if (block.column == pressure && block.row != pressure)
      gradients_.emplace_back(block.row, EquationPlan(op.lines(), op.shape(), {&block, &block + 1}, q_.layout(), 1));
  op.box().for_lines([&](int j, int k) {
    for_runs(op.layout(), j, k, [&](const Point &first, int count) {
      for (int a = 0; a < op.dof(); ++a) {
        const bool *const fixed = op.fixed_run(first) + a * op.layout().row();
        const Scalar *const inverse = mobility.from(first, a);
        Scalar *const step = steps_.from(first, a);
        for (int m = 0; m < count; ++m) step[m] = (fixed[m] ? 1 : weight) * (a == pressure ? Scalar{1} : inverse[m]);
      }
    });
  });
  for (const auto &[field, gradient] : gradients_)
    if (op.shape().first(field, pressure + 1) == op.shape().first(field, pressure) + 2) hold_back(field);  // on faces
}

// Where drag outweighs viscosity, whole steps would leave no residual in the momentum equations, whatever the error of
// the pressure. A Krylov method would then stop at once if the continuity equation has a small scale, as in SI units.
void ProjectionSmoother::hold_back(int field) {
  const Shape &shape = op_.shape();
  op_.box().for_points([&](const Point &point) {
    Scalar &step = steps_.at<Scalar>(point, field);
    const double drag_share = std::real(step * op_.lines().value(point, shape.first(field, field)));
    if (drag_share > kLongestStep && op_.lines().value(point, shape.first(field, pressure_) + 1) != Scalar{})
      step *= kLongestStep / drag_share;
  });
}

std::string ProjectionSmoother::details() const {
  return text(" with projections", weight_ != 1 ? text(" of weight ", weight_) : "", jumps_ ? jumps_->details() : "");
}

std::size_t ProjectionSmoother::bytes() const {
  return schur_->bytes() + steps_.bytes() + defect_.bytes() + q_.bytes() + (jumps_ ? jumps_->bytes() : 0);
}

void ProjectionSmoother::relax_run(int j, int k, int parity, Field &x, const Field &b) const {
  const int run = (parity - op_.box().begin[0]) & 1;
  const std::byte *const *const lines = op_.lines().addresses() + op_.layout().line_index(j, k);
  const std::ptrdiff_t start = x.position({op_.layout().first(run), j, k}, 0);
  for (int a = 0; a < op_.dof(); ++a)
    if (const std::ptrdiff_t at = start + a * op_.layout().row(); a != pressure_)
      kernels_.equation(op_.equation(a).on_run(run), lines, x.values() + start, b.values() + at, steps_.values() + at,
                        1, x.values() + at);
}

// A line's even points go first, and then its odd ones, while its coefficients are in the cache. If the line has ghosts
// of its own, the pipeline must renew them in between.
void ProjectionSmoother::relax_velocities(Pipeline &pipeline, const Field &b) const {
  Field &x = pipeline.x();
  const int together = op_.partition().parts(0) > 1 || op_.partition().periodic(0) ? 1 : 2;
  for (const LineClass &lines : classes_)
    for (int first = 0; first < 2; first += together)
      pipeline.add({Stage::Relaxes,
                    [this, &x, &b, first, together](int j, int k) {
                      for (int parity = first; parity < first + together; ++parity) relax_run(j, k, parity, x, b);
                    },
                    lines});
}

// The velocities take the whole of their response, whatever the weight.
void ProjectionSmoother::respond(int j, int k, Field &x) const {
  const std::byte *const *const lines = op_.lines().addresses() + op_.layout().line_index(j, k);
  for (int run = 0; run < 2; ++run) {
    const Point first{op_.layout().first(run), j, k};
    const Scalar *const q = q_.from(first, 0);
    for (const auto &[field, gradient] : gradients_)
      kernels_.equation(gradient.on_run(run), lines, q, zeros_.data(), steps_.from(first, field), -1 / weight_,
                        x.from(first, field));
    const Scalar *const step = steps_.from(first, pressure_);
    Scalar *const p = x.from(first, pressure_);
    for (int m = 0, count = op_.layout().count(run); m < count; ++m) p[m] -= step[m] * q[m];
  }
}

void ProjectionSmoother::project(Pipeline &pipeline, const Field &b) {
  Field &x = pipeline.x();
  pipeline.add({Stage::ReadsNeighbours, [this, &x, &b](int j, int k) {
                  for (int run = 0; run < 2; ++run)
                    op_.residual(j, k, run, pressure_, x, b,
                                 reinterpret_cast<std::byte *>(defect_.from({op_.layout().first(run), j, k}, 0)));
                }});
  pipeline.flush();
  q_.clear();
  q_sweep_.smooth(q_pipeline_, defect_, {1, false, true});
  q_pipeline_.synchronise();
  pipeline.add({Stage::Writes, [this, &x](int j, int k) { respond(j, k, x); }});
}

void ProjectionSmoother::smooth(Pipeline &pipeline, const Field &b, Sweeps sweeps) {
  if (sweeps.count == 0) return;
  relax_velocities(pipeline, b);
  for (int sweep = 0; sweep < sweeps.count; ++sweep) {
    project(pipeline, b);
    relax_velocities(pipeline, b);
  }
  if (jumps_) jumps_->apply(pipeline, b);
}

}  // namespace gmg
