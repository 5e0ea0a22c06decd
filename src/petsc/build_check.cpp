#include "petsc/build_check.hpp"

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <type_traits>

#include "support/boundary.hpp"

namespace gmg {
namespace {

const char *const kRemedy = "Rebuild petsc-gmg with PETSC_DIR and PETSC_ARCH set to the program's PETSc.";

// Those that make PETSc define PETSC_HAVE_DEVICE.
constexpr std::array kDevicePackages{"cuda", "hip", "sycl", "kokkos", "viennacl"};

// Receives an output argument whose width in the running PETSc may not be the one we know.
template <class Declared>
class AnyWidth {
 public:
  Declared *out() { return reinterpret_cast<Declared *>(bytes_); }
  template <class Actual>
  Actual as() const {
    Actual value;
    std::memcpy(&value, bytes_, sizeof value);
    return value;
  }

 private:
  alignas(std::int64_t) unsigned char bytes_[sizeof(std::int64_t)] = {};
};

PetscDataType running_type(const char *name) {
  PetscDataType type = PETSC_DATATYPE_UNKNOWN;
  AnyWidth<PetscBool> found;
  check(PetscDataTypeFromString(name, &type, found.out()));
  return type;
}

std::size_t running_size(PetscDataType type) {
  std::size_t bytes = 0;
  check(PetscDataTypeGetSize(type, &bytes));
  return bytes;
}

std::string describe(const PetscBuild &build) {
  return text("PETSc ", build.major, ".", build.minor, " with ", build.complex ? "complex" : "real", " ",
              8 * build.real_bytes, "-bit scalars and ", 8 * build.index_bytes, "-bit indices",
              build.devices ? ", for GPUs" : "");
}

#if defined(OPEN_MPI)
constexpr MpiFamily kCompiledMpi = MpiFamily::OpenMpi;
#elif defined(MPICH_VERSION)
constexpr MpiFamily kCompiledMpi = MpiFamily::Mpich;
#else
constexpr MpiFamily kCompiledMpi = MpiFamily::Unknown;
#endif

// This call takes no handle, so it is safe in any MPI, given the room that the wordiest of them asks for.
std::string running_mpi() {
  std::string version(1 << 16, '\0');
  int length = 0;
#if !defined(PETSC_HAVE_MPIUNI)
  MPI_Get_library_version(version.data(), &length);
#endif
  return version.substr(0, length);
}

// The name and version of an MPI. What follows may mention others, in paths and settings.
std::string first_phrase(const std::string &text) { return text.substr(0, text.find_first_of(",\n")); }

}  // namespace

PetscBuild compiled_build() {
  return {PETSC_VERSION_MAJOR,
          PETSC_VERSION_MINOR,
          !std::is_same_v<PetscScalar, PetscReal>,
          sizeof(PetscReal),
          sizeof(PetscInt),
          std::any_of(kDevicePackages.begin(), kDevicePackages.end(), [](const char *package) {
            return std::strstr(PETSC_HAVE_PACKAGES, text(":", package, ":").c_str()) != nullptr;
          })};
}

PetscBuild running_build() {
  PetscBuild build;
  build.complex = running_type("scalar") == PETSC_COMPLEX;
  build.real_bytes = running_size(running_type("real"));
  build.index_bytes = running_size(PETSC_INT);
  AnyWidth<PetscInt> major, minor;
  check(PetscGetVersionNumber(major.out(), minor.out(), nullptr, nullptr));
  const bool wide = build.index_bytes == sizeof(std::int64_t);
  build.major = wide ? major.as<std::int64_t>() : major.as<std::int32_t>();
  build.minor = wide ? minor.as<std::int64_t>() : minor.as<std::int32_t>();
  for (const char *package : kDevicePackages) {
    AnyWidth<PetscBool> present;
    check(PetscHasExternalPackage(package, present.out()));
    build.devices = build.devices || present.as<std::int64_t>() != 0;
  }
  return build;
}

std::string incompatibility(const PetscBuild &compiled, const PetscBuild &running) {
  if (describe(compiled) == describe(running)) return {};
  return text("petsc-gmg was built for ", describe(compiled), ", but this program runs ", describe(running), ". ",
              kRemedy);
}

MpiFamily mpi_family(const std::string &library_version) {
  const auto names = [name = first_phrase(library_version)](const char *word) {
    return name.find(word) != std::string::npos;
  };
  if (names("Open MPI")) return MpiFamily::OpenMpi;
  return names("MPICH") || names("MVAPICH") || names("Intel(R) MPI") ? MpiFamily::Mpich : MpiFamily::Unknown;
}

std::string incompatibility(MpiFamily compiled, const std::string &library_version) {
  const MpiFamily running = mpi_family(library_version);
  if (compiled == running || compiled == MpiFamily::Unknown || running == MpiFamily::Unknown) return {};
  return text("petsc-gmg was built for ", compiled == MpiFamily::OpenMpi ? "Open MPI" : "an MPI of the MPICH family",
              ", but this program runs ", first_phrase(library_version), ". ", kRemedy);
}

PetscErrorCode require_matching_petsc() {
  // PETSc reports an error on a communicator, and we have none that another MPI could read.
  if (const std::string complaint = incompatibility(kCompiledMpi, running_mpi()); !complaint.empty()) {
    std::fprintf(stderr, "%s\n", complaint.c_str());
    return PETSC_ERR_LIB;
  }
  // Where the program's PETSc is private to it, as in Python, our calls reach the idle copy that we are linked to.
  // That one cannot print, so we do. PetscInitializeCalled is no guide: it is still false during -dll_append.
  if (PETSC_COMM_WORLD == MPI_COMM_NULL) {
    std::fprintf(stderr,
                 "petsc-gmg was built for %s, which is not initialised. Either PetscInitialize() has yet to be called, "
                 "or this program runs another PETSc. In that case: %s\n",
                 describe(compiled_build()).c_str(), kRemedy);
    return PETSC_ERR_ORDER;
  }
  return guarded([] {
    const std::string complaint = incompatibility(compiled_build(), running_build());
    if (!complaint.empty()) throw Error(PETSC_ERR_LIB, complaint);
  });
}

}  // namespace gmg
