// Everything that passes between a level and the next coarser one.
#pragma once
#include "nonlinear/grid_transfer.hpp"
#include "nonlinear/level.hpp"

namespace gmg::fas {

class Link {
 public:
  Link(Level &fine, Level &coarse, const AxisMaps &maps, const Settings &settings);

  void restrict_coordinates();
  // Runs the program's restriction hooks.
  void restrict_data();
  void restrict_solution();
  // Fits the restriction of residuals to the rows of both levels, which must have been surveyed and share a solution.
  // `above` is the link to the next finer level, if there is one.
  void calibrate(const Link *above);
  // How much larger the program makes a free row of a field on the coarse grid.
  PetscReal row_scale(int field) const { return row_scales_[field]; }

  // Poses the coarse problem of FAS: F_H(u_H) = F_H(restricted u) + R (b - F_h(u)). `smoothed` says that a sweep has
  // just solved the fixed rows.
  void pose_correction(bool smoothed);
  // P (u_H - restricted u), in the fine scratch vector.
  Vec correction();
  // For full multigrid: poses F_H(u_H) = R b, and later starts the fine level from its solution.
  void pose_original();
  void interpolate_solution();
  // Restricts the solution. Returns F_H(restricted u) - R F_h(u) on the free rows, in the coarse scratch vector.
  Vec tau();

 private:
  GridPair grids() const { return {fine_.problem.grid(), coarse_.problem.grid(), maps_, fine_.problem.traits().dof}; }
  double mean_spacing() const;
  int measure_exponent(int field);
  void fit_fixed_rows();
  // Changes `rows` for a while, and spoils the fine scratch vector.
  void restrict_rows(Vec rows, Vec coarse_rows, bool with_fixed);
  Vec restrict_fixed_values(const std::vector<PetscScalar> &values);

  Level &fine_;
  Level &coarse_;
  AxisMaps maps_;
  VectorMap corrections_up_;
  VectorMap solutions_up_;
  VectorMap residuals_down_;
  VectorMap solutions_down_;
  VectorMap averages_down_;
  OwnedVec restricted_;                    // the fine solution on the coarse grid
  std::vector<int> exponents_;             // a field's free rows are scaled by this power of the spacing
  std::vector<PetscReal> row_scales_;      // which makes this factor from one grid to the other
  std::vector<PetscScalar> fixed_scales_;  // for each fixed coarse row
  OwnedVec fixed_work_;                    // null if there are no fixed rows
  bool fixed_rows_solved_ = false;
};

}  // namespace gmg::fas
