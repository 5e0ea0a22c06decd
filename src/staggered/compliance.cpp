#include "staggered/compliance.hpp"

#include "staggered/runs.hpp"
#include "stencil/derived_operators.hpp"
#include "stencil/halo.hpp"

namespace gmg {
namespace {

// A dropped velocity is not lost altogether, since it still follows its coarse neighbours.
constexpr double kLostShare = 0.5;
// A cell is soft if the links across it are under this share of those of each of its faces.
constexpr double kSoftCell = 0.01;
// A uniform viscosity gives about B^2 over this many times those links.
constexpr double kLinksOfCell = 6;

// What a velocity adds to the link from its point's pressure to the one below, to the one above, and to the ground.
enum Arm : std::uint8_t { kLower, kUpper, kGround, kArms };

}  // namespace

Compliance::Compliance(const Operator &op, const Staggering &staggering)
    : op_(op),
      staggering_(staggering),
      star_shape_(star_shape(op.partition().size())),
      mobility_(op.layout(), op.dof(), Precision::Double) {
  BlockRows rows(op);
  op.box().for_lines([&](int j, int k) {
    for_runs(op.layout(), j, k, [&](const Point &first, int count) {
      for (const Block &block : op.shape().blocks()) {
        const bool of_pressure = block.row == staggering.pressure;
        if (!of_pressure && block.column != block.row) continue;
        Scalar *const out = mobility_.from(first, block.row);
        rows.for_slots(first, count, block.row, block.column, [&](const Point &offset, const Scalar *values) {
          if (of_pressure == (offset == Point{} && block.column == block.row)) return;
          for (int m = 0; m < count; ++m)
            out[m] = values[m] == Scalar{} ? out[m] : of_pressure ? Scalar{1} : 1.0 / values[m];
        });
      }
    });
  });
  Halo(op.partition(), op.layout().ghost()).fill(mobility_);
}

// Columns of prescribed pressures count as left out, so the velocities beside them tie their other cell to the ground.
Field Compliance::arms(const std::function<double(const Point &)> &share) const {
  const std::vector<FaceField> &faces = staggering_.faces;
  Field arms(op_.layout(), kArms * static_cast<int>(faces.size()), Precision::Double);
  BlockRows rows(op_);
  op_.box().for_lines([&](int j, int k) {
    for_runs(op_.layout(), j, k, [&](const Point &first, int count) {
      const double part = share(first);
      for (int n = 0; n < static_cast<int>(faces.size()) && part != 0; ++n) {
        const std::array<Scalar *, kArms> out{arms.from(first, kArms * n + kLower),
                                              arms.from(first, kArms * n + kUpper),
                                              arms.from(first, kArms * n + kGround)};
        rows.for_slots(first, count, faces[n].field, staggering_.pressure, [&](const Point &offset, const Scalar *g) {
          const Scalar *const free = mobility_.from(first + offset, staggering_.pressure);
          const int side = offset[faces[n].axis()];
          for (int m = 0; m < count; ++m) out[kGround][m] += g[m] * free[m];
          for (int m = 0; side != 0 && m < count; ++m) out[side < 0 ? kLower : kUpper][m] += g[m] * free[m];
        });
        const Scalar *const mobility = mobility_.from(first, faces[n].field);
        for (int m = 0; m < count; ++m) {
          const double lower = std::abs(out[kLower][m]);
          const double upper = std::abs(out[kUpper][m]);
          out[kLower][m] = part * lower * (lower + upper) * mobility[m];
          out[kUpper][m] = part * upper * (lower + upper) * mobility[m];
          out[kGround][m] *= part * mobility[m];
        }
      }
    });
  });
  Halo(op_.partition(), op_.layout().ghost()).fill(arms);
  return arms;
}

Field Compliance::star(const std::function<double(const Point &)> &share) const {
  const std::vector<FaceField> &faces = staggering_.faces;
  const int pressure = staggering_.pressure;
  const Field arm = arms(share);
  Field star(op_.layout(), star_shape_.size(), Precision::Double);
  BlockRows rows(op_);
  op_.box().for_lines([&](int j, int k) {
    for_runs(op_.layout(), j, k, [&](const Point &first, int count) {
      Scalar *const centre = star.from(first, 0);
      for (int n = 0; n < static_cast<int>(faces.size()); ++n)
        rows.for_slots(first, count, pressure, faces[n].field, [&](const Point &offset, const Scalar *b) {
          const Scalar *const ground = arm.from(first + offset, kArms * n + kGround);
          for (int m = 0; m < count; ++m) centre[m] += b[m] * ground[m];
        });
      for (int m = 0; m < count; ++m) centre[m] = std::real(centre[m]) > 0 ? centre[m] : Scalar{};
      const Scalar *const free = mobility_.from(first, pressure);
      for (int n = 0; n < static_cast<int>(faces.size()); ++n)
        for (const Arm side : {kLower, kUpper}) {
          const Point step = side == kUpper ? unit_step(faces[n].axis()) : Point{} - unit_step(faces[n].axis());
          const Scalar *const forth = arm.from(first, kArms * n + side);
          const Scalar *const back = arm.from(first + step, kArms * n + kLower + kUpper - side);
          const Scalar *const other_free = mobility_.from(first + step, pressure);
          Scalar *const link = star.from(first, star_shape_.find({step}));
          for (int m = 0; m < count; ++m) centre[m] -= link[m] = -(forth[m] + back[m]) * free[m] * other_free[m];
        }
    });
  });
  return star;
}

// A soft cell whose faces are all stiff shows its viscosity only in the links between them.
void Compliance::add_soft_cells(Field &star) const {
  const Shape &shape = op_.shape();
  std::vector<int> across;
  for (const FaceField &face : staggering_.faces) across.push_back(shape.find({face.step, face.field, face.field}));
  if (std::count(across.begin(), across.end(), -1) > 0) return;
  op_.box().for_points([&](const Point &cell) {
    double links = 0;
    for (const int slot : across) links -= std::real(op_.lines().value(cell, slot));
    if (links <= 0) return;
    double divergence = 0;
    for (const FaceField &face : staggering_.faces)
      for (const Point &offset : {Point{}, face.step}) {
        const Scalar mobility = mobility_.at<Scalar>(cell + offset, face.field);
        const Scalar ground = op_.lines().value(cell + offset, shape.first(face.field, face.field));
        const double linked_share = 1 - std::real(ground * mobility);
        if (links * std::real(mobility) >= kSoftCell * linked_share) return;
        divergence += std::norm(op_.coefficient(cell, shape.find({offset, staggering_.pressure, face.field})));
      }
    star.at<Scalar>(cell, 0) += divergence / (kLinksOfCell * links);
  });
}

void Compliance::add_star(const Field &star, double sign, int j, int k, const Shape &shape, int field,
                          const LineLayout &layout, Scalar *rows) const {
  for (int arm = 0; arm < star_shape_.size(); ++arm)
    for_runs(layout, j, k, [&](const Point &first, int count) {
      const Scalar *const values = star.from(first, arm);
      Scalar *const out =
          rows + shape.find({star_shape_[arm].offset, field, field}) * layout.row() + layout.at(first[0]);
      for (int m = 0; m < count; ++m) out[m] += sign * values[m];
    });
}

Operator Compliance::schur_star(bool of_cells) const {
  const int pressure = staggering_.pressure;
  Field whole = star([](const Point & /*first*/) { return 1.0; });
  if (of_cells) add_soft_cells(whole);
  std::vector<Entry> entries = star_shape_.entries();
  for (int slot = op_.shape().first(pressure, pressure); slot < op_.shape().first(pressure, pressure + 1); ++slot)
    entries.push_back({op_.shape()[slot].offset});
  Operator schur(op_.partition(), Shape(1, entries), {op_.format().storage, std::max(op_.shape().width(), 1)});
  const LineLayout &layout = schur.layout();
  BlockRows block(op_);
  schur.build(describe_by_place, [&](int j, int k, Scalar *rows) {
    std::fill_n(rows, schur.shape().size() * layout.row(), Scalar{});
    for_runs(layout, j, k, [&](const Point &first, int count) {
      block.for_slots(first, count, pressure, pressure, [&](const Point &offset, const Scalar *values) {
        std::transform(values, values + count, rows + schur.shape().find({offset}) * layout.row() + layout.at(first[0]),
                       std::negate<>());
      });
    });
    add_star(whole, 1, j, k, schur.shape(), 0, layout, rows);
  });
  return schur;
}

Operator Compliance::stabilised(const Point &factor) const {
  const int pressure = staggering_.pressure;
  const Field lost = star([&](const Point &first) {
    return first[0] % factor[0] + first[1] % factor[1] + first[2] % factor[2] > 0 ? kLostShare : 0;
  });
  std::vector<Entry> entries = op_.shape().entries();
  for (const Entry &arm : star_shape_.entries()) entries.push_back({arm.offset, pressure, pressure});
  const Shape shape(op_.dof(), entries);
  return reshaped(
      op_, shape, describe_by_place,
      [&](int j, int k, Scalar *rows) { add_star(lost, -1, j, k, shape, pressure, op_.layout(), rows); },
      Format{op_.format().storage, op_.format().ghost, false});
}

}  // namespace gmg
