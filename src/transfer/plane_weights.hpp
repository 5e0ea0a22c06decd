// One step of a coarsening by planes: some planes across one axis are dropped, and interpolated from their neighbours.
#pragma once
#include "stencil/line_store.hpp"

namespace gmg {

// Which planes across an axis the coarse grid keeps. No two neighbours are both dropped. Indices may lie beyond the
// grid: they wrap around a periodic axis, and a plane beyond a wall counts as dropped.
class KeptPlanes {
 public:
  // `indices` ascend.
  KeptPlanes(const Partition &fine, int axis, std::vector<int> indices)
      : axis_(axis),
        periodic_(fine.periodic(axis)),
        indices_(std::move(indices)),
        before_(fine.size()[axis] + 1),
        image_(fine.keeping(axis, indices_)) {
    for (const int index : indices_) before_[index + 1] = 1;
    for (int index = 0; index < size(); ++index) before_[index + 1] += before_[index];
  }

  int axis() const { return axis_; }
  // The coarse grid, with each point on the rank that owns its fine point.
  const Partition &image() const { return image_; }
  bool contains(int fine) const { return coarse_index(fine + 1) > coarse_index(fine); }
  // Of a kept plane; a dropped one lies between this coarse plane and the one before.
  int coarse_index(int fine) const {
    if (fine >= 0 && fine <= size()) return before_[fine];
    if (!periodic_) return fine < 0 ? 0 : before_.back();
    return floor_div(fine, size()) * before_.back() + before_[modulo(fine, size())];
  }
  int fine_index(int coarse) const { return indices_[coarse]; }

 private:
  int size() const { return static_cast<int>(before_.size()) - 1; }

  int axis_;
  bool periodic_;
  std::vector<int> indices_;
  std::vector<int> before_;  // the count of kept planes before each index
  Partition image_;
};

// The weights of each fine point, ghosts included, on the coarse planes below and above it. They are zero at a kept
// point, which takes its own coarse value.
struct PlaneWeights {
  enum Slot : std::uint8_t { kLower, kUpper, kSlots };

  KeptPlanes kept;
  LineStore lines;
};

// The interpolation from a level to the one above is the product of `free` and of the steps, in this order.
struct PlaneInterpolation {
  LineStore free;  // 0 at the fixed fine points, and 1 at the others; only on the owned planes that are kept across z
  // Across z, y and x, so that the one step that mixes the points of a line has the fewest lines. Each step's fine grid
  // is the image of the one before.
  std::vector<PlaneWeights> steps;
};

// Where the kept points first <= i < end along x lie in a row of the fine and of the coarse layout.
class Positions {
 public:
  Positions() = default;
  Positions(const KeptPlanes &kept, const LineLayout &fine, const LineLayout &coarse, int first, int end) {
    for (int i = first; i < end; ++i) {
      (kept.contains(i) ? has_kept_ : has_dropped_)[i & 1] = true;
      if (kept.contains(i))
        pairs_.push_back({static_cast<int>(fine.at(i)), static_cast<int>(coarse.at(kept.coarse_index(i)))});
    }
  }

  // Among the points of the parity of i.
  bool has_kept(int i) const { return has_kept_[i & 1]; }
  bool has_dropped(int i) const { return has_dropped_[i & 1]; }
  void pick(const std::byte *fine, std::byte *coarse, Precision precision) const { copy<0>(fine, coarse, precision); }
  void spread(const std::byte *coarse, std::byte *fine, Precision precision) const { copy<1>(coarse, fine, precision); }

 private:
  template <int kFrom>
  void copy(const std::byte *source, std::byte *target, Precision precision) const {
    with_type(precision, [&](auto zero) {
      using T = decltype(zero);
      for (const std::array<int, 2> &pair : pairs_)
        reinterpret_cast<T *>(target)[pair[1 - kFrom]] = reinterpret_cast<const T *>(source)[pair[kFrom]];
    });
  }

  std::vector<std::array<int, 2>> pairs_;
  std::array<bool, 2> has_kept_{};
  std::array<bool, 2> has_dropped_{};
};

}  // namespace gmg
