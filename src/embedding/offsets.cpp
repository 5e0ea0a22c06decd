#include "embedding/offsets.hpp"

#include <set>

#include "embedding/fields.hpp"
#include "embedding/ownership.hpp"
#include "embedding/placed_rows.hpp"
#include "stencil/matrix_reader.hpp"
#include "support/limits.hpp"

namespace gmg {
namespace {

constexpr int kSampledRows = 48;
constexpr double kUnfit = 1e30;

// Pairs of the numbers of coupled points.
using Couplings = std::set<std::pair<PetscInt, PetscInt>>;

Couplings sample_couplings(const AijRows &rows, int fields) {
  Couplings couplings;
  for (const PetscInt row : sample_of_coupled_rows(rows, kSampledRows))
    rows.for_entries(row, [&](PetscInt column, PetscScalar value) {
      if (value != PetscScalar{}) couplings.emplace((rows.first() + row) / fields, column / fields);
    });
  return couplings;
}

// The number of distinct offsets, plus a fraction that grows with their lengths.
double stencil_cost(const Couplings &couplings, const Partition &numbering) {
  std::set<Point> offsets;
  double length = 0;
  for (const auto &[from, to] : couplings) {
    const Point offset =
        wrapped(numbering.point_numbered(to) - numbering.point_numbered(from), numbering.size(), {true, true, true});
    if (reach_of(offset) > limits::kStencilWidth) return kUnfit;
    if (offsets.insert(offset).second) length += offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2];
  }
  return static_cast<double>(offsets.size()) + length / (length + 1);
}

// The first of the cheapest, if any fits. Collective.
std::optional<Cuts> best_of(MPI_Comm comm, const Couplings &couplings, const std::vector<Cuts> &numberings) {
  std::vector<double> costs(numberings.size());
  std::transform(numberings.begin(), numberings.end(), costs.begin(),
                 [&](const Cuts &cuts) { return stencil_cost(couplings, Partition(cuts, {}, PETSC_COMM_SELF)); });
  reduce(comm, MPI_SUM, costs.data(), costs.size());
  const auto best = std::min_element(costs.begin(), costs.end());
  if (best == costs.end() || *best >= kUnfit) return std::nullopt;
  return numberings[best - costs.begin()];
}

// The points of a line and of a plane divide those of the grid, and some coupling spans each, give or take one.
// Collective.
std::vector<Cuts> single_boxes(MPI_Comm comm, const Couplings &couplings, PetscInt points) {
  std::vector<PetscInt> strides{points};
  for (PetscInt divisor = 2; divisor <= points / divisor; ++divisor)
    if (points % divisor == 0) strides.insert(strides.end(), {divisor, points / divisor});
  std::set<PetscInt> distances;
  for (const auto &[from, to] : couplings) distances.insert(std::abs(to - from));
  std::vector<int> spanned(strides.size());
  std::transform(strides.begin(), strides.end(), spanned.begin(), [&](PetscInt stride) {
    return stride == points || distances.lower_bound(stride - 1) != distances.upper_bound(stride + 1) ? 1 : 0;
  });
  reduce(comm, MPI_MAX, spanned.data(), spanned.size());
  std::vector<Cuts> numberings;
  for (std::size_t p = 0; p < strides.size(); ++p)
    for (std::size_t l = 0; l < strides.size() && spanned[p] != 0; ++l) {
      const PetscInt line = strides[l];
      const PetscInt plane = strides[p];
      if (spanned[l] == 0 || plane % line != 0 || (plane == line && line < points)) continue;
      if (std::max({line, plane / line, points / plane}) > limits::kAxisPoints) continue;
      numberings.push_back(
          even_cuts({static_cast<int>(line), static_cast<int>(plane / line), static_cast<int>(points / plane)}));
    }
  return numberings;
}

Point size_spanned_by(const Cuts &cuts) { return {cuts[0].back(), cuts[1].back(), cuts[2].back()}; }

// The box that this rank's rows make among themselves; empty if they make none.
Point own_box(const AijRows &rows, int fields, const Couplings &couplings) {
  if (rows.count() == 0 || rows.count() % fields != 0) return {};
  const PetscInt first = rows.first() / fields;
  const PetscInt points = rows.count() / fields;
  Couplings own;
  for (const auto &[from, to] : couplings)
    if (to >= first && to < first + points) own.emplace(from - first, to - first);
  const std::optional<Cuts> best = best_of(PETSC_COMM_SELF, own, single_boxes(PETSC_COMM_SELF, own, points));
  return best ? size_spanned_by(*best) : Point{};
}

}  // namespace

Placement place_by_offsets(const AijRows &rows, int fields, const std::optional<Point> &size) {
  const Couplings couplings = sample_couplings(rows, fields);
  std::vector<Cuts> numberings =
      size ? std::vector{even_cuts(*size)} : single_boxes(rows.comm(), couplings, rows.total() / fields);
  if (ranks_in(rows.comm()) > 1) {
    const std::vector<Point> boxes = from_all_ranks(rows.comm(), own_box(rows, fields, couplings));
    for (const Point &parts : coupled_arrangements(rows))
      if (const auto cuts = joined_cuts(boxes, parts); cuts && (!size || size_spanned_by(*cuts) == *size))
        numberings.push_back(*cuts);
  }
  const std::optional<Cuts> best = best_of(rows.comm(), couplings, numberings);
  if (!best && !size) throw Misfit("they are those of no grid that is numbered lexicographically or box by box");
  const Partition numbering(best ? *best : numberings.front(), {}, PETSC_COMM_SELF);
  return place_in_order(rows, numbering, fields,
                        text(size ? "was named" : "was found from the column offsets", ", and is numbered ",
                             numbering.ranks() > 1 ? "box by box" : "lexicographically"));
}

}  // namespace gmg
