#include "embedding/face_blocks.hpp"

#include <map>
#include <set>

#include "embedding/fields.hpp"
#include "embedding/ownership.hpp"
#include "embedding/placed_rows.hpp"
#include "stencil/matrix_reader.hpp"
#include "support/limits.hpp"

namespace gmg {
namespace {

constexpr int kSampledRows = 64;
// Newton's Jacobian of a viscosity that depends on the strain rate has shorter rows.
constexpr int kLongestRow = 80;
constexpr int kReach = 2;
// A stride shows in twice as many entries as its field has rows.
constexpr int kRowsForEachStride = 12;
constexpr double kUnfit = 1e30;

struct SignedColumn {
  PetscInt column;
  bool negative;
};
struct SampledRow {
  PetscInt row;
  std::vector<SignedColumn> couplings;
};
using Sample = std::vector<SampledRow>;

// Field d lies on the faces across axis d, and field `axes` in the cells.
struct FieldOrder {
  int axes;
  std::vector<int> fields;
};

std::vector<FieldOrder> field_orders() {
  std::vector<FieldOrder> orders;
  for (const std::vector<int> &velocities : {std::vector{0, 1}, {1, 0}, {0, 1, 2}, {2, 1, 0}}) {
    const auto axes = static_cast<int>(velocities.size());
    orders.insert(orders.end(), 3, {axes, velocities});
    orders.end()[-2].fields.push_back(axes);
    orders.back().fields.insert(orders.back().fields.begin(), axes);
  }
  return orders;
}

// The cells of a box, and the faces across each axis.
struct Extents {
  Point cells;
  Point faces;
};

// Box after box, and field after field within each.
class Numbering {
 public:
  struct Unknown {
    Point point;
    int field;
  };

  // Where both walls are left out, the first face lies above the first cell.
  Numbering(const FieldOrder &order, Cuts cells, Cuts faces)
      : order_(order), cells_(std::move(cells)), faces_(std::move(faces)) {
    for (int d = 0; d < 3; ++d) {
      size_[d] = cells_[d].back() + (faces_[d].back() != cells_[d].back() ? 1 : 0);
      parts_[d] = static_cast<int>(cells_[d].size()) - 1;
      if (faces_[d].back() < cells_[d].back())
        for (int &cut : faces_[d]) ++cut;
    }
    Box{{}, parts_}.for_points([&](const Point &place) {
      starts_.push_back(starts_.back());
      for (const int field : order.fields) starts_.back() += box_of(place, field).count();
    });
  }
  Numbering(const FieldOrder &order, const Extents &box)
      : Numbering(order, even_cuts(box.cells), even_cuts(box.faces)) {}

  Unknown unknown(std::int64_t row) const {
    const auto part = static_cast<int>(std::upper_bound(starts_.begin(), starts_.end(), row) - starts_.begin()) - 1;
    const Point place{part % parts_[0], part / parts_[0] % parts_[1], part / parts_[0] / parts_[1]};
    row -= starts_[part];
    for (auto field = order_.fields.begin();; ++field) {
      const Box box = box_of(place, *field);
      if (row >= box.count()) {
        row -= box.count();
        continue;
      }
      const std::int64_t line = row / box.extent(0);
      return {box.begin + Point{static_cast<int>(row % box.extent(0)), static_cast<int>(line % box.extent(1)),
                                static_cast<int>(line / box.extent(1))},
              *field};
    }
  }

  // The number of distinct entries in the stencil. Most rows must take a difference of another field, which a
  // scalar stencil that is misread as fields does not.
  double cost(const Sample &sample) const {
    std::set<Entry> entries;
    std::size_t mixed = 0;
    for (const auto &[row, couplings] : sample) {
      const Unknown from = unknown(row);
      std::array<unsigned, 2> fields_by_sign{};
      for (const auto &[column, negative] : couplings) {
        const Unknown to = unknown(column);
        const Point offset = wrapped(to.point - from.point, size_, {true, true, true});
        if (reach_of(offset) > kReach) return kUnfit;
        entries.insert({offset, from.field, to.field});
        if (to.field != from.field) fields_by_sign[negative ? 1 : 0] |= 1U << to.field;
      }
      mixed += (fields_by_sign[0] & fields_by_sign[1]) != 0 ? 1 : 0;
    }
    return 2 * mixed > sample.size() ? static_cast<double>(entries.size()) : kUnfit;
  }

  bool has_unequal_fields() const { return size_ != Point{cells_[0].back(), cells_[1].back(), cells_[2].back()}; }

  Placement place(const AijRows &rows) const {
    const auto fields = static_cast<int>(order_.fields.size());
    Placement placement(size_, fields,
                        text("was found from the column offsets; its fields are stored one after another, and lie on ",
                             order_.axes == 2 ? "x-faces, y-faces" : "x-faces, y-faces, z-faces",
                             fields > order_.axes ? " and cells" : ""));
    placement.sites.reserve(rows.count());
    for (PetscInt row = 0; row < rows.count();) {
      auto [point, field] = unknown(rows.first() + row);
      const std::vector<int> &cuts = field == 0 ? faces_[0] : cells_[0];
      for (const int end = *std::upper_bound(cuts.begin(), cuts.end(), point[0]); point[0] < end && row < rows.count();
           ++point[0], ++row)
        placement.sites.push_back(placement.code.site(point, field));
    }
    if (starts_.size() > 2) {
      placement.cuts = cells_;
      for (int d = 0; d < 3; ++d) (*placement.cuts)[d].back() = size_[d];
    }
    return placement;
  }

 private:
  Box box_of(const Point &place, int field) const {
    Box box;
    for (int d = 0; d < 3; ++d) {
      const std::vector<int> &cuts = field == d ? faces_[d] : cells_[d];
      box.begin[d] = cuts[place[d]];
      box.end[d] = cuts[place[d] + 1];
    }
    return box;
  }

  FieldOrder order_;
  Cuts cells_;
  Cuts faces_;
  Point size_{};
  Point parts_{};
  std::vector<std::int64_t> starts_{0};  // of each box's rows
};

Sample sample_of(const AijRows &rows, int wanted) {
  Sample sample;
  for (const PetscInt row : sample_of_coupled_rows(rows, wanted)) {
    if (rows.nonzeros(row) > kLongestRow) continue;
    SampledRow &sampled = sample.emplace_back(SampledRow{rows.first() + row, {}});
    rows.for_entries(row, [&](PetscInt column, PetscScalar value) {
      if (value != PetscScalar{}) sampled.couplings.push_back({column, std::real(value) < 0});
    });
  }
  return sample;
}

// The couplings within this rank's rows, which count from its first.
Sample own_part(const Sample &sample, const AijRows &rows) {
  Sample own;
  for (const auto &[row, couplings] : sample) {
    own.push_back({row - rows.first(), {}});
    for (const auto &[column, negative] : couplings)
      if (column >= rows.first() && column < rows.first() + rows.count())
        own.back().couplings.push_back({column - rows.first(), negative});
  }
  return own;
}

// A row from each of some equal stretches of the whole matrix, which the owner of its middle gives. Collective.
Sample common_sample(const Sample &own, const AijRows &rows) {
  constexpr std::size_t kLength = kLongestRow + 1;
  std::vector<double> table(kSampledRows * kLength);  // each row and then its columns, plus 1 and with their signs
  const double stretch = static_cast<double>(rows.total()) / kSampledRows;
  for (const auto &[row, couplings] : own) {
    const auto n = static_cast<int>(static_cast<double>(row) / stretch);
    const auto middle = static_cast<PetscInt>((n + 0.5) * stretch);
    double *next = &table[n * kLength];
    if (*next != 0 || middle < rows.first() || middle >= rows.first() + rows.count()) continue;
    *next++ = static_cast<double>(row + 1);
    for (const auto &[column, negative] : couplings) *next++ = (negative ? -1 : 1) * static_cast<double>(column + 1);
  }
  reduce(rows.comm(), MPI_SUM, table.data(), table.size());
  Sample sample;
  for (const double *first = table.data(); first != table.data() + table.size(); first += kLength) {
    if (*first > 0) sample.push_back({static_cast<PetscInt>(*first) - 1, {}});
    for (const double *next = first + 1; next != first + kLength && *next != 0; ++next)
      sample.back().couplings.push_back({static_cast<PetscInt>(std::abs(*next)) - 1, *next < 0});
  }
  return sample;
}

// The distances over 1 between a row and a column that come again and again.
std::vector<PetscInt> strides_in(const Sample &sample) {
  std::map<PetscInt, std::size_t> counts;
  for (const auto &[row, couplings] : sample)
    for (const SignedColumn &coupling : couplings) ++counts[std::abs(coupling.column - row)];
  std::vector<PetscInt> strides;
  for (const auto &[distance, count] : counts)
    if (distance > 1 && count * kRowsForEachStride >= sample.size()) strides.push_back(distance);
  return strides;
}

// The box with so many rows, if there is one, whose x-faces have lines and planes of these lengths, and whose faces
// outnumber its cells by `excess` along each axis.
std::optional<Extents> box_with(std::int64_t rows, const FieldOrder &order, std::int64_t line, std::int64_t plane,
                                const Point &excess) {
  const int last = order.axes - 1;
  if (plane % line != 0 || (last == 1) != (plane == line) || std::max(line, plane / line) > limits::kAxisPoints)
    return std::nullopt;
  Extents box{{static_cast<int>(line) - excess[0], static_cast<int>(plane / line), 1}, {}};
  const std::int64_t section = std::int64_t{box.cells[0]} * box.cells[1];
  const std::int64_t layer = static_cast<std::int64_t>(order.fields.size()) * section + excess[0] * box.cells[1] +
                             (last == 2 ? excess[1] * box.cells[0] : 0);
  const std::int64_t in_layers = rows - excess[last] * section;
  if (in_layers % layer != 0 || in_layers / layer < 2 || in_layers / layer > limits::kAxisPoints) return std::nullopt;
  box.cells[last] = static_cast<int>(in_layers / layer);
  box.faces = box.cells + excess;
  return box;
}

// For each of field_orders(), the box that suits a sample of so many rows best. A wall's rows couple to nothing,
// so they fit as well at the end of the field before. Of equals, the box with most faces leaves them where they belong.
struct BestBoxes {
  BestBoxes(const std::vector<FieldOrder> &orders, const Sample &sample, PetscInt rows)
      : costs(orders.size(), kUnfit), boxes(orders.size()) {
    const std::vector<PetscInt> strides = strides_in(sample);
    for (std::size_t n = 0; n < orders.size(); ++n) {
      const int depth = orders[n].axes - 2;
      for (auto line = strides.begin(); line != strides.end(); ++line)
        for (auto plane = line; plane != strides.end(); ++plane)
          if (*plane % *line == 0)
            Box{{-1, -1, -depth}, {2, 2, 1 + depth}}.for_points([&](const Point &excess) {
              const std::optional<Extents> box = box_with(rows, orders[n], *line, *plane, excess);
              const double cost = box ? Numbering(orders[n], *box).cost(sample) : kUnfit;
              if (box && cost <= costs[n]) std::tie(costs[n], boxes[n]) = std::tie(cost, *box);
            });
    }
  }

  // Of the orders, if any fits.
  std::optional<std::size_t> best() const {
    const auto least = std::min_element(costs.begin(), costs.end());
    return *least < kUnfit ? std::optional<std::size_t>(least - costs.begin()) : std::nullopt;
  }

  std::vector<double> costs;
  std::vector<Extents> boxes;
};

// Collective.
std::optional<Numbering> numbering_by_ranks(const AijRows &rows, const std::vector<FieldOrder> &orders,
                                            const Sample &sample) {
  BestBoxes own(orders, own_part(sample, rows), rows.count());
  reduce(rows.comm(), MPI_SUM, own.costs.data(), own.costs.size());
  const std::optional<std::size_t> order = own.best();
  if (!order) return std::nullopt;
  const std::vector<Point> cells = from_all_ranks(rows.comm(), own.boxes[*order].cells);
  const std::vector<Point> faces = from_all_ranks(rows.comm(), own.boxes[*order].faces);
  std::optional<Numbering> best;
  double least = kUnfit;
  for (const Point &parts : coupled_arrangements(rows)) {
    const std::optional<Cuts> cell_cuts = joined_cuts(cells, parts);
    const std::optional<Cuts> face_cuts = joined_cuts(faces, parts);
    if (!cell_cuts || !face_cuts) continue;
    bool matches = true;
    for (int d = 0; d < 3; ++d) matches = matches && std::abs((*face_cuts)[d].back() - (*cell_cuts)[d].back()) <= 1;
    if (!matches) continue;
    const Numbering numbering(orders[*order], *cell_cuts, *face_cuts);
    if (const double cost = reduced(rows.comm(), MPI_SUM, numbering.cost(sample)); cost < least)
      std::tie(least, best) = std::tie(cost, numbering);
  }
  return best;
}

}  // namespace

std::optional<Placement> place_face_blocks(const AijRows &rows) {
  const std::vector<FieldOrder> orders = field_orders();
  const Sample sample = sample_of(rows, kSampledRows);
  std::optional<Numbering> numbering = numbering_by_ranks(rows, orders, sample);
  if (!numbering && ranks_in(rows.comm()) > 1) {
    const BestBoxes whole(orders, common_sample(sample, rows), rows.total());
    if (const auto order = whole.best()) numbering.emplace(orders[*order], whole.boxes[*order]);
  }
  return numbering && numbering->has_unequal_fields() ? std::optional(numbering->place(rows)) : std::nullopt;
}

}  // namespace gmg
