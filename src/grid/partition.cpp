#include "grid/partition.hpp"

#include "support/limits.hpp"
#include "support/reduce.hpp"

namespace gmg {

Partition::Partition(DM da, MPI_Comm comm) : comm_(std::make_shared<Communicator>(comm)) {
  PetscInt dim = 0;
  std::array<PetscInt, 3> size{};
  std::array<PetscInt, 3> parts{};
  std::array<DMBoundaryType, 3> boundary{};
  std::array<const PetscInt *, 3> widths{};
  check(DMDAGetInfo(da, &dim, size.data(), &size[1], &size[2], parts.data(), &parts[1], &parts[2], nullptr, nullptr,
                    boundary.data(), &boundary[1], &boundary[2], nullptr));
  check(DMDAGetOwnershipRanges(da, widths.data(), &widths[1], &widths[2]));
  for (int d = 0; d < 3; ++d) {
    const bool present = d < dim;
    if (present && size[d] > limits::kAxisPoints)
      throw Error(PETSC_ERR_SUP,
                  text("gmg takes at most ", limits::kAxisPoints, " points along one axis: use a smaller grid"));
    periodic_[d] = present && boundary[d] == DM_BOUNDARY_PERIODIC;
    cuts_[d] = {0};
    for (int q = 0; q < (present ? parts[d] : 1); ++q)
      cuts_[d].push_back(cuts_[d].back() + (present ? static_cast<int>(widths[d][q]) : 1));
  }
  deal_boxes();
}

Partition::Partition(Cuts cuts, const Axes &periodic, MPI_Comm comm)
    : comm_(std::make_shared<Communicator>(comm)), periodic_(periodic), cuts_(std::move(cuts)) {
  deal_boxes();
}

void Partition::deal_boxes() {
  const int rank = rank_of(comm());
  int step = 1;
  for (int d = 0; d < 3; ++d) {
    const int count = static_cast<int>(cuts_[d].size()) - 1;
    for (int q = 0; q < count; ++q) rank_terms_[d].push_back(q * step);
    fine_terms_[d] = (d < 2 ? rank / step % count : rank / step) * step;
    step *= count;
  }
  locate();
}

void Partition::locate() {
  active_ = true;
  for (int d = 0; d < 3; ++d) {
    const auto found = std::find(rank_terms_[d].begin(), rank_terms_[d].end(), fine_terms_[d]);
    place_[d] = static_cast<int>(found - rank_terms_[d].begin());
    active_ = active_ && found != rank_terms_[d].end();
    size_[d] = cuts_[d].back();
  }
  box_ = active_ ? box_at(place_) : Box{};
}

Partition Partition::coarsened(const Point &factor, const Axes &extended) const {
  Partition coarse = *this;
  for (int d = 0; d < 3; ++d) {
    for (int &cut : coarse.cuts_[d]) cut = ceil_div(cut, factor[d]);
    if (extended[d]) ++coarse.cuts_[d].back();
  }
  coarse.locate();
  return coarse;
}

Partition Partition::keeping(int axis, const std::vector<int> &indices) const {
  Partition coarse = *this;
  for (int &cut : coarse.cuts_[axis])
    cut = static_cast<int>(std::lower_bound(indices.begin(), indices.end(), cut) - indices.begin());
  coarse.locate();
  return coarse;
}

Partition Partition::alternate_planes(int axis, int parity) const {
  Partition coarse = *this;
  for (int &cut : coarse.cuts_[axis]) cut = (cut + 1 - parity) / 2;
  coarse.locate();
  return coarse;
}

Partition Partition::joined(int axis, int width) const {
  Partition fewer = *this;
  std::vector<int> &cuts = fewer.cuts_[axis];
  std::vector<int> &terms = fewer.rank_terms_[axis];
  cuts = {0};
  terms = {rank_terms_[axis][0]};
  for (int q = 1; q < parts(axis); ++q) {
    const int cut = cuts_[axis][q];
    if (cut - cuts.back() < width || size_[axis] - cut < width) continue;
    cuts.push_back(cut);
    terms.push_back(rank_terms_[axis][q]);
  }
  cuts.push_back(size_[axis]);
  fewer.locate();
  return fewer;
}

int Partition::rank_at(const Point &place) const {
  return rank_terms_[0][place[0]] + rank_terms_[1][place[1]] + rank_terms_[2][place[2]];
}

Box Partition::box_at(const Point &place) const {
  Box box;
  for (int d = 0; d < 3; ++d) {
    box.begin[d] = cuts_[d][place[d]];
    box.end[d] = cuts_[d][place[d] + 1];
  }
  return box;
}

int Partition::part_owning(int axis, int index) const {
  return static_cast<int>(std::upper_bound(cuts_[axis].begin(), cuts_[axis].end(), index) - cuts_[axis].begin()) - 1;
}

bool Partition::wrap(Point &point) const {
  for (int d = 0; d < 3; ++d) {
    if (point[d] >= 0 && point[d] < size_[d]) continue;
    if (!periodic_[d]) return false;
    point[d] = modulo(point[d], size_[d]);
  }
  return true;
}

// Before a box come the slabs below it, the pencils in front of it in its slab, and the boxes to its left.
PetscInt Partition::number_of(const Point &point) const {
  const Box box = box_at({part_owning(0, point[0]), part_owning(1, point[1]), part_owning(2, point[2])});
  const PetscInt nx = size_[0];
  return nx * size_[1] * box.begin[2] + (nx * box.begin[1] + PetscInt{box.begin[0]} * box.extent(1)) * box.extent(2) +
         static_cast<PetscInt>(box.index(point));
}

Point Partition::point_numbered(PetscInt number) const {
  Point place{};
  PetscInt layer = PetscInt{size_[0]} * size_[1] * size_[2];
  for (int d = 2; d >= 0; --d) {
    layer /= size_[d];
    place[d] = part_owning(d, static_cast<int>(number / layer));
    number -= layer * cuts_[d][place[d]];
    layer *= cuts_[d][place[d] + 1] - cuts_[d][place[d]];
  }
  const Box box = box_at(place);
  const PetscInt line = number / box.extent(0);
  return box.begin + Point{static_cast<int>(number % box.extent(0)), static_cast<int>(line % box.extent(1)),
                           static_cast<int>(line / box.extent(1))};
}

bool cell_centred(DM da) {
  DMDAInterpolationType centring = DMDA_Q1;
  check(DMDAGetInterpolationType(da, &centring));
  return centring == DMDA_Q0;
}

}  // namespace gmg
