#include "embedding/fields.hpp"

#include <algorithm>
#include <array>

#include "support/reduce.hpp"

namespace gmg {
namespace {

// More fields than this need the matrix's block size.
constexpr int kMostGuessedFields = 64;
constexpr int kSampledRows = 48;

// The blocks of `size` columns in which a local row has entries.
std::vector<PetscInt> blocks_in(const AijRows &rows, PetscInt row, int size) {
  std::vector<PetscInt> blocks;
  rows.for_entries(row, [&](PetscInt column, PetscScalar /*value*/) { blocks.push_back(column / size); });
  std::sort(blocks.begin(), blocks.end());
  blocks.erase(std::unique(blocks.begin(), blocks.end()), blocks.end());
  return blocks;
}

// Whether the next block of rows is this one's neighbour, and repeats it one step further on.
bool steps_to_next_point(const AijRows &rows, PetscInt first, int size) {
  bool coupled = false;
  for (PetscInt row = first; row < first + size; ++row) {
    std::vector<PetscInt> columns = blocks_in(rows, row, 1);
    for (PetscInt &column : columns) {
      coupled = coupled || column / size == (rows.first() + first) / size + 1;
      column += size;
    }
    if (columns != blocks_in(rows, row + size, 1)) return false;
  }
  return coupled;
}

// The rows of a whole line have the same neighbouring lines too, but each couples to just a few of the others.
bool share_neighbours(const AijRows &rows, PetscInt first, int size) {
  const std::vector<PetscInt> blocks = blocks_in(rows, first, size);
  for (PetscInt row = first; row < first + size; ++row) {
    int inside = 0;
    rows.for_entries(row, [&](PetscInt column, PetscScalar /*value*/) {
      inside += column / size == (rows.first() + first) / size ? 1 : 0;
    });
    if ((inside > 1 && 2 * inside <= size) || blocks_in(rows, row, size) != blocks) return false;
  }
  return true;
}

// In an ordered numbering, a point is the shortest step that repeats the pattern. In any other, it is the longest block
// whose rows have the same neighbours.
int guess_fields(const AijRows &rows, const std::vector<PetscInt> &sample) {
  int fields = 1;
  for (int size = 1; size <= kMostGuessedFields; ++size) {
    if (rows.total() % size != 0) continue;
    std::array<int, 2> votes{};  // for steps, which walls and holes interrupt, and for shared neighbours
    for (const PetscInt row : sample) {
      const PetscInt first = row - (rows.first() + row) % size;
      if (first < 0 || first + 2 * size > rows.count()) continue;
      votes[0] += steps_to_next_point(rows, first, size) ? 2 : -1;
      votes[1] += share_neighbours(rows, first, size) ? 1 : -1;
    }
    reduce(rows.comm(), MPI_SUM, votes.data(), votes.size());
    if (votes[0] > 0) return size;
    if (votes[1] > 0) fields = size;
  }
  return fields;
}

// Whether the `size` rows of a block may be several points of `fields` each, as in an element of higher order, a tile
// or a short line. A differential operator cancels a constant in any true field, so its entries in that field add up to
// less than those in a part of the field. The same holds for species that turn into each other, but these are coupled
// only within a block, and not in a long chain.
bool may_hold_several_points(const AijRows &rows, const std::vector<PetscInt> &sample, int size, int fields) {
  std::array<int, 3> votes{};  // for cancelling, for couplings across blocks, and against a chain
  for (const PetscInt row : sample) {
    const PetscInt own = rows.first() + row;
    PetscScalar part = 0;
    PetscScalar whole = 0;
    double largest = 0;
    int inside = 0;
    rows.for_entries(row, [&](PetscInt column, PetscScalar value) {
      if (value == PetscScalar{} || (column - own) % fields != 0) return;
      whole += value;
      largest = std::max<double>(largest, std::abs(value));
      if ((column - own) % size == 0) {
        part += value;
      } else {
        ++(column / size == own / size ? inside : votes[1]);
      }
    });
    votes[0] += largest == 0 || std::abs(whole) == largest                     ? 0
                : std::abs(part) - std::abs(whole) > kCancelledShare * largest ? 1
                                                                               : -3;
    votes[2] += inside > 2 ? 1 : 0;
  }
  reduce(rows.comm(), MPI_SUM, votes.data(), votes.size());
  return votes[0] > 0 && (votes[1] > 0 || (votes[2] == 0 && size > 3 * fields));
}

}  // namespace

std::vector<PetscInt> sample_of_coupled_rows(const AijRows &rows, int wanted) {
  std::vector<PetscInt> sample =
      spread_sample(rows.count(), wanted, [&](PetscInt row) { return rows.nonzeros(row) > 1; });
  if (rows.remote_count() > 0)
    for (const PetscInt row :
         spread_sample(rows.count(), wanted, [&](PetscInt row) { return rows.remote_length(row) > 0; }))
      sample.push_back(row);
  return sample;
}

std::vector<int> field_counts(const AijRows &rows) {
  PetscInt block_size = 1;
  check(MatGetBlockSize(rows.matrix(), &block_size));
  if (block_size > 1) return {static_cast<int>(block_size)};
  const std::vector<PetscInt> sample =
      spread_sample(rows.count(), kSampledRows, [&](PetscInt row) { return rows.length(row) > 1; });
  std::vector<int> counts{guess_fields(rows, sample)};
  for (int fields = counts.front() / 2; fields >= 1; --fields)
    if (counts.front() % fields == 0 && may_hold_several_points(rows, sample, counts.front(), fields))
      counts.insert(counts.begin(), fields);
  return counts;
}

}  // namespace gmg
