// Ownership of PETSc objects.
#pragma once
#include <petscdm.h>
#include <petscksp.h>
#include <petscsf.h>

#include <utility>

#include "support/error.hpp"

namespace gmg {

template <class T>
PetscObject as_object(T object) {
  return reinterpret_cast<PetscObject>(object);
}

// Holds one reference to a PETSc object.
template <class T, PetscErrorCode (*Destroy)(T *)>
class Handle {
 public:
  Handle() = default;
  Handle(Handle &&other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Handle &operator=(Handle &&other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Handle() { reset(); }

  // Takes a further reference to an object that someone else owns.
  static Handle share(T object) {
    Handle handle;
    check(PetscObjectReference(as_object(object)));
    handle.object_ = object;
    return handle;
  }
  // The address for a PETSc function that creates an object.
  T *out() {
    reset();
    return &object_;
  }
  T release() { return std::exchange(object_, nullptr); }
  void reset() {
    if (object_ != nullptr) (void)Destroy(&object_);
  }
  T get() const { return object_; }
  operator T() const { return object_; }

 private:
  T object_ = nullptr;
};

// A null object has no type.
template <class T>
bool has_type(T object, const char *type) {
  PetscBool same = PETSC_FALSE;
  if (object != nullptr) check(PetscObjectTypeCompare(as_object(object), type, &same));
  return same == PETSC_TRUE;
}

using OwnedVec = Handle<Vec, VecDestroy>;
using OwnedMat = Handle<Mat, MatDestroy>;
using OwnedDM = Handle<DM, DMDestroy>;
using OwnedKSP = Handle<KSP, KSPDestroy>;
using OwnedSF = Handle<PetscSF, PetscSFDestroy>;

// Access to a Vec's local entries for the length of a scope.
template <class Value, PetscErrorCode (*Get)(Vec, Value **), PetscErrorCode (*Restore)(Vec, Value **)>
class VecAccess {
 public:
  explicit VecAccess(Vec vec) : vec_(vec) { check(Get(vec_, &values_)); }
  VecAccess(const VecAccess &) = delete;
  VecAccess &operator=(const VecAccess &) = delete;
  ~VecAccess() { (void)Restore(vec_, &values_); }
  Value *data() const { return values_; }

 private:
  Vec vec_;
  Value *values_ = nullptr;
};

using VecReader = VecAccess<const PetscScalar, VecGetArrayRead, VecRestoreArrayRead>;
using VecWriter = VecAccess<PetscScalar, VecGetArray, VecRestoreArray>;

}  // namespace gmg
