// Ghost exchange for fields.
#pragma once
#include "grid/messages.hpp"
#include "stencil/field.hpp"

namespace gmg {

// Exchanges axis after axis, so that corners need no messages of their own. Only neighbours synchronise.
class Halo {
 public:
  Halo(const Partition &partition, const Point &depth, const GhostFilter &needs = {});

  // Copies owners' values to their ghosts, along the axes first_axis <= axis < end_axis. Along y and z, it may keep to
  // the points of one parity, if the field has one component and no periodic axis is odd.
  void fill(Field &field, int first_axis = 0, int end_axis = 3, int parity = kNoParity);
  // The transpose: adds ghosts' values to their owners.
  void add_to_owners(Field &field);
  // Fills the x-ghosts of some lines. The neighbours along x must name the same.
  void fill_x(Field &field, const std::vector<LineRange> &lines);
  // Whether ghosts along an axis have owners.
  bool linked(int axis) const { return !links_[axis].empty(); }

 private:
  template <class T, bool kAdd>
  void trade(Field &field, int axis, const std::vector<LineRange> &lines, int parity = kNoParity);

  Point depth_;
  std::vector<LineRange> owned_lines_;
  std::array<std::vector<GhostLink>, 3> links_;
  Messages messages_;
};

}  // namespace gmg
