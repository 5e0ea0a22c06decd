// ranks: 1 3
// -snes_type gmg under the uses that PETSc allows a SNES, and under bad input.
#include <petsc/private/snesimpl.h>

#include <set>

#include "support/heated_plate.hpp"
#include "support/limits.hpp"
#include "support/reaction_diffusion.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

constexpr PetscErrorCode kFine{};

void expect_solved(HeatedPlate &plate, const std::string &options = "") {
  SCOPED_TRACE(options);
  EXPECT_GT(plate.solve(options), 0);
  EXPECT_LT(plate.imbalance(), 1e-5);
}

void expect_refused(HeatedPlate &plate, const std::string &options, const std::string &cause) {
  const std::string message = error_of([&] { plate.solve(options); });
  EXPECT_TRUE(contains(message, cause)) << options << ": " << message;
}

bool is_last_rank() {
  return rank_of(PETSC_COMM_WORLD) == reduced(PETSC_COMM_WORLD, MPI_MAX, rank_of(PETSC_COMM_WORLD));
}

PetscErrorCode on_restrict(DM, Mat, Vec, Mat, DM coarse, void *plate) {
  return HeatedPlate::callback("restrict", coarse, plate, [] {});
}

PetscErrorCode on_coarsen(DM, DM coarse, void *plate) {
  return HeatedPlate::callback("coarsen", coarse, plate,
                               [&] { check(DMCoarsenHookAdd(coarse, on_coarsen, on_restrict, plate)); });
}

void add_all_callbacks(HeatedPlate &plate) {
  check(SNESSetApplicationContext(plate.snes, &plate));
  check(DMSNESSetJacobian(plate.da, HeatedPlate::matrix, &plate));
  check(SNESSetNGS(plate.snes, HeatedPlate::sweep, &plate));
  check(DMCoarsenHookAdd(plate.da, on_coarsen, on_restrict, &plate));
  check(SNESSetUpdate(plate.snes, [](SNES snes, PetscInt) {
    void *context = nullptr;
    check(SNESGetApplicationContext(snes, &context));
    return HeatedPlate::callback("update", snes, context, [] {});
  }));
  const auto monitor = [](SNES snes, PetscInt, PetscReal, void *context) {
    return HeatedPlate::callback("monitor", snes, context, [] {});
  };
  check(SNESMonitorSet(plate.snes, monitor, &plate, nullptr));
}

// The other ranks stay in the callback until the last one has left SNESSolve(), so a collective call on its way out
// would hang.
TEST(SnesErrors, ACallbackThatFailsOnOneRankReturnsThereAndTheNextSolveWorks) {
  struct Fault {
    const char *callback;
    PetscInt points;
    int call;
    const char *options = "";
  };
  constexpr const char *kJacobian = "-snes_gmg_jacobian program", *kSweep = "-snes_gmg_smoother ngs";
  MPI_Comm apart = MPI_COMM_NULL;
  check_mpi(MPI_Comm_dup(PETSC_COMM_WORLD, &apart));
  const bool fails = is_last_rank();
  for (const Fault &fault : {Fault{"residual", 33, 1},
                             {"residual", 33, 2},
                             {"residual", 33, 12},
                             {"residual", 17, 1},
                             {"residual", 17, 12},
                             {"residual", 9, 1},
                             {"residual", 9, 10},
                             {"matrix", 33, 1, kJacobian},
                             {"matrix", 9, 2, kJacobian},
                             {"sweep", 33, 1, kSweep},
                             {"sweep", 17, 2, kSweep},
                             {"coarsen", 17, 1},
                             {"coarsen", 9, 1},
                             {"restrict", 17, 1},
                             {"restrict", 9, 2},
                             {"update", 33, 2},
                             {"monitor", 33, 2}}) {
    if (lists_leaks() && fault.points < 33) continue;
    SCOPED_TRACE(text(fault.callback, " on ", fault.points, " points, call ", fault.call));
    HeatedPlate plate;
    add_all_callbacks(plate);
    int calls = 0;
    plate.on_call = [&](const std::string &callback, PetscInt points) {
      if (callback != fault.callback || points != fault.points || ++calls != fault.call) return;
      if (!fails) check_mpi(MPI_Barrier(apart));
      throw Error(PETSC_ERR_FILE_READ, "the table is missing");
    };
    const Complaint complaint = complaint_of([&] { plate.solve(fault.options); });
    if (fails) check_mpi(MPI_Barrier(apart));
    EXPECT_EQ(complaint.code, PETSC_ERR_FILE_READ);
    EXPECT_TRUE(contains(complaint.message, "the table is missing")) << complaint.message;
    EXPECT_EQ(got(SNESGetDM, plate.snes), plate.da.get());
    expect_solved(plate, fault.options);
  }
  check_mpi(MPI_Comm_free(&apart));
}

TEST(SnesErrors, AFailureOnACoarseGridNamesTheCallbackAndAWayOut) {
  if (lists_leaks()) GTEST_SKIP();
  for (const auto &[failing, name] :
       {std::pair{"residual", "residual"}, {"coarsen", "coarsening hook"}, {"restrict", "restriction hook"}}) {
    HeatedPlate plate;
    add_all_callbacks(plate);
    plate.on_call = [failing = failing](const std::string &callback, PetscInt points) {
      if (callback == failing && points < 33) throw Error(PETSC_ERR_USER, "no");
    };
    expect_refused(plate, "", text(name, " failed on a coarser grid, of 17 x 17"));
    expect_refused(plate, "", "-snes_type newtonls -pc_type gmg");
    expect_solved(plate, "-snes_type newtonls -pc_type gmg");
  }
}

TEST(SnesErrors, AFailureOfTheCoarseSolverIsTheReason) {
  for (const char *options : {"-snes_gmg_coarse_ksp_richardson_scale 100",
                              "-snes_gmg_coarse_ksp_richardson_scale 0 -snes_gmg_coarse_ksp_max_it 2"})
    for (const char *cycle : {"auto", "w -snes_gmg_safeguards 0"}) {
      HeatedPlate plate({17});
      EXPECT_EQ(plate.solve(text("-snes_gmg_coarse_ksp_type richardson -snes_gmg_coarse_pc_type jacobi ", options,
                                 " -snes_gmg_cycle ", cycle)),
                SNES_DIVERGED_INNER)
          << options;
    }
}

TEST(SnesErrors, ADomainErrorThatASafeguardAvoidsIsNoError) {
  HeatedPlate plate;
  plate.on_call = [&, calls = 0](const std::string &, PetscInt points) mutable {
    if (points == 9 && ++calls > 6) check(SNESSetFunctionDomainError(plate.snes));
  };
  expect_solved(plate, "-snes_error_if_not_converged");
  EXPECT_EQ(got(SNESGMGGetLevelsInUse, plate.snes), 2);
}

TEST(SnesErrors, AJacobianDomainErrorOnOneRankReachesAll) {
  const bool fails = is_last_rank();
  for (const PetscInt where : {33, 9}) {
    HeatedPlate plate;
    add_all_callbacks(plate);
    plate.on_call = [&](const std::string &callback, PetscInt points) {
      if (fails && callback == "matrix" && points == where) check(SNESSetJacobianDomainError(plate.snes));
    };
    EXPECT_EQ(plate.solve("-snes_gmg_jacobian program -snes_check_jacobian_domain_error"),
              SNES_DIVERGED_JACOBIAN_DOMAIN);
    EXPECT_NEAR(plate.imbalance(), 1, 1e-12);
  }
}

TEST(SnesMessages, ThoseOfTheProgramPassASolve) {
  if (PetscDefined(HAVE_MPIUNI)) GTEST_SKIP() << "a PETSc without MPI has no messages";
  constexpr int kTags = 2000;
  HeatedPlate plate;
  MPI_Comm comm = PetscObjectComm(as_object(plate.da.get()));
  const int ranks = reduced(comm, MPI_SUM, 1), rank = rank_of(comm);
  std::vector<double> sent(kTags);
  std::vector<MPI_Request> requests(kTags);
  for (int tag = 0; tag < kTags; ++tag) {
    sent[tag] = 1e9 + tag;
    check_mpi(MPI_Isend(&sent[tag], 1, MPI_DOUBLE, (rank + 1) % ranks, tag, comm, &requests[tag]));
  }
  expect_solved(plate);
  std::vector<double> received(kTags);
  for (int tag = 0; tag < kTags; ++tag)
    check_mpi(MPI_Recv(&received[tag], 1, MPI_DOUBLE, (rank + ranks - 1) % ranks, tag, comm, MPI_STATUS_IGNORE));
  check_mpi(MPI_Waitall(kTags, requests.data(), MPI_STATUSES_IGNORE));
  EXPECT_EQ(received, sent);
}

TEST(SnesVectors, BelongToTheGridOfTheCallback) {
  const auto inspect = [](SNES snes, Vec u, Vec f, void *plate) {
    for (Vec vec : {u, f}) {
      DM da = nullptr;
      PetscInt block_size = 0;
      check(VecGetDM(vec, &da));
      check(VecGetBlockSize(vec, &block_size));
      EXPECT_EQ(da, got(SNESGetDM, snes));
      EXPECT_EQ(block_size, 2);
    }
    return HeatedPlate::residual(snes, u, f, plate);
  };
  for (const char *options : {"", "-snes_gmg_jacobian program", "-snes_gmg_smoother ngs"}) {
    HeatedPlate plate({21, 2, 1, DM_BOUNDARY_GHOSTED});
    add_all_callbacks(plate);
    check(DMSNESSetFunction(plate.da, inspect, &plate));
    expect_solved(plate, options);
  }
}

TEST(SnesForms, PicardIsSolvedByMultigrid) {
  for (const char *options : {"", "-snes_gmg_jacobian program", "-snes_mf", "-snes_mf_operator"}) {
    HeatedPlate plate;
    check(SNESSetPicard(plate.snes, nullptr, HeatedPlate::source, nullptr, nullptr, HeatedPlate::matrix, &plate));
    expect_solved(plate, options);
    EXPECT_EQ(got(SNESGMGGetLevelsInUse, plate.snes), 3);
    EXPECT_LE(got(SNESGetIterationNumber, plate.snes), 6) << options;
  }
}

TEST(SnesForms, OtherSolversMayBeInsideOrOutside) {
  for (const char *options :
       {"-snes_mf", "-snes_mf_operator", "-snes_grid_sequence 1", "-snes_type newtonls -npc_snes_type gmg",
        "-snes_type qn -npc_snes_type gmg -snes_npc_side left",
        "-snes_type composite -snes_composite_type multiplicative -snes_composite_sneses gmg,gmg",
        "-snes_type fas -snes_fas_levels 2 -fas_levels_snes_type gmg -fas_coarse_snes_type gmg"}) {
    HeatedPlate plate({17});
    expect_solved(plate, options);
  }
}

TEST(SnesForms, PetscsOwnSweepMayBeTheSmoother) {
  HeatedPlate plate({17});
  plate.solve("-snes_type ngs -snes_max_it 1");  // leaves its sweep on the DMDA
  expect_solved(plate, "-snes_type gmg -snes_max_it 20 -snes_gmg_smoother ngs");
}

TEST(SnesForms, APreconditionerOnTheRightRunsBeforeEachCycle) {
  HeatedPlate plate;
  add_all_callbacks(plate);
  int sweeps = 0;
  plate.on_call = [&](const std::string &callback, PetscInt) { sweeps += callback == "sweep" ? 1 : 0; };
  expect_solved(plate, "-npc_snes_type ngs");
  EXPECT_EQ(sweeps, got(SNESGetIterationNumber, plate.snes));
}

TEST(SnesForms, SchwarzSubdomainsGetNewtonsIterates) {
  const auto residual = [](DMDALocalInfo *info, void *in, void *out, void *) {
    auto **u = static_cast<PetscScalar **>(in), **f = static_cast<PetscScalar **>(out);
    for (PetscInt j = info->ys; j < info->ys + info->ym; ++j)
      for (PetscInt i = info->xs; i < info->xs + info->xm; ++i)
        f[j][i] = i % (info->mx - 1) == 0 || j % (info->my - 1) == 0
                      ? u[j][i]
                      : 4.0 * u[j][i] - u[j][i - 1] - u[j][i + 1] - u[j - 1][i] - u[j + 1][i] -
                            0.002 * PetscExpScalar(u[j][i]);
    return kFine;
  };
  std::vector<OwnedVec> solutions;
  for (const char *type : {"newtonls", "gmg"}) {
    HeatedPlate plate;
    check(DMDASNESSetFunctionLocal(plate.da, INSERT_VALUES, residual, nullptr));
    check(DMDASetNumLocalSubDomains(plate.da, 2));
    check(DMDASetOverlap(plate.da, 3, 3, 0));
    plate.solve(
        text("-snes_type nasm -snes_nasm_type restrict -snes_max_it 3 -sub_snes_error_if_not_converged -sub_snes_type ",
             type));
    solutions.push_back(std::move(plate.u));
  }
  PetscReal peak = 0;
  check(VecNorm(solutions[0], NORM_INFINITY, &peak));
  EXPECT_GT(peak, 0.01);
  EXPECT_LT(distance(solutions[0], solutions[1]), 1e-7);
}

TEST(SnesForms, TheGridOfASplitServes) {
  HeatedPlate whole({21, 3}), split({21, 2});
  const std::array<PetscInt, 2> fields{0, 2};
  OwnedDM da;
  check(DMCreateSubDM(whole.da, 2, fields.data(), nullptr, da.out()));
  check(DMSetApplicationContext(da, &split.heat));
  check(SNESSetDM(split.snes, da));
  expect_solved(split);
}

TEST(SnesForms, ThoseThatAreNotSupportedAreRefusedOnAllRanks) {
  if (lists_leaks()) GTEST_SKIP();
  HeatedPlate left, bounded, local, misfit, smaller({17});
  expect_refused(left, "-npc_snes_type ngs -snes_npc_side left", "-snes_npc_side right");

  check(SNESVISetComputeVariableBounds(bounded.snes, [](SNES, Vec, Vec) { return kFine; }));
  expect_refused(bounded, "-snes_type gmg", "bounds");

  const auto identity = [](DMDALocalInfo *info, void *u, void *f, void *) {
    for (PetscInt j = info->ys; j < info->ys + info->ym; ++j)
      for (PetscInt i = info->xs; i < info->xs + info->xm; ++i)
        static_cast<PetscScalar **>(f)[j][i] = static_cast<PetscScalar **>(u)[j][i] - 1.0;
    return kFine;
  };
  check(DMDASNESSetFunctionLocal(local.da, INSERT_VALUES, identity, nullptr));
  expect_refused(local, "-snes_gmg_jacobian program", "-snes_gmg_jacobian difference");
  EXPECT_GT(local.solve("-snes_gmg_jacobian difference"), 0);

  EXPECT_TRUE(
      contains(error_of([&] { check(SNESSolve(misfit.snes, nullptr, smaller.u)); }), "The solution is not laid out"));
  EXPECT_TRUE(
      contains(error_of([&] { check(SNESSolve(misfit.snes, smaller.u, misfit.u)); }), "The right-hand side is not"));

  OwnedDM bare;
  OwnedSNES objective;
  check(DMDACreateCompatibleDMDA(misfit.da, 1, bare.out()));
  check(SNESCreate(PETSC_COMM_WORLD, objective.out()));
  check(SNESSetType(objective, SNESGMG));
  check(SNESSetDM(objective, bare));
  check(SNESSetObjective(
      objective, [](SNES, Vec u, PetscReal *value, void *) { return VecNorm(u, NORM_2, value); }, nullptr));
  EXPECT_TRUE(contains(error_of([&] { check(SNESSolve(objective, nullptr, misfit.u)); }), "needs a residual"));
}

TEST(SnesReuse, TakesANewVectorOrGridWithOrWithoutAReset) {
  for (const bool picard : {false, true}) {
    HeatedPlate plate;
    for (const PetscInt points : {17, 17, 24, 19}) {
      if (points == 19) check(SNESReset(plate.snes));
      plate.use_grid({points});
      if (picard)
        check(SNESSetPicard(plate.snes, nullptr, HeatedPlate::source, nullptr, nullptr, HeatedPlate::matrix, &plate));
      expect_solved(plate);
      check(DMCreateGlobalVector(plate.da, plate.u.out()));
      expect_solved(plate);
    }
  }
}

TEST(SnesReuse, CoarseGridsFollowNewHooksContextsAndCoordinates) {
  struct Seen {
    std::set<void *> contexts;
    std::set<double> lengths;
    int restrictions = 0;
  } seen;
  HeatedPlate plate;
  plate.on_call = [&](const std::string &callback, PetscInt) {
    if (callback != "residual") return void(seen.restrictions += callback == "restrict" ? 1 : 0);
    DM da = got(SNESGetDM, plate.snes);
    void *context = nullptr;
    Vec coordinates = nullptr;
    PetscReal length = 0;
    check(DMGetApplicationContext(da, &context));
    check(DMGetCoordinates(da, &coordinates));
    check(VecMax(coordinates, nullptr, &length));
    seen.contexts.insert(context);
    seen.lengths.insert(length);
  };
  const auto solve_again = [&] {
    seen = {};
    check(VecZeroEntries(plate.u));
    expect_solved(plate);
  };
  for (const double length : {1, 2}) {
    check(DMDASetUniformCoordinates(plate.da, 0, length, 0, length, 0, 0));
    solve_again();
    EXPECT_EQ(seen.lengths, std::set{length});
  }
  double other_heat = 5;
  check(DMSetApplicationContext(plate.da, &other_heat));
  solve_again();
  EXPECT_EQ(seen.contexts, std::set<void *>{&other_heat});
  check(DMCoarsenHookAdd(plate.da, on_coarsen, on_restrict, &plate));
  solve_again();
  EXPECT_EQ(seen.restrictions, 2);
  check(DMCoarsenHookRemove(plate.da, on_coarsen, on_restrict, &plate));
  solve_again();
  EXPECT_EQ(seen.restrictions, 0);
}

TEST(SnesReuse, AHookMayGiveACoarseGridItsOwnResidual) {
  HeatedPlate plate, coarse_data;
  std::set<PetscInt> served;
  coarse_data.on_call = [&](const std::string &, PetscInt points) { served.insert(points); };
  const auto hook = [](DM, DM coarse, void *data) { return DMSNESSetFunction(coarse, HeatedPlate::residual, data); };
  check(DMCoarsenHookAdd(plate.da, hook, nullptr, &coarse_data));
  expect_solved(plate);
  EXPECT_EQ(served, (std::set<PetscInt>{9, 17}));
}

TEST(SnesReuse, ASolverMayBeMadeInEveryStep) {
  for (int step = 0; step < 80; ++step) {
    HeatedPlate plate({7});
    expect_solved(plate, "-snes_gmg_levels 2 -snes_rtol 1e-6 -snes_gmg_coarse_ksp_converged_reason ::failed");
  }
}

// Like newtontr in PETSc 3.19 and 3.20, this type has data, and no entry to reset them.
TEST(SnesReuse, NoEntryOutlivesAChangeOfType) {
  check(SNESRegister("without_reset", [](SNES snes) {
    snes->data = snes;
    return kFine;
  }));
  HeatedPlate plate({17});
  expect_solved(plate);
  check(SNESSetType(plate.snes, "without_reset"));
  ASSERT_EQ(plate.snes.get()->ops->reset, nullptr);
  check(SNESReset(plate.snes));
  for (const char *type : {"gmg", "newtonls", "gmg"}) {
    check(VecZeroEntries(plate.u));
    expect_solved(plate, text("-snes_type ", type));
  }
}

TEST(SnesHooks, TheInitialGuessAndAForcedIterationAreUsed) {
  HeatedPlate solved, plate;
  expect_solved(solved);
  const auto guess = [](SNES, Vec u, void *solution) { return VecCopy(static_cast<Vec>(solution), u); };
  check(SNESSetComputeInitialGuess(plate.snes, guess, solved.u.get()));
  expect_solved(plate, "-snes_atol 1e-6");
  EXPECT_EQ(got(SNESGetIterationNumber, plate.snes), 0);
  expect_solved(plate, "-snes_force_iteration");
  EXPECT_EQ(got(SNESGetIterationNumber, plate.snes), 1);
}

TEST(SnesHooks, AnUpdateMayChangeTheEquationsOrEndTheSolve) {
  HeatedPlate plate;
  add_all_callbacks(plate);
  int updates = 0;
  plate.on_call = [&](const std::string &callback, PetscInt) {
    if (callback == "update" && ++updates == 2) plate.heat = 30;
  };
  expect_solved(plate);
  EXPECT_EQ(updates, got(SNESGetIterationNumber, plate.snes));
  plate.on_call = [&](const std::string &callback, PetscInt) {
    if (callback == "update") plate.snes.get()->reason = SNES_DIVERGED_LOCAL_MIN;
  };
  EXPECT_EQ(plate.solve(), SNES_DIVERGED_LOCAL_MIN);
}

// Each check halves the step, in its own way. One cycle from zero then gives half of the unchecked iterate.
TEST(SnesHooks, ChecksOfTheLineSearchMayChangeTheStep) {
  const auto before = [](SNESLineSearch, Vec, Vec step, PetscBool *changed, void *) {
    *changed = PETSC_TRUE;
    return VecScale(step, 0.5);
  };
  const auto after = [](SNESLineSearch, Vec, Vec step, Vec next, PetscBool *changed_step, PetscBool *changed_next,
                        void *way) {
    const bool by_step = *static_cast<int *>(way) == 1;
    *(by_step ? changed_step : changed_next) = PETSC_TRUE;
    return VecScale(by_step ? step : next, 0.5);
  };
  HeatedPlate unchecked;
  unchecked.solve("-snes_max_it 1");
  check(VecScale(unchecked.u, 0.5));
  for (int way = 0; way < 3; ++way) {
    HeatedPlate plate;
    SNESLineSearch search = got(SNESGetLineSearch, plate.snes);
    check(way == 0 ? SNESLineSearchSetPreCheck(search, before, nullptr)
                   : SNESLineSearchSetPostCheck(search, after, &way));
    plate.solve("-snes_max_it 1");
    EXPECT_LT(distance(plate.u, unchecked.u), 1e-14) << way;
    EXPECT_GT(got(SNESGetFunctionNorm, plate.snes), 1e-2) << way;
  }
}

TEST(SnesHooks, AConvergenceTestSeesTheTrueStep) {
  HeatedPlate plate;
  OwnedVec last;
  check(VecDuplicate(plate.u, last.out()));
  const auto test = [](SNES snes, PetscInt iteration, PetscReal size, PetscReal step, PetscReal,
                       SNESConvergedReason *reason, void *context) {
    Vec before = static_cast<Vec>(context), u = got(SNESGetSolution, snes);
    PetscReal norm = 0;
    check(VecAXPY(before, -1, u));
    EXPECT_LT(distance(before, got(SNESGetSolutionUpdate, snes)), 1e-15);
    check(VecNorm(before, NORM_2, &norm));
    EXPECT_DOUBLE_EQ(step, norm);
    if (iteration > 0 && step < 1e-8 * size) *reason = SNES_CONVERGED_SNORM_RELATIVE;
    return VecCopy(u, before);
  };
  check(SNESSetConvergenceTest(plate.snes, test, last.get(), nullptr));
  expect_solved(plate);
}

TEST(SnesHooks, LimitsAndNormSchedulesEndTheSolve) {
  EXPECT_EQ(HeatedPlate().solve("-snes_max_funcs 3"), SNES_DIVERGED_FUNCTION_COUNT);
  EXPECT_EQ(HeatedPlate().solve("-snes_max_it 0"), SNES_DIVERGED_MAX_IT);
  for (const char *schedule : {"none", "initialonly", "finalonly", "initialfinalonly"}) {
    HeatedPlate plate({17});
    EXPECT_EQ(plate.solve(text("-snes_max_it 3 -snes_rtol 0.9 -snes_norm_schedule ", schedule)), SNES_CONVERGED_ITS);
    EXPECT_EQ(got(SNESGetIterationNumber, plate.snes), 3);
  }
  HeatedPlate plate;
  if (!lists_leaks()) expect_refused(plate, "-snes_max_it 1 -snes_error_if_not_converged", "not converged");
}

int counted_pcs = 0;

TEST(SnesOptions, ReachTheCoarseSolverFromTheObjectsOwnDatabaseAndAfterASolve) {
  check(PCRegister("counted", [](PC pc) {
    ++counted_pcs;
    return PCSetType(pc, PCREDUNDANT);
  }));
  PetscOptions own = nullptr;
  check(PetscOptionsCreate(&own));
  {
    HeatedPlate plate;
    check(PetscObjectSetOptions(as_object(plate.snes.get()), own));
    check(SNESSetOptionsPrefix(plate.snes, "part_1_"));
    check(PetscOptionsInsertString(own, "-part_snes_gmg_levels 2"));
    expect_solved(plate, "-part_1_snes_gmg_levels 1 -part_1_snes_gmg_coarse_pc_type counted");
    EXPECT_EQ(got(SNESGMGGetLevelsInUse, plate.snes), 2);
    EXPECT_EQ(counted_pcs, 0);
    check(PetscOptionsInsertString(own, "-part_snes_gmg_coarse_pc_type counted"));
    check(VecZeroEntries(plate.u));
    expect_solved(plate);
    EXPECT_EQ(counted_pcs, 1);
  }
  check(PetscOptionsDestroy(&own));
}

TEST(SnesLimits, PastOneAllRanksAreToldWhich) {
  if (lists_leaks()) GTEST_SKIP();
  for (const char *option : {"-snes_gmg_pre", "-snes_gmg_post", "-snes_gmg_fmg_cycles"}) {
    HeatedPlate plate;
    expect_refused(plate, text(option, " ", limits::kSweeps + 1), option);
  }
  HeatedPlate fields({3, limits::kFields + 1}), wide({3 * (limits::kStencilWidth + 1), 1, limits::kStencilWidth + 1});
  expect_refused(fields, "", text(limits::kFields, " fields"));
  expect_refused(wide, "", text("width of at most ", limits::kStencilWidth));
}

TEST(SnesLimits, ARefusedValueChangesNothing) {
  HeatedPlate plate;
  check(SNESGMGSetSweeps(plate.snes, 3, 4));
  EXPECT_TRUE(contains(error_of([&] { check(SNESGMGSetSweeps(plate.snes, 1, 2000000000)); }), "-snes_gmg_post"));
  PetscInt pre = 0, post = 0;
  check(SNESGMGGetSweeps(plate.snes, &pre, &post));
  EXPECT_EQ(std::pair(pre, post), (std::pair<PetscInt, PetscInt>(3, 4)));
}

TEST(SnesLimits, BelowThemManySweepsFieldsAndLevelsAreSolved) {
  HeatedPlate sweeps({17}), fields({7, 24}), levels({17}), wide({17, 1, 4}), single;
  expect_solved(sweeps, "-snes_gmg_pre 300");
  expect_solved(fields, "-snes_gmg_levels 2");
  expect_solved(levels, "-snes_gmg_levels 2000000000");
  expect_solved(wide);
  check(DMSetMatrixPreallocateOnly(single.da, PETSC_TRUE));
  expect_solved(single, "-snes_gmg_levels 1");
}

}  // namespace
}  // namespace gmg::test
