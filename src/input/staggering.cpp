#include "input/staggering.hpp"

#include "input/field_rows.hpp"
#include "input/row_scaling.hpp"
#include "input/samples.hpp"
#include "stencil/halo.hpp"
#include "support/reduce.hpp"
#include "support/unsuitable_operator.hpp"

namespace gmg {
namespace {

// The entries of B and G that tie a cell to one of its faces, which lies `offset` from it.
class FaceCoupling {
 public:
  FaceCoupling(const Operator &op, int pressure, int field, const Point &offset)
      : field(field),
        offset(offset),
        op_(op),
        divergence_(op.shape().find({offset, pressure, field})),
        gradient_(op.shape().find({Point{} - offset, field, pressure})) {}

  Scalar divergence(const Point &cell) const { return divergence_ < 0 ? 0 : op_.coefficient(cell, divergence_); }
  Scalar gradient(const Point &cell) const { return gradient_ < 0 ? 0 : op_.coefficient(cell + offset, gradient_); }
  // B over G, or 0 if either is missing.
  Scalar ratio(const Point &cell) const {
    const Scalar g = gradient(cell);
    return g == Scalar{} ? 0 : divergence(cell) / g;
  }

  int field;
  Point offset;

 private:
  const Operator &op_;
  int divergence_;
  int gradient_;
};

// Two for each face field.
std::vector<FaceCoupling> couplings_of_cell(const Operator &op, const Staggering &staggering) {
  std::vector<FaceCoupling> couplings;
  for (const FaceField &face : staggering.faces)
    for (const Point &offset : {Point{}, face.step})
      couplings.emplace_back(op, staggering.pressure, face.field, offset);
  return couplings;
}

// What leaves one cell enters the next, once the rows of B have a common scale. So that scale is the one which makes a
// star symmetric whose links are the entries of B.
std::optional<RowFactors> scale_of_fluxes(const Operator &op, const Staggering &staggering) {
  const std::vector<FaceCoupling> couplings = couplings_of_cell(op, staggering);
  Operator star(op.partition(), star_shape(op.partition().size()), op.format());
  const LineLayout &layout = star.layout();
  const auto describe = [&](int j, int k, LineMemo &memo) { memo.add(op.lines().id(j, k)); };
  star.build(describe, [&](int j, int k, Scalar *rows) {
    std::fill_n(rows, star.shape().size() * layout.row(), Scalar{});
    for (std::size_t n = 0; n < couplings.size(); ++n) {
      const Point &step = staggering.faces[n / 2].step;
      Scalar *const links = rows + star.shape().find({n % 2 == 1 ? step : Point{} - step}) * layout.row();
      for (int i = op.box().begin[0]; i < op.box().end[0]; ++i) {
        links[layout.at(i)] = -std::abs(couplings[n].divergence({i, j, k}));
        rows[layout.at(i)] -= links[layout.at(i)];
      }
    }
  });
  return common_scale(star, take_census(star).asymmetry);
}

// Sets the factors of a face field from those of the cells beside it. Returns the largest.
double scale_momentum(const Operator &op, int pressure, const FaceField &face, Field &factors, bool &lacks_diagonal) {
  const std::array<FaceCoupling, 2> sides{{{op, pressure, face.field, {}}, {op, pressure, face.field, face.step}}};
  const int centre = op.shape().first(face.field, face.field);
  double largest = 0;
  op.box().for_points([&](const Point &point) {
    const Scalar diagonal = op.coefficient(point, centre);
    for (const FaceCoupling &side : sides) {
      const Point cell = point - side.offset;
      const double size = std::abs(side.ratio(cell) * factors.at<Scalar>(cell, pressure));
      if (size == 0) continue;
      lacks_diagonal = lacks_diagonal || diagonal == Scalar{};
      factors.at<Scalar>(point, face.field) = sign_of(diagonal) * size;
      largest = std::max(largest, size);
      break;
    }
  });
  return largest;
}

}  // namespace

std::string Staggering::describe() const {
  std::string places = text("field ", pressure, " is the pressure, in the cells");
  for (const FaceField &face : faces)
    places += text("; field ", face.field, " lies on their ", face.step[face.axis()] > 0 ? "lower " : "upper ",
                   "xyz"[face.axis()], "-faces");
  return places;
}

std::optional<Staggering> find_staggering(const Operator &op) {
  const Shape &shape = op.shape();
  for (int pressure = 0; pressure < op.dof(); ++pressure) {
    Staggering found{pressure, {}};
    Point taken{};
    for (const Block &block : shape.blocks_of(pressure)) {
      if (block.column == pressure || block.end != block.first + 2 || shape.opposite(block.first + 1) < 0) continue;
      const Point &step = shape[block.first + 1].offset;
      if (std::abs(step[0]) + std::abs(step[1]) + std::abs(step[2]) != 1) continue;
      found.faces.push_back({block.column, step});
      ++taken[axis_of(step)];
    }
    // One layer of cells between walls has two points across it, and no flow.
    bool complete = found.faces.size() > 1;
    for (int d = 0; d < 3; ++d)
      complete = complete && taken[d] <= 1 && (taken[d] == 1 || op.partition().size()[d] <= 2);
    if (complete) return found;
  }
  return std::nullopt;
}

std::array<double, 3> divergence_shares(const LevelOperator &op, const Staggering &staggering) {
  const Shape &shape = op.shape();
  std::array<double, 3> shares{};
  for_samples(op.partition(), [&](const Point &point) {
    std::array<double, 3> sizes{};
    for (const FaceField &face : staggering.faces)
      for (int slot = shape.first(staggering.pressure, face.field);
           slot < shape.first(staggering.pressure, face.field + 1); ++slot)
        sizes[face.axis()] += std::abs(op.coefficient(point, slot));
    if (const double sum = sizes[0] + sizes[1] + sizes[2]; sum > 0)
      for (int d = 0; d < 3; ++d) shares[d] += sizes[d] / sum;
  });
  reduce(op.partition().comm(), MPI_SUM, shares.data(), shares.size());
  const double sum = shares[0] + shares[1] + shares[2];
  for (double &share : shares) share = sum > 0 ? share / sum : 0;
  return shares;
}

// The largest factor of a velocity is 1, so that momentum equations with a common scale keep it. Rows that tie no face
// to a cell keep theirs too.
std::optional<RowFactors> saddle_point_scale(const Operator &op, const Staggering &staggering) {
  const int pressure = staggering.pressure;
  const Box &box = op.box();
  const std::optional<RowFactors> of_fluxes = scale_of_fluxes(op, staggering);
  Field factors(op.layout(), op.dof(), Precision::Double);
  box.for_points([&](const Point &cell) {
    factors.at<Scalar>(cell, pressure) =
        of_fluxes ? std::abs(of_fluxes->line(cell[1], cell[2])[cell[0] - box.begin[0]]) : 1;
  });
  Halo halo(op.partition(), op.layout().ghost());
  halo.fill(factors);
  std::array<double, 2> worst{};
  bool lacks_diagonal = false;
  for (const FaceField &face : staggering.faces)
    worst[0] = std::max(worst[0], scale_momentum(op, pressure, face, factors, lacks_diagonal));
  worst[1] = lacks_diagonal ? 1 : 0;
  reduce(op.partition().comm(), MPI_MAX, worst.data(), worst.size());
  if (worst[1] > 0)
    throw UnsuitableOperator(PC_FACTOR_NUMERIC_ZEROPIVOT,
                             "A velocity's equation has a zero on its diagonal: give it a viscosity, a drag or a time "
                             "step, or an identity row if the velocity is prescribed");
  halo.fill(factors);

  const std::vector<FaceCoupling> couplings = couplings_of_cell(op, staggering);
  const auto sign_of_continuity = [&](const Point &cell) {
    for (const FaceCoupling &face : couplings)
      if (const Scalar ratio = face.ratio(cell); ratio != Scalar{})
        return sign_of(ratio * factors.at<Scalar>(cell + face.offset, face.field));
    return 0.0;
  };
  bool changes = false;
  RowFactors result(box, op.dof(), [&](int j, int k, double *line) {
    for (Point point{box.begin[0], j, k}; point[0] < box.end[0]; ++point[0])
      for (int a = 0; a < op.dof(); ++a, ++line) {
        const double factor = std::real(factors.at<Scalar>(point, a)) * (a == pressure ? sign_of_continuity(point) : 1);
        *line = factor == 0 ? 1 : factor / worst[0];
        changes = changes || *line != 1;
      }
  });
  return on_any_rank(op.partition().comm(), changes) ? std::optional(std::move(result)) : std::nullopt;
}

}  // namespace gmg
