#include "stencil/shape.hpp"

#include <cstdlib>
#include <set>

namespace gmg {

Shape::Shape(int dof, std::vector<Entry> entries) : dof_(dof), entries_(std::move(entries)) {
  for (int block = 0; block < dof * dof; ++block) entries_.push_back({{}, block / dof, block % dof});
  std::sort(entries_.begin(), entries_.end());
  entries_.erase(std::unique(entries_.begin(), entries_.end()), entries_.end());
  for (int slot = 0; slot < size(); ++slot) {
    const Entry &entry = entries_[slot];
    if (entry.central()) firsts_.push_back(slot);
    for (int d = 0; d < 3; ++d) radius_[d] = std::max(radius_[d], std::abs(entry.offset[d]));
  }
  firsts_.push_back(size());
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

}  // namespace gmg
