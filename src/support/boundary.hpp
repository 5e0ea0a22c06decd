// No exception crosses into PETSc: every entry point runs its body through guarded().
#pragma once
#include <new>
#include <type_traits>

#include "support/error.hpp"

namespace gmg {

// Errors are raised on PETSC_COMM_SELF: on a larger communicator PETSc's default handler stops all ranks but the first.
template <class Body>
PetscErrorCode guarded(Body &&body, const char *function = __builtin_FUNCTION(), const char *file = __builtin_FILE(),
                       int line = __builtin_LINE()) noexcept {
  static_assert(std::is_void_v<std::invoke_result_t<Body>>, "a returned code would be lost: pass it to check()");
  const auto raise = [&](PetscErrorCode code, PetscErrorType type, const char *message) {
    return PetscError(PETSC_COMM_SELF, line, function, file, code, type, "%s", message);
  };
  try {
    body();
    return static_cast<PetscErrorCode>(0);
  } catch (const PetscFailure &failure) {
    return raise(failure.code(), PETSC_ERROR_REPEAT, " ");
  } catch (const Error &error) {
    return raise(error.code(), PETSC_ERROR_INITIAL, error.what());
  } catch (const std::bad_alloc &) {
    return raise(PETSC_ERR_MEM, PETSC_ERROR_INITIAL, "petsc-gmg ran out of memory: use more nodes or a smaller grid");
  } catch (const std::exception &error) {
    return raise(PETSC_ERR_PLIB, PETSC_ERROR_INITIAL, error.what());
  }
}

}  // namespace gmg
