#include "spectrum/analysis.hpp"

#include <cmath>

#include "spectrum/coarse_space.hpp"
#include "spectrum/exact_solver.hpp"
#include "spectrum/null_space.hpp"

namespace gmg {
namespace {

// The margins of packed lines take part in the sweeps, so they are set too.
void load(Level &level, Vec x) {
  level.x.clear();
  level.x.read(VecReader(x).data());
  level.pipeline.mark_changed();
}

void store(Level &level, Vec x) {
  level.pipeline.flush();
  level.x.write(VecWriter(x).data());
}

// 1 for each unknown, but 0 for those with an empty row: they were kept out of the coarse grids, and never change.
OwnedVec unknowns_in_use(const LevelOperator &op) {
  OwnedVec mask = vector_for(op);
  const VecWriter values(mask);
  Scalar *next = values.data();
  op.box().for_points([&](const Point &point) {
    for (int a = 0; a < op.dof(); ++a) *next++ = op.empty(point, a) ? 0 : 1;
  });
  return mask;
}

// An eigenvector's phase is arbitrary. This one turns its sum of cubes, and so its peak, towards the positive axis.
void normalise_mode(Vec mode) {
  const double largest = norm_of(mode, NORM_INFINITY);
  if (largest == 0) return;
  OwnedVec weights;
  PetscScalar moment = 0;
  check(VecScale(mode, 1 / largest));
  check(VecDuplicate(mode, weights.out()));
  check(VecPointwiseMult(weights, mode, mode));
  check(VecAbs(weights));
  check(VecDot(weights, mode, &moment));
  if (moment != Scalar{}) check(VecScale(mode, moment / std::abs(moment)));
}

// Adds a copy of each vector of `from`, after change(values).
template <class Change>
void add_changed(Basis &basis, const Basis &from, Mat matrix, Change change) {
  for (Vec original : from.vectors()) {
    OwnedVec copy = vector_for(matrix);
    check(VecCopy(original, copy));
    change(VecWriter(copy).data());
    basis.add(std::move(copy));
  }
}

void add_coupled_constant(Basis &basis, const SlicedOperator &op, Mat matrix) {
  OwnedVec constant = vector_for(matrix);
  check(VecSet(constant, 0));
  if (const VecWriter values(constant); op.size() > 0)
    op.for_links([&](int row, int /*to*/, Scalar /*link*/) { values.data()[row] = 1; });
  basis.add(std::move(constant));
}

}  // namespace

Analysis::Analysis(Hierarchy &hierarchy, LinearCycle &cycle, OwnedMat amat, OwnedMat pmat)
    : hierarchy_(hierarchy),
      cycle_(cycle),
      amat_(std::move(amat)),
      pmat_(std::move(pmat)),
      options_(hierarchy.program.options.inner("gmg_analysis_")),
      product_(vector_for(pmat_)),
      null_spaces_(1) {
  const RowTransform &transform = *hierarchy.row_transform;
  Basis constants;
  Basis candidates;
  add_attached_null_space(null_space_of_pmat_, pmat_);
  add_attached_null_space(candidates, amat_);
  if (hierarchy.aggregation) {
    add_coupled_constant(constants, hierarchy.aggregation->levels().front().op, pmat_);
  } else if (!hierarchy.statistics.asymmetry.keeps_columns) {
    add_constant_null_space(constants, hierarchy.level(0).op);
  }
  add_changed(candidates, constants, pmat_, [&](Scalar *values) { transform.recover(values); });
  add_shared_null_space(null_space_of_pmat_, candidates, pmat_);
  add_changed(null_spaces_.front(), null_space_of_pmat_, pmat_,
              [&](Scalar *values) { transform.clear_eliminated(values); });
}

void Analysis::precondition(Mat matrix, Vec in, Vec out) {
  check(MatMult(matrix, in, product_));
  cycle_.apply(VecReader(product_).data(), VecWriter(out).data());
}

const Basis &Analysis::null_space(int index) {
  for (int finer = static_cast<int>(null_spaces_.size()) - 1; finer < index; ++finer) {
    const Basis &known = null_spaces_.back();
    null_spaces_.push_back(known.size() == 0 ? Basis() : CoarseSpace(hierarchy_, finer).preimages(known));
  }
  return null_spaces_[index];
}

Estimate Analysis::convergence_factor(Vec mode) {
  const LinearMap propagate = [&](Vec in, Vec out) {
    precondition(pmat_, in, out);
    check(VecAYPX(out, -1, in));
  };
  const OwnedVec vector = vector_for(pmat_);
  const Estimate factor =
      find_extreme({propagate, vector, null_space_of_pmat_, options_}, Extreme::LargestMagnitude, vector);
  if (mode == nullptr) return factor;
  normalise_mode(vector);
  hierarchy_.program.embedding->from_grid(VecReader(vector).data(), VecWriter(mode).data());
  return factor;
}

Estimate Analysis::eigenvalue(Extreme which) {
  Basis null_space_of_amat;
  add_attached_null_space(null_space_of_amat, amat_);
  add_shared_null_space(null_space_of_amat, null_space_of_pmat_, amat_);
  const LinearMap preconditioned = [&](Vec in, Vec out) { precondition(amat_, in, out); };
  return find_extreme({preconditioned, product_, null_space_of_amat, options_}, which);
}

// With b = 0, the iterate is the error.
Estimate Analysis::spectral_radius(int index, const std::function<void(Vec)> &reduce_error) {
  Level &level = hierarchy_.level(index);
  const OwnedVec in_use = unknowns_in_use(level.op);
  const LinearMap propagate = [&](Vec in, Vec out) {
    check(VecPointwiseMult(out, in, in_use));
    load(level, out);
    reduce_error(out);
    store(level, out);
  };
  level.b.clear();
  return find_extreme({propagate, in_use, null_space(index), options_}, Extreme::LargestMagnitude);
}

Estimate Analysis::smoothing_factor(int index) {
  Level &level = hierarchy_.level(index);
  const int sweeps = level.method.smoothing.pre + level.method.smoothing.post;
  if (sweeps == 0) return {1, true};
  CoarseSpace coarse_space(hierarchy_, index);
  const Estimate radius = spectral_radius(index, [&](Vec work) {
    level.smoother->smooth(level.pipeline, level.b, {level.method.smoothing.pre, false, false});
    store(level, work);
    coarse_space.project_out(work);
    load(level, work);
    level.smoother->smooth(level.pipeline, level.b,
                           {level.method.smoothing.post, hierarchy_.method.reverse_post, false});
  });
  return {std::pow(radius.value, 1.0 / sweeps), radius.converged && coarse_space.reliable()};
}

Estimate Analysis::two_grid_factor(int index) {
  (void)hierarchy_.level(index);  // which refuses one that has no grid
  ExactSolver coarse_solver(hierarchy_, cycle_, index + 1, null_space(index + 1), options_.inner("coarse_"));
  const Estimate radius = spectral_radius(index, [&](Vec /*work*/) {
    cycle_.descend(index, false);
    coarse_solver.solve();
    cycle_.ascend(index);
  });
  return {radius.value, radius.converged && coarse_solver.reliable()};
}

}  // namespace gmg
