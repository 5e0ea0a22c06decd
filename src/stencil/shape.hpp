// Which couplings a stencil has.
#pragma once
#include <tuple>
#include <vector>

#include "grid/box.hpp"

namespace gmg {

// Equation `row` of a point uses component `column` of the point at `offset` from it.
struct Entry {
  Point offset{};
  int row = 0;
  int column = 0;

  bool central() const { return offset[0] == 0 && offset[1] == 0 && offset[2] == 0; }
  // The entry that leads back, which is this one's place in the transpose.
  Entry opposite() const { return {Point{} - offset, column, row}; }
  auto key() const { return std::make_tuple(row, column, !central(), offset[2], offset[1], offset[0]); }
  bool operator<(const Entry &other) const { return key() < other.key(); }
  bool operator==(const Entry &other) const { return key() == other.key(); }
};

// The slots first <= slot < end, by which equation `row` uses component `column`. The first is the central one.
struct Block {
  int row;
  int column;
  int first;
  int end;
};

// A sorted set of entries. An entry's position in it is its slot. Only fields that couple have a block, but each field
// has one with itself, and each block has a central entry.
class Shape {
 public:
  struct Blocks {
    const Block *from;
    const Block *to;

    const Block *begin() const { return from; }
    const Block *end() const { return to; }
  };

  Shape(int dof, std::vector<Entry> entries);

  int dof() const { return dof_; }
  int size() const { return static_cast<int>(entries_.size()); }
  const Entry &operator[](int slot) const { return entries_[slot]; }
  const std::vector<Entry> &entries() const { return entries_; }
  // The slot of an entry, or -1.
  int find(const Entry &entry) const;
  // The slot of the entry that leads back, or -1.
  int opposite(int slot) const { return opposites_[slot]; }
  // Block (row, column) has the slots first(row, column) <= slot < first(row, column + 1), which may be none.
  int first(int row, int column) const {
    if (column == row) return diagonals_[row].first;
    if (column == row + 1) return diagonals_[row].end;
    const int block = block_at(row, column);
    return block < static_cast<int>(blocks_.size()) ? blocks_[block].first : size();
  }
  const std::vector<Block> &blocks() const { return blocks_; }
  // The blocks of one equation.
  Blocks blocks_of(int row) const { return {blocks_.data() + row_starts_[row], blocks_.data() + row_starts_[row + 1]}; }
  // The position in blocks() of block (row, column), or of the next if there is no such block.
  int block_at(int row, int column) const;
  const Point &radius() const { return radius_; }
  int width() const { return std::max({radius_[0], radius_[1], radius_[2]}); }
  // The number of distinct offsets.
  int points() const;
  // Whether every neighbour is an odd number of steps away, so that two colours separate them all.
  bool bipartite() const;
  // Whether every neighbour is one step away, along one axis.
  bool is_star() const { return is_star_; }

 private:
  int dof_;
  std::vector<Entry> entries_;
  std::vector<int> opposites_;  // of each slot
  std::vector<Block> blocks_;
  std::vector<int> row_starts_;   // in blocks_, of each equation and of the end
  std::vector<Block> diagonals_;  // each field's block with itself
  Point radius_{};
  bool is_star_ = true;
};

// One field's star, on the axes of a grid that have several points.
Shape star_shape(const Point &size);

}  // namespace gmg
