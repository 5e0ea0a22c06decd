#include "input/constraints.hpp"

#include <cmath>

#include "input/samples.hpp"
#include "stencil/derived_operators.hpp"
#include "stencil/entry_set.hpp"
#include "stencil/halo.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// A diagonal under this share of a constraint's couplings may be the rounding of a zero.
constexpr double kLeastPivot = 1e-5;
// Corners copy edges, which copy walls, in each of two layers of guard cells.
constexpr int kLongestConstraintChain = 6;
// The walls of a bar that is three points thick hold a smaller share of its rows.
constexpr double kMostConstraints = 0.9;

// An equation, and the unknown that is paired with it.
struct Row {
  Point point;
  int field;
};

// The sides on which an offset lies, as two bits for each axis.
unsigned sides_of(const Point &offset) {
  unsigned sides = 0;
  for (unsigned d = 0; d < 3; ++d) sides |= (offset[d] < 0 ? 1U : offset[d] > 0 ? 2U : 0U) << (2 * d);
  return sides;
}

// Whether couplings on these sides lie within one orthant.
bool is_narrow(unsigned sides) { return sides != 0 && (sides & (sides >> 1U) & 0b010101U) == 0; }

// Reads the structure of single rows and columns. Rows may be ghosts.
class Structure {
 public:
  explicit Structure(const Operator &op) : op_(op), shape_(op.shape()), slots_to_(op.dof()) {
    for (int slot = 0; slot < shape_.size(); ++slot)
      if (const Entry &entry = shape_[slot]; slot != shape_.first(entry.row, entry.row))
        slots_to_[entry.column].push_back(slot);
  }

  Scalar diagonal(const Row &row) const { return op_.coefficient(row.point, shape_.first(row.field, row.field)); }

  // Calls visit(entry, value) for the row's couplings to its own field.
  template <class Visit>
  void for_couplings(const Row &row, Visit &&visit) const {
    for (int slot = shape_.first(row.field, row.field) + 1; slot < shape_.first(row.field, row.field + 1); ++slot)
      if (const Scalar value = op_.lines().value(row.point, slot); value != Scalar{}) visit(shape_[slot], value);
  }

  // Calls visit(other, entry, value) for the other rows within `box` that refer to the row's unknown.
  template <class Visit>
  void for_referrers(const Row &row, const Box &box, Visit &&visit) const {
    for (const int slot : slots_to_[row.field]) {
      const Row other{row.point - shape_[slot].offset, shape_[slot].row};
      if (!box.contains(other.point)) continue;
      if (const Scalar value = op_.coefficient(other.point, slot); value != Scalar{}) visit(other, shape_[slot], value);
    }
  }

  // Whether an owned row is a constraint, whose elimination makes no coupling reach further than the stencil does.
  bool is_constraint(const Row &row) const {
    unsigned shared_sides = ~0U;
    unsigned sides = 0;
    double size = 0;
    for_couplings(row, [&](const Entry &entry, Scalar value) {
      shared_sides &= sides_of(entry.offset);
      sides |= sides_of(entry.offset);
      size += std::abs(value);
    });
    if (!is_narrow(sides) || refers_to_other_fields(row) || std::abs(diagonal(row)) < kLeastPivot * size) return false;
    const Box reach = Box{{0, 0, 0}, {1, 1, 1}}.grown(shape_.radius());
    bool fits = true;
    for_referrers(row, op_.layout().padded(), [&](const Row & /*other*/, const Entry &to_row, Scalar /*value*/) {
      for_couplings(row, [&](const Entry &entry, Scalar /*value*/) {
        fits = fits && shared_sides != 0 && reach.contains(to_row.offset + entry.offset);
      });
    });
    return fits;
  }

  // Whether a constraint is no more than the end of a rod or of a pore, which multigrid takes as it is. Ghost cells
  // differ in that they lie side by side, without being coupled.
  bool is_dead_end(const Row &row, bool symmetric) const {
    int couplings = 0;
    Point inward{};
    Scalar weight = 0;
    for_couplings(row, [&](const Entry &entry, Scalar value) {
      ++couplings;
      inward = entry.offset;
      weight = -value / diagonal(row);
    });
    if (couplings == 1 && std::abs(inward[0]) + std::abs(inward[1]) + std::abs(inward[2]) > 1) return false;
    for (int d = 0; d < 3; ++d)
      for (const int side : {-1, 1}) {
        Point beside = row.point;
        beside[d] += side;
        if (inward[d] == 0 && op_.layout().padded().contains(beside) && !op_.fixed(beside, row.field)) return false;
      }
    if (op_.fixed(row.point + inward, row.field)) return true;
    if (symmetric) return std::real(diagonal(row) / diagonal({row.point + inward, row.field})) > 0;
    return couplings == 1 && std::real(weight) > 0;
  }

 private:
  bool refers_to_other_fields(const Row &row) const {
    for (int slot = shape_.first(row.field, 0); slot < shape_.first(row.field + 1, 0); ++slot)
      if (shape_[slot].column != row.field && op_.lines().value(row.point, slot) != Scalar{}) return true;
    return false;
  }

  const Operator &op_;
  const Shape &shape_;
  std::vector<std::vector<int>> slots_to_;  // each field, but for its diagonal
};

// The rows of a line whose couplings to their own field lie within one orthant.
template <class T>
std::vector<Row> narrow_rows_of_line(const Operator &op, int j, int k) {
  const Shape &shape = op.shape();
  const std::ptrdiff_t length = op.layout().row();
  std::vector<Row> rows;
  std::vector<unsigned> sides;
  for (int a = 0; a < op.dof(); ++a) {
    sides.assign(length, 0);
    for (int slot = shape.first(a, a) + 1; slot < shape.first(a, a + 1); ++slot) {
      const T *values = reinterpret_cast<const T *>(op.lines().line(j, k)) + slot * length;
      const unsigned own = sides_of(shape[slot].offset);
      for (std::ptrdiff_t n = 0; n < length; ++n) sides[n] |= values[n] != T{} ? own : 0;
    }
    for (int i = op.box().begin[0]; i < op.box().end[0]; ++i)
      if (is_narrow(sides[op.layout().at(i)])) rows.push_back({{i, 0, 0}, a});
  }
  return rows;
}

std::vector<Row> narrow_rows(const Operator &op) {
  std::vector<Row> rows;
  std::vector<std::optional<std::vector<Row>>> known(op.lines().distinct_lines() + 1);
  op.box().for_lines([&](int j, int k) {
    auto &line = known[op.lines().id(j, k)];
    if (!line)
      line =
          with_type(op.lines().precision(), [&](auto zero) { return narrow_rows_of_line<decltype(zero)>(op, j, k); });
    for (const Row &row : *line) rows.push_back({{row.point[0], j, k}, row.field});
  });
  return rows;
}

// The rows that may be constraints, or nothing on every rank if none needs eliminating. A symmetric operator pays for a
// small sample only. Where nearly all rows are narrow they are upwind differences, and no boundary conditions.
std::optional<std::vector<Row>> suspects(const Operator &op, bool symmetric) {
  const Structure structure(op);
  const auto matters = [&](const Row &row) {
    return structure.is_constraint(row) && !structure.is_dead_end(row, symmetric);
  };
  if (symmetric) {
    bool found = false;
    for_lattice(op.partition(), [&](const Point &point) {
      for (int a = 0; a < op.dof(); ++a) found = found || matters({point, a});
    });
    if (!on_any_rank(op.partition().comm(), found)) return std::nullopt;
  }
  std::vector<Row> rows = narrow_rows(op);
  std::array<double, 2> sums{std::any_of(rows.begin(), rows.end(), matters) ? 1.0 : 0.0,
                             static_cast<double>(rows.size())};
  reduce(op.partition().comm(), MPI_SUM, sums.data(), sums.size());
  if (sums[0] == 0 || sums[1] > kMostConstraints * op.partition().points() * op.dof()) return std::nullopt;
  return rows;
}

// A set of rows, of which each rank knows its own and its ghosts.
class Marks {
 public:
  explicit Marks(const Operator &op)
      : field_(op.layout(), op.dof(), Precision::Single), halo_(op.partition(), op.layout().ghost()) {}

  // Collective.
  void set(const std::vector<Row> &owned) {
    field_.clear();
    for (const Row &row : owned) field_.at<ShortScalar>(row.point, row.field) = 1;
    halo_.fill(field_);
  }
  bool has(const Row &row) const { return field_.at<ShortScalar>(row.point, row.field) != ShortScalar{}; }
  std::vector<Row> ghosts() const {
    const Box &box = field_.layout().box();
    const Box &padded = field_.layout().padded();
    std::vector<Row> rows;
    padded.for_lines([&](int j, int k) {
      for (int i = padded.begin[0]; i < padded.end[0]; ++i) {
        if (box.contains({i, j, k})) i = box.end[0];
        for (int a = 0; a < field_.components() && i < padded.end[0]; ++a)
          if (has({{i, j, k}, a})) rows.push_back({{i, j, k}, a});
      }
    });
    return rows;
  }

 private:
  Field field_;
  Halo halo_;
};

// One step of the elimination.
class Step {
 public:
  explicit Step(const Operator &op) : op_(op), structure_(op), changes_(op.layout().lines()) {}

  // Takes the constraints that no other refers to, so corners go before the walls that they copy, and fill nothing in.
  // Leaves the others in `rows`, and returns how many it took on all ranks.
  double choose(std::vector<Row> &rows) {
    const auto others =
        std::stable_partition(rows.begin(), rows.end(), [&](const Row &row) { return structure_.is_constraint(row); });
    if (!on_any_rank(op_.partition().comm(), others != rows.begin())) return 0;
    Marks marks(op_);
    marks.set({rows.begin(), others});
    const auto waiting = std::stable_partition(rows.begin(), others, [&](const Row &row) {
      bool free = true;
      structure_.for_referrers(
          row, op_.layout().padded(),
          [&](const Row &other, const Entry & /*entry*/, Scalar /*value*/) { free = free && !marks.has(other); });
      return free;
    });
    const std::vector<Row> chosen(rows.begin(), waiting);
    rows.erase(rows.begin(), waiting);
    marks.set(chosen);
    for (const Row &row : chosen) take_out(row);
    for (const Row &row : marks.ghosts()) substitute(row);
    return reduced(op_.partition().comm(), MPI_SUM, static_cast<double>(chosen.size()));
  }

  Operator schur_complement() {
    for (const Entry &entry : op_.shape().entries()) entries_.insert(entry);
    const Shape shape = entries_.united(op_.partition().comm(), op_.dof());
    std::vector<int> slots;
    for (const Entry &entry : entries_.entries()) slots.push_back(shape.find(entry));
    const LineLayout &layout = op_.layout();
    std::ptrdiff_t first_alike = 0;
    const auto describe = [&](int j, int k, LineMemo &memo) {
      if (!(changes_[layout.line_index(j, k)] == changes_[first_alike])) first_alike = layout.line_index(j, k);
      memo.add(op_.lines().id(j, k));
      memo.add(static_cast<int>(first_alike));
    };
    return reshaped(op_, shape, describe, [&](int j, int k, Scalar *rows) {
      for (const Change &change : changes_[layout.line_index(j, k)])
        rows[slots[change.entry] * layout.row() + layout.at(change.i)] += change.value;
    });
  }

  Elimination elimination() const {
    return {rows_, inverses_, {op_.partition(), op_.dof(), substitution_}, {op_.partition(), op_.dof(), recovery_}, {}};
  }

 private:
  struct Change {
    int i;
    int entry;
    Scalar value;

    bool operator==(const Change &other) const { return i == other.i && entry == other.entry && value == other.value; }
  };

  std::ptrdiff_t place_of(const Row &row) const { return op_.box().index(row.point) * op_.dof() + row.field; }
  void add(const Point &point, const Entry &entry, Scalar value) {
    changes_[op_.layout().line_index(point[1], point[2])].push_back({point[0], entries_.insert(entry), value});
  }

  void take_out(const Row &row) {
    rows_.push_back(place_of(row));
    inverses_.push_back(1.0 / structure_.diagonal(row));
    structure_.for_couplings(row, [&](const Entry &entry, Scalar value) {
      add(row.point, entry, -value);
      recovery_.push_back({rows_.back(), row.point + entry.offset, row.field, -value * inverses_.back()});
    });
    substitute(row);
  }

  void substitute(const Row &row) {
    const Scalar pivot = structure_.diagonal(row);
    structure_.for_referrers(row, op_.box(), [&](const Row &other, const Entry &to_row, Scalar coupling) {
      const Scalar multiplier = -coupling / pivot;
      substitution_.push_back({place_of(other), row.point, row.field, multiplier});
      add(other.point, to_row, -coupling);
      structure_.for_couplings(row, [&](const Entry &entry, Scalar value) {
        add(other.point, {to_row.offset + entry.offset, other.field, row.field}, multiplier * value);
      });
    });
  }

  const Operator &op_;
  Structure structure_;
  EntrySet entries_;
  std::vector<std::vector<Change>> changes_;  // of each line
  std::vector<std::ptrdiff_t> rows_;
  std::vector<Scalar> inverses_;
  std::vector<SparseUpdate::Term> substitution_;
  std::vector<SparseUpdate::Term> recovery_;
};

}  // namespace

bool eliminate_constraints(Operator &op, const Asymmetry &asymmetry, RowTransform &transform) {
  std::optional<std::vector<Row>> rows = suspects(op, !asymmetry.found);
  for (int round = 0; rows && round < kLongestConstraintChain; ++round) {
    Step step(op);
    const double count = step.choose(*rows);
    if (count == 0) break;
    Operator complement = step.schur_complement();
    // A floating part of the grid that is all constraints but for one point leaves that point no equation.
    if ((complement.diagonal().singular_block && !op.diagonal().singular_block) || complement.diagonal().not_finite)
      break;
    transform.eliminations.push_back(step.elimination());
    transform.eliminated += count;
    op = std::move(complement);
  }
  if (!transform.eliminations.empty()) drop_empty_slots(op);
  return !transform.eliminations.empty();
}

}  // namespace gmg
