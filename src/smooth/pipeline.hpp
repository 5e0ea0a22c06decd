// Runs several passes over a level's unknowns in one pass over memory.
#pragma once
#include <functional>
#include <optional>

#include "stencil/halo.hpp"
#include "stencil/level_operator.hpp"
#include "support/read_ahead.hpp"

namespace gmg {

// The x-lines whose j and k are `phase` modulo `period`.
struct LineClass {
  Point period{1, 1, 1};
  Point phase{};
};

// Adds the memory that work on some owned lines will touch.
using Footprint = std::function<void(const Box &lines, ReadAhead &memory)>;

// A function work(lines, ahead) that takes a step of `ahead` for each line, or a function work(j, k) of one line.
class LineWork {
 public:
  LineWork() = default;
  template <class Work, class = std::enable_if_t<!std::is_same_v<Work, LineWork>>>
  LineWork(Work work)
      : on_range_([work](const LineRange &lines, ReadAhead &ahead) {
          if constexpr (std::is_invocable_v<Work, int, int>) {
            for (int j = lines.begin; j < lines.end; j += lines.step) {
              ahead.step();
              work(j, lines.k);
            }
          } else {
            work(lines, ahead);
          }
        }) {}

  explicit operator bool() const { return static_cast<bool>(on_range_); }
  void operator()(const LineRange &lines, ReadAhead &ahead) const { on_range_(lines, ahead); }

 private:
  std::function<void(const LineRange &, ReadAhead &)> on_range_;
};

// Work on lines by work(span).
template <class Work>
LineWork on_spans(const LineLayout &layout, Work work) {
  return [&layout, work](const LineRange &lines, ReadAhead &ahead) {
    layout.for_spans(lines, [&](const Span &span) {
      ahead.step();
      work(span);
    });
  };
}

// Work on each x-line of a class. The order of the lines must not matter.
struct Stage {
  // What the work does with x, beyond reading its own line.
  enum Access : std::uint8_t { Local = 0, Writes = 1, ReadsNeighbours = 2, Relaxes = Writes | ReadsNeighbours };

  Access access;
  LineWork work;
  LineClass lines{};
  Footprint footprint{};            // beyond that of the whole pipeline
  int parity = kNoParity;           // of all points that it writes, where Halo::fill() can make use of that
  bool needs_whole_planes = false;  // the work must get all lines of a plane at once; y must have no neighbours
};

// For a pipeline whose stages touch the operator and so many fields like x.
std::size_t line_bytes_of(const LevelOperator &op, const Field &x, int fields);

// The result is that of running the stages one after another, with ghost exchanges in between. But the stages sweep the
// box together, each trailing the one before by the stencil's radius, and tile by tile. Each also keeps that much
// further away from y- and z-faces with neighbours; the shells left there are finished afterwards, stage by stage.
// Neighbours along x sweep in step, and exchange the ends of the lines that a stage has just written.
class Pipeline {
 public:
  // The stages read x through a stencil of this shape. `line_bytes` is the memory that they touch for each line; ranks
  // that share lines give the same.
  Pipeline(Field &x, const Shape &shape, std::size_t line_bytes);

  // Names what all stages touch. It is fetched while the lines before it are worked on.
  void set_footprint(Footprint footprint) { footprint_ = std::move(footprint); }

  Field &x() const { return x_; }
  // May first run the stages added so far.
  void add(Stage stage);
  // Runs the stages added so far. Collective over neighbours.
  void flush();
  // For work outside stages: flush and make x's ghosts valid; then say if x was changed.
  void synchronise();
  void mark_changed();

 private:
  bool same_class(const LineClass &a, const LineClass &b, int axis) const;
  std::vector<int> delays(int axis, bool from_ghosts) const;
  void run(const Stage &stage, const Box &lines);
  void refresh_x_ghosts();
  void plan_read_ahead(Box lines);
  void run_interiors(const std::vector<Box> &interiors);
  void run_shells(const std::vector<Box> &interiors);
  void exchange();

  Field &x_;
  Point radius_;
  std::size_t line_bytes_;
  Halo halo_;
  bool is_star_;
  bool split_in_x_;

  Footprint footprint_;
  ReadAhead read_ahead_;
  std::vector<Stage> stages_;
  std::optional<LineClass> changed_;    // the lines written since the last exchange along y and z
  int changed_parity_ = kNoParity;      // of the points written in them
  std::vector<LineRange> stale_lines_;  // whose x-ghosts are out of date
  bool all_lines_stale_ = false;
};

}  // namespace gmg
