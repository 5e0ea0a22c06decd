#include "nonlinear/colouring.hpp"

namespace gmg::fas {
namespace {

// Counts 0, 1, ... in runs of reach + 1. A period that is no multiple of that ends in longer runs.
std::vector<int> shades_of_axis(int size, bool periodic, int reach) {
  std::vector<int> shades;
  for (int left = size; left > 0;) {
    const int length = periodic ? left / std::max(1, left / (reach + 1)) : std::min(left, reach + 1);
    for (int shade = 0; shade < length; ++shade) shades.push_back(shade);
    left -= length;
  }
  return shades;
}

}  // namespace

Colouring::Colouring(const Partition &grid, int reach, bool diagonals) : box_(grid.box()), diagonals_(diagonals) {
  for (int d = 0; d < 3; ++d) {
    shade_[d] = shades_of_axis(grid.size()[d], grid.periodic(d), reach);
    shades_[d] = 1 + *std::max_element(shade_[d].begin(), shade_[d].end());
    count_ = diagonals ? count_ * shades_[d] : std::max(count_, shades_[d]);
  }
  owned_x_.resize(shades_[0]);
  for (int i = box_.begin[0]; i < box_.end[0]; ++i) owned_x_[shade_[0][i]].push_back(i - box_.begin[0]);
}

int Colouring::colour_of(const Point &point) const {
  return combine(shade_[0][point[0]], shade_[1][point[1]], shade_[2][point[2]]);
}

}  // namespace gmg::fas
