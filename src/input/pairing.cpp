#include "input/pairing.hpp"

#include <cmath>

#include "input/samples.hpp"
#include "stencil/derived_operators.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// The even part of a second derivative's couplings is a larger share of them, up to a cell Peclet number of 20.
constexpr double kLeastEvenPart = 0.05;
// An equation leaves its place only for a field whose operator is stronger by this factor, so that ties stay as
// written.
constexpr double kBetterPairing = 1.1;

// Any elliptic operator outweighs a term without derivatives, and that outweighs none.
constexpr double kAlgebraicWeight = 1e-15;
constexpr double kAbsentCost = 1e3;

bool has_entries(const Operator &op, const Point &point, const Block &block) {
  for (int slot = block.first; slot < block.end; ++slot)
    if (op.lines().value(point, slot) != Scalar{}) return true;
  return false;
}

// The only field that an equation refers to, as a boundary condition does; -1 if it has several.
int sole_field(const Operator &op, const Point &point, int row) {
  int field = -1;
  for (const Block &block : op.shape().blocks_of(row))
    if (has_entries(op, point, block) && std::exchange(field, block.column) >= 0) return -1;
  return field;
}

// The size of a block's second derivatives. First ones cancel between the sides of an axis, or lie on one side.
double ellipticity(const Operator &op, const Point &point, const Block &block) {
  std::array<std::array<Scalar, 2>, 3> sides{};
  for (int slot = block.first + 1; slot < block.end; ++slot)
    for (int d = 0; d < 3; ++d)
      if (const int offset = op.shape()[slot].offset[d]; offset != 0)
        sides[d][offset > 0 ? 1 : 0] += op.lines().value(point, slot);
  double size = 0;
  for (const auto &[lower, upper] : sides) {
    const double least = kLeastEvenPart * (std::abs(lower) + std::abs(upper));
    if (std::min({std::abs(lower + upper), std::abs(lower), std::abs(upper)}) > least) size += std::abs(lower + upper);
  }
  return size;
}

// Adds to the weight of each block of an equation, regardless of the equation's scale.
void add_weights(const Operator &op, const Point &point, int row, double *weights) {
  const Shape &shape = op.shape();
  double size = 0;
  for (int slot = shape.first(row, 0); slot < shape.first(row + 1, 0); ++slot)
    size = std::max(size, std::abs(op.lines().value(point, slot)));
  for (const Block &block : shape.blocks_of(row))
    if (size > 0)
      weights[&block - shape.blocks().data()] +=
          (ellipticity(op, point, block) + kAlgebraicWeight * std::abs(op.coefficient(point, block.first))) / size;
}

// The row of each column in the assignment of least total cost, by shortest augmenting paths.
std::vector<int> cheapest_assignment(const std::vector<std::vector<double>> &cost) {
  const int n = static_cast<int>(cost.size());
  std::vector<int> row_of(n + 1, -1);  // each path starts from the spare column n
  std::vector<double> row_price(n);
  std::vector<double> column_price(n + 1);
  for (int row = 0; row < n; ++row) {
    std::vector<double> distance(n, std::numeric_limits<double>::infinity());
    std::vector<int> previous(n);
    std::vector<bool> reached(n + 1);
    int column = n;
    for (row_of[n] = row; row_of[column] >= 0;) {
      reached[column] = true;
      int nearest = -1;
      for (int c = 0; c < n; ++c) {
        if (reached[c]) continue;
        const double through = cost[row_of[column]][c] - row_price[row_of[column]] - column_price[c];
        if (through < distance[c]) std::tie(distance[c], previous[c]) = std::make_pair(through, column);
        if (nearest < 0 || distance[c] < distance[nearest]) nearest = c;
      }
      const double step = distance[nearest];
      for (int c = 0; c <= n; ++c) {
        if (reached[c]) row_price[row_of[c]] += step;
        (reached[c] ? column_price[c] : distance[c]) -= step;
      }
      column = nearest;
    }
    for (; column != n; column = previous[column]) row_of[column] = row_of[previous[column]];
  }
  row_of.pop_back();
  return row_of;
}

// The equation of each field for which the product of the weights is largest, which no choice of units changes.
std::vector<int> best_equations(const Shape &shape, const std::vector<double> &weights) {
  std::vector<std::vector<double>> cost(shape.dof(), std::vector<double>(shape.dof(), kAbsentCost));
  for (std::size_t n = 0; n < shape.blocks().size(); ++n)
    if (weights[n] > 0) cost[shape.blocks()[n].row][shape.blocks()[n].column] = -std::log(weights[n]);
  for (int a = 0; a < shape.dof(); ++a) cost[a][a] -= std::log(kBetterPairing);
  return cheapest_assignment(cost);
}

// An equation that refers to one field alone goes to it. The others go as usual, or to the places that are left.
void pair_at_point(const Operator &op, const Point &point, const std::vector<int> &usual, int *sources) {
  std::vector<bool> placed(op.dof());
  const auto place = [&](int row, int field) {
    if (field < 0 || placed[row] || sources[field] >= 0) return;
    sources[field] = row;
    placed[row] = true;
  };
  std::fill_n(sources, op.dof(), -1);
  for (int row = 0; row < op.dof(); ++row) place(row, sole_field(op, point, row));
  for (int field = 0; field < op.dof(); ++field) place(usual[field], field);
  for (int row = 0; row < op.dof(); ++row)
    for (int field = 0; field < op.dof() && !placed[row]; ++field) place(row, field);
}

RowValues<int> pair_everywhere(const Operator &op, const std::vector<int> &usual) {
  const Box &box = op.box();
  std::vector<std::vector<int>> known(op.lines().distinct_lines() + 1);
  return {box, op.dof(), [&](int j, int k, int *line) {
            std::vector<int> &sources = known[op.lines().id(j, k)];
            if (sources.empty()) {
              sources.resize(std::size_t{1} * box.extent(0) * op.dof());
              for (int n = 0; n < box.extent(0); ++n)
                pair_at_point(op, {box.begin[0] + n, j, k}, usual, &sources[std::size_t{1} * n * op.dof()]);
            }
            std::copy(sources.begin(), sources.end(), line);
          }};
}

Operator permuted(const Operator &op, const RowValues<int> &sources) {
  const Shape &shape = op.shape();
  const int dof = op.dof();
  std::vector<int> moves(std::size_t{1} * dof * dof);
  sources.for_lines([&](std::size_t /*start*/, const int *line) {
    for (std::ptrdiff_t point = 0; point < sources.length(); point += dof)
      for (int field = 0; field < dof; ++field) moves[line[point + field] * dof + field] = 1;
  });
  reduce(op.partition().comm(), MPI_MAX, moves.data(), moves.size());
  std::vector<Entry> entries;
  for (const Entry &entry : shape.entries())
    for (int field = 0; field < dof; ++field)
      if (moves[entry.row * dof + field] != 0) entries.push_back({entry.offset, field, entry.column});

  Operator result(op.partition(), Shape(dof, entries), op.format());
  const LineLayout &layout = op.layout();
  const LineBuffer old = op.make_rows();
  const auto compute = [&](int j, int k, Scalar *rows) {
    op.get_rows(j, k, old.scalars());
    std::fill_n(rows, result.shape().size() * layout.row(), Scalar{});
    for (const Entry &entry : entries)
      for (int row = 0; row < dof; ++row) {
        const int from = moves[row * dof + entry.row] == 0 ? -1 : shape.find({entry.offset, row, entry.column});
        if (from < 0) continue;
        Scalar *to = rows + result.shape().find(entry) * layout.row();
        const int *source = sources.line(j, k) + entry.row;
        for (int i = op.box().begin[0]; i < op.box().end[0]; ++i, source += dof)
          if (*source == row) to[layout.at(i)] = old.scalars()[from * layout.row() + layout.at(i)];
      }
  };
  result.build([&](int j, int k, LineMemo &memo) { memo.add(op.lines().id(j, k)); }, compute);
  return result;
}

}  // namespace

void pair_equations_with_fields(Operator &op, RowTransform &transform) {
  const std::size_t blocks = op.shape().blocks().size();
  if (blocks == static_cast<std::size_t>(op.dof())) return;
  // The weights of the blocks, and then the count of equations that refer to another's field alone.
  std::vector<double> sums(blocks + 1);
  for_lattice(op.partition(), [&](const Point &point) {
    for (int row = 0; row < op.dof(); ++row) {
      const int field = sole_field(op, point, row);
      sums.back() += field >= 0 && field != row ? 1 : 0;
      if (!op.fixed(point, row)) add_weights(op, point, row, sums.data());
    }
  });
  reduce(op.partition().comm(), MPI_SUM, sums.data(), sums.size());
  const std::vector<int> usual = best_equations(op.shape(), sums);
  if (sums.back() == 0 && std::is_sorted(usual.begin(), usual.end())) return;
  transform.sources = pair_everywhere(op, usual);
  op = permuted(op, *transform.sources);
  drop_empty_slots(op);
}

void give_algebraic_fields_neighbours(Operator &op) {
  const Shape &shape = op.shape();
  const auto has_stencil = [&](int a) { return shape.first(a, a + 1) - shape.first(a, a) > 1; };
  std::vector<bool> algebraic(op.dof());
  for (const Block &block : shape.blocks())
    if (has_stencil(block.row) && !has_stencil(block.column) && shape.find({{}, block.column, block.row}) >= 0)
      algebraic[block.column] = true;
  std::vector<Entry> entries = shape.entries();
  for (int a = 0; a < op.dof(); ++a)
    for (int d = 0; d < 3 && algebraic[a]; ++d)
      for (const int side : {-1, 1})
        if (shape.radius()[d] > 0) entries.emplace_back(Entry{{}, a, a}).offset[d] = side;
  if (entries.size() > shape.entries().size()) op = reshaped(op, Shape(op.dof(), entries));
}

}  // namespace gmg
