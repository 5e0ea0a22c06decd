// Work on lines that is done once for each distinct input.
#pragma once
#include <numeric>

#include "stencil/line_store.hpp"

namespace gmg {

// Remembers which line was computed from which input lines.
class LineMemo {
 public:
  // Start a key, add the ids of the inputs and whatever else the result depends on, then ask for its entry. All keys
  // have the same parts in the same order.
  void restart() {
    key_.clear();
    unique_ = false;
  }
  void add(int part) { key_.push_back(part); }
  // Adds the ids of the lines of `lines`. Successive keys must take each part from different lines.
  void add(const LineStore &store, const Box &lines) {
    lines.for_lines([&](int j, int k) {
      if (unique_) return;
      add(store.id(j, k));
      unique_ = store.users(j, k) == 1;
    });
  }
  // Adds an id that is the whole key, and that is the same wherever the results are.
  void add_identity(int id) {
    add(id);
    identified_ = true;
  }
  // What comes of lines that occur once is seldom like anything else.
  Likeness likeness() const { return unique_ || identified_ ? Likeness::Unlikely : Likeness::Possible; }
  // The id stored for this key; -1, to be overwritten, if it is new.
  int &entry() {
    if (unique_) return unused_ = -1;
    const auto is_key = [&](int index) {
      return std::equal(key_.begin(), key_.end(), keys_.data() + index * key_.size());
    };
    if (last_ >= 0 && is_key(last_)) return entries_[last_];
    const int fresh = static_cast<int>(entries_.size());
    last_ = index_.find_or_add(std::accumulate(key_.begin(), key_.end(), std::uint64_t{1}, mixed), fresh, is_key);
    if (last_ == fresh) {
      keys_.insert(keys_.end(), key_.begin(), key_.end());
      entries_.push_back(-1);
    }
    return entries_[last_];
  }

 private:
  std::vector<int> key_;
  bool unique_ = false;  // the key names a line that occurs once, and so cannot come again
  bool identified_ = false;
  int unused_ = -1;
  HashIndex index_;
  std::vector<int> keys_;
  std::vector<int> entries_;
  int last_ = -1;
};

using DescribeLine = std::function<void(int j, int k, LineMemo &memo)>;

// Gives all owned lines of a store their values by assign(j, k, likeness). Of lines to which `describe` gives equal
// keys, only the first is assigned, and the others share it.
inline void assign_distinct(LineStore &store, const DescribeLine &describe,
                            const std::function<void(int, int, Likeness)> &assign) {
  LineMemo memo;
  store.layout().box().for_lines([&](int j, int k) {
    memo.restart();
    describe(j, k, memo);
    int &known = memo.entry();
    if (known >= 0) return store.share(j, k, known);
    assign(j, k, memo.likeness());
    known = store.id(j, k);
  });
}

// The lines within `reach` of line (j, k).
inline Box lines_around(int j, int k, const Point &reach) { return Box{{0, j, k}, {1, j + 1, k + 1}}.grown(reach); }

// Holds what `prepare(j, k, held)` makes of the lines of a moving window, from when they enter it.
template <class Held>
class Window {
 public:
  using Prepare = std::function<void(int j, int k, Held &held)>;

  // Lines at most 2 * reach apart are held together. What is prepared may depend on the parity of j and k. Each Held is
  // constructed from `arguments`.
  template <class... Arguments>
  Window(const LineStore &store, const Point &reach, Prepare prepare, const Arguments &...arguments)
      : store_(store), prepare_(std::move(prepare)) {
    for (int d = 1; d < 3; ++d)
      while (store.layout().padded().extent(d) > 1 && span_[d] < 2 * reach[d] + 2) span_[d] *= 2;
    for (int place = 0; place < span_[1] * span_[2]; ++place) held_.emplace_back(arguments...);
    ids_.assign(held_.size(), -1);
  }

  const Held &operator()(int j, int k) {
    const int place = (k & (span_[2] - 1)) * span_[1] + (j & (span_[1] - 1));
    if (std::exchange(ids_[place], store_.id(j, k)) != store_.id(j, k)) prepare_(j, k, held_[place]);
    return held_[place];
  }

 private:
  const LineStore &store_;
  Point span_{1, 1, 1};  // powers of two
  Prepare prepare_;
  std::vector<Held> held_;
  std::vector<int> ids_;
};

// A window of lines with `rows` rows of scalars.
class LineWindow {
 public:
  LineWindow(const LineStore &store, int rows, const Point &reach,
             const std::function<void(int j, int k, Scalar *values)> &prepare)
      : window_(
            store, reach, [prepare](int j, int k, LineBuffer &line) { prepare(j, k, line.scalars()); }, store.layout(),
            rows) {}
  const Scalar *operator()(int j, int k) { return window_(j, k).scalars(); }

 private:
  Window<LineBuffer> window_;
};

}  // namespace gmg
