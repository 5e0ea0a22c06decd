#include "petsc/ksp/choose_krylov.hpp"

#include <petsc/private/matimpl.h>
#include <petsc/private/pcimpl.h>

#include "input/read_operator.hpp"
#include "method/traits.hpp"
#include "petsc/pc/pc_gmg.hpp"
#include "solve/flexible_gmres.hpp"
#include "solve/fused_cg.hpp"

namespace gmg {
namespace {

// Stiff bodies that nearly touch leave dozens of slow modes, which each restart would have to find again.
constexpr std::size_t kSaddlePointRestart = 100;

bool is_declared_hermitian(Mat matrix) {
  PetscBool known = PETSC_FALSE;
  PetscBool hermitian = PETSC_FALSE;
  check((kComplex ? MatIsHermitianKnown : MatIsSymmetricKnown)(matrix, &known, &hermitian));
  return known == PETSC_TRUE && hermitian == PETSC_TRUE;
}

bool is_symmetric(const LevelMethod &level) {
  const Smoothing &smoothing = level.smoothing;
  if (smoothing.pre != smoothing.post) return false;
  return level.coarsest() || (level.restriction == PC_GMG_RESTRICTION_TRANSPOSE && !level.user_transfer &&
                              !level.user_operator && !level.rediscretised);
}

// Whether the cycle is symmetric and definite, as far as the set-up has seen.
bool suits_cg(const Hierarchy &hierarchy) {
  const Method &method = hierarchy.method;
  const OperatorStatistics &op = hierarchy.statistics;
  if (const auto &aggregation = hierarchy.aggregation;
      aggregation && (aggregation->has_border() || aggregation->rule().pre != aggregation->rule().post))
    return false;
  return !op.asymmetry.found && !op.asymmetry.keeps_columns && !has_waves(op) &&
         hierarchy.row_transform->is_identity() && method.reverse_post && method.shape != CycleShape::F &&
         !method.full_multigrid && !hierarchy.has_user_solvers() &&
         std::all_of(method.levels.begin(), method.levels.end(), is_symmetric);
}

// A reused PC lags behind its matrix. A shell's action may change without a sign.
bool was_built_from_amat(PC pc) {
  return version_of(pc->mat) == preconditioner_of(pc).matrix_version && gives_rows(pc->mat);
}

bool holds_only_constants(MatNullSpace space) {
  return space->has_cnst == PETSC_TRUE && space->n == 0 && space->remove == nullptr;
}

}  // namespace

std::unique_ptr<KrylovMethod> choose_krylov_method(PC pc, const LinearSystem &system, bool may_fuse) {
  const Preconditioner *state = find_preconditioner(pc);
  if (state != nullptr && state->forward && state->forward->hierarchy->statistics.staggering)
    return std::make_unique<FlexibleGmres>(system, kSaddlePointRestart);
  if (state == nullptr || !state->forward || !suits_cg(*state->forward->hierarchy))
    return std::make_unique<FlexibleGmres>(system);
  const Hierarchy &hierarchy = *state->forward->hierarchy;
  // The set-up's measure of asymmetry leaves out couplings between fields, and passes complex symmetric ones.
  const bool own_scalar_matrix = was_built_from_amat(pc) && hierarchy.statistics.finest.dof == 1;
  if (!(own_scalar_matrix && !kComplex) && !is_declared_hermitian(pc->mat))
    return std::make_unique<FlexibleGmres>(system);
  if (may_fuse && own_scalar_matrix && hierarchy.levels.size() > 1 && hierarchy.program.embedding->in_place() &&
      (system.null_space() == nullptr || holds_only_constants(system.null_space())))
    return std::make_unique<FusedConjugateGradients>(system, *state->forward);
  return std::make_unique<PlainConjugateGradients>(system);
}

}  // namespace gmg
