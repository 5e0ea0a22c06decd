// Saad's flexible GMRES, for any A and any M. With z_k = M v_k and an orthonormal V, A Z = V H; then x += Z y, where y
// minimises |V^H r - H y|.
#pragma once
#include <vector>

#include "solve/krylov_method.hpp"
#include "support/precision.hpp"

namespace gmg {

// It restarts from each true residual.
class FlexibleGmres : public KrylovMethod {
 public:
  // As in PETSc's GMRES.
  static constexpr std::size_t kUsualRestart = 30;

  explicit FlexibleGmres(const LinearSystem &system, std::size_t restart = kUsualRestart)
      : system_(system), restart_(restart) {}
  const char *name() const override { return "flexible GMRES"; }
  bool resume(Vec residual, double norm) override;
  std::optional<double> step() override;
  double drift() const override;
  void update_solution() override;

 private:
  struct Rotation {
    void apply(Scalar &upper, Scalar &lower) const;
    Scalar cosine;
    double sine;
  };

  bool orthogonalise(Vec vector, std::vector<Scalar> &column) const;

  const LinearSystem &system_;
  std::size_t restart_;
  std::vector<Vec> v_;
  std::vector<Vec> z_;
  // Givens rotations make H triangular.
  std::vector<Rotation> rotations_;
  std::vector<std::vector<Scalar>> columns_;
  std::vector<Scalar> rotated_rhs_;  // its last entry is the residual that is left
  std::vector<Scalar> applied_;      // the y that x already holds
  double first_norm_ = 0;
  bool exhausted_ = false;
};

}  // namespace gmg
