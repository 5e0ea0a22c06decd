// How many consecutive rows belong to one point.
#pragma once
#include "support/aij_rows.hpp"
#include "support/hash_index.hpp"

namespace gmg {

// Sums that differ by a smaller share of a row's largest entry are equal but for noise.
constexpr double kCancelledShare = 1e-6;

// The block size, if it is set. Otherwise the counts that a sample of the rows speaks for, in ascending order.
// Collective.
std::vector<int> field_counts(const AijRows &rows);

// Up to `wanted` local rows that have several nonzeros, and as many again that couple to other ranks.
std::vector<PetscInt> sample_of_coupled_rows(const AijRows &rows, int wanted);

// Up to `wanted` of the indices below `count` for which suits(index) holds, one from each of as many equal stretches.
// The search in a stretch starts at a scrambled place, so that the sample does not fall in step with the grid's lines.
template <class Suits>
std::vector<PetscInt> spread_sample(PetscInt count, int wanted, Suits &&suits) {
  std::vector<PetscInt> sample;
  for (std::int64_t n = 0; n < wanted; ++n) {
    const std::int64_t begin = count * n / wanted;
    const std::int64_t length = count * (n + 1) / wanted - begin;
    const auto start = static_cast<std::int64_t>(mixed(mixed(1, n), 0) >> 32U);
    for (std::int64_t step = 0; step < length; ++step) {
      const auto index = static_cast<PetscInt>(begin + (start + step) % length);
      if (!suits(index)) continue;
      sample.push_back(index);
      break;
    }
  }
  return sample;
}

}  // namespace gmg
