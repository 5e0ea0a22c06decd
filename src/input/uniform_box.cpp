#include "input/uniform_box.hpp"

#include "support/reduce.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

// Along an axis, the two points at either wall and those between them are five zones. A region has a zone of each axis.
constexpr int kInterior = 2;
constexpr Box kRegions{{0, 0, 0}, {5, 5, 5}};
constexpr Point kCentre{kInterior, kInterior, kInterior};

int zone_of(const Partition &grid, int axis, int index) {
  if (grid.periodic(axis) || grid.size()[axis] == 1) return kInterior;
  return index < kInterior ? index : std::max(kInterior, index - grid.size()[axis] + kRegions.end[axis]);
}

// For each region, the extremes of the magnitudes in each slot. The central one has the row sum over the diagonal.
class Regions {
 public:
  explicit Regions(const Operator &op)
      : op_(op),
        slots_(op.shape().size()),
        extremes_(2 * kRegions.count() * slots_, std::numeric_limits<double>::lowest()) {}

  // Returns whether the point is like the others that its region has had.
  bool add(const Point &point) {
    const Partition &grid = op_.partition();
    const Point region{zone_of(grid, 0, point[0]), zone_of(grid, 1, point[1]), zone_of(grid, 2, point[2])};
    for (int slot = 0; slot < slots_; ++slot) {
      const double size = std::abs(op_.lines().value(point, slot) * (slot == 0 ? op_.lines().value(point, slots_) : 1));
      double *const own = &extremes_[place(region, slot)];
      own[0] = std::max(own[0], size);
      own[1] = std::max(own[1], -size);
    }
    return is_constant(region);
  }
  void join_ranks() { reduce(op_.partition().comm(), MPI_MAX, extremes_.data(), extremes_.size()); }

  // A region without points passes both tests.
  bool is_constant(const Point &region) const {
    for (int slot = 0; slot < slots_; ++slot)
      if (largest(region, slot) > -threshold::kUnequalSides * extremes_[place(region, slot) + 1]) return false;
    return true;
  }
  bool follows_walls(const Point &region) const {
    double walls_share = 0;
    for (int d = 0; d < 3; ++d) {
      Point face = kCentre;
      face[d] = region[d];
      walls_share = std::max(walls_share, largest(face, 0));
    }
    for (int slot = 0; slot < slots_; ++slot)
      if (largest(region, slot) > threshold::kMeetingWalls * (slot == 0 ? walls_share : largest(kCentre, slot)))
        return false;
    return true;
  }

 private:
  std::size_t place(const Point &region, int slot) const { return 2 * (kRegions.index(region) * slots_ + slot); }
  double largest(const Point &region, int slot) const { return extremes_[place(region, slot)]; }

  const Operator &op_;
  int slots_;
  std::vector<double> extremes_;  // the largest, and minus the smallest
};

}  // namespace

bool is_uniform_box(const Operator &op) {
  for (const int size : op.partition().size())
    if (size > 1 && size < kRegions.end[0]) return false;
  Regions regions(op);
  LineMemo memo;
  bool uniform = true;
  op.box().for_lines([&](int j, int k) {
    memo.restart();
    for (const int part : {op.lines().id(j, k), zone_of(op.partition(), 1, j), zone_of(op.partition(), 2, k)})
      memo.add(part);
    if (!uniform || std::exchange(memo.entry(), 0) == 0) return;
    for (int i = op.box().begin[0]; i < op.box().end[0] && uniform; ++i) uniform = regions.add({i, j, k});
  });
  regions.join_ranks();
  kRegions.for_points(
      [&](const Point &region) { uniform = uniform && regions.is_constant(region) && regions.follows_walls(region); });
  return uniform;
}

}  // namespace gmg
