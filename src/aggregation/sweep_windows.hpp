// Which rows a sweep goes through side by side.
#pragma once
#include "aggregation/sparse_operator.hpp"

namespace gmg {

// A sweep takes *windows* of consecutive rows in turn, and gives each of its lanes an equal stretch of the window.
enum class Windows {
  // The lanes lie far apart. Each has a front of its own, of the rows that it will come back to.
  One,
  // Each is about as long as a plane of a grid, so the lanes share one front.
  Planes
};

struct SweepWindows {
  static constexpr int kLanes = 4;

  int length;  // of each but the last, which takes the rest too
  int front;   // how many rows a sweep mostly passes between a row and its farthest neighbour
};

// All levels make the same choice, so that a sweep meets the coarser level's unknowns in the order of their storage.
// Each rank chooses for itself.
Windows choose_windows(const SparseOperator &finest);
SweepWindows measure_windows(const SparseOperator &op, Windows windows);

}  // namespace gmg
