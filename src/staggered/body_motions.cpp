#include "staggered/body_motions.hpp"

#include <numeric>

#include "staggered/runs.hpp"
#include "staggered/stiff_bodies.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// This share of the diagonal keeps Z^T A Z regular where motions coincide, as on a flat body.
constexpr double kShift = 1e-11;

// The centres of the cells along an axis, in any unit, and then the length of all. Scaled as they are here, the entries
// of G are the areas of the faces, which go with the widths along the other axes. Collective.
std::vector<double> cell_centres(const Operator &op, int axis, const Entry &gradient) {
  const int size = op.partition().size()[axis];
  const int slot = op.shape().find(gradient);
  std::vector<double> areas(std::size_t{2} * size);  // of the faces in each layer, and of their neighbours in the next
  op.box().for_points([&](const Point &point) {
    const double here = std::abs(op.lines().value(point, slot));
    const double next = std::abs(op.lines().value(point + unit_step(axis), slot));
    if (here == 0 || next == 0) return;
    areas[point[axis]] += here;
    areas[size + point[axis]] += next;
  });
  reduce(op.partition().comm(), MPI_SUM, areas.data(), areas.size());
  std::vector<double> centres{0};
  double width = 1;
  for (int i = 0; i < size; ++i) {
    const double next = areas[i] > 0 ? width * areas[size + i] / areas[i] : width;
    centres.push_back(centres.back() + (std::exchange(width, next) + next) / 2);
  }
  return centres;
}

}  // namespace

class BodyMotions::Builder {
 public:
  Builder(BodyMotions &motions, const Field &mobility, const Staggering &staggering)
      : result_(motions),
        op_(motions.op_),
        mobility_(mobility),
        faces_(staggering.faces),
        axes_(motions.axes_),
        motions_(axes_ * axes_),
        bodies_(op_, mobility, staggering),
        length_(bodies_.first_parts.size() * motions_) {
    for (int n = 0; n < axes_; ++n) {
      const FaceField &other = faces_[(n + 1) % axes_];
      centres_[n] = cell_centres(op_, faces_[n].axis(), {Point{} - other.step, other.field, staggering.pressure});
    }
  }

  void build() {
    join_parts();
    find_origins();
    std::vector<std::vector<Scalar>> columns(motions_, std::vector<Scalar>(length_));
    BlockRows rows(op_);
    for_members([&](const Point &point, int n, int part) {
      const Member member{mobility_.position(point, faces_[n].field), part * motions_ + n * axes_,
                          values(point, n, part)};
      result_.members_.push_back(member);
      add_products(point, n, part, member, rows, columns);
    });
    for (std::vector<Scalar> &column : columns) result_.sum_over_bodies(column);
    SmallMatrix matrix(motions_);
    for (std::size_t first = 0; first < length_; first += motions_) {
      for (int entry = 0; entry < motions_ * motions_; ++entry)
        matrix[entry] = columns[entry % motions_][first + entry / motions_];
      matrix.invert();
      result_.inverses_.insert(result_.inverses_.end(), &matrix[0], &matrix[0] + std::ptrdiff_t{motions_} * motions_);
    }
  }

 private:
  // Calls visit(point, number of the face field, part), and lists the runs.
  template <class Visit>
  void for_members(Visit &&visit) {
    result_.runs_.clear();
    op_.box().for_lines([&](int j, int k) {
      for (int n = 0; n < axes_; ++n)
        for_runs(op_.layout(), j, k, [&](const Point &first, int count) {
          const int *const parts = &bodies_.part[mobility_.position(first, faces_[n].field)];
          if (std::count(parts, parts + count, StiffBodies::kNoPart) == count) return;
          result_.runs_.push_back({first, faces_[n].field});
          for (int m = 0; m < count; ++m)
            if (parts[m] != StiffBodies::kNoPart) visit(first + Point{2 * m, 0, 0}, n, parts[m]);
        });
    });
  }

  void join_parts() {
    std::vector<PetscSFNode> roots;
    for (const PetscSFNode &first : bodies_.first_parts)
      for (int motion = 0; motion < motions_; ++motion) roots.push_back({first.rank, first.index * motions_ + motion});
    const auto length = static_cast<PetscInt>(length_);
    check(PetscSFCreate(op_.partition().comm(), result_.forest_.out()));
    check(
        PetscSFSetGraph(result_.forest_, length, length, nullptr, PETSC_COPY_VALUES, roots.data(), PETSC_COPY_VALUES));
  }

  double centre(const Point &point, int n) const {
    return centres_[n][modulo(point[faces_[n].axis()], op_.partition().size()[faces_[n].axis()])];
  }

  // A body's origin is one of its points.
  void find_origins() {
    const int rank = rank_of(op_.partition().comm());
    origins_.resize(length_);
    std::vector<bool> found(bodies_.first_parts.size());
    for_members([&](const Point &point, int /*n*/, int part) {
      if (found[part] || bodies_.first_parts[part].rank != rank || bodies_.first_parts[part].index != part) return;
      found[part] = true;
      for (int n = 0; n < axes_; ++n) origins_[part * motions_ + n] = centre(point, n);
    });
    result_.sum_over_bodies(origins_);
    const auto firsts = static_cast<double>(std::count(found.begin(), found.end(), true));
    result_.count_ = static_cast<std::int64_t>(reduced(op_.partition().comm(), MPI_SUM, firsts));
  }

  // Distances go the shorter way round a periodic axis.
  Values values(const Point &point, int n, int part) const {
    Values values{1};
    for (int step = 1; step < axes_; ++step) {
      const int along = (n + step) % axes_;
      const double distance = centre(point, along) - std::real(origins_[part * motions_ + along]);
      values[step] =
          op_.partition().periodic(faces_[along].axis()) ? std::remainder(distance, centres_[along].back()) : distance;
    }
    return values;
  }

  // Adds one velocity's row to Z^T A Z.
  void add_products(const Point &point, int n, int part, const Member &member, BlockRows &rows,
                    std::vector<std::vector<Scalar>> &columns) const {
    const Scalar label = bodies_.label.at<Scalar>(point, faces_[n].field);
    for (int other = 0; other < axes_; ++other) {
      std::array<Scalar, 3> products{};
      rows.for_slots(point, 1, faces_[n].field, faces_[other].field, [&](const Point &offset, const Scalar *value) {
        if (*value == Scalar{} || bodies_.label.at<Scalar>(point + offset, faces_[other].field) != label) return;
        const Values there = values(point + offset, other, part);
        for (int s = 0; s < axes_; ++s) products[s] += *value * there[s];
      });
      for (int r = 0; r < axes_; ++r)
        for (int s = 0; s < axes_; ++s)
          columns[other * axes_ + s][member.first_motion + r] += member.motions[r] * products[s];
    }
    for (int r = 0; r < axes_; ++r)
      columns[n * axes_ + r][member.first_motion + r] +=
          kShift * member.motions[r] * member.motions[r] / mobility_.at<Scalar>(point, faces_[n].field);
  }

  BodyMotions &result_;
  const Operator &op_;
  const Field &mobility_;
  const std::vector<FaceField> &faces_;
  int axes_;
  int motions_;  // of a part
  StiffBodies bodies_;
  std::size_t length_;                          // the motions of all parts
  std::array<std::vector<double>, 3> centres_;  // along the axis of each face field
  std::vector<Scalar> origins_;                 // in the places of each part's first motions
};

BodyMotions::BodyMotions(const Operator &op, const Field &mobility, const Staggering &staggering)
    : op_(op), axes_(static_cast<int>(staggering.faces.size())) {
  Builder(*this, mobility, staggering).build();
}

void BodyMotions::sum_over_bodies(std::vector<Scalar> &values) const {
  std::vector<Scalar> sums(values.size());
  check(PetscSFReduceBegin(forest_, MPIU_SCALAR, values.data(), sums.data(), MPIU_SUM));
  check(PetscSFReduceEnd(forest_, MPIU_SCALAR, values.data(), sums.data(), MPIU_SUM));
  check(PetscSFBcastBegin(forest_, MPIU_SCALAR, sums.data(), values.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(forest_, MPIU_SCALAR, sums.data(), values.data(), MPI_REPLACE));
}

void BodyMotions::move(Pipeline &pipeline, const Field &b, Field &residual) const {
  if (count_ == 0) return;
  pipeline.synchronise();
  for (const auto &[first, field] : runs_)
    op_.residual(first[1], first[2], first[0] - op_.box().begin[0], field, pipeline.x(), b,
                 reinterpret_cast<std::byte *>(residual.from(first, field)));
  const std::size_t motions = std::size_t{1} * axes_ * axes_;
  const auto *const r = residual.values();
  std::vector<Scalar> forces(inverses_.size() / motions);
  for (const Member &member : members_)
    for (int s = 0; s < axes_; ++s) forces[member.first_motion + s] += member.motions[s] * r[member.position];
  sum_over_bodies(forces);
  std::vector<Scalar> speeds(forces.size());
  for (std::size_t motion = 0; motion < speeds.size(); ++motion) {
    const Scalar *const row = &inverses_[motion * motions];
    speeds[motion] = std::inner_product(row, row + motions, &forces[motion - motion % motions], Scalar{});
  }
  auto *const x = pipeline.x().values();
  for (const Member &member : members_)
    for (int s = 0; s < axes_; ++s) x[member.position] += member.motions[s] * speeds[member.first_motion + s];
  pipeline.mark_changed();
}

}  // namespace gmg
