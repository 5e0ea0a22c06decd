// Linear operators given by their action, and the vectors they act on.
#pragma once
#include <functional>
#include <vector>

#include "stencil/operator.hpp"
#include "support/handle.hpp"

namespace gmg {

using LinearMap = std::function<void(Vec in, Vec out)>;

// A zero vector for the operator's unknowns, in natural order.
OwnedVec vector_for(const LevelOperator &op);
OwnedVec vector_for(Mat matrix);

// A matrix that applies `map`, which must outlive it, to vectors like `model`.
OwnedMat as_shell(const LinearMap &map, Vec model);

double norm_of(Vec vec, NormType type = NORM_2);

// An orthonormal basis of a subspace.
class Basis {
 public:
  // Adds what is new in `vec`, if anything is. Collective.
  void add(OwnedVec vec);
  // Removes the part of `vec` that lies in the subspace.
  void project_out(Vec vec) const;
  int size() const { return static_cast<int>(vectors_.size()); }
  std::vector<Vec> vectors() const { return {vectors_.begin(), vectors_.end()}; }

 private:
  std::vector<OwnedVec> vectors_;
};

}  // namespace gmg
