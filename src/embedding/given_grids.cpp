#include "embedding/given_grids.hpp"

#include <cmath>
#include <cstring>
#include <limits>
#include <set>

#include "embedding/fields.hpp"
#include "embedding/offsets.hpp"
#include "support/limits.hpp"
#include "support/versions.hpp"

namespace gmg {
namespace {

// Coordinates that differ by less than this share of the domain's extent are the same. Mesh files hold floats.
constexpr double kSameCoordinate = 2e-7;

// Takes a point for each local row. The rows of a point follow one another, and are its fields.
Placement place_rows_at(const AijRows &rows, const Point &size, const std::vector<Point> &row_points,
                        std::string origin) {
  std::array<double, 2> steps{};  // from one row to the next: all of them, and those to another point
  for (std::size_t row = 1; row < row_points.size(); ++row)
    steps = {steps[0] + 1, steps[1] + (row_points[row] != row_points[row - 1] ? 1 : 0)};
  reduce(rows.comm(), MPI_SUM, steps.data(), steps.size());
  const auto fields = static_cast<int>(std::min<double>(std::round((steps[0] + 1) / (steps[1] + 1)), limits::kFields));
  Placement placement(size, fields, std::move(origin));
  require_dense_enough({1.0 * size[0], 1.0 * size[1], 1.0 * size[2]}, static_cast<double>(rows.total()) / fields);
  for (PetscInt row = 0; row < rows.count(); ++row)
    placement.sites.push_back(placement.code.site(row_points[row], static_cast<int>((rows.first() + row) % fields)));
  return placement;
}

// What find(value) gives, without calling it again for a recent value. A grid's coordinates are few, and come again and
// again.
template <class Find>
auto remembering(Find find) {
  constexpr int kBits = 13;
  using Known = std::pair<double, int>;
  return [find, recent = std::vector<Known>(1 << kBits, {std::nan(""), 0})](double value) mutable {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &value, sizeof(bits));
    Known &known = recent[mixed(1, bits) >> (64 - kBits)];
    if (known.first != value) known = {value, find(value)};
    return known.second;
  };
}

// The distinct values of one coordinate on all ranks, each as the least of those that count as the same.
std::vector<double> grid_lines(MPI_Comm comm, const Coordinates &coordinates, int axis, double most) {
  std::array<double, 2> range{-std::numeric_limits<double>::max(), -std::numeric_limits<double>::max()};
  bool finite = true;
  for (std::size_t n = axis; n < coordinates.values.size() && (finite = std::isfinite(coordinates.values[n]));
       n += coordinates.dimension)
    range = {std::max<double>(range[0], -coordinates.values[n]), std::max<double>(range[1], coordinates.values[n])};
  agree_on_fit(comm, finite ? "" : "one of them is not finite");
  reduce(comm, MPI_MAX, range.data(), range.size());
  const double tolerance = kSameCoordinate * (range[0] + range[1]);
  std::set<double> lines;
  auto add = remembering([&](double value) {
    const auto near = lines.lower_bound(value - tolerance);
    if (near == lines.end() || *near > value + tolerance) lines.insert(value);
    return 0;
  });
  for (std::size_t n = axis; n < coordinates.values.size() && static_cast<double>(lines.size()) <= most;
       n += coordinates.dimension)
    add(coordinates.values[n]);
  // In each round the rank with the most new lines tells all. Ranks share their lines, so few rounds are needed.
  std::set<double> own = std::exchange(lines, {});
  for (;;) {
    std::array<int, 2> longest{static_cast<int>(own.size()), rank_of(comm)};
    check_mpi(MPI_Allreduce(MPI_IN_PLACE, longest.data(), 1, MPI_2INT, MPI_MAXLOC, comm));
    if (longest[0] == 0) break;
    if (static_cast<double>(lines.size()) + longest[0] > most)
      throw Misfit(text("they are no tensor product, but have too many different values of ", "xyz"[axis]));
    std::vector<double> news(own.begin(), own.end());
    news.resize(longest[0]);
    check_mpi(MPI_Bcast(news.data(), longest[0], MPI_DOUBLE, longest[1], comm));
    for (const double value : news) {
      lines.insert(value);
      own.erase(own.lower_bound(value - tolerance), own.upper_bound(value + tolerance));
    }
  }
  std::vector<double> lowest(lines.size());
  std::transform(lines.begin(), lines.end(), lowest.begin(), [&](double line) { return line - 2 * tolerance; });
  return lowest;
}

Placement place_index_set(const AijRows &rows, const Partition &partition, int fields, IS unknowns) {
  Placement placement(partition.size(), fields, "is the DMDA's, without the active set");
  const PetscInt *indices = nullptr;
  check(ISGetIndices(unknowns, &indices));
  for (PetscInt row = 0; row < rows.count(); ++row)
    placement.sites.push_back(
        placement.code.site(partition.point_numbered(indices[row] / fields), static_cast<int>(indices[row] % fields)));
  check(ISRestoreIndices(unknowns, &indices));
  placement.certain = true;
  return placement;
}

}  // namespace

Placement place_on_named_grid(const AijRows &rows, const NamedGrid &grid) {
  Point size{1, 1, 1};
  std::copy(grid.sizes.begin(), grid.sizes.end(), size.begin());
  const auto dimension = static_cast<int>(grid.sizes.size());
  const auto place = [&] {
    if (!grid.points) {
      const double fields = static_cast<double>(rows.total()) / (1.0 * size[0] * size[1] * size[2]);
      if (fields != std::floor(fields) || fields < 1 || fields > limits::kFields)
        throw Misfit(
            text("its ", size_text(size, dimension), " points cannot share the ", rows.total(), " rows equally"));
      if (const std::vector<int> counts = field_counts(rows);
          fields > 1 && std::count(counts.begin(), counts.end(), fields) == 0)
        throw Misfit(text("its ", size_text(size, dimension), " points would have ", fields,
                          " rows each, which is not the matrix's block size"));
      return place_by_offsets(rows, static_cast<int>(fields), size);
    }
    const std::vector<Point> &points = *grid.points;
    const auto outside = std::find_if(points.begin(), points.end(), [&](const Point &point) {
      return !Box{{}, size}.contains(point);
    });
    agree_on_fit(rows.comm(), static_cast<PetscInt>(points.size()) != rows.count()
                                  ? text("a rank has ", rows.count(), " rows, but gave points for ", points.size())
                              : outside != points.end()
                                  ? text("row ", rows.first() + (outside - points.begin()), " lies at ",
                                         point_text(*outside, dimension), ", outside it")
                                  : "");
    return place_rows_at(rows, size, points, "was named, with each row's point");
  };
  Placement placement = place();
  placement.dimension = dimension;
  placement.periodic = grid.periodic;
  return placement;
}

Placement place_by_coordinates(const AijRows &rows, const Coordinates &coordinates) {
  const auto given = static_cast<PetscInt>(coordinates.values.size() / coordinates.dimension);
  agree_on_fit(rows.comm(), (given > 0 ? rows.count() % given : rows.count()) != 0
                                ? text("a rank has ", rows.count(), " rows, but coordinates for ", given)
                                : "");
  // Every rank holds all lines. That is little while no axis is a thousand times as long as the others.
  const double most = 32 * std::sqrt(static_cast<double>(rows.total()));
  Point size{1, 1, 1};
  std::vector<Point> points(rows.count());
  const PetscInt fields = given > 0 ? rows.count() / given : 0;
  for (int d = 0; d < coordinates.dimension; ++d) {
    const std::vector<double> lines = grid_lines(rows.comm(), coordinates, d, most);
    size[d] = static_cast<int>(lines.size());
    auto line_of = remembering([&](double value) {
      return std::max(0, static_cast<int>(std::upper_bound(lines.begin(), lines.end(), value) - lines.begin()) - 1);
    });
    for (PetscInt row = 0, node = 0; node < given; ++node)
      for (PetscInt field = 0; field < fields; ++field)
        points[row++][d] = line_of(coordinates.values[node * coordinates.dimension + d]);
  }
  return place_rows_at(rows, size, points, "was found from the coordinates");
}

Placement place_on_part_of(const AijRows &rows, DM da) {
  const Partition partition(da, rows.comm());
  PetscInt dof = 0;
  PetscInt dimension = 0;
  PetscInt inactive_count = -1;
  check(DMDAGetDof(da, &dof));
  check(DMGetDimension(da, &dimension));
  IS inactive = inactive_set_of(da);
  if (inactive != nullptr) check(ISGetLocalSize(inactive, &inactive_count));
  const auto fields = static_cast<int>(static_cast<double>(rows.total()) / partition.points());
  const bool is_reduced = !on_any_rank(rows.comm(), inactive_count != rows.count());
  if (!is_reduced && on_any_rank(rows.comm(), fields == 0 || fields * partition.box().count() != rows.count()))
    throw Misfit(text("its ", size_text(partition.size(), static_cast<int>(dimension)),
                      " points do not have the matrix's ", rows.total(), " rows, on the same ranks"));
  Placement placement = is_reduced
                            ? place_index_set(rows, partition, static_cast<int>(dof), inactive)
                            : place_in_order(rows, partition, fields, "is the DMDA's, with another number of fields");
  placement.dimension = static_cast<int>(dimension);
  placement.periodic = {partition.periodic(0), partition.periodic(1), partition.periodic(2)};
  placement.cuts = partition.cuts();
  return placement;
}

}  // namespace gmg
