// A proposal of a grid point and a field for each row of a matrix.
#pragma once
#include <cstdint>
#include <optional>
#include <string>

#include "grid/partition.hpp"
#include "support/aij_rows.hpp"
#include "support/large_vector.hpp"

namespace gmg {

// Why a matrix does not lie on a grid. It is thrown on all ranks alike.
class Misfit : public Error {
 public:
  explicit Misfit(const std::string &cause) : Error(PETSC_ERR_ARG_INCOMP, cause) {}
};

// Collective. If any rank has a complaint, all throw a Misfit.
void agree_on_fit(MPI_Comm comm, const std::string &complaint);

// A point and a field in one number.
using Site = std::int64_t;

// Each index has a spare bit, and the field has its bits twice. So the difference of two sites tells their offset and
// both their fields, and an entry of the matrix finds its place in the stencil by one subtraction.
class SiteCode {
 public:
  SiteCode(const Point &size, int fields);

  Site site(const Point &point, int field) const {
    return field + (Site{point[0]} << shifts_[0]) + (Site{point[1]} << shifts_[1]) + (Site{point[2]} << shifts_[2]);
  }
  Point point(Site site) const {
    return {bits(site, shifts_[0], shifts_[1]), bits(site, shifts_[1], shifts_[2]), bits(site, shifts_[2], shifts_[3])};
  }
  int field(Site site) const { return bits(site, 0, field_bits_); }
  // The site of a column minus this is the same for all couplings of one kind, and for no others.
  Site origin(Site row) const { return row - field(row) - (Site{field(row)} << field_bits_); }

 private:
  static int bits(Site site, int from, int to) { return static_cast<int>((site & ((Site{1} << to) - 1)) >> from); }

  int field_bits_;
  std::array<int, 4> shifts_{};
};

struct Placement {
  // The sites are still to be set. Throws a Misfit if PetscInt cannot number the grid.
  Placement(const Point &size, int fields, std::string origin);

  Point size;
  int fields;
  SiteCode code;
  LargeVector<Site> sites;       // of the local rows
  std::string origin;            // how it was found, in words that follow "the grid"
  int dimension;                 // at least that of the last axis with more than one point
  std::optional<Axes> periodic;  // if it is known; otherwise the entries tell
  std::optional<Cuts> cuts;      // the boxes that the ranks are to own, if that is known
  // A guess must also look like a discretisation: see verify().
  bool certain = false;
  // The points mean nothing, so that the grid cannot be coarsened.
  bool arbitrary = false;
};

// Row r is unknown r of a vector on `numbering`, which may be on any communicator.
Placement place_in_order(const AijRows &rows, const Partition &numbering, int fields, std::string origin);

// Each point's fields are consecutive rows. `points` starts with the point of the first local row.
Placement place_at_points(const AijRows &rows, const Point &size, int fields, const std::vector<Point> &points,
                          std::string origin);

// Throws a Misfit, on all ranks alike, if a grid is too large for the number of its points that have rows.
void require_dense_enough(const std::array<double, 3> &size, double used_points);

// "(i, j, k)" and "nx x ny x nz".
std::string point_text(const Point &point, int dimension);
std::string size_text(const Point &size, int dimension);

}  // namespace gmg
