// Diffusion between the cells of a box, given face by face, so that a feature can be as small as one cell or one face.
#pragma once
#include "support/problem.hpp"

namespace gmg::test {

struct Medium {
  explicit Medium(const Point &size) { grid.size = size; }

  // Multiplies the conductances of the faces between the cells of `body`.
  Medium &with_body(const Box &body, double factor) {
    return with_faces([=](const Point &cell, int axis) {
      return body.contains(cell) && body.contains(cell + unit_step(axis)) ? factor : 1;
    });
  }
  // Likewise those between `body` and the cells around it.
  Medium &with_shell(const Box &body, double factor) {
    return with_faces([=](const Point &cell, int axis) {
      return body.contains(cell) != body.contains(cell + unit_step(axis)) ? factor : 1;
    });
  }
  // factor(cell, axis) is for the face after that cell.
  Medium &with_faces(const std::function<double(const Point &, int)> &factor) {
    factors.push_back(factor);
    return *this;
  }

  double conductance(const Point &cell, int axis) const {
    double product = 1;
    for (const auto &factor : factors) product *= factor(cell, axis);
    return product;
  }
  bool is_pinned(const Point &cell) const { return std::count(pins.begin(), pins.end(), cell) > 0; }

  void add_row(const Point &cell, const AddEntry &add) const {
    const double scale = cell == scaled_row ? row_scale : 1;
    if (is_pinned(cell)) return add({}, 0, 0, scale);
    for (int axis = 0; axis < grid.axes(); ++axis)
      for (const Point &step : {unit_step(axis), Point{} - unit_step(axis)}) {
        const bool inside = Box{{}, grid.size}.contains(cell + step);
        const double link = scale * conductance(step[axis] > 0 ? cell : cell + step, axis);
        add({}, 0, 0, inside ? link : link * wall);
        if (keeps_columns || !is_pinned(cell + step)) add(step, 0, 0, -link);
      }
  }
  // Its right-hand side is 1, in the units of each row, and has no known solution.
  System system() const {
    System result(grid, [this](const Point &, const Point &cell, const AddEntry &add) { add_row(cell, add); });
    const Box box = Partition(result.da, PETSC_COMM_WORLD).box();
    const VecWriter b(result.b);
    box.for_points([&](const Point &cell) { b.data()[box.index(cell)] = cell == scaled_row ? row_scale : 1; });
    return result;
  }

  Grid grid;
  std::vector<std::function<double(const Point &, int)>> factors;
  double wall = 1;  // the conductance to the value 0 beyond the walls
  std::vector<Point> pins;
  bool keeps_columns = false;  // of the pins
  Point scaled_row{-1, -1, -1};
  double row_scale = 1;
};

// Puts the result of a direct solve into system.exact.
inline void solve_directly(const System &system, PetscErrorCode (*solve)(KSP, Vec, Vec) = KSPSolve) {
  const std::string options = "-ksp_type preonly -pc_type redundant -redundant_pc_factor_zeropivot 0";
  const OwnedKSP ksp = system.solver(options);
  const Options scope(options);
  check(solve(ksp, system.b, system.exact));
}

}  // namespace gmg::test
