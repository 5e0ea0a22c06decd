#include "input/symmetrising_factors.hpp"

#include "stencil/halo.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// Symmetrising factors agree along different paths to this share, in spite of the rounding of coefficients to float.
constexpr double kPathTolerance = 1e-4;
// Factors of a wider range are those of a strong flow, and would drown the rows that they make small.
constexpr double kWidestFactorRange = 1e14;

bool close(double a, double b) { return std::abs(a - b) <= kPathTolerance * std::abs(a); }

// Calls visit(point, axis, side) for the points of each face of a box.
template <class Visit>
void for_faces(const Box &box, const Point &size, Visit &&visit) {
  for (int d = 0; d < 3 && box.count() > 0; ++d)
    for (int side = 0; side < 2 && size[d] > 1; ++side) {
      Box face = box;
      face.begin[d] = side == 0 ? box.begin[d] : box.end[d] - 1;
      face.end[d] = face.begin[d] + 1;
      face.for_points([&](const Point &point) { visit(point, d, side); });
    }
}

constexpr int kNoWall = -1;

// The first axis along which a row is coupled to one side only.
int wall_normal(const FieldRows::Line &line, int i) {
  for (int d = 0; d < 3; ++d)
    if ((line.coupling(i, d, 0) == Scalar{}) != (line.coupling(i, d, 1) == Scalar{})) return d;
  return kNoWall;
}

}  // namespace

// A field that is mostly coupled one way, as by upwind differences alone, has factors that mean nothing.
SymmetrisingFactors::SymmetrisingFactors(FieldRows &rows, bool by_sign, AlongWalls along_walls)
    : rows_(rows),
      box_(rows.op().box()),
      by_sign_(by_sign),
      along_walls_(along_walls),
      lines_(rows.op().lines().distinct_lines() + 1) {
  join_lines();
  if (on_any_rank(rows.op().partition().comm(), !exist_)) {
    exist_ = false;
    return;
  }
  join_ranks();
  std::array<double, 3> sums{exist_ ? 0.0 : 1.0, equations_, two_way_couplings_};
  reduce(rows.op().partition().comm(), MPI_SUM, sums.data(), sums.size());
  exist_ = sums[0] == 0 && 2 * sums[2] >= sums[1] && have_moderate_range();
}

// The neighbour's factor over that of point i; 0 if they are not coupled both ways, or the coupling is ignored.
// Negative if the signs forbid it, or if both lie at the walls of a gap, whose rows would have no others to go by.
double SymmetrisingFactors::ratio(const FieldRows::Line &from, int i, const FieldRows::Line &to, int axis,
                                  int side) const {
  const int other = axis == 0 ? i + 2 * side - 1 : i;
  const Scalar back = to.coupling(other, axis, 1 - side);
  if (back == Scalar{} || !from.counts(i) || !to.counts(other)) return 0;
  const Scalar quotient = from.coupling(i, axis, side) / back;
  if (along_walls_ == AlongWalls::Ignored) {
    const int own = wall_normal(from, i);
    const int others = wall_normal(to, other);
    if (own == axis && others == axis) return -1;
    if (own == axis || others == axis) return std::abs(quotient);  // an extrapolation may turn its sign
    if (own != kNoWall || others != kNoWall) return 0;
  }
  if (kComplex) return std::abs(quotient);
  return std::real(quotient) * (by_sign_ ? sign_of(from.diagonal(i)) * sign_of(to.diagonal(other)) : 1);
}

int SymmetrisingFactors::first_segment(int j, int k) const {
  return first_segments_[std::ptrdiff_t{k - box_.begin[2]} * box_.extent(1) + j - box_.begin[1]];
}

void SymmetrisingFactors::cut_into_segments(int j, int k) {
  Line &line = lines_[rows_.op().lines().id(j, k)];
  if (!line.segment.empty()) return;
  const FieldRows::Line rows = rows_.line(j, k);
  line.segment.assign(box_.extent(0), -1);
  line.factor.assign(box_.extent(0), 1);
  double size = 1;
  for (int n = 0, i = box_.begin[0]; i < box_.end[0]; ++n, ++i) {
    if (!rows.counts(i)) continue;
    const double growth = n == 0 ? 0 : ratio(rows, i - 1, rows, 0, 1);
    if (growth == 0) line.starts.push_back(n);
    size = growth == 0 ? 1 : size * growth;
    exist_ = exist_ && size > 0 && std::isnormal(size);
    line.segment[n] = static_cast<int>(line.starts.size()) - 1;
    line.factor[n] = by_sign_ ? sign_of(rows.diagonal(i)) * size : size;
    ++line.counted;
  }
}

std::vector<SymmetrisingFactors::Link> SymmetrisingFactors::links_to(int j, int k, int axis) {
  const Point before{0, axis == 1 ? j - 1 : j, axis == 2 ? k - 1 : k};
  const Line &from = line(before[1], before[2]);
  const Line &to = line(j, k);
  const FieldRows::Line from_rows = rows_.line(before[1], before[2]);
  const FieldRows::Line to_rows = rows_.line(j, k);
  std::vector<Link> links;
  for (int n = 0; n < box_.extent(0) && exist_; ++n) {
    const double growth = ratio(from_rows, box_.begin[0] + n, to_rows, axis, 1);
    if (growth == 0) continue;
    const Link link{from.segment[n], to.segment[n], growth * std::abs(from.factor[n] / to.factor[n]), 0};
    if (links.empty() || links.back().from != link.from || links.back().to != link.to) links.push_back(link);
    exist_ = growth > 0 && close(links.back().ratio, link.ratio);
    ++links.back().couplings;
  }
  return links;
}

// Makes the root the segment's parent.
int SymmetrisingFactors::root_of(int segment) {
  Segment &own = segments_[segment];
  while (segments_[own.parent].parent != own.parent) {
    own.scale *= segments_[own.parent].scale;
    own.parent = segments_[own.parent].parent;
  }
  return own.parent;
}

void SymmetrisingFactors::join(int from, int to, double ratio) {
  const int from_root = root_of(from);
  const int to_root = root_of(to);
  const double between_roots = ratio * segments_[from].scale / segments_[to].scale;
  if (from_root == to_root) {
    exist_ = exist_ && close(1, between_roots);
  } else if (from_root < to_root) {
    segments_[to_root] = {from_root, between_roots, 0};
  } else {
    segments_[from_root] = {to_root, 1 / between_roots, 0};
  }
}

void SymmetrisingFactors::join_lines() {
  const Operator &op = rows_.op();
  const Point &size = op.partition().size();
  std::array<LineMemo, 3> memos;
  std::vector<std::vector<Link>> known_links;
  box_.for_lines([&](int j, int k) {
    if (!exist_) return;
    cut_into_segments(j, k);
    first_segments_.push_back(static_cast<int>(segments_.size()));
    for (const int start : line(j, k).starts)
      segments_.push_back({static_cast<int>(segments_.size()), 1,
                           (static_cast<double>(k) * size[1] + j) * size[0] + box_.begin[0] + start});
    equations_ += line(j, k).counted;
    two_way_couplings_ += line(j, k).counted - static_cast<double>(line(j, k).starts.size());
    for (int d = 1; d < 3; ++d) {
      Box pair = lines_around(j, k, {});
      if (pair.begin[d]-- == box_.begin[d]) continue;
      memos[d].restart();
      memos[d].add(op.lines(), pair);
      int &known = memos[d].entry();
      if (known < 0) {
        known = static_cast<int>(known_links.size());
        known_links.push_back(links_to(j, k, d));
      }
      for (const Link &link : known_links[known]) {
        join(first_segment(pair.begin[1], pair.begin[2]) + link.from, first_segment(j, k) + link.to, link.ratio);
        two_way_couplings_ += link.couplings;
      }
    }
  });
  for (int segment = 0; segment < static_cast<int>(segments_.size()); ++segment) root_of(segment);
}

double SymmetrisingFactors::scale_of(int segment) const {
  const Segment &own = segments_[segment];
  return own.parent == segment ? own.scale : own.scale * segments_[own.parent].scale;
}

void SymmetrisingFactors::join_ranks() {
  const Operator &op = rows_.op();
  const Partition &partition = op.partition();
  if (partition.ranks() == 1 && !partition.periodic(0) && !partition.periodic(1) && !partition.periodic(2)) return;
  struct Contact {
    Point point;
    Point neighbour;
    int segment;
    double factor;
    double growth;
  };
  std::vector<Contact> contacts;
  for_faces(box_, partition.size(), [&](const Point &point, int axis, int side) {
    Point neighbour = point;
    neighbour[axis] += 2 * side - 1;
    if (Point wrapped = neighbour; !partition.wrap(wrapped)) return;
    const double growth =
        ratio(rows_.line(point[1], point[2]), point[0], rows_.line(neighbour[1], neighbour[2]), axis, side);
    if (growth == 0) return;
    const Line &own = line(point[1], point[2]);
    const int n = point[0] - box_.begin[0];
    contacts.push_back(
        {point, neighbour, first_segment(point[1], point[2]) + own.segment[n], std::abs(own.factor[n]), growth});
    two_way_couplings_ += side;
  });
  Field shared(op.layout(), 2, Precision::Double);
  Halo halo(partition, op.layout().ghost());
  // The last round, in which no region changes, checks the paths across faces.
  for (bool changed = true; changed; changed = on_any_rank(partition.comm(), changed)) {
    for (const Contact &contact : contacts) {
      shared.at<Scalar>(contact.point, 0) = segments_[segments_[contact.segment].parent].label;
      shared.at<Scalar>(contact.point, 1) = scale_of(contact.segment) * contact.factor;
    }
    halo.fill(shared);
    changed = false;
    exist_ = true;
    for (const Contact &contact : contacts) {
      Segment &root = segments_[segments_[contact.segment].parent];
      const double label = std::real(shared.at<Scalar>(contact.neighbour, 0));
      const double misfit = std::real(shared.at<Scalar>(contact.neighbour, 1)) /
                            (contact.growth * contact.factor * scale_of(contact.segment));
      if (label < root.label) {
        root = {root.parent, root.scale * misfit, label};
        changed = true;
      }
      exist_ = exist_ && contact.growth > 0 && close(1, misfit);
    }
  }
}

// The rows may have come with any scales, so it is enough if the diagonal that the factors leave has such a range.
bool SymmetrisingFactors::have_moderate_range() {
  std::vector<double> factors(box_.extent(0));
  for (const bool times_diagonal : {false, true}) {
    std::array<double, 2> extremes{-std::numeric_limits<double>::max(), 0};
    box_.for_lines([&](int j, int k) {
      get_line(j, k, factors.data(), 1);
      const std::vector<int> &segment = line(j, k).segment;
      const FieldRows::Line rows = times_diagonal ? rows_.line(j, k) : FieldRows::Line{};
      for (int n = 0; n < box_.extent(0); ++n) {
        if (segment[n] < 0) continue;
        const double size = std::abs(times_diagonal ? factors[n] * rows.diagonal(box_.begin[0] + n) : factors[n]);
        extremes = {std::max(extremes[0], std::isfinite(size) ? -size : 0), std::max(extremes[1], size)};
      }
    });
    reduce(rows_.op().partition().comm(), MPI_MAX, extremes.data(), extremes.size());
    if (extremes[1] / kWidestFactorRange < -extremes[0]) return true;
  }
  return false;
}

void SymmetrisingFactors::get_line(int j, int k, double *factors, std::ptrdiff_t stride) const {
  const Line &own = line(j, k);
  const int first = first_segment(j, k);
  int segment = -1;
  double scale = 1;
  for (int n = 0; n < box_.extent(0); ++n) {
    if (own.segment[n] != segment) {
      segment = own.segment[n];
      scale = segment < 0 ? 1 : scale_of(first + segment);
    }
    factors[n * stride] = scale * own.factor[n];
  }
}

}  // namespace gmg
