// Every difference between the PETSc releases 3.18 to 3.26 that concerns us.
#pragma once
#include <petscsnes.h>

#include "support/error.hpp"

#if PETSC_VERSION_LT(3, 20, 0)
// These releases have this function, but declare it nowhere. A build that hides such symbols leaves it null.
PETSC_EXTERN PetscErrorCode MatMPISELLGetSeqSELL(Mat, Mat *, Mat *, const PetscInt *[]) __attribute__((weak));
#endif

namespace gmg {

// The function that gives the two sequential parts of an MPISELL matrix, or null.
inline auto sliced_parts() { return &MatMPISELLGetSeqSELL; }

// The argument of a setfromoptions method. PETSc's option macros need it to be named PetscOptionsObject.
#if PETSC_VERSION_GE(3, 23, 0)
using OptionItems = PetscOptionItems;
#else
using OptionItems = PetscOptionItems *;
#endif

// Fills a vector with Inf, which is how a failed preconditioner tells its Krylov method.
inline void flag_as_failed(Vec vec) {
#if PETSC_VERSION_GE(3, 22, 0)
  check(VecFlag(vec, 1));
#else
  check(VecSetInf(vec));
#endif
}

// Lets a KSP carry a DM without taking operators or vectors from it.
inline void attach_passive_dm(KSP ksp, DM dm) {
  check(KSPSetDM(ksp, dm));
#if PETSC_VERSION_GE(3, 25, 0)
  check(KSPSetDMActive(ksp, KSP_DMACTIVE_ALL, PETSC_FALSE));
#else
  check(KSPSetDMActive(ksp, PETSC_FALSE));
#endif
}

// Has a GMRES that never repeats its classical Gram-Schmidt do so where orthogonality is lost.
inline void refine_gram_schmidt_if_needed(KSP ksp) {
#ifdef KSP_GMRES_CGS_REFINE_NEVER_DEPRECATED  // from 3.26 on
  KSPOrthogonalizationCGSRefinementType type{};
  check(KSPOrthogonalizationGetCGSRefinementType(ksp, &type));
  if (type == KSP_ORTHOGONALIZATION_CGS_REFINE_NEVER)
    check(KSPOrthogonalizationSetCGSRefinementType(ksp, KSP_ORTHOGONALIZATION_CGS_REFINE_IFNEEDED));
#else
  KSPGMRESCGSRefinementType type{};
  check(KSPGMRESGetCGSRefinementType(ksp, &type));
  if (type == KSP_GMRES_CGS_REFINE_NEVER) check(KSPGMRESSetCGSRefinementType(ksp, KSP_GMRES_CGS_REFINE_IFNEEDED));
#endif
}

// Fills those entries of a matrix's private table of operations that only some releases have.
template <class Operations>
void set_optional_operations(Operations &operations, [[maybe_unused]] PetscErrorCode (*row_sums_abs)(Mat, Vec),
                             [[maybe_unused]] PetscErrorCode (*missing_diagonal)(Mat, PetscBool *, PetscInt *)) {
#if PETSC_VERSION_GE(3, 21, 0)
  operations.getrowsumabs = row_sums_abs;
#endif
#if PETSC_VERSION_LT(3, 25, 0)
  operations.missingdiagonal = missing_diagonal;
#endif
}

// Whether MatGetValues() of an AIJ matrix heeds MAT_ROW_ORIENTED.
constexpr bool kGetValuesFollowsOrientation = PETSC_VERSION_GE(3, 26, 0);

// Calls the function of PCSetPreSolve(), in the private structure of a PC.
template <class PrivatePC>
PetscErrorCode run_users_presolve([[maybe_unused]] PrivatePC &pc, [[maybe_unused]] KSP ksp) {
#if PETSC_VERSION_LT(3, 24, 0)
  if (pc.presolve != nullptr) return pc.presolve(&pc, ksp);
#endif
  return static_cast<PetscErrorCode>(0);
}

// The unknowns that SNESVINEWTONRSLS is solving for, if it has marked the DM with them. DMSetVI() has no getter, so
// this reads the start of its private structure, in the releases whose source is known to have it so. In any other the
// result is null, and the grid is found from the matrix.
constexpr bool kKnowsInactiveSet = PETSC_VERSION_LT(3, 27, 0);
inline IS inactive_set_of(DM dm) {
  if constexpr (!kKnowsInactiveSet) return nullptr;
  struct Start {
    PetscInt count;
    IS inactive;
  };
  PetscObject container = nullptr;
  void *marks = nullptr;
  check(PetscObjectQuery(reinterpret_cast<PetscObject>(dm), "VI", &container));
  if (container != nullptr) check(PetscContainerGetPointer(reinterpret_cast<PetscContainer>(container), &marks));
  return marks != nullptr ? static_cast<const Start *>(marks)->inactive : nullptr;
}

// The flag that SNESSetFunctionDomainError() sets, in the private structure of a SNES.
template <class PrivateSnes>
PetscBool &function_domain_error(PrivateSnes &snes) {
#if PETSC_VERSION_GE(3, 25, 0)
  return snes.functiondomainerror;
#else
  return snes.domainerror;
#endif
}

#if PETSC_VERSION_GE(3, 25, 0)
constexpr SNESConvergedReason kResidualNotFinite = SNES_DIVERGED_FUNCTION_NANORINF;
#else
constexpr SNESConvergedReason kResidualNotFinite = SNES_DIVERGED_FNORM_NAN;
#endif

}  // namespace gmg
