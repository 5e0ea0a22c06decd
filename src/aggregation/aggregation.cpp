#include "aggregation/aggregation.hpp"

#include <numeric>

#include "aggregation/coarse_operators.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// With fewer rows on a rank, messages take longer than sweeps.
constexpr double kFewestRowsOfRank = 500;
// So many ranks' rows are gathered at a time.
constexpr int kRanksGathered = 4;
// Levels that shrink by less would cost more in all than a few times the finest, unless they are tiny anyway.
constexpr double kLeastShrinkage = 1.25;
constexpr int kTinyLevel = 100;
// A level is visited twice once the unknowns have become so many times fewer, which bounds the cost of a cycle.
constexpr double kShrinkageForSecondVisit = 2.5;
// Two visits take the weights that are best if the eigenvalues of one lie between these. Constant interpolation
// corrects smooth errors too little, and the shortfalls of levels add up. So inner levels over-correct, by up to the
// highest.
constexpr double kLowestEigenvalue = 0.2;
constexpr double kHighestEigenvalue = 1.2;

double entries_of(const AggregateLevel &level) { return static_cast<double>(level.op.links() + level.op.size()); }

}  // namespace

Aggregation::Aggregation(const AijRows &rows, const AggregationRule &rule) : rule_(rule) {
  SparseEquations equations = [&] {
    const LoggedScope scope(Event::Read);
    return read_sparse_equations(rows);
  }();
  weights_ = std::move(equations.weights);
  has_symmetric_matrix_ = equations.is_symmetric;
  is_network_ = equations.is_network;
  if (!equations.border.empty()) border_.emplace(rows.matrix(), equations.border).anchor(equations.op);
  add_levels(std::move(equations.op));
  plan_visits();
  if (border_) border_->prepare(false, [&](const Scalar *b, Scalar *x) { apply_inner(b, x, false); });
}

LoggedScope Aggregation::log(Event event, std::size_t index, double passes) const {
  return LoggedScope(event, rule_.log_levels ? static_cast<int>(index) : -1,
                     passes > 0 ? 2 * passes * entries_of(levels_[index]) : 0);
}

// Coarsening goes on until the smoother alone solves a level. Aggregates lie within a rank, so a level that shrinks too
// little is gathered too; on one rank that is the end.
void Aggregation::add_levels(SparseOperator op) {
  const int ranks = ranks_in(op.layout.comm());
  const Windows windows = choose_windows(op, is_network_);
  Aggregates finer;
  PetscInt first = 0;
  OwnedSF gathering;
  for (int stride = 1;;) {
    const std::size_t index = levels_.size();
    Aggregates aggregates = [&] {
      const LoggedScope scope = log(Event::Transfer, index);
      return form_aggregates(op);
    }();
    const LoggedScope scope = log(Event::CoarseOperator, index);
    SparseOperator coarse = join_aggregates(op, aggregates);
    aggregates.members = LargeVector<int>();
    const auto before = static_cast<double>(op.layout.total());
    const auto after = static_cast<double>(coarse.layout.total());
    const SweepWindows measured = measure_windows(op, windows);
    AggregateLevel &level = levels_.emplace_back(std::move(op), measured);
    level.ranks = (ranks + stride - 1) / stride;
    if (index > 0) levels_[index - 1].connect(finer, first, &level, std::exchange(gathering, {}));
    const bool slow = after == before || (after * kLeastShrinkage > before && after > kTinyLevel);
    stalled_ = after > 0 && slow && stride >= ranks;
    first = coarse.layout.first();
    if (after == 0 || stalled_) return level.connect(aggregates, first, nullptr, {});

    const int old_stride = stride;
    if (slow) stride *= kRanksGathered;
    while (stride < ranks && after * stride < kFewestRowsOfRank * ranks) stride *= kRanksGathered;
    if (stride != old_stride) {
      std::vector<PetscInt> numbers(coarse.size());
      std::iota(numbers.begin(), numbers.end(), first);
      coarse = gather_rows(coarse, stride);
      gathering = coarse.layout.forest_to(numbers);
    }
    finer = std::move(aggregates);
    op = std::move(coarse);
  }
}

void Aggregation::plan_visits() {
  auto last_revisited = static_cast<double>(levels_.front().op.layout.total());
  double visits = 1;
  for (AggregateLevel &level : levels_) {
    const auto unknowns = static_cast<double>(level.op.layout.total());
    level.revisited = rule_.revisits && unknowns > 0 && unknowns * kShrinkageForSecondVisit <= last_revisited;
    if (level.revisited) last_revisited = unknowns;
    visits *= level.revisited ? 2 : 1;
    work_ += visits * (rule_.pre + rule_.post + (level.revisited ? 0.5 : 0)) * entries_of(level);
  }
  MPI_Comm comm = levels_.front().op.layout.comm();
  work_ = reduced(comm, MPI_SUM, work_) / std::max(reduced(comm, MPI_SUM, entries_of(levels_.front())), 1.0);
}

// Two visits to a level whose one visit is B apply p B - q B A B. The polynomial p t - q t^2 has equal values at the
// lowest and the highest eigenvalue, and is positive up to their sum. So the cycle is definite, however poor its levels
// are. The polynomial's `peak` bounds the cycle's eigenvalues, and is 1 for the finest level.
void Aggregation::cycle(std::size_t index, const AggregateSweeps &sweeps, const OuterEquations *outer, double peak) {
  constexpr double kRoot = kLowestEigenvalue + kHighestEigenvalue;
  AggregateLevel &level = levels_[index];
  if (index + 1 == levels_.size()) {
    const LoggedScope scope = log(Event::Coarsest, index, sweeps.pre + sweeps.post);
    level.descend(sweeps, outer);
    return level.ascend(sweeps, outer);
  }
  {
    const LoggedScope scope = log(Event::Descend, index, sweeps.pre);
    level.descend(sweeps, outer);
  }
  if (AggregateLevel &coarse = levels_[index + 1]; coarse.revisited) {
    const double p = 4 * peak / kRoot;
    cycle(index + 1, sweeps, nullptr, kHighestEigenvalue);
    coarse.subtract_product(p, p / kRoot, sweeps.transposed);
    cycle(index + 1, sweeps, nullptr, kHighestEigenvalue);
  } else {
    cycle(index + 1, sweeps, nullptr, peak);
  }
  const LoggedScope scope = log(Event::Ascend, index, sweeps.post);
  level.ascend(sweeps, outer);
}

void Aggregation::apply_inner(const Scalar *b, Scalar *x, bool transposed) {
  const std::vector<double> &factors = weights_.factors;
  if (!transposed && !factors.empty()) {
    weighted_.resize(factors.size());
    std::transform(factors.begin(), factors.end(), b, weighted_.begin(), std::multiplies());
    b = weighted_.data();
  }
  const OuterEquations outer{b, weights_.scale, x};
  cycle(0, {transposed ? rule_.post : rule_.pre, transposed ? rule_.pre : rule_.post, transposed}, &outer, 1);
  if (transposed) std::transform(factors.begin(), factors.end(), x, x, std::multiplies());
}

void Aggregation::apply(const Scalar *b, Scalar *x, bool transposed) {
  apply_inner(b, x, transposed);
  if (!border_) return;
  border_->prepare(transposed, [&](const Scalar *in, Scalar *out) { apply_inner(in, out, transposed); });
  border_->complete(b, x, transposed);
}

std::vector<std::string> Aggregation::notes() const {
  std::vector<std::string> lines;
  if (border_) lines.emplace_back("rows without a diagonal are solved for by their Schur complement");
  if (stalled_)
    lines.push_back(text("aggregation stopped shrinking at ", levels_.back().op.layout.total(),
                         " unknowns, which have too few couplings of the sign opposite to their diagonal"));
  return lines;
}

}  // namespace gmg
