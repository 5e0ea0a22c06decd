// Errors travel as exceptions inside the library; support/boundary.hpp turns them into PETSc error codes.
#pragma once
#include <petscsys.h>

#include <sstream>
#include <stdexcept>
#include <string>

namespace gmg {

// A fault that we found. Throw it on every rank or on none: see agree().
class Error : public std::runtime_error {
 public:
  Error(PetscErrorCode code, const std::string &message) : std::runtime_error(message), code_(code) {}
  PetscErrorCode code() const { return code_; }

 private:
  PetscErrorCode code_;
};

// A fault that PETSc or a user's callback has already reported.
class PetscFailure : public std::exception {
 public:
  explicit PetscFailure(PetscErrorCode code) : code_(code) {}
  PetscErrorCode code() const { return code_; }

 private:
  PetscErrorCode code_;
};

inline void check(PetscErrorCode code) {
  if (code != 0) throw PetscFailure(code);
}

inline void check_mpi(int code) {
  if (code != MPI_SUCCESS) throw Error(PETSC_ERR_MPI, "An MPI call failed with code " + std::to_string(code));
}

template <class... Parts>
std::string text(const Parts &...parts) {
  std::ostringstream stream;
  (stream << ... << parts);
  return stream.str();
}

// Collective. That of the lowest rank that has one; else empty.
std::string first_complaint(MPI_Comm comm, const std::string &complaint);

// Collective. If any rank has a complaint, every rank throws that of the lowest such rank.
void agree(MPI_Comm comm, PetscErrorCode code, const std::string &complaint);

}  // namespace gmg
