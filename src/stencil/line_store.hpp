// Coefficients by x-line, with identical lines stored once.
#pragma once
#include <functional>

#include <vector>

#include "stencil/field.hpp"
#include "support/hash_index.hpp"
#include "support/read_ahead.hpp"

namespace gmg {

enum class Storage : std::uint8_t {
  Adaptive,      // double while few distinct lines stay in cache; float beyond that, if the values fit
  SingleIfSafe,  // float if the values fit
  Single,
};

// How far ahead a pass over lines fetches its input.
constexpr int kLinesAhead = 3;

// Whether a new line may be like an earlier one. The search for that costs about as much as writing the line.
enum class Likeness : std::uint8_t { Possible, Unlikely };

// Every line starts as the zero line, which has id 0. Lines with equal ids are identical.
class LineStore {
 public:
  // For a ghost that is reached by crossing a periodic boundary `wraps` times (negative: downwards), the owner's slot
  // that each slot takes its value from; -1 gives zero. An empty result keeps the slots as they are.
  using SlotMap = std::function<std::vector<int>(int axis, int wraps)>;

  LineStore(LineLayout layout, int slots, Storage storage);

  const LineLayout &layout() const { return layout_; }
  int slots() const { return slots_; }
  std::ptrdiff_t length() const { return slots_ * layout_.row(); }
  std::size_t line_bytes() const { return length() * size_of(precision_); }
  Precision precision() const { return precision_; }
  Storage storage() const { return storage_; }
  int distinct_lines() const { return static_cast<int>(lines_.size()) - 1; }
  std::size_t bytes() const { return lines_.size() * line_bytes() + ids_.size() * (sizeof(int) + sizeof(void *)); }

  int id(std::ptrdiff_t index) const { return ids_[index]; }
  int id(int j, int k) const { return ids_[layout_.line_index(j, k)]; }
  // Of all lines, by LineLayout::line_index.
  const std::byte *const *addresses() const { return addresses_.data(); }
  const std::byte *line(std::ptrdiff_t index) const { return addresses_[index]; }
  const std::byte *line(int j, int k) const { return line(layout_.line_index(j, k)); }
  const std::byte *line_with_id(int id) const { return lines_[id].data; }
  int users(int j, int k) const { return lines_[id(j, k)].users; }
  bool fits_cache() const;
  // Lines with many users stay in cache. Where most lines are distinct, it does not pay to look.
  bool seldom_used(int j, int k) const { return 4 * lines_.size() > 3 * ids_.size() || users(j, k) <= 4; }
  // Adds the slots first <= slot < last of those of some lines that exist and may be out of the cache.
  void add_footprint(const Box &lines, int first, int last, ReadAhead &memory) const;
  void add_footprint(const Box &lines, ReadAhead &memory) const { add_footprint(lines, 0, slots_, memory); }
  // Starts to fetch the slots first <= slot < last of a line, if it exists and the store is too large for the cache.
  void fetch(int j, int k, int first, int last) const;
  // Adds the place of the next distinct line.
  void add_free_line(ReadAhead &memory) const {
    if (lines_left_ > 0) memory.add(next_, static_cast<std::ptrdiff_t>(line_bytes()));
  }
  Scalar value(const Point &point, int slot) const {
    return value_at(line(point[1], point[2]), slot * layout_.row() + layout_.at(point[0]), precision_);
  }
  // A slot's values at `first` and at the later points of its run. T is the type of precision().
  template <class T>
  const T *run(const Point &first, int slot) const {
    return reinterpret_cast<const T *>(line(first[1], first[2])) + slot * layout_.row() + layout_.at(first[0]);
  }
  void load(int j, int k, Scalar *values) const;

  void assign(int j, int k, const Scalar *values, Likeness likeness = Likeness::Possible);
  // Assigns what write(line) makes of a line of zeros in precision().
  template <class Write>
  void assign_in_place(int j, int k, Likeness likeness, Write &&write) {
    write(std::fill_n(free_line(), line_bytes(), std::byte{}) - line_bytes());
    share(j, k, intern(likeness));
  }
  void share(int j, int k, int id);
  // Announces values that float cannot hold.
  void keep_double();
  // Turns to float for good. The values must fit.
  void keep_single();
  // Collective over neighbours; call it once, when all owned lines are assigned.
  void fill_ghosts(const SlotMap &slot_map = {});

 private:
  struct Stored {
    std::byte *data;
    int users;
    Likeness likeness;
  };

  bool may_narrow() const { return precision_ == Precision::Double && !needs_double_; }
  std::byte *free_line();
  void put(const Scalar *values, std::byte *line) const;
  int find_or_enter(const std::byte *line, int fresh);
  int intern(Likeness likeness = Likeness::Possible);
  void convert(Precision precision);
  void fill_x_ghosts(const SlotMap &slot_map);
  void fill_ghost_lines(int axis, const SlotMap &slot_map);

  LineLayout layout_;
  int slots_;
  Storage storage_;
  Precision precision_;
  bool needs_double_ = false;
  std::vector<int> ids_;
  std::vector<const std::byte *> addresses_;
  std::vector<Stored> lines_;
  HashIndex by_sample_;
  HashIndex by_hash_;
  std::vector<Buffer> chunks_;
  std::byte *next_ = nullptr;
  std::size_t lines_left_ = 0;
};

}  // namespace gmg
