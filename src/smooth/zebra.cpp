#include "smooth/zebra.hpp"

#include <map>

#include "stencil/setup_kernels.hpp"

namespace gmg {
namespace {

Chain chain_along(const Partition &partition, int axis) {
  Chain chain{partition.comm(), {}, partition.place()[axis], partition.periodic(axis)};
  Point place = partition.place();
  for (place[axis] = 0; place[axis] < partition.parts(axis); ++place[axis])
    chain.ranks.push_back(partition.rank_at(place));
  return chain;
}

bool is_star(const Shape &shape) {
  return std::all_of(shape.entries().begin(), shape.entries().end(),
                     [](const Entry &entry) { return std::count(entry.offset.begin(), entry.offset.end(), 0) >= 2; });
}

}  // namespace

// Reads the three diagonals of one component along one axis.
class Zebra::Diagonals {
 public:
  Diagonals(const Zebra &zebra, int axis, int component)
      : op_(zebra.op_),
        kernels_(row_kernels(op_.lines().precision())),
        runs_(op_.layout(), kFastLanes),
        other_(op_.layout(), 1) {
    const Shape &shape = op_.shape();
    for (int slot = shape.first(component, component); slot < shape.first(component, component + 1); ++slot) {
      Point across = shape[slot].offset;
      const int along = std::exchange(across[axis], 0);
      const std::ptrdiff_t start = slot * op_.layout().row();
      if (!shape[slot].central()) couplings_.push_back(start);
      if (across == Point{} && std::abs(along) <= 1) {
        starts_[1 + along].push_back(start);
      } else if (zebra.has_colour(axis, across, {})) {
        lumped_.push_back(start);
      }
    }
  }

  // `first` is the value of the batch at which the rows start.
  void read(const Group &group, std::ptrdiff_t first, const TridiagonalRows &rows) const {
    const std::array<Scalar *, 3> diagonals{rows.lower, rows.diagonal, rows.upper};
    for (int d = 0; d < 3; ++d) {
      Scalar *const to = diagonals[d] + (group.first_value - first);
      Runs runs{};
      for (int p = 0; p < group.count; ++p) {
        Scalar *run = runs_.scalars() + p * (op_.layout().row() / 2);
        add_rows(group.pieces[p], starts_[d].data(), starts_[d].size(), run);
        if (d == 1) complete_diagonal(group.pieces[p], run);
        runs[group.place(p)] = run;
      }
      tridiagonal_kernels(Precision::Double).interleave(group.values, group.count, runs.data(), to);
    }
  }

 private:
  void add_rows(const Piece &piece, const std::ptrdiff_t *starts, std::size_t count, Scalar *sum) const {
    const LineLayout &layout = op_.layout();
    const std::byte *run =
        element(op_.lines().line(piece.j, piece.k), layout.at(layout.first(piece.run)), op_.lines().precision());
    kernels_.add_rows(layout.count(piece.run), {run, starts, static_cast<int>(count)}, sum);
  }

  // The central slot holds the row sum.
  void complete_diagonal(const Piece &piece, Scalar *diagonal) const {
    const int count = op_.layout().count(piece.run);
    Scalar *other = other_.scalars();
    add_rows(piece, couplings_.data(), couplings_.size(), other);
    std::transform(diagonal, diagonal + count, other, diagonal, std::minus<>());
    for (const std::ptrdiff_t &start : lumped_) {
      add_rows(piece, &start, 1, other);
      for (int m = 0; m < count; ++m)
        if (diagonal[m] != Scalar{}) diagonal[m] *= 1 + std::abs(other[m] / diagonal[m]);
    }
  }

  const Operator &op_;
  const RowKernels &kernels_;
  // Of rows in a line.
  std::array<std::vector<std::ptrdiff_t>, 3> starts_;
  std::vector<std::ptrdiff_t> couplings_;
  std::vector<std::ptrdiff_t> lumped_;
  LineBuffer runs_;
  LineBuffer other_;
};

Zebra::Zebra(const Operator &op, const Axes &axes, double weight, Precision precision)
    : op_(op),
      weight_(weight),
      precision_(precision),
      kernels_(tridiagonal_kernels(precision)),
      chequered_(is_star(op.shape())),
      residuals_(op.layout(), kFastLanes, precision) {
  for (int axis = 0; axis < 3; ++axis) {
    if (!axes[axis]) continue;
    directions_.push_back(axis);
    if (!op.partition().active()) continue;
    Box colours{{0, 0, 0}, {2, 1, 1}};
    for (int d = 0; d < 3 && !chequered_; ++d) colours.end[d] = d != axis && op.partition().size()[d] > 1 ? 2 : 1;
    colours.for_points([&](const Point &colour) { add_steps(axis, colour); });
  }
}

// Two colours do for a star; otherwise a colour is a parity for each of the other axes.
bool Zebra::has_colour(int axis, const Point &point, const Point &colour) const {
  Point parity{point[0] & 1, point[1] & 1, point[2] & 1};
  parity[axis] = 0;
  return chequered_ ? (parity[0] ^ parity[1] ^ parity[2]) == colour[0] : parity == colour;
}

// x-lines are transposed in batches, so that their solves vectorise too.
std::vector<Zebra::Batch> Zebra::batches_along_x(const Point &colour) const {
  std::vector<std::pair<int, int>> lines;
  op_.box().for_lines([&](int j, int k) {
    if (has_colour(0, {0, j, k}, colour)) lines.emplace_back(j, k);
  });
  std::vector<Batch> batches;
  for (std::size_t first = 0; first < lines.size(); first += kFastLanes) {
    Batch &batch = batches.emplace_back();
    batch.lanes = static_cast<int>(std::min<std::size_t>(kFastLanes, lines.size() - first));
    for (int lane = 0; lane < batch.lanes; ++lane)
      for (int run = 0; run < 2; ++run)
        batch.pieces.push_back({lines[first + lane].first, lines[first + lane].second, run});
  }
  return batches;
}

// A batch is one run of all x-lines in a plane.
std::vector<Zebra::Batch> Zebra::batches_across_x(int axis, const Point &colour) const {
  const Box &box = op_.box();
  const int other = 3 - axis;
  std::vector<Batch> batches;
  Point point{};
  for (point[other] = box.begin[other]; point[other] < box.end[other]; ++point[other])
    for (int run = 0; run < 2; ++run) {
      point[0] = op_.layout().first(run);
      const int lanes = op_.layout().count(run);
      if (lanes == 0 || !has_colour(axis, point, colour)) continue;
      Batch &batch = batches.emplace_back(Batch{lanes, {}});
      for (point[axis] = box.begin[axis]; point[axis] < box.end[axis]; ++point[axis])
        batch.pieces.push_back({point[1], point[2], run});
    }
  return batches;
}

template <class Visit>
void Zebra::for_groups(int axis, const Batch &batch, int begin, int end, Visit &&visit) const {
  const std::ptrdiff_t lanes = batch.lanes;
  if (axis == 0) return visit(Group{batch.pieces.data(), 2 * batch.lanes, 0, end * lanes});
  for (int position = begin; position < end; ++position)
    visit(Group{&batch.pieces[position], 1, position * lanes, lanes});
}

// Batches that are made of the same stored lines share their factors.
void Zebra::add_steps(int axis, const Point &colour) {
  const int length = op_.box().extent(axis);
  for (int component = 0; component < op_.dof(); ++component) {
    Step step{axis, component, axis == 0 ? batches_along_x(colour) : batches_across_x(axis, colour),
              TridiagonalSystems(chain_along(op_.partition(), axis), precision_, axis != 0)};
    const Diagonals diagonals(*this, axis, component);
    std::map<std::vector<int>, int> first_with;
    for (int index = 0; index < static_cast<int>(step.batches.size()); ++index) {
      const Batch &batch = step.batches[index];
      std::vector<int> key{batch.pieces[0].run};
      for (const Piece &piece : batch.pieces) key.push_back(op_.lines().id(piece.j, piece.k));
      if (const int first = first_with.try_emplace(std::move(key), index).first->second; first < index) {
        step.systems.repeat_batch(first);
        continue;
      }
      step.systems.add_batch(length, batch.lanes, [&](int begin, int end, const TridiagonalRows &rows) {
        for_groups(axis, batch, begin, end,
                   [&](const Group &group) { diagonals.read(group, std::ptrdiff_t{begin} * batch.lanes, rows); });
      });
    }
    step.systems.finish();
    steps_.push_back(std::move(step));
  }
}

void Zebra::fill(const Step &step, const Group &group, const Field &x, const Field &b, bool from_zero,
                 std::byte *values) const {
  const bool direct = group.count == 1 && !from_zero;
  Runs runs;  // unset, since clearing it costs as much as a short run
  for (int p = 0; p < group.count; ++p) {
    const Piece &piece = group.pieces[p];
    std::byte *residual = direct ? values : element(residuals_.data(), p * (op_.layout().row() / 2), precision_);
    if (!from_zero) op_.residual(piece.j, piece.k, piece.run, step.component, x, b, residual);
    runs[group.place(p)] = from_zero ? run_of(b, piece, step.component) : residual;
  }
  if (!direct) kernels_.interleave(group.values, group.count, runs.data(), values);
}

void Zebra::add_to(Field &x, const Step &step, const Group &group, const std::byte *values) const {
  Runs runs;
  for (int p = 0; p < group.count; ++p) runs[group.place(p)] = run_of(x, group.pieces[p], step.component);
  kernels_.add_to_runs(group.values, group.count, runs.data(), weight_, values);
}

void Zebra::relax(Step &step, std::optional<int> plane, Field &x, const Field &b, bool from_zero, ReadAhead &ahead) {
  const TridiagonalSystems::Visit fill_slice = [&](int batch, int begin, int end, std::byte *values) {
    for_groups(step.axis, step.batches[batch], begin, end, [&](const Group &group) {
      ahead.step();
      fill(step, group, x, b, from_zero, element(values, group.first_value, precision_));
    });
  };
  const TridiagonalSystems::Visit use_slice = [&](int batch, int begin, int end, std::byte *values) {
    for_groups(step.axis, step.batches[batch], begin, end,
               [&](const Group &group) { add_to(x, step, group, element(values, group.first_value, precision_)); });
  };
  // A wide stencil joins lines of one colour. They must see each other's old values, or the sweep has no adjoint.
  if (!plane) return step.systems.solve(workspace_, fill_slice, use_slice, op_.shape().width() > 1);
  const auto is_before = [&](const Batch &batch) { return batch.pieces[0].k < *plane; };
  const auto first = std::partition_point(step.batches.begin(), step.batches.end(), is_before);
  if (first != step.batches.end() && first->pieces[0].k == *plane)
    step.systems.solve_batch(static_cast<int>(first - step.batches.begin()), workspace_, fill_slice, use_slice);
}

// The y-lines of a colour are one batch in each plane. If this rank holds them whole, they join the pipeline.
void Zebra::smooth(Pipeline &pipeline, const Field &b, Sweeps sweeps) {
  const auto count = static_cast<std::int64_t>(steps_.size());
  for (std::int64_t turn = 0; turn < sweeps.count * count; ++turn) {
    Step &step = steps_[sweeps.reversed ? count - 1 - turn % count : turn % count];
    const bool from_zero = sweeps.from_zero && turn == 0;
    if (step.axis == 1 && !step.systems.coupled() && op_.shape().width() == 1 && op_.partition().size()[2] > 1) {
      Stage stage{Stage::Relaxes,
                  [this, &step, &x = pipeline.x(), &b, from_zero](const LineRange &lines, ReadAhead &ahead) {
                    relax(step, lines.k, x, b, from_zero, ahead);
                  }};
      stage.needs_whole_planes = true;
      pipeline.add(std::move(stage));
      continue;
    }
    pipeline.synchronise();
    ReadAhead nothing;
    relax(step, std::nullopt, pipeline.x(), b, from_zero, nothing);
    pipeline.mark_changed();
  }
}

// Two colours of a scalar operator's lines are the parities across them.
int Zebra::solved_parity(bool reversed) const {
  const Partition &grid = op_.partition();
  const int axis = reversed ? directions_.front() : directions_.back();
  const bool two_colours = chequered_ || count_of(grid.axes()) - (grid.size()[axis] > 1 ? 1 : 0) == 1;
  if (!two_colours || weight_ != 1 || op_.dof() > 1 || op_.shape().width() > 1) return kNoParity;
  for (int d = 0; d < 3; ++d)
    if (grid.periodic(d) && (grid.size()[d] <= 2 || (d != axis && grid.size()[d] % 2 == 1))) return kNoParity;
  return parity_across(axis, reversed ? 0 : 1);
}

std::size_t Zebra::bytes() const {
  std::size_t total = workspace_.size();
  for (const Step &step : steps_) total += step.systems.bytes();
  return total;
}

}  // namespace gmg
