#include "stencil/probing.hpp"

#include <cmath>
#include <optional>

#include "stencil/entry_set.hpp"
#include "stencil/halo.hpp"
#include "support/handle.hpp"
#include "support/limits.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// A probed stencil must reproduce a product to this share, which is loose enough for one by finite differences.
constexpr double kProbingTolerance = 1e-4;

// The products grow with the cube of the width, and a DMDA may have far more ghosts than its operator uses. So a wider
// stencil than this is looked for only if a narrower one does not fit.
constexpr int kFirstWidth = 4;

// Colours repeat with the stencil's span. On a periodic axis the points left over get colours of their own.
class AxisColours {
 public:
  AxisColours(const Partition &partition, int axis, int width)
      : size_(partition.size()[axis]),
        span_(std::min(2 * width + 1, size_)),
        regular_(partition.periodic(axis) ? size_ - size_ % span_ : size_),
        width_(width),
        periodic_(partition.periodic(axis)) {}

  int count() const { return span_ + size_ - regular_; }
  int of(int index) const { return index < regular_ ? index % span_ : span_ + index - regular_; }
  // The shortest offset from `index` to a point of the colour, if one is in reach.
  std::optional<int> offset_to(int index, int colour) const {
    for (int distance = 0; distance <= width_; ++distance)
      for (const int offset : {distance, -distance}) {
        const int target = periodic_ ? modulo(index + offset, size_) : index + offset;
        if (target >= 0 && target < size_ && of(target) == colour) return offset;
      }
    return std::nullopt;
  }

 private:
  int size_;
  int span_;
  int regular_;
  int width_;
  bool periodic_;
};

// Whether the two agree on a vector of no pattern.
bool fits(Mat matrix, const Operator &op, Vec in, Vec out) {
  const std::ptrdiff_t count = op.box().count() * op.dof();
  Field x(op.layout(), op.dof(), Precision::Double);
  Field b(op.layout(), op.dof(), Precision::Double);
  Field r(op.layout(), op.dof(), Precision::Double);
  {
    const VecWriter values(in);
    const double first = op.partition().number_of(op.box().begin);
    for (std::ptrdiff_t i = 0; i < count; ++i)
      values.data()[i] = std::sin(std::pow(first + static_cast<double>(i % 9973), 2));
    x.read(values.data());
  }
  check(MatMult(matrix, in, out));
  b.read(VecReader(out).data());
  Halo(op.partition(), op.shape().radius()).fill(x);
  op.box().for_lines([&](int j, int k) {
    for (int run = 0; run < 2; ++run) op.residual(j, k, run, x, b, r.line(j, k));
  });
  r.write(VecWriter(in).data());
  double error = 0;
  double size = 0;
  check(VecNorm(in, NORM_2, &error));
  check(VecNorm(out, NORM_2, &size));
  return !(error > kProbingTolerance * size);
}

Operator probe_within(int width, Mat matrix, Vec in, Vec out, const MatrixGrid &grid, bool star, Format format) {
  const Box &box = grid.partition.box();
  const int dof = grid.dof;
  const std::array<AxisColours, 3> axes{AxisColours(grid.partition, 0, width), AxisColours(grid.partition, 1, width),
                                        AxisColours(grid.partition, 2, width)};
  EntrySet nonzero;
  std::vector<std::vector<Scalar>> found;  // for each entry, in natural order
  const auto record = [&](const Entry &entry, const Point &point, Scalar value) {
    if (value == Scalar{} || (star && std::count(entry.offset.begin(), entry.offset.end(), 0) < 2)) return;
    const std::size_t number = nonzero.insert(entry);
    if (number == found.size()) found.emplace_back(box.count());
    found[number][box.index(point)] = value;
  };

  Box{{0, 0, 0}, {axes[0].count(), axes[1].count(), axes[2].count()}}.for_points([&](const Point &colour) {
    std::array<std::vector<std::optional<int>>, 3> offsets;
    for (int d = 0; d < 3; ++d)
      for (int i = box.begin[d]; i < box.end[d]; ++i) offsets[d].push_back(axes[d].offset_to(i, colour[d]));
    const auto for_reached = [&](auto &&visit) {
      box.for_points([&](const Point &point) {
        const Point local = point - box.begin;
        const auto &x = offsets[0][local[0]], &y = offsets[1][local[1]], &z = offsets[2][local[2]];
        if (x && y && z) visit(point, Point{*x, *y, *z});
      });
    };
    for (int column = 0; column < dof; ++column) {
      check(VecZeroEntries(in));
      {
        const VecWriter values(in);
        for_reached([&](const Point &point, const Point &offset) {
          if (offset == Point{}) values.data()[box.index(point) * dof + column] = 1;
        });
      }
      check(MatMult(matrix, in, out));
      const VecReader values(out);
      for_reached([&](const Point &point, const Point &offset) {
        for (int row = 0; row < dof; ++row)
          record({offset, row, column}, point, values.data()[box.index(point) * dof + row]);
      });
    }
  });

  LineSource source;
  source.entries = nonzero.entries();
  source.line_id = [&](int j, int k) { return static_cast<int>(box.index({box.begin[0], j, k}) / box.extent(0)); };
  source.line = [&](int j, int k, const Scalar **values) {
    for (const std::vector<Scalar> &entry : found) *values++ = &entry[box.index({box.begin[0], j, k})];
  };
  return read_lines(source, grid, format);
}

}  // namespace

Operator probe(Mat matrix, Vec model, const MatrixGrid &grid, bool star, Format format) {
  require_few_enough_fields(grid);
  OwnedVec in;
  OwnedVec out;
  check(VecDuplicate(model, in.out()));
  check(VecDuplicate(model, out.out()));
  const int widest = std::clamp(grid.width, 1, limits::kStencilWidth);
  for (int width = kFirstWidth;; width *= 2) {
    Operator op = probe_within(std::min(width, widest), matrix, in, out, grid, star, format);
    if (fits(matrix, op, in, out)) return op;
    if (width >= widest) break;
  }
  throw Error(
      PETSC_ERR_ARG_INCOMP,
      grid.width > widest
          ? beyond_widest_stencil("points too far apart to be probed, if it is linear")
          : "The matrix-free operator is not linear, or has couplings outside the DMDA's stencil. Give the DMDA "
            "a wider or a box stencil, or pass an assembled Pmat");
}

}  // namespace gmg
