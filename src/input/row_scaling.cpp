#include "input/row_scaling.hpp"

#include <cmath>
#include <cstring>

#include "input/symmetrising_factors.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// Rows are divided by their diagonals if that leaves less than this share of their skew.
constexpr double kEvenerRows = 0.5;
// They are divided, too, if the skew's regression on the diagonal's has a slope this close to 1.
constexpr double kSlopeOfScale = 0.25;
// That is so only if the diagonal's mean slope makes this many binary orders across the grid. A lesser scale does
// little harm, and a flow may follow it by chance.
constexpr double kWideDiagonal = 8;
// The second difference of the diagonal's binary logarithm, beyond which it is not smooth.
constexpr double kRoughDiagonal = 0.5;

// log2 |value| to within 0.09, but for a constant: a float's bits are a piecewise linear logarithm.
double rough_log(Scalar value) {
  const double size = std::abs(value);
  std::int64_t bits = 0;
  std::memcpy(&bits, &size, sizeof(bits));
  return static_cast<double>(bits) * 0x1p-52;
}

// Measures of a field's skew, log(a_ij / a_ji): as the rows are, and if they were divided by their diagonals. Flow
// makes a smooth skew and a coefficient makes none, whereas a row's scale enters the skew just as it enters the
// diagonal.
struct Skew {
  void operator+=(const Skew &other) {
    for (int n = 0; n < kMeasures; ++n) sums[n] += other.sums[n];
  }
  void add(int measure, double given, double of_diagonals) {
    sums[measure] += given * given;
    sums[measure + 1] += (given - of_diagonals) * (given - of_diagonals);
  }
  bool falls(int measure) const { return sums[measure + 1] < kEvenerRows * sums[measure]; }
  // A strong flow's skew may dwarf that of a smooth scale. But the skew's regression on the diagonal's has a slope near
  // 1 if the diagonal varies by the rows' scale, and near 0 if it varies by a coefficient.
  bool follows_diagonals() const {
    const double product = (sums[kSize] + sums[kDiagonals] - sums[kSize + 1]) / 2;
    return std::abs(product - sums[kDiagonals]) < kSlopeOfScale * sums[kDiagonals];
  }

  static constexpr int kSize = 0;
  static constexpr int kRoughness = 2;  // its change along an axis, where the diagonal is rough
  static constexpr int kDiagonals = 4;  // the size of what the division takes away
  static constexpr int kMeasures = 5;
  std::array<double, kMeasures> sums{};
};

// Adds the skew along one axis of a line. A coupling that is missing leaves only the diagonals to go by.
void add_skew(FieldRows &rows, int j, int k, int axis, Skew &skew) {
  Point step{};
  step[axis] = 1;
  const FieldRows::Line here = rows.line(j, k);
  const std::array<FieldRows::Line, 2> beside{rows.line(j - step[1], k - step[2]), rows.line(j + step[1], k + step[2])};
  for (int i = rows.op().box().begin[0]; i < rows.op().box().end[0]; ++i) {
    if (!here.counts(i)) continue;
    std::array<double, 2> given{};
    std::array<double, 2> of_diagonals{};
    int sides = 0;
    for (int side = 0; side < 2; ++side) {
      const int other = i + (2 * side - 1) * step[0];
      if (!beside[side].counts(other)) continue;
      const Scalar forth = here.coupling(i, axis, side);
      const Scalar back = beside[side].coupling(other, axis, 1 - side);
      of_diagonals[side] = rough_log(here.diagonal(i)) - rough_log(beside[side].diagonal(other));
      given[side] = forth == Scalar{} || back == Scalar{} ? of_diagonals[side] : rough_log(forth) - rough_log(back);
      skew.add(Skew::kSize, given[side], of_diagonals[side]);
      skew.sums[Skew::kDiagonals] += of_diagonals[side] * of_diagonals[side];
      ++sides;
    }
    if (const double bend = of_diagonals[0] + of_diagonals[1]; sides == 2 && std::abs(bend) > kRoughDiagonal)
      skew.add(Skew::kRoughness, given[0] + given[1], bend);
  }
}

bool diagonal_evens_out(FieldRows &rows) {
  const Operator &op = rows.op();
  const Point &size = op.partition().size();
  const Point reach{0, size[1] > 1 ? 1 : 0, size[2] > 1 ? 1 : 0};
  Skew total;
  std::vector<Skew> skews;
  LineMemo memo;
  op.box().for_lines([&](int j, int k) {
    memo.restart();
    memo.add(op.lines(), lines_around(j, k, reach));
    int &known = memo.entry();
    if (known < 0) {
      known = static_cast<int>(skews.size());
      skews.emplace_back();
      for (int d = 0; d < 3; ++d)
        if (size[d] > 1) add_skew(rows, j, k, d, skews.back());
    }
    total += skews[known];
  });
  reduce(op.partition().comm(), MPI_SUM, total.sums.data(), total.sums.size());
  const double span =
      std::sqrt(total.sums[Skew::kDiagonals] / op.partition().points()) * *std::max_element(size.begin(), size.end());
  return total.falls(Skew::kRoughness) || total.falls(Skew::kSize) ||
         (span > kWideDiagonal && total.follows_diagonals());
}

bool has_both_signs(FieldRows &rows) {
  const Operator &op = rows.op();
  std::array<int, 2> seen{};
  std::vector<bool> done(op.lines().distinct_lines() + 1);
  op.box().for_lines([&](int j, int k) {
    if (done[op.lines().id(j, k)]) return;
    done[op.lines().id(j, k)] = true;
    const FieldRows::Line line = rows.line(j, k);
    for (int i = op.box().begin[0]; i < op.box().end[0]; ++i)
      if (line.counts(i)) seen[sign_of(line.diagonal(i)) > 0 ? 1 : 0] = 1;
  });
  reduce(op.partition().comm(), MPI_MAX, seen.data(), seen.size());
  return seen[0] != 0 && seen[1] != 0;
}

SymmetrisingFactors symmetrising_factors(FieldRows &rows, bool by_sign) {
  SymmetrisingFactors exact(rows, by_sign, SymmetrisingFactors::AlongWalls::Symmetric);
  if (exact.exist()) return exact;
  return {rows, by_sign, SymmetrisingFactors::AlongWalls::Ignored};
}

class FieldScale {
 public:
  // In a system, or with a complex shift, the diagonal may change its sign among rows that agree. Their couplings tell.
  FieldScale(const Operator &op, int field, const Asymmetry &asymmetry)
      : rows_(op, field),
        by_sign_((asymmetry.past_peclet_limit || (op.dof() == 1 && !kComplex)) && has_both_signs(rows_)),
        symmetrising_(symmetrising_factors(rows_, by_sign_)),
        by_diagonal_(!symmetrising_.exist() && diagonal_evens_out(rows_)) {}

  // Sets every `stride`th value of `factors`.
  void get_line(int j, int k, double *factors, std::ptrdiff_t stride) {
    if (symmetrising_.exist()) return symmetrising_.get_line(j, k, factors, stride);
    const FieldRows::Line line = rows_.line(j, k);
    for (int i = rows_.op().box().begin[0]; i < rows_.op().box().end[0]; ++i, factors += stride) {
      const Scalar diagonal = line.counts(i) ? line.diagonal(i) : 1;
      *factors = (by_sign_ ? sign_of(diagonal) : 1) / (by_diagonal_ ? std::abs(diagonal) : 1);
    }
  }
  bool may_change_rows() const { return by_sign_ || symmetrising_.exist() || by_diagonal_; }

 private:
  FieldRows rows_;
  bool by_sign_;
  SymmetrisingFactors symmetrising_;
  bool by_diagonal_;
};

}  // namespace

std::optional<RowFactors> common_scale(const Operator &op, const Asymmetry &asymmetry) {
  if (!asymmetry.found) return std::nullopt;
  std::vector<std::unique_ptr<FieldScale>> fields(op.dof());
  for (int a = 0; a < op.dof(); ++a) fields[a] = std::make_unique<FieldScale>(op, a, asymmetry);
  if (std::none_of(fields.begin(), fields.end(), std::mem_fn(&FieldScale::may_change_rows))) return std::nullopt;
  bool changes = false;
  RowFactors factors(op.box(), op.dof(), [&](int j, int k, double *line) {
    for (int a = 0; a < op.dof(); ++a) fields[a]->get_line(j, k, line + a, op.dof());
    changes = changes || std::any_of(line, line + std::ptrdiff_t{op.box().extent(0)} * op.dof(),
                                     [](double factor) { return factor != 1; });
  });
  if (!on_any_rank(op.partition().comm(), changes)) return std::nullopt;
  return factors;
}

}  // namespace gmg
