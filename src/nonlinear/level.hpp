// One grid of the hierarchy.
#pragma once
#include "nonlinear/probes.hpp"

namespace gmg::fas {

struct Level {
  Level(Program &program, DM da, SNESGMGJacobian source) : problem(program, da), smoother(problem, source) {}
  Level(const Level &) = delete;
  Level &operator=(const Level &) = delete;

  Problem problem;
  PointSmoother smoother;
  std::vector<MarkedRow> wall_weights;  // see Couplings::wall_weights()
};

}  // namespace gmg::fas
