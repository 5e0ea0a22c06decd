// petscgmg-compare: solves a saved system with gmg and with PETSc's general preconditioners. See docs/comparing.md.
#include <petscgmg.h>

#include <cmath>
#include <cstdio>
#include <iomanip>
#include <iostream>
#include <optional>
#include <vector>

#include "collective.hpp"
#include "saved_system.hpp"

namespace gmg::compare {
namespace {

constexpr const char *kUsage =
    "Usage: petscgmg-compare MATRIX_FILE [RHS_FILE] [OPTIONS]\n"
    "Solves a system with gmg, GAMG, BoomerAMG and ILU. Save it with -ksp_view_mat binary -ksp_view_rhs binary.\n"
    "  -time_limit <20>: the seconds after which a solver stops iterating\n"
    "  -ksp_rtol <1e-8>, and any other option of KSP or of one of the preconditioners\n";
constexpr PetscReal kTolerance = 1e-8;
constexpr PetscInt kIterations = 10000;
constexpr PetscReal kRounding = 1000 * PETSC_MACHINE_EPSILON;
// The true residual drifts a little from the one that a Krylov method updates.
constexpr PetscReal kDrift = 2;
constexpr int kStranded = 3;  // the exit status

struct Contender {
  const char *name;
  PCType type;
};

struct Outcome {
  std::string krylov;
  PetscInt iterations = 0;
  PetscReal residual = 0;
  double set_up_seconds = 0;
  double solve_seconds = 0;
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  std::string shortfall;  // empty if it reached the tolerance
};

void print(const std::string &line) { check(PetscPrintf(PETSC_COMM_WORLD, "%s\n", line.c_str())); }

int rank_count() {
  int ranks = 0;
  check_mpi(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  return ranks;
}

PetscReal norm_of(Vec vec) {
  PetscReal norm = 0;
  check(VecNorm(vec, NORM_2, &norm));
  return norm;
}

OwnedVec vector_for(Mat matrix) {
  OwnedVec vec;
  check(MatCreateVecs(matrix, vec.out(), nullptr));
  return vec;
}

// Entries between -1 and 1 that follow the global index, so that they are the same on any number of ranks.
OwnedVec scattered_vector(Mat matrix) {
  OwnedVec vec = vector_for(matrix);
  PetscInt first = 0;
  PetscInt end = 0;
  check(VecGetOwnershipRange(vec, &first, &end));
  const VecWriter entries(vec);
  for (PetscInt row = first; row < end; ++row)
    entries.data()[row - first] = std::fmod(1e5 * std::sin(static_cast<double>(row) + 1), 1.0);
  return vec;
}

// Each row is judged on its own scale, since penalty rows would hide all the others in a norm.
bool is_hermitian(Mat matrix) {
  const OwnedVec x = scattered_vector(matrix), forward = vector_for(matrix), backward = vector_for(matrix);
  const OwnedVec scales = vector_for(matrix);
  PetscReal largest = 0;
  check(MatMult(matrix, x, forward));
  check(MatMultHermitianTranspose(matrix, x, backward));
  check(VecAXPY(backward, -1, forward));
  check(MatGetRowMaxAbs(matrix, scales, nullptr));
  check(VecMaxPointwiseDivide(backward, scales, &largest));
  return largest <= kRounding;
}

// A file holds no null space, so the usual one is looked for: each row's sum vanishes beside its diagonal.
bool attach_constants(Mat matrix) {
  const OwnedVec sums = vector_for(matrix), diagonal = vector_for(matrix);
  PetscReal largest = 0;
  check(MatGetRowSum(matrix, sums));
  check(MatGetDiagonal(matrix, diagonal));
  check(VecMaxPointwiseDivide(sums, diagonal, &largest));
  if (largest > kRounding) return false;
  Handle<MatNullSpace, MatNullSpaceDestroy> constants;
  check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, constants.out()));
  check(MatSetNullSpace(matrix, constants));
  return true;
}

// Prints what is known of the system, and gives it a right-hand side if it has none. True if it is Hermitian.
bool prepare(SavedSystem &system) {
  PetscInt rows = 0;
  PetscInt block = 0;
  MatInfo info;
  check(MatGetSize(system.matrix, &rows, nullptr));
  check(MatGetBlockSize(system.matrix, &block));
  check(MatGetInfo(system.matrix, MAT_GLOBAL_SUM, &info));
  const bool hermitian = is_hermitian(system.matrix);
  const std::string symmetric = PetscDefined(USE_COMPLEX) ? "Hermitian" : "symmetric";
  if (hermitian) check(MatSetOption(system.matrix, MAT_HERMITIAN, PETSC_TRUE));
  print(text("Matrix: ", rows, " rows, ", std::llround(info.nz_used), " entries, block size ", block, ", ",
             hermitian ? "" : "not ", symmetric, attach_constants(system.matrix) ? ", singular (constants)" : ""));
  if (system.rhs != nullptr && norm_of(system.rhs) > 0) {
    print("Right-hand side: as saved");
  } else {
    print(
        text("Right-hand side: A times a random vector, since ", system.rhs ? "the saved one is 0" : "none was saved"));
    system.rhs = vector_for(system.matrix);
    check(MatMult(system.matrix, scattered_vector(system.matrix), system.rhs));
    if (norm_of(system.rhs) == 0) throw Error(PETSC_ERR_ARG_WRONG, "The matrix is zero. Save it after its assembly");
  }
  return hermitian;
}

// An error in a solver is part of the comparison, and no reason to end it, unless it leaves ranks stranded. Collective.
template <class Step>
void attempt(Step &&step, const char *solver = "", double patience = HUGE_VAL) {
  check(PetscPushErrorHandler(PetscReturnErrorHandler, nullptr));
  const PetscErrorCode code = step();
  check(PetscPopErrorHandler());
  std::string complaint;
  if (code != 0) {
#if PETSC_VERSION_GE(3, 25, 0)
    const char *message = nullptr;
#else
    char *message = nullptr;
#endif
    check(PetscErrorMessage(code, nullptr, &message));
    complaint = *message != '\0' ? message : text("PETSc's error ", static_cast<int>(code));
  }
  const auto give_up = [&] {
    std::cout
        << std::left << std::setw(11) << solver << "failed: " << complaint
        << "\nIt failed on some ranks only, and the others still wait for them after -time_limit. Run on one rank "
           "for the remaining solvers."
        << std::endl;
    MPI_Abort(PETSC_COMM_WORLD, kStranded);
  };
  if (complaint = first_complaint(complaint, patience, give_up); !complaint.empty())
    throw Error(PETSC_ERR_LIB, complaint);
}

// One set-up and solve.
class Run {
 public:
  Run(const SavedSystem &system, const Contender &contender, KSPType krylov, double limit)
      : system_(system), name_(contender.name), limit_(limit) {
    PC pc = nullptr;
    check(KSPCreate(PETSC_COMM_WORLD, ksp_.out()));
    check(KSPSetOperators(ksp_, system.matrix, system.matrix));
    check(KSPSetType(ksp_, krylov));
    check(KSPSetNormType(ksp_, KSP_NORM_UNPRECONDITIONED));
    check(KSPSetTolerances(ksp_, kTolerance, PETSC_DEFAULT, PETSC_DEFAULT, kIterations));
    check(KSPGetPC(ksp_, &pc));
    // Only an option keeps -ksp_type gmg from replacing ILU. It also overrules a -pc_type in the user's .petscrc.
    check(PetscOptionsSetValue(nullptr, "-pc_type", contender.type));
    attempt([&] { return KSPSetFromOptions(ksp_); });
    check(KSPMonitorSet(ksp_, watch_limit, this, nullptr));
  }

  Outcome measure() {
    Outcome outcome;
    const OwnedVec x = vector_for(system_.matrix), residual = vector_for(system_.matrix);
    start_ = now();
    attempt([&] { return KSPSetUp(ksp_); }, name_, limit_);
    attempt([&] { return KSPSetUpOnBlocks(ksp_); }, name_, limit_);
    outcome.set_up_seconds = elapsed();
    attempt([&] { return KSPSolve(ksp_, system_.rhs, x); }, name_, limit_);
    outcome.solve_seconds = elapsed() - outcome.set_up_seconds;

    KSPType krylov = nullptr;
    check(KSPGetType(ksp_, &krylov));
    outcome.krylov = krylov;
    check(KSPGetIterationNumber(ksp_, &outcome.iterations));
    check(KSPGetConvergedReason(ksp_, &outcome.reason));
    check(MatResidual(system_.matrix, system_.rhs, x, residual));
    outcome.residual = norm_of(residual) / norm_of(system_.rhs);
    outcome.shortfall = shortfall(outcome);
    return outcome;
  }

  // The grid that gmg has found; empty for another PC.
  std::string grid() const {
    PC pc = nullptr;
    PetscInt dim = 0;
    PetscInt sizes[3] = {};
    check(KSPGetPC(ksp_, &pc));
    if (has_type(pc, PCGMG)) check(PCGMGGetGrid(pc, &dim, sizes, nullptr, nullptr));
    std::string name;
    for (int d = 0; d < dim; ++d) name += text(d > 0 ? " x " : "", sizes[d]);
    return name;
  }

 private:
  static double now() {
    check_mpi(MPI_Barrier(PETSC_COMM_WORLD));
    return MPI_Wtime();
  }
  double elapsed() const { return now() - start_; }

  std::string shortfall(const Outcome &outcome) const {
    PetscReal relative = 0;
    PetscReal absolute = 0;
    check(KSPGetTolerances(ksp_, &relative, &absolute, nullptr, nullptr));
    if (outcome.residual <= kDrift * std::max(relative, absolute / norm_of(system_.rhs))) return {};
    if (out_of_time_) return "stopped at -time_limit";
    return outcome.reason < 0 ? KSPConvergedReasons[outcome.reason] : "the true residual misses the tolerance";
  }

  // The ranks agree on the time at every tenth iteration, which costs next to nothing.
  static PetscErrorCode watch_limit(KSP ksp, PetscInt iteration, PetscReal /*norm*/, void *context) {
    Run &run = *static_cast<Run *>(context);
    PetscReal relative = 0, absolute = 0, divergence = 0;
    PetscFunctionBeginUser;
    if (iteration > 0 && iteration % 10 == 0) {
      run.out_of_time_ = MPI_Wtime() - run.start_ > run.limit_;
      PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &run.out_of_time_, 1, MPI_INT, MPI_MAX, PETSC_COMM_WORLD));
      PetscCall(KSPGetTolerances(ksp, &relative, &absolute, &divergence, nullptr));
      if (run.out_of_time_) PetscCall(KSPSetTolerances(ksp, relative, absolute, divergence, iteration));
    }
    PetscFunctionReturn(static_cast<PetscErrorCode>(0));
  }

  const SavedSystem &system_;
  const char *name_;
  double limit_;
  OwnedKSP ksp_;
  double start_ = 0;
  int out_of_time_ = 0;
};

template <class... Cells>
std::string row(const std::string &name, const std::string &krylov, const Cells &...cells) {
  return text(std::left, std::setw(11), name, std::setw(7), krylov, std::right) +
         (text(std::setw(15), cells) + ... + "");
}

std::string seconds(double value) { return text(std::fixed, std::setprecision(4), value); }

// Prints the contender's row. True if it reached the tolerance.
bool compete(const SavedSystem &system, const Contender &contender, bool hermitian, double limit) {
  try {
    std::optional<Run> run(std::in_place, system, contender, hermitian ? KSPCG : KSPGMRES, limit);
    Outcome outcome = run->measure();
    if (outcome.reason == KSP_DIVERGED_INDEFINITE_MAT || outcome.reason == KSP_DIVERGED_INDEFINITE_PC)
      outcome = run.emplace(system, contender, KSPGMRES, limit).measure();
    const std::string grid = run->grid();
    const std::string note = !outcome.shortfall.empty() ? "not solved: " + outcome.shortfall
                             : !grid.empty()            ? "on a grid of " + grid
                                                        : "";
    print(row(contender.name, outcome.krylov, outcome.iterations,
              text(std::scientific, std::setprecision(1), outcome.residual), seconds(outcome.set_up_seconds),
              seconds(outcome.solve_seconds), seconds(outcome.set_up_seconds + outcome.solve_seconds)) +
          (note.empty() ? "" : "  " + note));
    return outcome.shortfall.empty();
  } catch (const Error &fault) {
    print(text(std::left, std::setw(11), contender.name, "failed: ", fault.what()));
    return false;
  }
}

// True if any solver reached the tolerance.
bool compare(const std::vector<std::string> &files) {
  if (files.empty() || files.size() > 2) throw Error(PETSC_ERR_ARG_WRONG, text("Name one file or two.\n", kUsage));
  PetscReal limit = 20;
  attempt([&] { return PetscOptionsGetReal(nullptr, nullptr, "-time_limit", &limit, nullptr); });
  if (!(limit > 0)) throw Error(PETSC_ERR_ARG_OUTOFRANGE, "Give -time_limit a positive number of seconds");
  // Left over in PETSC_OPTIONS from the run that saved the system, these would write over its file.
  for (const char *option : {"-ksp_view_mat", "-ksp_view_pmat", "-ksp_view_rhs"})
    check(PetscOptionsClearValue(nullptr, option));

  SavedSystem system = load_system(files[0], files.size() > 1 ? files[1] : "");
  print(text("petsc-gmg " PETSCGMG_VERSION " on PETSc ", PETSC_VERSION_MAJOR, ".", PETSC_VERSION_MINOR, ".",
             PETSC_VERSION_SUBMINOR, PetscDefined(USE_DEBUG) ? " (a debugging build, whose times mislead)" : "",
             ", ranks: ", rank_count()));
  const bool hermitian = prepare(system);
  const std::vector<Contender> contenders = {
    {"gmg", PCGMG},
    {"GAMG", PCGAMG},
#if defined(PETSC_HAVE_HYPRE)
    {"BoomerAMG", PCHYPRE},
#endif
    {"ILU", rank_count() > 1 ? PCBJACOBI : PCILU}
  };
  print("\n" + row("solver", "Krylov", "iterations", "true residual", "set-up (s)", "solve (s)", "total (s)"));
  bool solved = false;
  for (const Contender &contender : contenders) solved |= compete(system, contender, hermitian, limit);
  return solved;
}

}  // namespace
}  // namespace gmg::compare

int main(int argc, char **argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, gmg::compare::kUsage));
  PetscCall(PCGMGRegister());
  PetscBool wants_help = PETSC_FALSE;
  PetscCall(PetscOptionsHasHelp(nullptr, &wants_help));
  int status = 0;
  try {
    std::vector<std::string> files;
    for (int index = 1; index < argc && argv[index][0] != '-'; ++index) files.emplace_back(argv[index]);
    if (!(wants_help && files.empty()) && !gmg::compare::compare(files)) status = 2;
  } catch (const gmg::Error &fault) {
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR, "petscgmg-compare: %s\n", fault.what()));
    status = 1;
  } catch (const std::exception &) {
    // PETSc has reported it, perhaps on this rank alone.
    MPI_Abort(PETSC_COMM_WORLD, 1);
  }
  PetscCall(PetscFinalize());
  return status;
}
