#include "staggered/staggered_weights.hpp"

#include "staggered/runs.hpp"
#include "stencil/halo.hpp"
#include "transfer/operator_weights.hpp"

namespace gmg {
namespace {

// The symmetric part of each velocity's block with itself, with the row sums of that block. Couplings to prescribed
// velocities, which have none back, stay as they are.
Operator viscous_part(const Operator &op, int pressure) {
  std::vector<Entry> entries;
  std::copy_if(op.shape().entries().begin(), op.shape().entries().end(), std::back_inserter(entries),
               [&](const Entry &entry) { return entry.row == entry.column && entry.row != pressure; });
  Operator part(op.partition(), Shape(op.dof(), entries),
                {op.format().storage, std::max(op.shape().width(), 1), false});
  const Shape &shape = part.shape();
  const LineLayout &layout = part.layout();
  const auto describe = [&](int j, int k, LineMemo &memo) {
    memo.add(op.lines(), lines_around(j, k, {0, shape.radius()[1], shape.radius()[2]}));
  };
  part.build(describe, [&](int j, int k, Scalar *rows) {
    std::fill_n(rows, shape.size() * layout.row(), Scalar{});
    for (const Entry &entry : entries) {
      const int own = op.shape().find(entry);
      const int opposite = op.shape().opposite(own);
      Scalar *const couplings = rows + shape.find(entry) * layout.row();
      Scalar *const centres = rows + shape.first(entry.row, entry.row) * layout.row();
      for_runs(layout, j, k, [&](const Point &first, int count) {
        with_type(op.precision(), [&](auto zero) {
          using T = decltype(zero);
          const T *const forth = op.lines().run<T>(first, own);
          const T *const back = opposite < 0 ? forth : op.lines().run<T>(first + entry.offset, opposite);
          const std::ptrdiff_t at = layout.at(first[0]);
          for (int m = 0; m < count; ++m)
            couplings[at + m] =
                forth[m] == zero || back[m] == zero ? Scalar(forth[m]) : (Scalar(forth[m]) + Scalar(back[m])) / 2.0;
          for (int m = 0; !entry.central() && m < count; ++m) centres[at + m] -= couplings[at + m];
        });
      });
    }
  });
  return part;
}

class PressureWeights {
 public:
  PressureWeights(const Operator &schur, const Field &mobility, int pressure, const Coarsening &coarsening)
      : coarsening_(coarsening), values_(coarsening.fine, 2, Precision::Double) {
    Halo halo(schur.partition(), coarsening.fine.ghost());
    schur.box().for_points([&](const Point &point) {
      values_.at<Scalar>(point, kDiagonal) =
          std::abs(mobility.at<Scalar>(point, pressure) * schur.coefficient(point, 0));
    });
    halo.fill(values_);
    schur.box().for_points([&](const Point &point) {
      Point odd{};
      for (int d = 0; d < 3; ++d) odd[d] = point[d] % coarsening.factor[d];
      double sum = 0;
      Box{{}, odd + Point{1, 1, 1}}.for_points([&](const Point &corner) {
        const Point under = point - odd + corner + corner;
        if (Point inside = under; schur.partition().wrap(inside)) sum += share(under, point);
      });
      values_.at<Scalar>(point, kNormalisation) = sum > 0 ? 1 / sum : 0;
    });
    halo.fill(values_);
  }

  double weight(const Point &coarse, const Point &offset) const {
    for (int d = 0; d < 3; ++d)
      if (coarsening_.crosses_seam(d, coarse[d], offset[d])) return 0;
    const Point under = coarse * coarsening_.factor;
    return share(under, under + offset) * std::real(values_.at<Scalar>(under + offset, kNormalisation));
  }

 private:
  enum Component : std::uint8_t { kDiagonal, kNormalisation };

  // A coarse point over a solid or a spare unknown serves its neighbours like any other.
  double share(const Point &under, const Point &point) const {
    const double there = std::real(values_.at<Scalar>(under, kDiagonal));
    const double here = std::real(values_.at<Scalar>(point, kDiagonal));
    return here == 0 ? 0 : there == 0 ? 0.5 : there / (there + here);
  }

  const Coarsening &coarsening_;
  Field values_;
};

}  // namespace

SharedWeights staggered_weights(const Operator &op, const Operator &schur, const Field &mobility, int pressure,
                                const Coarsening &coarsening) {
  const Operator viscous = viscous_part(op, pressure);
  const SharedWeights of_velocities =
      operator_weights(viscous, Coarsening(viscous, coarsening.factor, operator_support(coarsening.factor)));
  const PressureWeights of_pressure(schur, mobility, pressure, coarsening);
  const LineLayout &image = coarsening.image;
  auto weights = std::make_shared<Weights>(coarsening, of_velocities->offsets, op.dof(), op.format().storage);
  weights->build(coarsening, describe_by_place, [&](int j, int k, Scalar *values) {
    for (int n = 0; n < static_cast<int>(weights->offsets.size()); ++n)
      for (int a = 0; a < op.dof(); ++a) {
        const int slot = weights->slot(a, n);
        for (Point coarse{image.box().begin[0], j, k}; coarse[0] < image.box().end[0]; ++coarse[0])
          values[slot * image.row() + image.at(coarse[0])] = a == pressure
                                                                 ? of_pressure.weight(coarse, weights->offsets[n])
                                                                 : of_velocities->lines.value(coarse, slot);
      }
  });
  return weights;
}

}  // namespace gmg
