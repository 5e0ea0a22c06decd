// Which rows a sweep goes through side by side.
#pragma once
#include "aggregation/sparse_operator.hpp"

namespace gmg {

// A sweep takes *windows* of consecutive rows in turn, and gives each of its lanes an equal stretch of the window.
enum class Windows {
  // The whole level is one window. Each lane then has its own *front*: the rows that it has passed and will come back
  // to.
  One,
  // Each window is about as long as a plane of a grid, so the lanes share one front.
  Planes
};

struct SweepWindows {
  static constexpr int kLanes = 4;

  int length;  // of each but the last, which takes the rest too; positive unless the level is empty
  int reach;   // how many rows a sweep mostly passes between a row's earliest neighbour and the row
};

// All levels make the same choice, so that a sweep meets the coarser level's unknowns in the order of their storage.
// Each rank chooses for itself.
Windows choose_windows(const SparseOperator &finest, bool is_network);
SweepWindows measure_windows(const SparseOperator &op, Windows windows);

}  // namespace gmg
