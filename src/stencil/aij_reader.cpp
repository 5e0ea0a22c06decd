// Reading matrices that give their rows.
#include <cstring>
#include <map>
#include <optional>

#include "stencil/entry_set.hpp"
#include "stencil/matrix_reader.hpp"
#include "stencil/setup_kernels.hpp"
#include "support/aij_rows.hpp"
#include "support/limits.hpp"
#include "support/off_grid.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// Turning a column into an offset takes divisions. But rows at the same distance from the box's faces map
// column - row to the same offset, so each such class of rows keeps the patterns that it last saw. Rows that are
// further from a face than the stored entries reach count as equally far.
class AijReader {
 public:
  AijReader(const AijRows &rows, const MatrixGrid &grid)
      : local_(rows.local()),
        remote_(rows.remote()),
        remote_columns_(rows.remote_columns()),
        grid_(grid),
        box_(grid.partition.box()) {
    if (box_.count() == 0) return;
    first_point_ = grid.partition.number_of(box_.begin);
    entries_ = local_.starts[box_.count() * grid.dof];
    discarded_.fill(std::vector<Scalar>(box_.extent(0)));
    locate_remote_columns(rows.remote_count());
  }

  // The shape is guessed from a few lines; a second pass follows if others hold more.
  Operator read(Format format) {
    Shape shape(grid_.dof, {});
    for (bool guess = true;; guess = false) {
      Operator op(grid_.partition, shape, format);
      if (guess) {
        sample(op);
      } else {
        read_all(op);
      }
      if (!complaint_.empty()) seen_.insert({{limits::kStencilWidth + 1, 0, 0}});  // which tells the other ranks
      Shape found = seen_.united(grid_.partition.comm(), grid_.dof);
      if (found.width() > limits::kStencilWidth) throw OffGrid(first_complaint(grid_.partition.comm(), complaint_));
      if (!guess && found.size() == shape.size()) {
        op.finish();
        return op;
      }
      shape = std::move(found);
    }
  }

 private:
  // After so many short stretches of like rows, a line is read row by row.
  static constexpr int kMostMisses = 4;
  struct Target {
    std::ptrdiff_t position;  // of the slot's row in a line; negative if the shape lacks it
    bool noted;               // whether a nonzero without a slot has been noted here
  };
  struct Pattern {
    std::vector<PetscInt> distances;
    std::vector<Target> targets;
  };
  // The latest is first. Rows beside an eliminated wall lack an entry, so a line often has three; and
  // quadratic elements have eight kinds of node.
  using Patterns = std::array<Pattern, 8>;

  int class_of(int axis, int index) const {
    const int from_low = index - box_.begin[axis];
    const int from_high = box_.end[axis] - 1 - index;
    if (from_low < reach_) return from_low;
    return from_high < reach_ ? 2 * reach_ - from_high : reach_;
  }

  struct Unknown {
    Point point;
    int field;
  };
  Unknown unknown_of(PetscInt column) const {
    return {grid_.partition.point_numbered(column / grid_.dof), static_cast<int>(column % grid_.dof)};
  }

  // Most follow one another along x, which saves the divisions.
  void locate_remote_columns(PetscInt count) {
    const std::vector<int> &cuts = grid_.partition.cuts()[0];
    remote_unknowns_.reserve(count);
    for (PetscInt c = 0; c < count; ++c) {
      const bool follows = c > 0 && grid_.dof == 1 && remote_columns_[c] == remote_columns_[c - 1] + 1 &&
                           !std::binary_search(cuts.begin(), cuts.end(), remote_unknowns_.back().point[0] + 1);
      remote_unknowns_.push_back(follows ? Unknown{remote_unknowns_.back().point + unit_step(0), 0}
                                         : unknown_of(remote_columns_[c]));
    }
  }

  Entry entry_at(const Point &point, int row, const Unknown &column) const {
    const Partition &partition = grid_.partition;
    Entry entry{column.point - point, row, column.field};
    for (int d = 0; d < 3; ++d) {
      int &offset = entry.offset[d];
      if (partition.periodic(d) && 2 * std::abs(offset) > partition.size()[d])
        offset += offset > 0 ? -partition.size()[d] : partition.size()[d];
    }
    return entry;
  }

  // Where the entry's row starts in a line; negative if the shape lacks it.
  std::ptrdiff_t locate(const Operator &op, const Entry &entry) {
    if (reach_of(entry.offset) <= limits::kStencilWidth) reach_seen_ = std::max(reach_seen_, reach_of(entry.offset));
    return op.shape().find(entry) * op.layout().row();
  }

  // For a nonzero that the shape has no slot for.
  void note_missing(const Entry &entry, const Point &point) {
    if (reach_of(entry.offset) <= limits::kStencilWidth) {
      seen_.insert(entry);
    } else if (complaint_.empty()) {
      Point other = point + entry.offset;
      grid_.partition.wrap(other);
      complaint_ = beyond_widest_stencil(text("grid point (", point[0], ", ", point[1], ", ", point[2], ") to (",
                                              other[0], ", ", other[1], ", ", other[2], ")"));
    }
  }

  // Call it before each line.
  void widen_classes() {
    if (std::exchange(reach_, reach_seen_) != reach_seen_) patterns_.clear();
  }

  static bool matches(const Pattern &pattern, const PetscInt *columns, PetscInt count, PetscInt row) {
    if (count != static_cast<PetscInt>(pattern.distances.size())) return false;
    PetscInt difference = 0;
    for (PetscInt e = 0; e < count; ++e) difference |= (columns[e] - row) ^ pattern.distances[e];
    return difference == 0;
  }

  void read_local(const Operator &op, const Point &point, int component, PetscInt row, Patterns &known, Scalar *to) {
    const PetscInt *columns = local_.columns + local_.starts[row];
    const Scalar *values = local_.values + local_.starts[row];
    const PetscInt count = local_.starts[row + 1] - local_.starts[row];
    const PetscInt base = first_point_ * grid_.dof;
    bool reusable = true;
    const auto is_rows = [&](const Pattern &pattern) { return matches(pattern, columns, count, row); };
    const auto found = std::find_if(known.begin(), known.end(), is_rows);
    const auto taken = std::min(found, known.end() - 1);
    std::rotate(known.begin(), taken, taken + 1);
    Pattern &pattern = known.front();
    if (found == known.end()) {
      pattern.distances.resize(count);
      pattern.targets.resize(count);
      for (PetscInt e = 0; e < count; ++e) {
        pattern.distances[e] = columns[e] - row;
        const Entry entry = entry_at(point, component, unknown_of(base + columns[e]));
        pattern.targets[e] = {locate(op, entry), false};
        reusable = reusable && reach_of(entry.offset) <= reach_;
      }
    }
    Target *targets = pattern.targets.data();
    for (PetscInt e = 0; e < count; ++e) {
      if (targets[e].position >= 0) {
        to[targets[e].position] = values[e];
      } else if (values[e] != Scalar{} && !std::exchange(targets[e].noted, true)) {
        note_missing(entry_at(point, component, unknown_of(base + columns[e])), point);
      }
    }
    if (!reusable) pattern.distances.clear();
  }

  void read_remote(const Operator &op, const Point &point, int component, PetscInt row, Scalar *to) {
    for (PetscInt e = remote_->starts[row]; e < remote_->starts[row + 1]; ++e) {
      if (remote_->values[e] == Scalar{}) continue;
      const Entry entry = entry_at(point, component, remote_unknowns_[remote_->columns[e]]);
      if (const std::ptrdiff_t position = locate(op, entry); position >= 0) {
        to[position] = remote_->values[e];
      } else {
        note_missing(entry, point);
      }
    }
  }

  PetscInt first_row(int j, int k) const {
    return static_cast<PetscInt>(box_.index({box_.begin[0], j, k})) * grid_.dof;
  }

  void read_line(const Operator &op, int j, int k, LineBuffer &rows) {
    const int classes = 2 * reach_ + 1;
    std::vector<Patterns> &patterns = patterns_[class_of(2, k) * classes + class_of(1, j)];
    patterns.resize(static_cast<std::size_t>(classes) * grid_.dof);
    int misses = 0;

    for (int i = box_.begin[0]; i < box_.end[0]; ++i) {
      PetscInt row = first_row(j, k) + PetscInt{i - box_.begin[0]} * grid_.dof;
      Scalar *to = rows.scalars() + op.layout().at(i);
      for (int slot = 0; slot < op.shape().size(); ++slot) to[slot * op.layout().row()] = 0;
      Patterns *pattern = &patterns[static_cast<std::size_t>(class_of(0, i)) * grid_.dof];
      for (int c = 0; c < grid_.dof; ++c) read_local(op, {i, j, k}, c, row + c, pattern[c], to);
      if (grid_.dof > 1 || class_of(0, i) != reach_ || misses > kMostMisses) continue;
      const int alike = read_alike(op, i + 1, row + 1, pattern->front(), rows.scalars());
      misses += alike < kMostMisses ? 1 : 0;
      i += alike;
    }
    if (!remote_) return;
    PetscInt row = first_row(j, k);
    if (remote_->starts[row] == remote_->starts[row + PetscInt{box_.extent(0)} * grid_.dof]) return;
    for (int i = box_.begin[0]; i < box_.end[0]; ++i)
      for (int c = 0; c < grid_.dof; ++c, ++row) read_remote(op, {i, j, k}, c, row, rows.scalars() + op.layout().at(i));
  }

  // Reads, a column at a time, the inner rows from point `first` on that have the pattern of the row before them.
  // Returns how many they were.
  int read_alike(const Operator &op, int first, PetscInt row, const Pattern &pattern, Scalar *rows) {
    const LineLayout &layout = op.layout();
    const auto length = static_cast<PetscInt>(pattern.distances.size());
    const PetscInt *starts = local_.starts + row;
    const int most = box_.end[0] - reach_ - first;
    if (length < 2 || most <= 0) return 0;
    const std::ptrdiff_t equally_long = kernels_.count_stepping(most, starts + 1, 1, length);
    auto count = static_cast<int>(
        kernels_.count_stepping(equally_long * length, local_.columns + starts[0], length, 1) / length);
    const Scalar *values = local_.values + starts[0];
    for (PetscInt e = 0; e < length; ++e)
      for (int m = 0; m < count && pattern.targets[e].position < 0; ++m)
        if (values[m * length + e] != Scalar{}) count = m;

    const auto has_slot = [](const Target &target) { return target.position >= 0; };
    if (std::count_if(pattern.targets.begin(), pattern.targets.end(), has_slot) < op.shape().size())
      for (int slot = 0; slot < op.shape().size(); ++slot)
        for (int half = 0; half < 2; ++half)
          std::fill_n(rows + slot * layout.row() + layout.at(first + half), (count + 1 - half) / 2, Scalar{});
    // Entries go in pairs; the last pair may overlap the one before.
    for (PetscInt next = 0; next < length; next += 2)
      for (int half = 0; half < 2; ++half) {
        const PetscInt e = std::min(next, length - 2);
        const auto target = [&](PetscInt entry) {
          const std::ptrdiff_t position = pattern.targets[entry].position;
          return position >= 0 ? rows + position + layout.at(first + half) : discarded_[entry - e].data();
        };
        kernels_.gather_pairs((count + 1 - half) / 2, values + half * length + e, 2 * length, target(e), target(e + 1));
        ahead_.step();
      }
    return count;
  }

  // Whether a line's rows are those of the line before it along y or z, moved along by that step.
  bool repeats_previous(const Point &line, int axis) const {
    if (line[axis] == box_.begin[axis] || class_of(axis, line[axis]) != class_of(axis, line[axis] - 1)) return false;
    Point step{};
    step[axis] = 1;
    const PetscInt row = first_row(line[1], line[2]);
    const PetscInt shift = row - first_row(line[1] - step[1], line[2] - step[2]);
    const PetscInt length = PetscInt{box_.extent(0)} * grid_.dof;
    const auto same = [&](const CompressedRows &rows, auto columns_follow) {
      const PetscInt *starts = rows.starts + row;
      const PetscInt count = starts[length] - starts[0];
      const PetscInt distance = starts[0] - starts[-shift];
      if (starts[length - shift] - starts[-shift] != count) return false;
      if (count == 0) return true;
      const Scalar *values = rows.values + starts[0];
      if (std::memcmp(values, values - distance, count * sizeof(Scalar)) != 0) return false;
      return kernels_.count_stepping(length, starts, shift, distance) == length &&
             columns_follow(rows.columns + starts[0], count, distance);
    };
    const auto local_follow = [&](const PetscInt *columns, PetscInt count, PetscInt distance) {
      return kernels_.count_stepping(count, columns, distance, shift) == count;
    };
    const auto one_step_on = [&](PetscInt now, PetscInt before) {
      const Unknown &from = remote_unknowns_[before];
      return remote_unknowns_[now].point - from.point == step && remote_unknowns_[now].field == from.field;
    };
    const auto remote_follow = [&](const PetscInt *columns, PetscInt count, PetscInt distance) {
      return std::equal(columns, columns + count, columns - distance, one_step_on);
    };
    return same(local_, local_follow) && (!remote_ || same(*remote_, remote_follow));
  }

  void plan_read_ahead(const Operator &op, int j, int k) {
    const PetscInt length = PetscInt{box_.extent(0)} * grid_.dof;
    const PetscInt row = first_row(j, k) + length;
    ahead_.clear();
    if (row + length > box_.count() * grid_.dof) return;
    const PetscInt first = local_.starts[row];
    // The next line is taken to have as many entries as this one, since its own row starts are not in the cache yet.
    const PetscInt count = std::min(first - local_.starts[row - length], entries_ - first);
    ahead_.add(local_.starts + row, length * sizeof(PetscInt));
    ahead_.add(local_.columns + first, count * sizeof(PetscInt));
    ahead_.add(local_.values + first, count * sizeof(Scalar));
    op.lines().add_free_line(ahead_);
    ahead_.spread_over(op.shape().size() + 1);
  }

  void sample(const Operator &op) {
    if (box_.count() == 0) return;
    LineBuffer rows = op.make_rows();
    for (int quarter = 1; quarter < 4; ++quarter) {
      widen_classes();
      read_line(op, box_.begin[1] + box_.extent(1) * quarter / 4, box_.begin[2] + box_.extent(2) * quarter / 4, rows);
    }
  }

  void read_all(Operator &op) {
    patterns_.clear();
    LineBuffer rows = op.make_rows();
    box_.for_lines([&](int j, int k) {
      widen_classes();
      if (repeats_previous({0, j, k}, 1)) return op.share_rows(j, k, op.lines().id(j - 1, k));
      // The plane before is out of the nearest caches, so it is compared only near the box's first lines, and for as
      // long as the line before matched it.
      const bool promising = k > box_.begin[2] && (j - box_.begin[1] <= reach_ + 1 ||
                                                   op.lines().id(j - 1, k) == op.lines().id(j - 1, k - 1));
      if (promising && repeats_previous({0, j, k}, 2)) return op.share_rows(j, k, op.lines().id(j, k - 1));
      plan_read_ahead(op, j, k);
      read_line(op, j, k, rows);
      op.set_rows(j, k, rows.scalars());
    });
  }

  const CompressedRows &local_;
  const std::optional<CompressedRows> &remote_;
  const PetscInt *remote_columns_;
  std::vector<Unknown> remote_unknowns_;
  const MatrixGrid &grid_;
  Box box_;
  PetscInt first_point_ = 0;
  PetscInt entries_ = 0;  // of the local matrix
  const SetupKernels &kernels_ = setup_kernels();
  ReadAhead ahead_;
  std::array<std::vector<Scalar>, 2> discarded_;  // take the zeros that the shape has no slots for
  int reach_ = 1;                                 // that the classes of rows allow for
  int reach_seen_ = 1;                            // of the stored entries so far, zeros too
  EntrySet seen_;
  std::map<int, std::vector<Patterns>> patterns_;
  std::string complaint_;
};

}  // namespace

Operator read_rows(Mat matrix, const MatrixGrid &grid, Format format) {
  require_few_enough_fields(grid);
  return AijReader(AijRows(matrix), grid).read(format);
}

}  // namespace gmg
