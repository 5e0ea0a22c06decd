// Lagrange elements of degree 1 or 2 for -div grad u on a box, whose matrices are products of those along the axes.
#pragma once
#include "support/problem.hpp"

namespace gmg::test {

struct Elements {
  int degree = 1;
  Position stretching{};  // as in Problem
  bool keep_fixed_columns = false;

  Grid grid(const Point &cells) const {
    Grid result;
    for (int d = 0; d < 3; ++d) result.size[d] = degree * cells[d] + 1;
    result.box_stencil = true;
    result.width = degree;
    return result;
  }

  // The entry of the stiffness or the mass matrix of an axis of `nodes`, between two of them.
  double entry(bool stiffness, int axis, int nodes, int a, int b) const {
    using Table = std::array<std::array<double, 3>, 3>;
    constexpr std::array<Table, 2> kStiffness{{{{{3, -3}, {-3, 3}}}, {{{7, -8, 1}, {-8, 16, -8}, {1, -8, 7}}}}};
    constexpr std::array<Table, 2> kMass{{{{{10, 5}, {5, 10}}}, {{{4, 2, -1}, {2, 16, 2}, {-1, 2, 4}}}}};
    if (nodes == 1) return stiffness ? 0 : 1;
    const int cells = (nodes - 1) / degree;
    const auto edge = [&](int cell) {
      const double t = 2.0 * cell / cells - 1;
      return stretching[axis] > 0 ? std::tanh(stretching[axis] * t) / std::tanh(stretching[axis]) : t;
    };
    double sum = 0;
    for (int cell = std::max(a / degree - 1, 0); cell <= std::min(a / degree, cells - 1); ++cell) {
      const auto [i, j] = std::pair(a - degree * cell, b - degree * cell);
      const double width = edge(cell + 1) - edge(cell);
      if (std::min(i, j) < 0 || std::max(i, j) > degree) continue;
      sum += stiffness ? kStiffness[degree - 1][i][j] / (3 * width) : kMass[degree - 1][i][j] * width / 30;
    }
    return sum;
  }

  // The wall x = 0 is held.
  Equations equations() const {
    return [*this](const Point &size, const Point &point, const AddEntry &add) {
      if (point[0] == 0) return add({}, 0, 0, 1);
      const Box near = Box{point, point + Point{1, 1, 1}}.grown({degree, degree, degree});
      near.intersect({{keep_fixed_columns ? 0 : 1, 0, 0}, size}).for_points([&](const Point &other) {
        double sum = 0;
        for (int along = 0; along < 3; ++along) {
          double product = 1;
          for (int d = 0; d < 3; ++d) product *= entry(d == along, d, size[d], point[d], other[d]);
          sum += product;
        }
        if (sum != 0) add(other - point, 0, 0, sum);
      });
    };
  }
};

}  // namespace gmg::test
