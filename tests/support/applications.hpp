// Operators of application codes on which the first choice of a method may be the wrong one.
#pragma once
#include <cmath>

#include "support/problem.hpp"

namespace gmg::test {

inline Grid box_grid(const Point &size, int dof = 1) {
  Grid grid;
  grid.size = size;
  grid.dof = dof;
  grid.box_stencil = true;
  return grid;
}

// Heat conduction along closed field lines, which is `across` times weaker across them. The lines are ellipses; the
// elements are bilinear, with the gradient taken at their 2 x 2 Gauss points. Beyond the walls the temperature is 0.
inline Equations field_aligned(double across) {
  return [across](const Point &size, const Point &point, const AddEntry &add) {
    const Box corners{{0, 0, 0}, {2, 2, 1}};
    corners.for_points([&](const Point &own) {
      const Point origin = point - own;
      const double x = (origin[0] + 0.5) / size[0] - 0.47;
      const double y = 1.3 * ((origin[1] + 0.5) / size[1] - 0.52);
      const std::array<double, 2> along{-1.3 * y / std::hypot(x, 1.3 * y), x / std::hypot(x, 1.3 * y)};
      corners.for_points([&](const Point &gauss) {
        const auto gradient = [&](const Point &corner) {
          const auto hat = [&](int d) { return 0.5 + (corner[d] == gauss[d] ? 0.5 : -0.5) / std::sqrt(3.0); };
          return std::array{(2 * corner[0] - 1) * hat(1), (2 * corner[1] - 1) * hat(0)};
        };
        corners.for_points([&](const Point &other) {
          const auto u = gradient(own);
          const auto v = gradient(other);
          const double parallel = (u[0] * along[0] + u[1] * along[1]) * (v[0] * along[0] + v[1] * along[1]);
          add(other - own, 0, 0, parallel + across * (u[0] * v[0] + u[1] * v[1]));
        });
      });
    });
  };
}

// An implicit step for the price of an option on an asset s whose variance v is random, on a uniform grid. Diffusion
// vanishes at v = 0, where the drift passes the Peclet limit, and the two motions are correlated.
inline Equations stochastic_volatility() {
  return [](const Point &size, const Point &point, const AddEntry &add) {
    const double step = 0.2;
    const double s = point[0];  // in spacings
    const double spacing = 1.0 / size[1];
    const double v = point[1] * spacing;
    add({}, 0, 0, 1);
    if (point[0] == 0 || point[0] + 1 == size[0] || point[1] + 1 == size[1]) return;
    const auto link = [&](const Point &offset, double rate) {
      add({}, 0, 0, step * rate);
      add(offset, 0, 0, -step * rate);
    };
    const double reversion = 2 * (0.05 - v) / spacing;
    for (const int side : {-1, 1}) {
      link({side, 0, 0}, v * s * s / 2 + side * 0.04 * s / 2);
      if (point[1] == 0) continue;
      link({0, side, 0}, 0.18 * v / (spacing * spacing) + side * reversion / 2);
      for (const int other : {-1, 1}) link({other, side, 0}, -0.36 * v * s / spacing * side * other / 4);
    }
    if (point[1] == 0) link({0, 1, 0}, reversion);
  };
}

// An implicit step of two fields that are carried along x, of which the first feeds the second.
inline Equations transport() {
  return [](const Point &, const Point &, const AddEntry &add) {
    for (int a = 0; a < 2; ++a) {
      add({}, a, a, 50.0 + a + 1e-2);
      add({-1, 0, 0}, a, a, -50.0 - a);
    }
    add({}, 1, 0, 30);
    add({-1, 0, 0}, 1, 0, -30);
  };
}

// Two rolls that turn inside the box, whose mesh is crowded at all walls.
inline Problem closed_flow(const Point &size, double speed, double stretching) {
  Problem problem(size);
  problem.stretching = {stretching, stretching, stretching};
  problem.velocity = [=](const Position &at) {
    const auto roll = [&](int along, int across) { return std::sin(M_PI * at[along]) * std::cos(M_PI * at[across]); };
    return Position{speed * roll(0, 2), speed * roll(1, 2) / 2, -speed * (roll(2, 0) + roll(2, 1) / 2)};
  };
  return problem;
}

// The Hessian of the area of a surface u, from linear elements on both cuts of each cell into triangles. The surface
// is steep only beside the kinks of its boundary.
inline System minimal_surface(int points) {
  Grid grid;
  grid.size = {points, points, 1};
  grid.box_stencil = true;
  const double h = 1.0 / (points - 1);
  const auto height = [=](const Point &p) { return std::abs(p[0] * h - 0.5) * std::exp(-std::sqrt(p[1] * h) / 0.1); };
  const auto on_wall = [=](const Point &p) { return std::min(p[0], p[1]) == 0 || std::max(p[0], p[1]) == points - 1; };
  return {
      grid, [=](const Point &, const Point &point, const AddEntry &add) {
        if (on_wall(point)) return add({}, 0, 0, 1);
        Box{{-1, -1, 0}, {2, 2, 1}}.for_points([&](const Point &corner) {
          for (const Point &legs : {Point{1, 1, 0}, {1, -1, 0}, {-1, 1, 0}, {-1, -1, 0}}) {
            const std::array<Point, 3> nodes{corner, corner + Point{legs[0], 0, 0}, corner + Point{0, legs[1], 0}};
            const auto own = std::find(nodes.begin(), nodes.end(), Point{}) - nodes.begin();
            if (own == 3) continue;
            const std::array<std::array<double, 2>, 3> gradients{{{-1, -1}, {1, 0}, {0, 1}}};
            const std::array<double, 2> slope{(height(point + nodes[1]) - height(point + corner)) / h,
                                              (height(point + nodes[2]) - height(point + corner)) / h};
            const auto dot = [](const auto &a, const auto &b) { return a[0] * b[0] + a[1] * b[1]; };
            const double area = 1 + dot(slope, slope);
            for (int n = 0; n < 3; ++n)
              if (!on_wall(point + nodes[n]))
                add(nodes[n], 0, 0,
                    (dot(gradients[own], gradients[n]) - dot(gradients[own], slope) * dot(gradients[n], slope) / area) /
                        std::sqrt(area));
          }
        });
      }};
}

}  // namespace gmg::test
