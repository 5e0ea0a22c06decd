#include "embedding/placement.hpp"

#include <limits>

#include "support/limits.hpp"

namespace gmg {
namespace {

// The bits that the numbers below `count` need.
int bits_for(int count) {
  int bits = 0;
  while (((count - 1) >> bits) > 0) ++bits;
  return bits;
}

std::string joined(const Point &point, int dimension, const char *separator) {
  std::string all = text(point[0]);
  for (int d = 1; d < dimension; ++d) all += text(separator, point[d]);
  return all;
}

}  // namespace

void agree_on_fit(MPI_Comm comm, const std::string &complaint) {
  try {
    agree(comm, PETSC_ERR_ARG_INCOMP, complaint);
  } catch (const Error &error) {
    throw Misfit(error.what());
  }
}

SiteCode::SiteCode(const Point &size, int fields) : field_bits_(bits_for(fields)) {
  shifts_[0] = 2 * field_bits_;
  for (int d = 0; d < 3; ++d) shifts_[d + 1] = shifts_[d] + bits_for(size[d]) + 1;
  if (shifts_[3] > 62) throw Misfit(text("a grid of ", size_text(size, 3), " points is too large to be numbered"));
}

Placement::Placement(const Point &size, int fields, std::string origin)
    : size(size),
      fields(fields),
      code(size, fields),
      origin(std::move(origin)),
      dimension(size[2] > 1   ? 3
                : size[1] > 1 ? 2
                              : 1) {
  if (1.0 * size[0] * size[1] * size[2] * fields > static_cast<double>(std::numeric_limits<PetscInt>::max()))
    throw Misfit(text(
        "a box of ", size_text(size, dimension), " points, masked ones included, has more unknowns than the limit of ",
        std::numeric_limits<PetscInt>::max(), " for this PETSc's indices: use one configured --with-64-bit-indices"));
}

Placement place_in_order(const AijRows &rows, const Partition &numbering, int fields, std::string origin) {
  Placement placement(numbering.size(), fields, std::move(origin));
  placement.sites.resize(rows.count());
  Site *next = placement.sites.data();
  const Site step = placement.code.site({1, 0, 0}, 0);
  const PetscInt end = rows.first() + rows.count();
  for (PetscInt row = rows.first(); row < end;) {
    const Point start = numbering.point_numbered(row / fields);
    const int line_end = numbering.cuts()[0][numbering.part_owning(0, start[0]) + 1];
    Site site = placement.code.site(start, 0);
    auto field = static_cast<int>(row % fields);
    for (int i = start[0]; i < line_end && row < end; ++i, site += step, field = 0)
      for (; field < fields && row < end; ++field, ++row) *next++ = site + field;
  }
  return placement;
}

Placement place_at_points(const AijRows &rows, const Point &size, int fields, const std::vector<Point> &points,
                          std::string origin) {
  Placement placement(size, fields, std::move(origin));
  placement.sites.resize(rows.count());
  const Point *point = points.data();
  auto field = static_cast<int>(rows.first() % fields);
  for (Site &site : placement.sites) {
    site = placement.code.site(*point, field);
    if (++field < fields) continue;
    field = 0;
    ++point;
  }
  return placement;
}

void require_dense_enough(const std::array<double, 3> &size, double used_points) {
  const double points = size[0] * size[1] * size[2];
  if (points > limits::kPointsPerUsedPoint * used_points)
    throw Misfit(text("the rows fill only ", used_points, " of the ", points,
                      " points of their box, and the limit is one in ", limits::kPointsPerUsedPoint));
  if (std::max({size[0], size[1], size[2]}) > limits::kAxisPoints)
    throw Misfit(text("an axis has more than the limit of ", limits::kAxisPoints, " points"));
}

std::string point_text(const Point &point, int dimension) { return "(" + joined(point, dimension, ", ") + ")"; }

std::string size_text(const Point &size, int dimension) { return joined(size, dimension, " x "); }

}  // namespace gmg
