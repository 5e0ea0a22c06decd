#include "embedding/ownership.hpp"

#include <limits>
#include <set>

namespace gmg {
namespace {

// What a cut normal to each axis costs, for its area. Cuts along x break the lines that the kernels work on, and those
// along z follow the slabs of a lexicographic numbering, so that few rows move.
constexpr std::array<double, 3> kCutCost{4, 1.5, 1};

// In ascending order.
std::vector<int> divisors_of(int number) {
  std::set<int> divisors;
  for (int divisor = 1; divisor <= number / divisor; ++divisor)
    if (number % divisor == 0) divisors.insert({divisor, number / divisor});
  return {divisors.begin(), divisors.end()};
}

// Calls visit(parts) for each way to arrange `ranks` boxes along three axes.
template <class Visit>
void for_arrangements(int ranks, Visit &&visit) {
  const std::vector<int> divisors = divisors_of(ranks);
  for (const int x : divisors)
    for (const int y : divisors)
      if (ranks / x % y == 0) visit(Point{x, y, ranks / x / y});
}

Box bounding_box(const Placement &placement) {
  Box box{placement.size, {}};
  for (const Site site : placement.sites) {
    const Point point = placement.code.point(site);
    for (int d = 0; d < 3; ++d) {
      box.begin[d] = std::min(box.begin[d], point[d]);
      box.end[d] = std::max(box.end[d], point[d] + 1);
    }
  }
  return box;
}

std::optional<Cuts> cuts_between(const std::vector<Box> &boxes, const Point &size) {
  Cuts cuts;
  std::size_t parts = 1;
  for (int d = 0; d < 3; ++d) {
    for (const Box &box : boxes) cuts[d].push_back(box.begin[d]);
    std::sort(cuts[d].begin(), cuts[d].end());
    cuts[d].erase(std::unique(cuts[d].begin(), cuts[d].end()), cuts[d].end());
    parts *= cuts[d].size();
    cuts[d].front() = 0;
    cuts[d].push_back(size[d]);
  }
  if (parts != boxes.size()) return std::nullopt;
  const Partition split(cuts, {}, PETSC_COMM_SELF);
  bool inside = true;
  Box{{}, {split.parts(0), split.parts(1), split.parts(2)}}.for_points([&](const Point &place) {
    const Box &box = boxes[split.rank_at(place)];
    inside = inside && box.count() > 0 && box.intersect(split.box_at(place)).count() == box.count();
  });
  return inside ? std::optional(cuts) : std::nullopt;
}

// With as many of the ranks as the grid has room for.
Point cheapest_parts(const Point &size, int ranks) {
  std::optional<Point> best;
  double least = std::numeric_limits<double>::infinity();
  for (; !best; --ranks)
    for_arrangements(ranks, [&](const Point &parts) {
      double cost = 0;
      for (int d = 0; d < 3; ++d) {
        if (parts[d] > size[d]) return;
        cost += kCutCost[d] * (parts[d] - 1) / size[d];
      }
      if (cost < least) best = parts;
      least = std::min(least, cost);
    });
  return *best;
}

}  // namespace

std::vector<Point> coupled_arrangements(const AijRows &rows) {
  const int ranks = ranks_in(rows.comm());
  const int rank = rank_of(rows.comm());
  const std::vector<int> steps = divisors_of(ranks);
  const PetscInt *const columns = rows.remote_columns();
  std::vector<int> coupled(steps.size());
  for (std::size_t n = 0; n < steps.size() && rank + steps[n] < ranks; ++n) {
    const PetscInt *const range = rows.ranges() + rank + steps[n];
    coupled[n] = std::any_of(columns, columns + rows.remote_count(),
                             [&](PetscInt column) { return column >= range[0] && column < range[1]; });
  }
  reduce(rows.comm(), MPI_MAX, coupled.data(), coupled.size());
  const auto is_coupled = [&](int step) {
    return step == ranks || coupled[std::lower_bound(steps.begin(), steps.end(), step) - steps.begin()] != 0;
  };
  std::vector<Point> arrangements;
  for_arrangements(ranks, [&](const Point &parts) {
    if (is_coupled(parts[0]) && is_coupled(parts[0] * parts[1])) arrangements.push_back(parts);
  });
  return arrangements;
}

std::optional<Cuts> joined_cuts(const std::vector<Point> &boxes, const Point &parts) {
  const Point steps{1, parts[0], parts[0] * parts[1]};
  for (int rank = 0; rank < static_cast<int>(boxes.size()); ++rank)
    for (int d = 0; d < 3; ++d)
      if (boxes[rank][d] == 0 || boxes[rank][d] != boxes[rank / steps[d] % parts[d] * steps[d]][d]) return std::nullopt;
  Cuts cuts{{{0}, {0}, {0}}};
  for (int d = 0; d < 3; ++d)
    for (int q = 0; q < parts[d]; ++q) cuts[d].push_back(cuts[d].back() + boxes[q * steps[d]][d]);
  return cuts;
}

Cuts even_cuts(const Point &size, const Point &parts) {
  Cuts cuts;
  for (int d = 0; d < 3; ++d)
    for (int q = 0; q <= parts[d]; ++q) cuts[d].push_back(q * (size[d] / parts[d]) + std::min(q, size[d] % parts[d]));
  return cuts;
}

Cuts choose_cuts(MPI_Comm comm, const Placement &placement) {
  if (ranks_in(comm) == 1) return even_cuts(placement.size);
  const std::optional<Cuts> own = cuts_between(from_all_ranks(comm, bounding_box(placement)), placement.size);
  return own ? *own : even_cuts(placement.size, cheapest_parts(placement.size, ranks_in(comm)));
}

}  // namespace gmg
