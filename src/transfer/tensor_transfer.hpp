// Tensor-product maps between two grids, on local arrays in the order of a DMDA's global vector.
#pragma once
#include <functional>
#include <vector>

#include "grid/partition.hpp"
#include "support/handle.hpp"
#include "transfer/axis_weights.hpp"
#include "transfer/tensor_gather.hpp"

namespace gmg {

// The source points along one axis of a target index; there may be none. Indices wrap on a periodic axis.
using AxisRule = std::function<AxisWeights(int)>;

// The rule of an axis that is absent or not coarsened.
inline AxisWeights same_point(int index) { return {index, {1.0}}; }

// `scale` times the transpose of a rule that maps `sources` points to `targets` points.
AxisRule transposed(const AxisRule &rule, int sources, int targets, bool periodic, double scale = 1);

// target = (Wz ⊗ Wy ⊗ Wx) source, for each of `dof` interleaved fields. The two partitions share a communicator, but
// their ownership need not be related.
class TensorTransfer {
 public:
  // Does not communicate. The rules must be the same on every rank, and are not kept.
  TensorTransfer(const Partition &source, const Partition &target, int dof, const std::array<AxisRule, 3> &weights);

  // Collective. Overwrites `target`, which must not overlap `source`.
  void apply(const PetscScalar *source, PetscScalar *target);
  // Collective. The same map as an AIJ matrix, numbered by Partition::number_of.
  OwnedMat as_matrix() const;

 private:
  struct Term {
    int index;     // along the source axis
    int position;  // in the gathered box
    PetscReal weight;
  };
  using Terms = std::vector<Term>;

  // The entries of a target x-line that have the same number of terms.
  struct LineGroup {
    std::vector<int> targets;
    std::vector<int> sources;
    std::vector<PetscReal> weights;
  };

  // The last few lines or planes that the faster axes have been applied to.
  class SliceCache {
   public:
    void resize(const std::vector<Terms> &rows, std::ptrdiff_t length);
    // For each row, writes the weighted sum of its slices, which compute(position, out) provides.
    template <class Compute>
    void sum_rows(const std::vector<Terms> &rows, PetscScalar *out, Compute &&compute);

   private:
    std::ptrdiff_t length_ = 0;
    std::vector<int> held_;
    std::vector<PetscScalar> storage_;
    std::vector<const PetscScalar *> slices_;
  };

  void group_line_entries();
  void apply_along_x(const PetscScalar *line, PetscScalar *out) const;

  Partition source_;
  Partition target_;
  int dof_;
  TensorGather gather_;
  std::array<std::vector<Terms>, 3> rows_;  // for each owned target index
  std::vector<LineGroup> line_groups_;      // by number of terms
  SliceCache lines_;
  SliceCache planes_;
};

}  // namespace gmg
