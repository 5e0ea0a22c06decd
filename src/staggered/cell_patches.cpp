#include "staggered/cell_patches.hpp"

#include "staggered/runs.hpp"
#include "support/large_vector.hpp"
#include "support/reduce.hpp"
#include "support/thresholds.hpp"

namespace gmg {
namespace {

// This share of the Schur star's diagonal keeps the patch of a cell regular that no flow can leave.
constexpr double kPressureShift = 1e-6;

// Cells are coupled up to two steps apart, and i + 2 j + 3 k tells all those apart modulo 2 dim + 1. The last two
// layers before a seam at which that pattern breaks have colours of their own.
int colour_of(Point cell, const Partition &grid, int colours) {
  grid.wrap(cell);
  Axes at_seam{};
  int sum = 0;
  for (int d = 0, factor = 1; d < 3; ++d) {
    if (grid.size()[d] <= 2 && colours < 7) continue;
    sum += factor++ * (cell[d] % colours);
    at_seam[d] = grid.periodic(d) && grid.size()[d] % colours != 0 && cell[d] + 2 >= grid.size()[d];
  }
  return sum % colours + colours * set_of(at_seam);
}

}  // namespace

class CellPatches::Builder {
 public:
  Builder(const Operator &op, const Operator &schur, const Field &mobility, const Staggering &staggering)
      : op_(op), schur_(schur), mobility_(mobility), unknowns_{{{}, staggering.pressure}} {
    for (const FaceField &face : staggering.faces)
      for (const Point &offset : {Point{}, face.step}) unknowns_.push_back({offset, face.field});
    for (const Unknown &row : unknowns_)
      for (const Unknown &column : unknowns_)
        slots_.push_back(op.shape().find({column.offset - row.offset, row.field, column.field}));
  }

  // Those that have an unknown on this rank, and a few more.
  Box cells() const {
    Box box = op_.box();
    for (const Unknown &unknown : unknowns_)
      for (int d = 0; d < 3 && op_.box().count() > 0; ++d) {
        box.begin[d] = std::min(box.begin[d], op_.box().begin[d] - unknown.offset[d]);
        box.end[d] = std::max(box.end[d], op_.box().end[d] - unknown.offset[d]);
      }
    return box;
  }

  // Whether the diagonals of a cell's free faces differ much. Lists the pressure and those faces.
  bool is_at_jump(const Point &cell, std::vector<int> &free) const {
    const auto contrast_exceeds = [&](auto counts) {
      double least = std::numeric_limits<double>::infinity();
      double most = 0;
      for (int n = 1; n < size(); ++n) {
        if (!counts(n)) continue;
        const double mobility = std::abs(mobility_.at<Scalar>(cell + unknowns_[n].offset, unknowns_[n].field));
        least = std::min(least, mobility);
        most = std::max(most, mobility);
      }
      return most > threshold::kJump * least;
    };
    if (mobility_.at<Scalar>(cell, unknowns_[0].field) == Scalar{} || !contrast_exceeds([](int) { return true; }))
      return false;
    free = {0};
    return contrast_exceeds([&](int n) {
      if (entry(cell, n, 0) != Scalar{}) free.push_back(n);
      return free.back() == n;
    });
  }

  void add(const Point &cell, const std::vector<int> &free, Colour &colour) {
    const auto count = static_cast<int>(free.size());
    matrix_.resize(count);
    for (int r = 0; r < count; ++r)
      for (int c = 0; c < count; ++c) matrix_[r * count + c] = entry(cell, free[r], free[c]);
    matrix_[0] -= kPressureShift * schur_.coefficient(cell, 0);
    matrix_.invert();
    const LineLayout &layout = op_.layout();
    Patch &patch = colour.patches.emplace_back();
    for (int r = 0; r < kMostUnknowns; ++r) {
      const auto &[offset, field] = unknowns_[r < count ? free[r] : 0];
      const Point point = cell + offset;
      patch[r] = mobility_.position(point, field);
      if (r >= count || !op_.box().contains(point)) continue;
      const int along = point[0] - op_.box().begin[0];
      Row &row = colour.rows.emplace_back(
          Row{patch[r],
              element(op_.lines().line(point[1], point[2]), along / layout.runs(), op_.precision()),
              field,
              along % layout.runs(),
              static_cast<int>(colour.patches.size()) - 1,
              {}});
      std::copy_n(&matrix_[r * count], count, row.inverse.begin());
    }
  }

 private:
  struct Unknown {
    Point offset;  // from the cell
    int field;
  };

  int size() const { return static_cast<int>(unknowns_.size()); }
  Scalar entry(const Point &cell, int row, int column) const {
    const int slot = slots_[row * size() + column];
    return slot < 0 ? Scalar{} : op_.coefficient(cell + unknowns_[row].offset, slot);
  }

  const Operator &op_;
  const Operator &schur_;
  const Field &mobility_;
  std::vector<Unknown> unknowns_;  // the pressure first
  std::vector<int> slots_;         // of the patch's matrix, by rows
  SmallMatrix matrix_{0};
};

CellPatches::CellPatches(const Operator &op, const Operator &schur, const Field &mobility, const Staggering &staggering)
    : op_(op), halo_(op.partition(), op.layout().ghost()) {
  const int colours = 2 * static_cast<int>(staggering.faces.size()) + 1;
  Builder builder(op, schur, mobility, staggering);
  std::vector<Colour> all(std::size_t{8} * colours);
  std::vector<double> counts(all.size());
  std::vector<int> free;
  builder.cells().for_points([&](const Point &cell) {
    if (!builder.is_at_jump(cell, free)) return;
    const int colour = colour_of(cell, op.partition(), colours);
    builder.add(cell, free, all[colour]);
    counts[colour] += op.box().contains(cell) ? 1 : 0;
  });
  reduce(op.partition().comm(), MPI_SUM, counts.data(), counts.size());
  for (std::size_t colour = 0; colour < all.size(); ++colour) {
    if (counts[colour] > 0) colours_.push_back(std::move(all[colour]));
    count_ += static_cast<std::int64_t>(counts[colour]);
  }
}

std::size_t CellPatches::bytes() const {
  std::size_t sum = 0;
  for (const Colour &colour : colours_) sum += bytes_of(colour.patches, colour.rows);
  return sum;
}

template <class T>
void CellPatches::find_residuals(const Colour &colour, const Field &x, const Field &b, Field &residual) const {
  const auto *const values = x.values();
  for (const Row &row : colour.rows) {
    const EquationRun equation = op_.equation(row.field).on_run(row.run);
    const auto *const coefficients = reinterpret_cast<const T *>(row.coefficients);
    Scalar sum = b.values()[row.position];
    for (int block = 0; block < equation.blocks; ++block) {
      const StencilRun &stencil = equation.stencils[block];
      const Scalar *const own = values + row.position - row.field * op_.layout().row() + equation.columns[block];
      Scalar product = Scalar(coefficients[stencil.sums]) * *own;
      for (const Coupling *term = stencil.couplings; term != stencil.couplings + stencil.neighbours; ++term)
        product += Scalar(coefficients[term->coefficient]) * (own[term->neighbour] - *own);
      sum -= product;
    }
    residual.values()[row.position] = sum;
  }
}

void CellPatches::relax(Pipeline &pipeline, const Field &b, Field &residual) {
  auto *const x = pipeline.x().values();
  const auto *const r = residual.values();
  for (const Colour &colour : colours_) {
    pipeline.synchronise();
    with_type(op_.precision(), [&](auto zero) { find_residuals<decltype(zero)>(colour, pipeline.x(), b, residual); });
    halo_.fill(residual);
    for (const Row &row : colour.rows) {
      const Patch &patch = colour.patches[row.patch];
      Scalar step = 0;
      for (int n = 0; n < kMostUnknowns; ++n) step += row.inverse[n] * r[patch[n]];
      x[row.position] += step;
    }
    pipeline.mark_changed();
  }
}

}  // namespace gmg
