// A smoother that the program supplies.
#pragma once
#include <petscgmg/smoothing.h>

#include "smooth/matrix_smoother.hpp"
#include "support/reduce.hpp"

namespace gmg {

class CallbackSmoother : public MatrixSmoother {
 public:
  CallbackSmoother(const Operator &op, int level, PCGMGSmootherFn *function, void *context)
      : MatrixSmoother(op), comm_(op.partition().comm()), level_(level), function_(function), context_(context) {}

  std::string details() const override { return " replaced by the program's callback"; }

 private:
  // A failure on one rank is one on all, or the others would wait for its ghosts.
  void improve(Vec b, Vec x, Sweeps sweeps) override {
    const PetscErrorCode outcome =
        function_(level_, matrix(), b, x, sweeps.count, sweeps.reversed ? PETSC_TRUE : PETSC_FALSE, context_);
    if (!on_any_rank(comm_, outcome != 0)) return;
    check(outcome);
    throw Error(PETSC_ERR_USER, text("The program's smoother of level ", level_, " failed on another rank"));
  }

  MPI_Comm comm_;
  int level_;
  PCGMGSmootherFn *function_;
  void *context_;
};

}  // namespace gmg
