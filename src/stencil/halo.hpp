// Ghost exchange for fields.
#pragma once
#include "grid/messages.hpp"
#include "stencil/field.hpp"

namespace gmg {

// Exchanges axis after axis, so that corners need no messages of their own. Only neighbours synchronise.
class Halo {
 public:
  Halo(const Partition &partition, const Point &depth);

  // Copies owners' values to their ghosts, along the axes from `first_axis` on.
  void fill(Field &field, int first_axis = 0);
  // The transpose: adds ghosts' values to their owners.
  void add_to_owners(Field &field);
  // Fills one line's x-ghosts, if x is periodic and not split among ranks.
  void wrap_line(Field &field, int j, int k) const;
  // Whether ghosts along an axis have owners.
  bool linked(int axis) const { return !links_[axis].empty(); }

 private:
  template <class T, bool kAdd>
  void trade(Field &field, int axis);

  Point depth_;
  std::array<std::vector<GhostLink>, 3> links_;
  Messages messages_;
};

}  // namespace gmg
