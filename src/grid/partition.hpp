// Who owns which points of a grid.
#pragma once
#include <petscdmda.h>

#include <memory>
#include <vector>

#include "grid/box.hpp"
#include "support/communicator.hpp"

namespace gmg {

// Part q of an axis has the indices cuts[axis][q] <= i < cuts[axis][q + 1].
using Cuts = std::array<std::vector<int>, 3>;

// A tensor-product split of a grid over some of a communicator's ranks. Points are numbered as in a DMDA's global
// vector: rank after rank, and in natural order inside each rank's box. Storage grows with the ranks along an axis
// only.
class Partition {
 public:
  // The DMDA's own split, on `comm`, which has the DMDA's ranks in the same order. Collective.
  Partition(DM da, MPI_Comm comm);
  // The boxes go to the ranks in order, x fastest; ranks that are left over are not active. Collective.
  Partition(Cuts cuts, const Axes &periodic, MPI_Comm comm);

  // The points whose indices are multiples of `factor`, each on the rank that owns it now. Boxes may become empty.
  // The `extended` axes get one more point at their end.
  Partition coarsened(const Point &factor, const Axes &extended = {}) const;
  // Likewise the points whose index along `axis` is one of `indices`, which ascend.
  Partition keeping(int axis, const std::vector<int> &indices) const;
  // Likewise those of one parity along `axis`.
  Partition alternate_planes(int axis, int parity) const;
  // Joins neighbouring boxes along `axis` until each is at least `width` wide, or one is left.
  Partition joined(int axis, int width) const;

  // One of PETSc's communicators, which lives as long as the partition.
  MPI_Comm comm() const { return comm_->get(); }
  const Point &size() const { return size_; }
  double points() const { return static_cast<double>(size_[0]) * size_[1] * size_[2]; }
  // Those that have several points.
  Axes axes() const { return {size_[0] > 1, size_[1] > 1, size_[2] > 1}; }
  bool periodic(int axis) const { return periodic_[axis]; }
  // Whether this rank takes part; the others have an empty box.
  bool active() const { return active_; }
  const Box &box() const { return box_; }

  // The ranks form a grid of parts(0) x parts(1) x parts(2), in which this rank is at place().
  int parts(int axis) const { return static_cast<int>(rank_terms_[axis].size()); }
  int ranks() const { return parts(0) * parts(1) * parts(2); }
  const Cuts &cuts() const { return cuts_; }
  const Point &place() const { return place_; }
  int rank_at(const Point &place) const;
  Box box_at(const Point &place) const;
  int part_owning(int axis, int index) const;

  // Brings a point into the grid along periodic axes. Returns false if it lies beyond a wall.
  bool wrap(Point &point) const;
  PetscInt number_of(const Point &point) const;
  Point point_numbered(PetscInt number) const;

  bool operator==(const Partition &other) const { return cuts_ == other.cuts_ && rank_terms_ == other.rank_terms_; }

 private:
  void deal_boxes();
  void locate();

  std::shared_ptr<const Communicator> comm_;
  Point size_{};
  Axes periodic_{};
  Cuts cuts_;
  std::array<std::vector<int>, 3> rank_terms_;  // a rank is the sum of one term for each axis
  Point fine_terms_{};                          // this rank's own terms
  Point place_{};
  Box box_;
  bool active_ = false;
};

// Whether the program has said that the grid's points are cell centres.
bool cell_centred(DM da);

}  // namespace gmg
