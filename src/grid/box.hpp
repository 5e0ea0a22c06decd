// Index boxes. Every grid has three axes; an absent axis has one point.
#pragma once
#include <algorithm>
#include <array>
#include <cstddef>
#include <string>

namespace gmg {

using Point = std::array<int, 3>;
using Axes = std::array<bool, 3>;

constexpr int modulo(int a, int b) { return ((a % b) + b) % b; }
constexpr int floor_div(int a, int b) { return (a - modulo(a, b)) / b; }
constexpr int ceil_div(int a, int b) { return -floor_div(-a, b); }

// In place of a parity, (i + j + k) mod 2, where no points are singled out.
constexpr int kNoParity = -1;

// Stands for the parity of the two indices across an axis, which is the same along each line of that axis.
constexpr int parity_across(int axis, int parity) { return 2 * (axis + 1) + parity; }

constexpr bool has_parity(int i, int j, int k, int parity) {
  const int along = parity / 2 == 1 ? i : parity / 2 == 2 ? j : parity / 2 == 3 ? k : 0;
  return ((i + j + k - along) & 1) == parity % 2;
}

// Sets of axes as the bits of a number.
constexpr Axes axes_in(int set) { return {(set & 1) != 0, (set & 2) != 0, (set & 4) != 0}; }
constexpr int set_of(const Axes &axes) { return (axes[0] ? 1 : 0) + (axes[1] ? 2 : 0) + (axes[2] ? 4 : 0); }

constexpr int count_of(const Axes &axes) { return (axes[0] ? 1 : 0) + (axes[1] ? 1 : 0) + (axes[2] ? 1 : 0); }
constexpr Axes both(const Axes &a, const Axes &b) { return axes_in(set_of(a) & set_of(b)); }
inline std::string axis_names(const Axes &axes) {
  return std::string(axes[0] ? "x" : "") + (axes[1] ? "y" : "") + (axes[2] ? "z" : "");
}

// The step of one point along an axis.
inline Point unit_step(int axis) { return {axis == 0 ? 1 : 0, axis == 1 ? 1 : 0, axis == 2 ? 1 : 0}; }

// The axis of a step along one.
inline int axis_of(const Point &step) { return step[0] != 0 ? 0 : step[1] != 0 ? 1 : 2; }

// "17 x 9", for a grid of this dimension.
inline std::string size_name(const Point &size, int dimension) {
  std::string name = std::to_string(size[0]);
  for (int d = 1; d < dimension; ++d) name += " x " + std::to_string(size[d]);
  return name;
}

// The points begin <= p < end.
struct Box {
  Point begin{};
  Point end{};

  int extent(int axis) const { return std::max(0, end[axis] - begin[axis]); }
  std::ptrdiff_t count() const { return std::ptrdiff_t{extent(0)} * extent(1) * extent(2); }
  bool contains(const Point &p) const {
    return p[0] >= begin[0] && p[0] < end[0] && p[1] >= begin[1] && p[1] < end[1] && p[2] >= begin[2] && p[2] < end[2];
  }
  // Position in the box's natural order, x fastest.
  std::ptrdiff_t index(const Point &p) const {
    return (std::ptrdiff_t{p[2] - begin[2]} * extent(1) + (p[1] - begin[1])) * extent(0) + (p[0] - begin[0]);
  }
  Box grown(const Point &by) const {
    return {{begin[0] - by[0], begin[1] - by[1], begin[2] - by[2]}, {end[0] + by[0], end[1] + by[1], end[2] + by[2]}};
  }
  Box intersect(const Box &other) const {
    Box both;
    for (int d = 0; d < 3; ++d) {
      both.begin[d] = std::max(begin[d], other.begin[d]);
      both.end[d] = std::min(end[d], other.end[d]);
    }
    return both;
  }
  // Calls visit(j, k) for each x-line.
  template <class Visit>
  void for_lines(Visit &&visit) const {
    for (int k = begin[2]; k < end[2]; ++k)
      for (int j = begin[1]; j < end[1]; ++j) visit(j, k);
  }
  template <class Visit>
  void for_points(Visit &&visit) const {
    for_lines([&](int j, int k) {
      for (int i = begin[0]; i < end[0]; ++i) visit(Point{i, j, k});
    });
  }
};

inline Point operator+(const Point &a, const Point &b) { return {a[0] + b[0], a[1] + b[1], a[2] + b[2]}; }
inline Point operator-(const Point &a, const Point &b) { return {a[0] - b[0], a[1] - b[1], a[2] - b[2]}; }
inline Point operator*(const Point &a, const Point &b) { return {a[0] * b[0], a[1] * b[1], a[2] * b[2]}; }

}  // namespace gmg
