// PETSc's binary interface depends on its release, scalar type, index width, devices and MPI. In a PETSc that differs
// from the one it was compiled for, the plugin would misread every object.
#pragma once
#include <petscsys.h>

#include <cstdint>
#include <string>

namespace gmg {

struct PetscBuild {
  long major = 0;
  long minor = 0;
  bool complex = false;
  std::size_t real_bytes = 0;
  std::size_t index_bytes = 0;
  bool devices = false;  // support for them adds members to a Mat
};

PetscBuild compiled_build();

// The PETSc that the plugin's calls reach. Asks only through functions that every build and release agrees on.
PetscBuild running_build();

// What to tell the user if the two builds cannot work together; empty if they can.
std::string incompatibility(const PetscBuild &compiled, const PetscBuild &running);

// The two families of MPI libraries, whose handles differ in type. A library that does not name its family is Unknown.
enum class MpiFamily : std::uint8_t { Unknown, OpenMpi, Mpich };

// By the text of MPI_Get_library_version().
MpiFamily mpi_family(const std::string &library_version);

// As above, for the MPI that the plugin was compiled for and the one with this text.
std::string incompatibility(MpiFamily compiled, const std::string &library_version);

// An error unless the plugin's calls reach an initialised PETSc of the build it was compiled for. Call it first, and
// outside guarded(), which needs such a PETSc to report through.
PetscErrorCode require_matching_petsc();

}  // namespace gmg
