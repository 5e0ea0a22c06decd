// Coefficients by x-line, with identical lines stored once.
#pragma once
#include <functional>
#include <map>
#include <unordered_map>
#include <vector>

#include "stencil/field.hpp"
#include "support/read_ahead.hpp"

namespace gmg {

enum class Storage : std::uint8_t {
  Adaptive,      // double while few distinct lines stay in cache; float beyond that, if the values fit
  SingleIfSafe,  // float if the values fit
  Single,
};

// Every line starts as the zero line, which has id 0. Lines with equal ids are identical.
class LineStore {
 public:
  // For a ghost that is reached by crossing a periodic boundary `wraps` times (negative: downwards), the owner's slot
  // that each slot takes its value from; -1 gives zero. An empty result keeps the slots as they are.
  using SlotMap = std::function<std::vector<int>(int axis, int wraps)>;

  LineStore(Layout layout, int slots, Storage storage);

  const Layout &layout() const { return layout_; }
  int slots() const { return slots_; }
  std::ptrdiff_t length() const { return slots_ * layout_.row(); }
  std::size_t line_bytes() const { return length() * size_of(precision_); }
  Precision precision() const { return precision_; }
  Storage storage() const { return storage_; }
  int distinct_lines() const { return static_cast<int>(lines_.size()) - 1; }
  std::size_t bytes() const { return lines_.size() * line_bytes() + ids_.size() * sizeof(int); }

  int id(int j, int k) const { return ids_[layout_.line_index(j, k)]; }
  const std::byte *line(std::ptrdiff_t index) const { return lines_[ids_[index]].data; }
  const std::byte *line(int j, int k) const { return lines_[id(j, k)].data; }
  // Lines with many users stay in cache.
  bool seldom_used(int j, int k) const { return lines_[id(j, k)].users <= 4; }
  Scalar value(const Point &point, int slot) const {
    return value_at(line(point[1], point[2]), slot * layout_.row() + layout_.at(point[0]), precision_);
  }
  void load(int j, int k, Scalar *values) const;

  void assign(int j, int k, const Scalar *values);
  void share(int j, int k, int id);
  // Announces values that float cannot hold.
  void keep_double();
  // Collective over neighbours; call it once, when all owned lines are assigned.
  void fill_ghosts(const SlotMap &slot_map = {});

 private:
  struct Stored {
    std::byte *data;
    int users;
  };

  std::byte *free_line();
  void put(const Scalar *values, std::byte *line) const;
  int intern();
  void convert(Precision precision);
  void fill_x_ghosts(const SlotMap &slot_map);
  void fill_ghost_lines(int axis, const SlotMap &slot_map);

  Layout layout_;
  int slots_;
  Storage storage_;
  Precision precision_;
  bool needs_double_ = false;
  std::vector<int> ids_;
  std::vector<Stored> lines_;
  std::unordered_multimap<std::uint64_t, int> by_hash_;
  std::vector<Buffer> chunks_;
  std::byte *next_ = nullptr;
  std::size_t lines_left_ = 0;
};

inline void add_lines(const LineStore &store, const Box &lines, ReadAhead &memory) {
  lines.for_lines([&](int j, int k) {
    if (store.seldom_used(j, k)) memory.add(store.line(j, k), static_cast<std::ptrdiff_t>(store.line_bytes()));
  });
}

// Remembers which line was computed from which input lines, so that equal inputs are worked on once.
class LineMemo {
 public:
  // Start a key, add the ids of the inputs and whatever else the result depends on, then ask for its entry.
  void restart() { key_.clear(); }
  void add(int part) { key_.push_back(part); }
  // Adds the ids of the lines of `lines`.
  void add(const LineStore &store, const Box &lines) {
    lines.for_lines([&](int j, int k) { add(store.id(j, k)); });
  }
  // The id stored for this key; -1, to be overwritten, if it is new.
  int &entry() {
    if (last_ == nullptr || last_->first != key_) last_ = &*known_.try_emplace(key_, -1).first;
    return last_->second;
  }

 private:
  std::vector<int> key_;
  std::map<std::vector<int>, int> known_;
  std::pair<const std::vector<int>, int> *last_ = nullptr;
};

// The lines within `reach` of line (j, k).
inline Box lines_around(int j, int k, const Point &reach) { return Box{{0, j, k}, {1, j + 1, k + 1}}.grown(reach); }

// Holds the lines of a moving window in a working form, which `prepare(j, k, values)` computes when they enter it.
class LineWindow {
 public:
  using Prepare = std::function<void(int j, int k, Scalar *values)>;

  // Lines at most 2 * reach apart are held together. Prepared lines may depend on the parity of j and k.
  LineWindow(const LineStore &store, int rows, const Point &reach, Prepare prepare);
  const Scalar *operator()(int j, int k);

 private:
  const LineStore &store_;
  Point span_;
  Prepare prepare_;
  std::vector<Line> lines_;
  std::vector<int> ids_;
};

}  // namespace gmg
