#include "staggered/stiff_bodies.hpp"

#include <numeric>

#include "staggered/runs.hpp"
#include "stencil/halo.hpp"
#include "support/reduce.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

// Of the larger diagonal. In a uniform fluid, the weakest coupling is an eighth of it.
constexpr double kStrongCoupling = 0.02;
// A label is 1 + a part's number + this many times its rank.
constexpr double kLabelsOfRank = 0x1p31;

// The sets of owned velocities that strong couplings connect, by union-find on their positions.
class Components {
 public:
  struct Contact {
    int own;
    int ghost;
  };

  Components(const Operator &op, const Field &mobility, const Staggering &staggering)
      : op_(op), mobility_(mobility), parents_(op.layout().lines() * op.dof() * op.layout().row()) {
    std::iota(parents_.begin(), parents_.end(), 0);
    BlockRows rows(op);
    op.box().for_lines([&](int j, int k) {
      for_runs(op.layout(), j, k, [&](const Point &first, int count) {
        for (const FaceField &row : staggering.faces)
          for (const FaceField &column : staggering.faces)
            rows.for_slots(first, count, row.field, column.field, [&](const Point &offset, const Scalar *values) {
              if (const Entry entry{offset, row.field, column.field}; !entry.central() || row.field != column.field)
                follow(first, count, entry, values);
            });
      });
    });
  }

  int root_of(int position) {
    while (parents_[position] != position) position = parents_[position] = parents_[parents_[position]];
    return position;
  }
  int size() const { return static_cast<int>(parents_.size()); }

  std::vector<Contact> contacts;  // strong couplings to ghosts
  std::vector<int> beside_soft;   // velocities with a much softer neighbour

 private:
  void follow(const Point &first, int count, const Entry &entry, const Scalar *values) {
    const Point other = first + entry.offset;
    const auto here = static_cast<int>(mobility_.position(first, entry.row));
    const auto there = static_cast<int>(mobility_.position(other, entry.column));
    const Scalar *const own = mobility_.from(first, entry.row);
    const Scalar *const others = mobility_.from(other, entry.column);
    const bool *const fixed = op_.fixed_run(other) + entry.column * op_.layout().row();
    for (int m = 0; m < count; ++m) {
      if (values[m] == Scalar{} || fixed[m]) continue;
      if (std::abs(others[m]) > threshold::kJump * std::abs(own[m])) beside_soft.push_back(here + m);
      if (std::abs(values[m]) * std::min(std::abs(own[m]), std::abs(others[m])) <= kStrongCoupling) continue;
      if (!op_.box().contains(other + Point{2 * m, 0, 0})) {
        contacts.push_back({here + m, there + m});
      } else if (parents_[here + m] != parents_[there + m]) {
        const auto [low, high] = std::minmax({root_of(here + m), root_of(there + m)});
        parents_[high] = low;
      }
    }
  }

  const Operator &op_;
  const Field &mobility_;
  std::vector<int> parents_;
};

}  // namespace

// Parts beside something soft start with a label of their own. Then parts adopt the least label that they touch.
StiffBodies::StiffBodies(const Operator &op, const Field &mobility, const Staggering &staggering)
    : label(op.layout(), op.dof(), Precision::Double) {
  MPI_Comm comm = op.partition().comm();
  const int rank = rank_of(comm);
  Components components(op, mobility, staggering);
  std::vector<bool> has_company(components.size());
  for (int position = 0; position < components.size(); ++position)
    if (const int root = components.root_of(position); root != position) has_company[root] = true;
  std::vector<double> labels;
  part.assign(components.size(), kNoPart);
  const auto part_of = [&](int position) {
    int &number = part[components.root_of(position)];
    if (number == kNoPart) number = static_cast<int>(labels.size());
    labels.resize(std::max<std::size_t>(labels.size(), number + 1));
    return number;
  };
  for (const auto &[own, ghost] : components.contacts) has_company[components.root_of(own)] = true, part_of(own);
  for (const int position : components.beside_soft)
    if (has_company[components.root_of(position)]) {
      const int number = part_of(position);
      labels[number] = 1 + number + kLabelsOfRank * rank;
    }

  auto *const shared = label.values();
  Halo halo(op.partition(), op.layout().ghost());
  for (bool changed = true; changed; changed = on_any_rank(comm, changed)) {
    for (const auto &[own, ghost] : components.contacts) shared[own] = labels[part_of(own)];
    halo.fill(label);
    changed = false;
    for (const auto &[own, ghost] : components.contacts) {
      double &mine = labels[part_of(own)];
      const double theirs = std::real(shared[ghost]);
      if (theirs == 0 || (mine != 0 && mine <= theirs)) continue;
      mine = theirs;
      changed = true;
    }
  }
  // A root comes before the other positions of its set.
  for (int position = 0; position < components.size(); ++position) {
    const int number = part[components.root_of(position)];
    part[position] = number != kNoPart && labels[number] != 0 ? number : kNoPart;
    shared[position] = number != kNoPart ? labels[number] : 0;
  }
  halo.fill(label);
  for (std::size_t number = 0; number < labels.size(); ++number) {
    const double first = labels[number] != 0 ? labels[number] - 1 : static_cast<double>(number) + kLabelsOfRank * rank;
    first_parts.push_back(
        {static_cast<int>(first / kLabelsOfRank), static_cast<PetscInt>(std::fmod(first, kLabelsOfRank))});
  }
}

}  // namespace gmg
