// Clocks, memory, options and output of the benchmark programs.
#pragma once
#include <petscgmg.h>
#include <sys/mman.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <climits>
#include <cstdlib>
#include <fstream>
#include <functional>

#include "problems.hpp"
#include "support/boundary.hpp"
#include "support/reduce.hpp"
#include "support/versions.hpp"

namespace gmg::benchmark {

constexpr double kTolerance = 1e-8;
constexpr int kMostIterations = 300;

// Wall time, as the slowest rank sees it.
class Stopwatch {
 public:
  Stopwatch() {
    check(PetscBarrier(nullptr));
    start_ = MPI_Wtime();
  }
  double seconds() const { return reduced(PETSC_COMM_WORLD, MPI_MAX, MPI_Wtime() - start_); }

 private:
  double start_ = 0;
};

inline double best_time(int runs, const std::function<void()> &work) {
  double best = HUGE_VAL;
  for (int run = 0; run < runs; ++run) {
    const Stopwatch watch;
    work();
    best = std::min(best, watch.seconds());
  }
  return best;
}

// The first touch of a page can cost more than a solve, above all in a virtual machine. So freed memory stays in the
// heap, and `bytes` of it are touched in advance, on huge pages for every solver alike.
inline void keep_heap_warm([[maybe_unused]] double bytes) {
#ifdef __GLIBC__
  constexpr std::size_t kPage = 4096;
  mallopt(M_MMAP_MAX, 0);
  mallopt(M_TRIM_THRESHOLD, -1);
  const std::size_t size = (static_cast<std::size_t>(bytes) / kPage + 1) * kPage;
  void *memory = std::aligned_alloc(kPage, size);
  if (memory == nullptr) return;
  madvise(memory, size, MADV_HUGEPAGE);
  for (std::size_t at = 0; at < size; at += kPage) static_cast<volatile char *>(memory)[at] = 0;
  std::free(memory);
#endif
}

// A field of Linux's /proc/self/status such as "VmRSS:", summed over ranks.
inline double resident_bytes(const std::string &field) {
  std::ifstream status("/proc/self/status");
  double kilobytes = 0;
  for (std::string word; status >> word;)
    if (word == field) status >> kilobytes;
  return 1024 * reduced(PETSC_COMM_WORLD, MPI_SUM, kilobytes);
}

inline std::string word_option(const char *name, const char *fallback) {
  std::array<char, 64> value{};
  PetscBool given = PETSC_FALSE;
  check(PetscOptionsGetString(nullptr, nullptr, name, value.data(), value.size(), &given));
  return given == PETSC_TRUE ? value.data() : fallback;
}

inline int count_option(const char *name, PetscInt value) {
  check(PetscOptionsGetInt(nullptr, nullptr, name, &value, nullptr));
  return static_cast<int>(value);
}

inline System system_from_options(MatType type) {
  return {equation_named(word_option("-problem", "poisson"), count_option("-dim", 3)), count_option("-n", 65), type};
}

// Stands in for the global options while it lives: solvers read some of theirs only in the set-up.
class ScopedOptions {
 public:
  explicit ScopedOptions(const std::string &text) {
    check(PetscOptionsCreate(options_.out()));
    check(PetscOptionsInsertString(options_, text.c_str()));
    check(PetscOptionsPush(options_));
  }
  ScopedOptions(const ScopedOptions &) = delete;
  ScopedOptions &operator=(const ScopedOptions &) = delete;
  ~ScopedOptions() { (void)PetscOptionsPop(); }

 private:
  Handle<PetscOptions, PetscOptionsDestroy> options_;
};

// It tests the true residual's recurrence. The DM is passive, or KSPSetUp() would create and assemble a second matrix.
struct Solver {
  Solver(const System &system, const std::string &text) : options(text) {
    check(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
    if (system.da.get() != nullptr) attach_passive_dm(ksp, system.da);
    check(KSPSetOperators(ksp, system.matrix, system.matrix));
    check(KSPSetType(ksp, system.method));
    check(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
    check(KSPSetTolerances(ksp, kTolerance, 0, PETSC_DEFAULT, kMostIterations));
    check(KSPSetFromOptions(ksp));
    check(KSPGetPC(ksp, &pc));
  }

  ScopedOptions options;
  OwnedKSP ksp;
  PC pc = nullptr;
};

// One line of JSON for run.py.
class Record {
 public:
  Record &add(const char *key, const std::string &value) { return field(key, '"' + value + '"'); }
  Record &add(const char *key, double value) { return field(key, std::isfinite(value) ? text(value) : "Infinity"); }
  void print() const { check(PetscPrintf(PETSC_COMM_WORLD, "{%s}\n", fields_.c_str())); }

 private:
  Record &field(const char *key, const std::string &value) {
    fields_ += text(fields_.empty() ? "" : ", ", '"', key, "\": ", value);
    return *this;
  }

  std::string fields_;
};

inline int run_program(int argc, char **argv, const char *help, void (*body)()) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, help));
  PetscCall(PCGMGRegister());
  PetscCallAbort(PETSC_COMM_WORLD, guarded(body));
  return PetscFinalize();
}

}  // namespace gmg::benchmark
