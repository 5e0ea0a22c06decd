#include "stencil/shape.hpp"

#include <cstdlib>
#include <set>

namespace gmg {

Shape::Shape(int dof, std::vector<Entry> entries) : dof_(dof), entries_(std::move(entries)) {
  for (int field = 0; field < dof; ++field) entries_.push_back({{}, field, field});
  std::sort(entries_.begin(), entries_.end());
  entries_.erase(std::unique(entries_.begin(), entries_.end()), entries_.end());
  const std::size_t given = entries_.size();
  for (std::size_t e = 1; e < given; ++e) {
    const Entry centre{{}, entries_[e].row, entries_[e].column};
    if (entries_[e - 1] < centre && !entries_[e].central()) entries_.push_back(centre);
  }
  std::inplace_merge(entries_.begin(), entries_.begin() + static_cast<std::ptrdiff_t>(given), entries_.end());

  for (int slot = 0; slot < size(); ++slot) {
    const Entry &entry = entries_[slot];
    if (entry.central()) {
      const auto block = static_cast<int>(blocks_.size());
      if (blocks_.empty() || blocks_.back().row != entry.row) row_starts_.push_back(block);
      blocks_.push_back({entry.row, entry.column, slot, slot});
    }
    ++blocks_.back().end;
    is_star_ = is_star_ && std::abs(entry.offset[0]) + std::abs(entry.offset[1]) + std::abs(entry.offset[2]) <= 1;
    opposites_.push_back(find(entry.opposite()));
    for (int d = 0; d < 3; ++d) radius_[d] = std::max(radius_[d], std::abs(entry.offset[d]));
  }
  row_starts_.push_back(static_cast<int>(blocks_.size()));
  std::copy_if(blocks_.begin(), blocks_.end(), std::back_inserter(diagonals_),
               [](const Block &block) { return block.row == block.column; });
}

int Shape::block_at(int row, int column) const {
  if (row == dof_ || column == 0) return row_starts_[row];
  const Blocks blocks = blocks_of(row);
  const auto before = [=](const Block &block) { return block.column < column; };
  return static_cast<int>(std::partition_point(blocks.begin(), blocks.end(), before) - blocks_.data());
}

int Shape::find(const Entry &entry) const {
  const auto found = std::lower_bound(entries_.begin(), entries_.end(), entry);
  return found != entries_.end() && *found == entry ? static_cast<int>(found - entries_.begin()) : -1;
}

int Shape::points() const {
  std::set<Point> offsets;
  for (const Entry &entry : entries_) offsets.insert(entry.offset);
  return static_cast<int>(offsets.size());
}

bool Shape::bipartite() const {
  return std::all_of(entries_.begin(), entries_.end(), [](const Entry &entry) {
    return entry.central() || modulo(entry.offset[0] + entry.offset[1] + entry.offset[2], 2) == 1;
  });
}

Shape star_shape(const Point &size) {
  std::vector<Entry> entries(1);
  for (int d = 0; d < 3; ++d)
    if (size[d] > 1) entries.insert(entries.end(), {{unit_step(d), 0, 0}, {Point{} - unit_step(d), 0, 0}});
  return {1, std::move(entries)};
}

}  // namespace gmg
