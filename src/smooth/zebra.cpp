#include "smooth/zebra.hpp"

namespace gmg {
namespace {

// x-lines are transposed in groups of this many, so that their solves vectorise too.
constexpr int kLinesPerBatch = 8;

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

Zebra::Zebra(const Operator &op, const Axes &axes, double weight, Precision precision)
    : op_(op),
      weight_(weight),
      precision_(precision),
      chequered_(is_star(op.shape())),
      residuals_(op.layout(), 1, precision) {
  for (int axis = 0; axis < 3; ++axis) {
    if (!axes[axis]) continue;
    ++directions_;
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

std::vector<Zebra::Batch> Zebra::batches_along_x(const Point &colour) const {
  std::vector<std::pair<int, int>> lines;
  op_.box().for_lines([&](int j, int k) {
    if (has_colour(0, {0, j, k}, colour)) lines.emplace_back(j, k);
  });
  std::vector<Batch> batches;
  for (std::size_t first = 0; first < lines.size(); first += kLinesPerBatch) {
    Batch &batch = batches.emplace_back();
    batch.lanes = static_cast<int>(std::min<std::size_t>(kLinesPerBatch, lines.size() - first));
    for (int lane = 0; lane < batch.lanes; ++lane)
      for (int run = 0; run < 2; ++run)
        batch.pieces.push_back({lines[first + lane].first, lines[first + lane].second, run, run * batch.lanes + lane,
                                std::ptrdiff_t{2} * batch.lanes});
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
        batch.pieces.push_back({point[1], point[2], run, std::ptrdiff_t{point[axis] - box.begin[axis]} * lanes, 1});
    }
  return batches;
}

TridiagonalRows Zebra::rows_of(const Batch &batch, int axis, int component, Line &scratch) const {
  const Layout &layout = op_.layout();
  const Shape &shape = op_.shape();
  TridiagonalRows rows(op_.box().extent(axis), batch.lanes);
  int loaded = -1;
  for (const Piece &piece : batch.pieces) {
    if (std::exchange(loaded, op_.lines().id(piece.j, piece.k)) != op_.lines().id(piece.j, piece.k))
      op_.get_rows(piece.j, piece.k, scratch.scalars());
    const int count = layout.count(piece.run);
    for (int slot = shape.first(component, component); slot < shape.first(component, component + 1); ++slot) {
      Point across = shape[slot].offset;
      const int along = std::exchange(across[axis], 0);
      const Scalar *from = scratch.scalars() + slot * layout.row() + layout.at(layout.first(piece.run));
      if (across == Point{} && std::abs(along) <= 1) {
        Scalar *to = (along < 0 ? rows.lower : along > 0 ? rows.upper : rows.diagonal).data() + piece.first;
        for (int m = 0; m < count; ++m) to[m * piece.step] = from[m];
      } else if (has_colour(axis, across, {})) {
        Scalar *to = rows.diagonal.data() + piece.first;
        for (int m = 0; m < count; ++m)
          if (to[m * piece.step] != Scalar{}) to[m * piece.step] *= 1 + std::abs(from[m] / to[m * piece.step]);
      }
    }
  }
  return rows;
}

void Zebra::add_steps(int axis, const Point &colour) {
  Line scratch = op_.make_rows();
  for (int component = 0; component < op_.dof(); ++component) {
    Step step{component, axis == 0 ? batches_along_x(colour) : batches_across_x(axis, colour),
              TridiagonalSystems(chain_along(op_.partition(), axis), precision_)};
    for (const Batch &batch : step.batches) step.systems.add_batch(rows_of(batch, axis, component, scratch));
    step.systems.finish();
    steps_.push_back(std::move(step));
  }
}

void Zebra::relax(Step &step, Field &x, const Field &b, bool from_zero) {
  const Layout &layout = op_.layout();
  with_type(precision_, [&](auto zero) {
    using T = decltype(zero);
    const auto weight = static_cast<T>(weight_);
    const auto start_of = [&](const Field &field, const Piece &piece) {
      return &field.at<T>({layout.first(piece.run), piece.j, piece.k}, step.component);
    };
    const auto fill = [&](int batch, std::byte *values) {
      for (const Piece &piece : step.batches[batch].pieces) {
        T *to = reinterpret_cast<T *>(values) + piece.first;
        T *residual = from_zero ? start_of(b, piece) : piece.step == 1 ? to : reinterpret_cast<T *>(residuals_.data());
        if (!from_zero)
          op_.residual(piece.j, piece.k, piece.run, step.component, x, b, reinterpret_cast<std::byte *>(residual));
        const int count = residual == to ? 0 : layout.count(piece.run);
        for (int m = 0; m < count; ++m) to[m * piece.step] = residual[m];
      }
    };
    const auto use = [&](int batch, std::byte *values) {
      for (const Piece &piece : step.batches[batch].pieces) {
        const T *from = reinterpret_cast<const T *>(values) + piece.first;
        T *to = start_of(x, piece);
        const int count = layout.count(piece.run);
        for (int m = 0; m < count; ++m) to[m] += weight * from[m * piece.step];
      }
    };
    // A wide stencil joins lines of one colour. They must see each other's old values, or the sweep has no adjoint.
    step.systems.solve(workspace_, fill, use, op_.shape().width() > 1);
  });
}

void Zebra::smooth(Pipeline &pipeline, const Field &b, Sweeps sweeps) {
  const int count = static_cast<int>(steps_.size());
  for (int step = 0; step < sweeps.count * count; ++step) {
    pipeline.synchronise();
    relax(steps_[sweeps.reversed ? count - 1 - step % count : step % count], pipeline.x(), b,
          sweeps.from_zero && step == 0);
    pipeline.mark_changed();
  }
}

std::size_t Zebra::bytes() const {
  std::size_t total = workspace_.size();
  for (const Step &step : steps_) total += step.systems.bytes();
  return total;
}

}  // namespace gmg
