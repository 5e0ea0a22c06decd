#include "smooth/pipeline.hpp"

namespace gmg {
namespace {

// A window of lines fits the second-level cache; one of planes, which are fetched ahead, a share of the third.
constexpr std::size_t kLineWindowBytes = std::size_t{384} << 10;
constexpr std::size_t kPlaneWindowBytes = std::size_t{2} << 20;

bool conflict(const Stage &a, const Stage &b) {
  const auto feeds = [](const Stage &writer, const Stage &reader) {
    return (writer.access & Stage::Writes) != 0 && (reader.access & Stage::ReadsNeighbours) != 0;
  };
  return feeds(a, b) || feeds(b, a);
}

}  // namespace

Pipeline::Pipeline(Field &x, const Point &radius, std::size_t line_bytes)
    : x_(x),
      radius_(radius),
      line_bytes_(std::max<std::size_t>(line_bytes, 1)),
      halo_(x.layout().partition(), radius),
      split_in_x_(halo_.linked(0) && x.layout().partition().parts(0) > 1),
      wraps_in_x_(halo_.linked(0) && !split_in_x_) {}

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

inline void Pipeline::run(const Stage &stage, int k, int begin_j, int end_j) {
  const LineClass &lines = stage.lines;
  if (begin_j >= end_j || (lines.period[2] > 1 && k % lines.period[2] != lines.phase[2])) return;
  const int step = lines.period[1];
  const LineRange range{step == 1 ? begin_j : begin_j + modulo(lines.phase[1] - begin_j, step), end_j, step, k};
  stage.work(range, read_ahead_);
  if (wraps_in_x_ && (stage.access & Stage::Writes) != 0)
    for (int j = range.begin; j < end_j; j += step) halo_.wrap_line(x_, j, k);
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
  const int planes = box.extent(2) > 1 ? behind_z.back() + 2 : 1;
  const std::size_t window = (planes > 1 ? kPlaneWindowBytes : kLineWindowBytes) / line_bytes_ / planes;
  const int tile = std::max(planes > 1 ? 8 : 2, static_cast<int>(window) - behind_y.back());
  // Stages that skip planes may all skip the same steps, so the fetches are spread over a whole period.
  int period = 1;
  for (const Stage &stage : stages_) period = std::max(period, stage.lines.period[2]);

  const bool reads_ahead = planes > 1 && line_bytes_ * x_.layout().lines() > kPlaneWindowBytes;
  for (int front_j = box.begin[1]; front_j < box.end[1] + behind_y.back(); front_j += tile)
    for (int front_k = box.begin[2]; front_k < box.end[2] + behind_z.back(); ++front_k) {
      if (reads_ahead && (front_k - box.begin[2]) % period == 0)
        plan_read_ahead({{box.begin[0], front_j - behind_y.back(), front_k + period},
                         {box.end[0], front_j + tile, front_k + 2 * period}});

      for (std::size_t s = 0; s < stages_.size(); ++s) {
        const Box &interior = interiors[s];
        const int j = front_j - behind_y[s];
        const int k = front_k - behind_z[s];
        if (k >= interior.begin[2] && k < interior.end[2])
          run(stages_[s], k, std::max(j, interior.begin[1]), std::min(j + tile, interior.end[1]));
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
  const auto alike = [&](const LineClass &a, const LineClass &b) {
    return !split_in_x_ && apart(a, b, 1) && apart(a, b, 2);
  };
  for (std::size_t s = 0; s < stages_.size(); ++s) {
    const Stage &stage = stages_[s];
    const Box &interior = interiors[s];
    if ((stage.access & Stage::ReadsNeighbours) != 0 && changed_ && !alike(*changed_, stage.lines)) exchange();
    for (int k = box.begin[2]; k < box.end[2]; ++k) {
      const bool whole = k < interior.begin[2] || k >= interior.end[2] || interior.extent(1) == 0;
      run(stage, k, box.begin[1], whole ? box.end[1] : interior.begin[1]);
      if (!whole) run(stage, k, interior.end[1], box.end[1]);
    }
    if ((stage.access & Stage::Writes) != 0)
      changed_ = !changed_ || alike(*changed_, stage.lines) ? stage.lines : LineClass{};
  }
}

void Pipeline::flush() {
  const Partition &partition = x_.layout().partition();
  if (stages_.empty() || !partition.active()) return stages_.clear();
  if (x_ghosts_stale_) exchange();
  std::vector<Box> interiors(stages_.size(), split_in_x_ ? Box{} : partition.box());
  for (int axis = 1; axis < 3 && !split_in_x_; ++axis) {
    if (!halo_.linked(axis)) continue;
    const std::vector<int> margin = delays(axis, true);
    for (std::size_t s = 0; s < stages_.size(); ++s) {
      Box &interior = interiors[s];
      if (partition.periodic(axis) || interior.begin[axis] > 0) interior.begin[axis] += margin[s];
      if (partition.periodic(axis) || interior.end[axis] < partition.size()[axis]) interior.end[axis] -= margin[s];
    }
  }
  if (!split_in_x_) run_interiors(interiors);
  if (split_in_x_ || halo_.linked(1) || halo_.linked(2)) run_shells(interiors);
  stages_.clear();
}

void Pipeline::exchange() {
  halo_.fill(x_, split_in_x_ || x_ghosts_stale_ ? 0 : 1);
  changed_.reset();
  x_ghosts_stale_ = false;
}

void Pipeline::synchronise() {
  flush();
  if (changed_) exchange();
}

void Pipeline::mark_changed() {
  changed_ = LineClass{};
  x_ghosts_stale_ = wraps_in_x_;
}

}  // namespace gmg
