#include "embedding/field_blocks.hpp"

#include "embedding/fields.hpp"
#include "embedding/placed_rows.hpp"
#include "support/aij_builder.hpp"

namespace gmg {
namespace {

constexpr int kMostFields = 16;
constexpr int kSampledRows = 8 * kMostFields;
// Of a field's rows, which must couple to another for that to count.
constexpr double kUsualShare = 0.8;
// Of the rows, which may couple to a field that most of their like do not.
constexpr double kStrayShare = 0.05;

}  // namespace

// Too few blocks may suit too, as pairs of true fields. Too many do not, since parts of a field hardly couple.
std::optional<FieldBlocks> FieldBlocks::of(const AijRows &rows) {
  std::vector<std::vector<PetscInt>> divisions{{0, rows.total()}};
  if (const int ranks = ranks_in(rows.comm()); ranks > 1)
    divisions.emplace_back(rows.ranges(), rows.ranges() + ranks + 1);
  const std::vector<PetscInt> sample =
      spread_sample(rows.count(), kSampledRows, [&](PetscInt row) { return rows.length(row) > 1; });
  for (int fields = kMostFields; fields > 1; --fields)
    for (const std::vector<PetscInt> &starts : divisions) {
      if (std::any_of(starts.begin(), starts.end(), [&](PetscInt start) { return start % fields != 0; })) continue;
      if (FieldBlocks blocks(fields, starts); blocks.suits(rows, sample)) return blocks;
    }
  return std::nullopt;
}

FieldBlocks::Place FieldBlocks::place_of(PetscInt row) const {
  const auto end = std::upper_bound(starts_.begin(), starts_.end(), row);
  const PetscInt points = (*end - end[-1]) / fields_;
  return {static_cast<int>((row - end[-1]) / points), end[-1] / fields_ + (row - end[-1]) % points};
}

// The rows of a field couple to the same others, and such couplings connect all fields. The planes of a thin grid do
// that too, but there a row sums to less with the other blocks than without them.
bool FieldBlocks::suits(const AijRows &rows, const std::vector<PetscInt> &sample) {
  const int pairs = fields_ * fields_;
  std::vector<int> counts(pairs + fields_ + 1);  // of rows by their field and one they couple to; of entries; of votes
  for (const PetscInt row : sample) {
    const int own = place_of(rows.first() + row).field;
    unsigned coupled = 1U << own;
    PetscScalar part = 0;
    PetscScalar whole = 0;
    double largest = 0;
    rows.for_entries(row, [&](PetscInt column, PetscScalar value) {
      if (value == PetscScalar{}) return;
      const int other = place_of(column).field;
      coupled |= 1U << other;
      whole += value;
      part += other == own ? value : 0;
      largest = std::max<double>(largest, std::abs(value));
      ++counts[pairs + own];
    });
    for (int other = 0; other < fields_; ++other) counts[own * fields_ + other] += (coupled >> other & 1U) != 0 ? 1 : 0;
    if (coupled != 1U << own) counts.back() += std::abs(part) - std::abs(whole) > kCancelledShare * largest ? -1 : 1;
  }
  reduce(rows.comm(), MPI_SUM, counts.data(), counts.size());
  widest_ = static_cast<int>(std::max_element(counts.begin() + pairs, counts.end() - 1) - counts.begin()) - pairs;
  const auto mostly_couples = [&](int a, int b) {
    return counts[a * fields_ + b] > kUsualShare * counts[a * fields_ + a];
  };
  int strays = 0;
  int sampled = 0;
  for (int a = 0; a < fields_; ++a) {
    sampled += counts[a * fields_ + a];
    for (int b = 0; b < fields_; ++b) strays += mostly_couples(a, b) ? 0 : counts[a * fields_ + b];
  }
  std::vector<int> connected{0};
  for (std::size_t next = 0; next < connected.size(); ++next)
    for (int other = 0; other < fields_; ++other)
      if ((mostly_couples(connected[next], other) || mostly_couples(other, connected[next])) &&
          std::count(connected.begin(), connected.end(), other) == 0)
        connected.push_back(other);
  return counts.back() > 0 && strays <= kStrayShare * sampled && static_cast<int>(connected.size()) == fields_;
}

OwnedMat FieldBlocks::fold(const AijRows &rows) const {
  AijBuilder builder;
  PetscInt points = 0;
  for (PetscInt row = 0; row < rows.count(); ++row) {
    const Place own = place_of(rows.first() + row);
    if (own.field != widest_) continue;
    PetscScalar links = 0;
    rows.for_entries(row, [&](PetscInt column, PetscScalar value) {
      builder.add(place_of(column).point, -std::abs(value));
      links += std::abs(value);
    });
    builder.add(own.point, links);
    builder.end_row();
    ++points;
  }
  return builder.build(rows.comm(), points, 1, "gmg_folded_");
}

Placement FieldBlocks::unfold(const AijRows &rows, const AijRows &folded, const Placement &of_points) const {
  Placement placement(of_points.size, fields_, of_points.origin + "; its fields are stored one after another");
  std::vector<PetscInt> points(rows.count());
  for (PetscInt row = 0; row < rows.count(); ++row) points[row] = place_of(rows.first() + row).point;
  placement.sites.resize(rows.count());
  const OwnedSF forest = forest_of_rows(folded, rows.count(), points.data(), nullptr);
  check(PetscSFBcastBegin(forest, MPIU_INT64, of_points.sites.data(), placement.sites.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(forest, MPIU_INT64, of_points.sites.data(), placement.sites.data(), MPI_REPLACE));
  for (PetscInt row = 0; row < rows.count(); ++row)
    placement.sites[row] =
        placement.code.site(of_points.code.point(placement.sites[row]), place_of(rows.first() + row).field);
  return placement;
}

}  // namespace gmg
