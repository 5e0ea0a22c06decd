// The kernels run over whole spans, with their ghosts and padding. These are zero in r and q, and each inner product
// has one of the two as a factor.
#include "solve/fused_cg.hpp"

#include <cmath>

#include "support/float_traps.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// In difference form a product errs by the rounding of its fluxes. For a smooth vector those exceed their sum by a
// factor of up to the grid's length.
double expected_drift_rate(const Hierarchy &hierarchy) {
  const LevelOperator &op = hierarchy.level(0).op;
  const bool rounded = on_any_rank(op.partition().comm(), op.precision() == Precision::Single);
  const double rounding = rounded ? std::numeric_limits<float>::epsilon() : std::numeric_limits<double>::epsilon();
  return rounding / 2 * hierarchy.statistics.finest.longest_axis();
}

}  // namespace

FusedConjugateGradients::FusedConjugateGradients(const LinearSystem &system, Multigrid &multigrid)
    : ConjugateGradients(expected_drift_rate(*multigrid.hierarchy)),
      system_(system),
      multigrid_(multigrid),
      op_(multigrid.hierarchy->level(0).op),
      kernels_(krylov_kernels(multigrid.hierarchy->method.precision)),
      r_(multigrid.hierarchy->level(0).b),
      z_(multigrid.hierarchy->level(0).x),
      p_(op_.layout(), 1, r_.precision(), Field::Unset::OwnedSpans),
      q_(op_.layout(), 1, r_.precision(),
         op_.layout().is_packed() ? Field::Unset::OwnedSpans : Field::Unset::OwnedPoints),
      pipeline_(p_, op_.shape(), line_bytes_of(op_, p_, 4)) {
  pipeline_.set_footprint([this](const Box &lines, ReadAhead &memory) {
    for (const Field *field : std::initializer_list<const Field *>{&z_, &p_, &q_, &r_})
      field->add_footprint(lines, memory);
    op_.add_footprint(lines, memory);
  });
  if (system.null_space() != nullptr) initial_mean_ = mean_of_solution();
}

// Calls work(count, at) for the stretches of a span, where at(field) is the start of one in that field.
template <class Work>
void FusedConjugateGradients::for_stretches(const Span &span, Work &&work) const {
  r_.for_stretches(span, [&](const std::byte *first, std::ptrdiff_t count) {
    work(count, [offset = first - r_.line(0)](const Field &field) { return field.line(0) + offset; });
  });
}

double FusedConjugateGradients::sum_over_ranks(double part) const {
  return reduced(op_.partition().comm(), MPI_SUM, part);
}

Scalar FusedConjugateGradients::mean_of_solution() const {
  const VecReader x(system_.x());
  const Scalar part = std::reduce(x.data(), x.data() + op_.box().count());  // VecSum() waits for each addition
  Scalar sum = 0;
  check_mpi(MPI_Allreduce(&part, &sum, 1, MPIU_SCALAR, MPIU_SUM, op_.partition().comm()));
  return sum / static_cast<double>(op_.partition().points());
}

// A constant in p changes neither q nor r, so it is taken out of x only when someone looks.
void FusedConjugateGradients::update_solution() {
  if (system_.null_space() != nullptr) check(VecShift(system_.x(), initial_mean_ - mean_of_solution()));
}

// The next direction does not depend on the scale of p and q, so they keep the old one.
double FusedConjugateGradients::replace_residual(Vec residual, double norm, bool first) {
  const TrapsOff traps;
  const VecReader values(residual);
  const double old_scale =
      std::exchange(scale_, std::ldexp(1.0, -std::ilogb(std::max(norm, std::numeric_limits<double>::min()))));
  if (first) {
    r_.read(values.data(), scale_);
    return 0;
  }
  const LineLayout &layout = op_.layout();
  const LineBuffer old(layout, 1, r_.precision());
  double squares = 0;
  layout.for_spans(op_.box(), [&](const Span &span) {
    const auto in_old = [&](const std::byte *in_r) { return old.data() + (in_r - r_.line(span)); };
    r_.for_stretches(span, [&](const std::byte *first, std::ptrdiff_t count) {
      std::copy_n(first, count * size_of(r_.precision()), in_old(first));
    });
    layout.for_lines(span, [&](int j) { r_.read_line(j, span.k, values.data(), scale_); });
    r_.for_stretches(span, [&](const std::byte *first, std::ptrdiff_t count) {
      squares += kernels_.subtract(count, old_scale / scale_, first, in_old(first));
    });
  });
  return std::sqrt(sum_over_ranks(squares)) / old_scale;
}

double FusedConjugateGradients::precondition(bool has_direction) {
  const TrapsOff traps;
  double sum = 0;
  const auto add_overlap = [&](const Span &span) {
    if (has_direction)
      for_stretches(span, [&](std::ptrdiff_t count, auto at) { sum += kernels_.dot(count, at(z_), at(q_)); });
  };
  const auto footprint = [&](const Box &lines, ReadAhead &memory) {
    if (has_direction) q_.add_footprint(lines, memory);
  };
  multigrid_.cycle.apply_in_place({Stage::Local, on_spans(op_.layout(), add_overlap), {}, footprint});
  return has_direction ? sum_over_ranks(sum) : 0;
}

ConjugateGradients::Line FusedConjugateGradients::turn(double beta) {
  const TrapsOff traps;
  std::array<double, 2> sums{};
  const auto combine = [&](const Span &span) {
    for_stretches(span, [&](std::ptrdiff_t count, auto at) { kernels_.combine(count, at(z_), beta, at(p_)); });
  };
  const auto multiply = [&](const Span &span) {
    op_.residual(span, kNoParity, p_, r_, q_.line(span));
    for_stretches(span, [&](std::ptrdiff_t count, auto at) {
      kernels_.finish_product(count, at(p_), at(r_), at(q_), sums.data());
    });
  };
  pipeline_.add({Stage::Writes, on_spans(op_.layout(), combine)});
  pipeline_.add({Stage::ReadsNeighbours, on_spans(op_.layout(), multiply)});
  pipeline_.flush();
  reduce(op_.partition().comm(), MPI_SUM, sums.data(), sums.size());
  return {sums[0], sums[1]};
}

double FusedConjugateGradients::advance(double alpha) {
  const TrapsOff traps;
  const LineLayout &layout = op_.layout();
  const Box &box = op_.box();
  const VecWriter x(system_.x());
  const double step = alpha * multigrid_.hierarchy->method.scale / scale_;
  const std::array<std::ptrdiff_t, 2> runs{layout.at(layout.first(0)), layout.at(layout.first(1))};
  double squares = 0;
  layout.for_spans(box, [&](const Span &span) {
    layout.for_lines(span, [&](int j) {
      const std::byte *const p = p_.line(j, span.k);
      kernels_.add_to_natural(box.extent(0), step, element(p, runs[0], p_.precision()),
                              element(p, runs[1], p_.precision()), x.data() + box.index({box.begin[0], j, span.k}));
    });
    for_stretches(span,
                  [&](std::ptrdiff_t count, auto at) { squares += kernels_.subtract(count, alpha, at(q_), at(r_)); });
  });
  check(PetscLogFlops((2.0 * op_.shape().size() + 14) * static_cast<double>(box.count())));
  return std::sqrt(sum_over_ranks(squares)) / scale_;
}

}  // namespace gmg
