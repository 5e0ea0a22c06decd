// Ghost exchange for fields.
#pragma once
#include <optional>

#include "grid/messages.hpp"
#include "stencil/field.hpp"

namespace gmg {

// Each exchange is one round of messages, in which only neighbours synchronise.
class Halo {
 public:
  // Whether the ghosts beyond edges and corners are filled. A star does not read them, and they are most of the
  // neighbours.
  enum class Corners : std::uint8_t { Filled, Unused };

  Halo(const Partition &partition, const Point &depth, const GhostFilter &needs = {},
       Corners corners = Corners::Filled);

  // Copies owners' values to their ghosts.
  void fill(Field &field);
  // Along x it keeps to some lines, which the neighbours along x must name too. If there are none, the x-ghosts count
  // as valid. It may keep to the points of one parity, if the field has one component and no periodic axis is odd.
  void fill(Field &field, const std::vector<LineRange> &lines, int parity);
  // Fills only the x-ghosts of some lines.
  void fill_x(Field &field, const std::vector<LineRange> &lines);
  // The transpose of fill(): adds ghosts' values to their owners.
  void add_to_owners(Field &field);

  // Whether ghosts along an axis have owners.
  bool linked(int axis) const { return linked_[axis]; }
  const std::vector<LineRange> &owned_lines() const { return owned_lines_; }

 private:
  struct Piece {
    std::vector<int> columns;  // the x-indices, if the neighbour lies across x
    std::vector<Box> layers;   // of lines
  };
  struct Neighbour {
    int rank;
    Axes across;
    Piece owned;
    Piece ghosts;
  };

  template <class T, bool kAdd>
  void trade(Field &field, const Axes &axes, const std::vector<LineRange> &lines, int parity);

  Axes linked_{};
  std::vector<LineRange> owned_lines_;
  std::optional<GhostLink> wrap_;  // where lines are periodic and lie on one rank
  std::vector<Neighbour> neighbours_;
  Messages messages_;
  std::vector<const std::byte *> arrivals_;
};

}  // namespace gmg
