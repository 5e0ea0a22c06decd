#include "input/row_transform.hpp"

#include "support/reduce.hpp"

namespace gmg {
namespace {

// `to` may be `from`.
void scale(const RowFactors &factors, const Scalar *from, Scalar *to) {
  factors.for_lines([&](std::size_t start, const double *line) {
    std::transform(line, line + factors.length(), from + start, to + start, std::multiplies<>());
  });
}

void permute(const RowValues<int> &sources, Scalar *values, bool backwards) {
  const int dof = sources.dof();
  std::vector<Scalar> old(sources.length());
  sources.for_lines([&](std::size_t start, const int *line) {
    Scalar *const now = values + start;
    std::copy_n(now, old.size(), old.begin());
    for (std::ptrdiff_t point = 0; point < sources.length(); point += dof)
      for (std::ptrdiff_t row = point; row < point + dof; ++row)
        now[backwards ? point + line[row] : row] = old[backwards ? row : point + line[row]];
  });
}

}  // namespace

SparseUpdate::SparseUpdate(const Partition &partition, int dof, const std::vector<Term> &terms) {
  const Box &box = partition.box();
  std::vector<PetscInt> sources;
  for (Term term : terms) {
    if (!box.contains(term.point)) partition.wrap(term.point);
    if (box.contains(term.point)) {
      local_.push_back({term.target, box.index(term.point) * dof + term.field, term.weight});
    } else {
      remote_.push_back({term.target, static_cast<std::ptrdiff_t>(sources.size()), term.weight});
      sources.push_back(partition.number_of(term.point) * dof + term.field);
    }
  }
  if (!on_any_rank(partition.comm(), !sources.empty())) return;
  received_.resize(sources.size());
  Handle<PetscLayout, PetscLayoutDestroy> layout;
  check(PetscLayoutCreateFromSizes(partition.comm(), static_cast<PetscInt>(box.count() * dof), PETSC_DECIDE, 1,
                                   layout.out()));
  check(PetscSFCreate(partition.comm(), forest_.out()));
  check(PetscSFSetGraphLayout(forest_, layout, static_cast<PetscInt>(sources.size()), nullptr, PETSC_COPY_VALUES,
                              sources.data()));
}

void SparseUpdate::apply(Scalar *values) const {
  for (const auto &[target, source, weight] : local_) values[target] += weight * values[source];
  if (forest_.get() == nullptr) return;
  check(PetscSFBcastBegin(forest_, MPIU_SCALAR, values, received_.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(forest_, MPIU_SCALAR, values, received_.data(), MPI_REPLACE));
  for (const auto &[target, source, weight] : remote_) values[target] += weight * received_[source];
}

void SparseUpdate::apply_transpose(Scalar *values) const {
  for (const auto &[target, source, weight] : local_) values[source] += weight * values[target];
  if (forest_.get() == nullptr) return;
  for (const auto &[target, source, weight] : remote_) received_[source] = weight * values[target];
  check(PetscSFReduceBegin(forest_, MPIU_SCALAR, received_.data(), values, MPIU_SUM));
  check(PetscSFReduceEnd(forest_, MPIU_SCALAR, received_.data(), values, MPIU_SUM));
}

// The cycle gets zeros for the constraints, which are solved here: not every smoother would do that exactly.
const Scalar *RowTransform::transform_rhs(const Scalar *b, std::vector<Scalar> &scratch, bool transposed) const {
  if (!eliminations.empty() || (sources && !transposed)) {
    scratch.assign(b, b + unknowns);
    b = scratch.data();
  }
  if (sources && !transposed) permute(*sources, scratch.data(), false);
  for (const Elimination &step : eliminations) {
    transposed ? step.recovery.apply_transpose(scratch.data()) : step.substitution.apply(scratch.data());
    step.held.resize(step.rows.size());
    for (std::size_t n = 0; n < step.rows.size(); ++n)
      step.held[n] = step.inverses[n] * std::exchange(scratch[step.rows[n]], 0);
  }
  if (!factors || transposed) return b;
  scratch.resize(unknowns);
  scale(*factors, b, scratch.data());
  return scratch.data();
}

void RowTransform::transform_solution(Scalar *x, bool transposed) const {
  if (factors && transposed) scale(*factors, x, x);
  for (auto step = eliminations.rbegin(); step != eliminations.rend(); ++step) {
    for (std::size_t n = 0; n < step->rows.size(); ++n) x[step->rows[n]] = step->held[n];
    transposed ? step->substitution.apply_transpose(x) : step->recovery.apply(x);
  }
  if (sources && transposed) permute(*sources, x, true);
}

void RowTransform::recover(Scalar *x) const {
  for (const Elimination &step : eliminations) step.held.assign(step.rows.size(), 0);
  transform_solution(x, false);
}

void RowTransform::clear_eliminated(Scalar *x) const {
  for (const Elimination &step : eliminations)
    for (const std::ptrdiff_t row : step.rows) x[row] = 0;
}

std::vector<std::string> RowTransform::describe() const {
  std::vector<std::string> lines;
  if (sources) lines.emplace_back("equations are reordered, to put each field's elliptic operator on the diagonal");
  if (!eliminations.empty())
    lines.push_back(text(static_cast<std::int64_t>(eliminated), " constraint rows are eliminated, and recovered"));
  if (factors)
    lines.emplace_back(restores_symmetry ? "rows are rescaled, since that restores symmetry"
                                         : "rows are rescaled, to a common sign and size");
  return lines;
}

}  // namespace gmg
