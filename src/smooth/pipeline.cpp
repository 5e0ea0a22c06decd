#include "smooth/pipeline.hpp"

#include <unistd.h>

namespace gmg {
namespace {

// The lines that the stages are working on should fit the second-level cache, or else a share of the third.
constexpr std::size_t kFarWindowBytes = std::size_t{2} << 20;

std::size_t near_window_bytes() {
  long cache = 0;
#ifdef _SC_LEVEL2_CACHE_SIZE
  static const long reported = sysconf(_SC_LEVEL2_CACHE_SIZE);
  cache = reported;
#endif
  return std::clamp(cache, 512L << 10, 2L << 20) * 3 / 5;
}

// A larger window pays if the ranks split the x axis, so that each step costs a message; and for packed planes, which
// the hardware fetches ahead by itself if the tiles are wide.
constexpr std::size_t kWideWindowBytes = std::size_t{4} << 20;

// Planning a pass takes the square of its stages, and their window has long outgrown the cache at this many. Further
// stages start a new pass, which keeps time in proportion to the sweeps, and memory bounded.
constexpr std::size_t kMostStages = 128;

bool conflict(const Stage &a, const Stage &b) {
  const auto feeds = [](const Stage &writer, const Stage &reader) {
    return (writer.access & Stage::Writes) != 0 && (reader.access & Stage::ReadsNeighbours) != 0;
  };
  return feeds(a, b) || feeds(b, a);
}

}  // namespace

// Neighbours along x go by what a line of their mean length would need if no coefficients were shared.
std::size_t line_bytes_of(const LevelOperator &op, const Field &x, int fields) {
  if (op.partition().parts(0) == 1)
    return fields * x.line_bytes() + op.streamed_bytes() / std::max<std::ptrdiff_t>(op.layout().lines(), 1);
  return ceil_div(op.partition().size()[0], op.partition().parts(0)) *
         (fields * size_of(x.precision()) * op.dof() + op.shape().size() * size_of(Precision::Single));
}

Pipeline::Pipeline(Field &x, const Shape &shape, std::size_t line_bytes)
    : x_(x),
      radius_(shape.radius()),
      line_bytes_(std::max<std::size_t>(line_bytes, 1)),
      halo_(x.layout().partition(), radius_, {}, shape.is_star() ? Halo::Corners::Unused : Halo::Corners::Filled),
      is_star_(shape.is_star()),
      split_in_x_(x.layout().partition().parts(0) > 1 && radius_[0] > 0) {}

void Pipeline::add(Stage stage) {
  if (stages_.size() == kMostStages) flush();
  stages_.push_back(std::move(stage));
}

// Lines of one class that differ along the axis are too far apart to be neighbours.
bool Pipeline::same_class(const LineClass &a, const LineClass &b, int axis) const {
  return a.period[axis] > radius_[axis] && a.period[axis] == b.period[axis] && a.phase[axis] == b.phase[axis];
}

// How far each stage must stay behind along an axis.
std::vector<int> Pipeline::delays(int axis, bool from_ghosts) const {
  std::vector<int> delay(stages_.size(), 0);
  for (std::size_t s = 0; s < stages_.size(); ++s) {
    if (from_ghosts && (stages_[s].access & Stage::ReadsNeighbours) != 0) delay[s] = radius_[axis];
    for (std::size_t t = 0; t < s; ++t) {
      const bool waits = conflict(stages_[t], stages_[s]) && !same_class(stages_[t].lines, stages_[s].lines, axis);
      delay[s] = std::max(delay[s], delay[t] + (waits ? radius_[axis] : 0));
    }
  }
  return delay;
}

void Pipeline::run(const Stage &stage, const Box &lines) {
  const auto &[period, phase] = stage.lines;
  const int first_j = lines.begin[1] + modulo(phase[1] - lines.begin[1], period[1]);
  if (first_j >= lines.end[1]) return;
  for (int k = lines.begin[2] + modulo(phase[2] - lines.begin[2], period[2]); k < lines.end[2]; k += period[2]) {
    const LineRange range{first_j, lines.end[1], period[1], k};
    stage.work(range, read_ahead_);
    if ((stage.access & Stage::Writes) != 0 && halo_.linked(0)) stale_lines_.push_back(range);
  }
}

void Pipeline::refresh_x_ghosts() {
  if (std::exchange(all_lines_stale_, false)) {
    halo_.fill_x(x_, halo_.owned_lines());
  } else if (!stale_lines_.empty()) {
    halo_.fill_x(x_, stale_lines_);
  }
  stale_lines_.clear();
}

void Pipeline::plan_read_ahead(Box lines) {
  read_ahead_.clear();
  lines = lines.intersect(x_.layout().box());
  if (!footprint_ || lines.count() == 0) return;
  double calls = 0;
  for (Box plane = lines; plane.begin[2] < lines.end[2]; ++plane.begin[2]) {
    plane.end[2] = plane.begin[2] + 1;
    footprint_(plane, read_ahead_);
    for (const Stage &stage : stages_) {
      if (stage.footprint) stage.footprint(plane, read_ahead_);
      calls += static_cast<double>(lines.extent(1)) / (stage.lines.period[1] * stage.lines.period[2]);
    }
  }
  read_ahead_.spread_over(static_cast<int>(calls));
}

void Pipeline::run_interiors(const std::vector<Box> &interiors) {
  const Box &box = x_.layout().box();
  const std::vector<int> behind_y = delays(1, false);
  const std::vector<int> behind_z = delays(2, false);
  const bool deep = box.extent(2) > 1;
  // Stages that skip planes may all skip the same steps, so the fetches are spread over a whole period.
  int period = 1;
  for (const Stage &stage : stages_) period = std::max(period, stage.lines.period[2]);
  const int slab = deep && split_in_x_ ? ceil_div(behind_z.back() + 1, period) * period : 1;
  period = std::max(period, slab);
  const int planes = deep ? behind_z.back() + 1 + slab : 1;
  const auto lines_in = [&](std::size_t window) {
    return static_cast<int>(window / line_bytes_ / planes) - behind_y.back();
  };
  const bool packed = x_.layout().is_packed();
  const bool wide = split_in_x_ || (deep && packed);
  int tile = lines_in(wide ? kWideWindowBytes : near_window_bytes());
  // The stages trail by behind_y lines, which the next tile reads again. A tile not much wider than that wastes the
  // near cache, so it is sized for the far one.
  if (deep && !wide && 2 * tile < 3 * behind_y.back()) tile = lines_in(kFarWindowBytes);
  const bool reads_ahead = !packed && line_bytes_ * x_.layout().lines() > kFarWindowBytes;
  // In a plane, what is fetched ahead is the next tile, which shares the window.
  tile = deep ? std::max(tile, 8) : std::max(reads_ahead ? tile / 2 : tile, 2);
  if (std::any_of(stages_.begin(), stages_.end(), std::mem_fn(&Stage::needs_whole_planes)))
    tile = box.extent(1) + behind_y.back();
  for (int front_j = box.begin[1]; front_j < box.end[1] + behind_y.back(); front_j += tile)
    for (int front_k = box.begin[2]; front_k < box.end[2] + behind_z.back(); front_k += slab) {
      if (reads_ahead && !deep)
        plan_read_ahead({{box.begin[0], front_j + tile, front_k}, {box.end[0], front_j + 2 * tile, front_k + 1}});
      if (reads_ahead && deep && (front_k - box.begin[2]) % period == 0)
        plan_read_ahead({{box.begin[0], front_j - behind_y.back(), front_k + period},
                         {box.end[0], front_j + tile, front_k + 2 * period}});
      for (std::size_t s = 0; s < stages_.size(); ++s) {
        const Point first{box.begin[0], front_j - behind_y[s], front_k - behind_z[s]};
        const Box lines = Box{first, first + Point{1, tile, slab}}.intersect(interiors[s]);
        if (lines.count() == 0) continue;
        if ((stages_[s].access & Stage::ReadsNeighbours) != 0) refresh_x_ghosts();
        run(stages_[s], lines);
      }
    }
}

void Pipeline::run_shells(const std::vector<Box> &interiors) {
  const Box &box = x_.layout().box();
  const Partition &partition = x_.layout().partition();
  // Lines of one class do meet at the seam of a periodic axis that is no multiple of their period.
  const auto apart = [&](const LineClass &a, const LineClass &b, int axis) {
    const bool seam = partition.periodic(axis) && partition.size()[axis] % a.period[axis] != 0;
    return !halo_.linked(axis) || (same_class(a, b, axis) && !seam);
  };
  const auto alike = [&](const LineClass &a, const LineClass &b) { return apart(a, b, 1) && apart(a, b, 2); };
  for (std::size_t s = 0; s < stages_.size(); ++s) {
    const Stage &stage = stages_[s];
    const Box &interior = interiors[s];
    if ((stage.access & Stage::ReadsNeighbours) != 0)
      changed_ && !alike(*changed_, stage.lines) ? exchange() : refresh_x_ghosts();
    Box rest = box;
    for (int d = 2; d > 0 && interior.count() > 0; --d) {
      Box low = rest;
      Box high = rest;
      low.end[d] = rest.begin[d] = interior.begin[d];
      high.begin[d] = rest.end[d] = interior.end[d];
      run(stage, low);
      run(stage, high);
    }
    if (interior.count() == 0) run(stage, box);
    if ((stage.access & Stage::Writes) == 0) continue;
    changed_parity_ = !changed_ || changed_parity_ == stage.parity ? stage.parity : kNoParity;
    changed_ = !changed_ || alike(*changed_, stage.lines) ? stage.lines : LineClass{};
  }
}

void Pipeline::flush() {
  const Partition &partition = x_.layout().partition();
  if (stages_.empty() || !partition.active()) return stages_.clear();
  // Sweeping in step with the neighbours along x takes many messages. A box that fits the cache gains nothing by it,
  // and runs each stage on all of its lines.
  const bool whole = split_in_x_ && line_bytes_ * x_.layout().lines() <= kWideWindowBytes;
  std::vector<Box> interiors(stages_.size(), whole ? Box{} : partition.box());
  for (int axis = 1; axis < 3 && !whole; ++axis) {
    if (!halo_.linked(axis)) continue;
    const std::vector<int> margin = delays(axis, true);
    for (std::size_t s = 0; s < stages_.size(); ++s) {
      Box &interior = interiors[s];
      if (partition.periodic(axis) || interior.begin[axis] > 0) interior.begin[axis] += margin[s];
      if (partition.periodic(axis) || interior.end[axis] < partition.size()[axis]) interior.end[axis] -= margin[s];
    }
  }
  if (!whole) run_interiors(interiors);
  if (!whole && (halo_.linked(1) || halo_.linked(2)))
    refresh_x_ghosts();  // the shells start with the first colour again
  if (whole || halo_.linked(1) || halo_.linked(2)) run_shells(interiors);
  stages_.clear();
  all_lines_stale_ = all_lines_stale_ || !stale_lines_.empty();
  stale_lines_.clear();
}

// All faces of a star go in one round. A box has fewer messages if its corners travel with the lines.
void Pipeline::exchange() {
  if (!is_star_) refresh_x_ghosts();
  halo_.fill(x_, std::exchange(all_lines_stale_, false) ? halo_.owned_lines() : stale_lines_, changed_parity_);
  stale_lines_.clear();
  changed_.reset();
}

void Pipeline::synchronise() {
  flush();
  changed_ ? exchange() : refresh_x_ghosts();
}

void Pipeline::mark_changed() {
  changed_ = LineClass{};
  changed_parity_ = kNoParity;
  all_lines_stale_ = true;
}

}  // namespace gmg
