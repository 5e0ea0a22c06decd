// The loops of star coarsening. They compute in the precision of the stored values, since nothing in them cancels, and
// may read, and write back unchanged, up to LineLayout::kSlack elements past `count`.
#pragma once
#include <array>

#include "support/precision.hpp"

namespace gmg {

// The kinds of a point's values are its links to the next point along x, y and z, and then its ground. In a directed
// network its links back to the previous point follow.
constexpr int kGroundKind = 3;
constexpr int kKinds = 4;
constexpr int kDirectedKinds = 7;
constexpr int back_kind(int axis) { return kKinds + axis; }
// Of a link.
constexpr int axis_of_kind(int kind) { return kind % kKinds; }

// Where each line finds a run of values, in itself or in a line nearby. One plan thus serves all lines.
struct Operand {
  const std::byte *const *lines;  // by LineLayout::line_index
  std::ptrdiff_t shift;           // in lines
  std::ptrdiff_t start;           // in bytes

  template <class T>
  const T *on(std::ptrdiff_t line) const {
    return reinterpret_cast<const T *>(lines[line + shift] + start);
  }
};

// Stored links and grounds count so many times. A link that this makes negative counts as zero.
struct Signs {
  double link;
  double ground;
};

// What meets at the points of a run, as seen from the axis across which planes are dropped.
struct Junctions {
  Operand lower;
  Operand upper;
  std::array<Operand, 4> cross;  // the links along the other two axes
  Operand ground;
};

struct Weighing {
  std::array<Junctions, 3> at;  // the points below, those to weigh, and those above
  Operand dropped;              // 1 or 0
};

// The values of one kind on a dropped plane, and the weights that both their ends have on a kept one.
struct Shares {
  Operand values;
  std::array<Operand, 2> weights;
};

// What makes up the coarse values of one kind.
struct Merging {
  Operand own;
  Operand factor;               // 1 or 0
  std::array<Shares, 2> sides;  // behind and ahead
};

struct NetworkKernels {
  using Merge = void (*)(int count, const Merging &parts, std::ptrdiff_t line, Signs signs, void *out);

  // out = 1 where a point has a link, and 0 elsewhere
  void (*mark_linked)(int count, const Junctions &at, std::ptrdiff_t line, Signs signs, void *out);
  // The weights of the dropped points on their two neighbours, and zeros at the others.
  void (*weigh)(int count, const Weighing &points, std::ptrdiff_t line, Signs signs, void *to_lower, void *to_upper);
  // out = own * (factor + the weight ahead)
  Merge join_in_series;
  // out = own + each side's values times their mean weight
  Merge lump_links;
  // out = own * factor + each side's values times their weight
  Merge lump_grounds;
  // out += (own - the first side's values) * (1 - factor - its two weights)
  Merge ground_net_flow;

  // For the values of one kind, when planes across `axis` are dropped.
  Merge merge_for(int kind, int axis) const {
    return axis_of_kind(kind) == axis ? join_in_series : kind == kGroundKind ? lump_grounds : lump_links;
  }
};

const NetworkKernels &network_kernels(Precision precision);

}  // namespace gmg
