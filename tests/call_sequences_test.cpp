// One solver object goes through a random sequence of legal calls, and each of its solves is checked by the true
// residual. A failure lists the calls that led to it; -print_calls prints them as they are made, for a crash or a hang.
// ranks: 1 2 3 4
// soak: 100%
#include <iostream>
#include <map>
#include <optional>

#include "method/methods.hpp"
#include "support/draw.hpp"
#include "support/reaction_diffusion.hpp"
#include "support/reduce.hpp"

namespace gmg::test {
namespace {

constexpr int kStepsInASequence = 16;
constexpr double kTolerance = 1e-7;

// One value of a setting, as options and as the equivalent call of a setter.
template <class Object>
struct Choice {
  std::string setting;
  std::string options;
  std::function<PetscErrorCode(Object)> set;
};

// `names` are those of the values 0, 1, ... of an enum or a PetscBool.
template <class Object, class Value>
void add_named(std::vector<Choice<Object>> &choices, const std::string &option, PetscErrorCode (*set)(Object, Value),
               const std::vector<std::string> &names) {
  for (std::size_t value = 0; value < names.size(); ++value)
    choices.push_back({option, text(option, " ", names[value]),
                       [=](Object object) { return set(object, static_cast<Value>(value)); }});
}

template <class Object>
void add_levels_and_sweeps(std::vector<Choice<Object>> &choices, const std::string &prefix,
                           PetscErrorCode (*set_levels)(Object, PetscInt),
                           PetscErrorCode (*set_sweeps)(Object, PetscInt, PetscInt)) {
  for (const int levels : {-1, 1, 2})
    choices.push_back(
        {"levels", text(prefix, "levels ", levels), [=](Object object) { return set_levels(object, levels); }});
  for (const std::pair<int, int> &sweeps : {std::pair{-1, -1}, {1, 1}, {3, 2}})
    choices.push_back({"sweeps", text(prefix, "pre ", sweeps.first, " ", prefix, "post ", sweeps.second),
                       [=](Object object) { return set_sweeps(object, sweeps.first, sweeps.second); }});
}

// What the sequences of both solver types share: the draws, the record of calls, and the settings in force.
class Sequence {
 protected:
  struct Step {
    int weight;
    std::function<void()> take;
  };

  explicit Sequence(int seed) : draw_(seed) {}

  // Stops at the first step that fails on any rank.
  void take_steps(const std::function<void()> &first, const std::vector<Step> &steps,
                  const std::function<void()> &last) {
    std::vector<std::function<void()>> urn;
    for (const Step &step : steps) urn.insert(urn.end(), step.weight, step.take);
    for (int count = 0; count < kStepsInASequence; ++count) {
      EXPECT_EQ(error_of(count == 0 ? first : count + 1 == kStepsInASequence ? last : draw_.one_of(urn)), "");
      if (failed_on_any_rank()) FAIL() << "The calls were:" << calls_;
    }
  }

  template <class... Parts>
  void note(const Parts &...parts) {
    calls_ += text("\n  ", parts...);
    if (prints_ && rank_of(PETSC_COMM_WORLD) == 0) std::cout << text(parts...) << std::endl;
  }

  template <class Object>
  void change_setting(Object object, const std::vector<Choice<Object>> &choices,
                      PetscErrorCode (*set_from_options)(Object)) {
    const Choice<Object> &choice = draw_.one_of(choices);
    const bool by_setter = draw_.chance(0.5);
    note(by_setter ? "the setter of " : "the options ", choice.options);
    const Options scope(by_setter ? "" : choice.options);
    check(by_setter ? choice.set(object) : set_from_options(object));
    settings_[choice.setting] = choice.options;
  }

  std::string options_in_force() const {
    std::string options;
    for (const auto &setting : settings_) options += setting.second + " ";
    return options;
  }
  bool in_force(const std::string &option) const { return contains(options_in_force(), option + " "); }
  void forget_settings() { settings_.clear(); }

  Draw draw_;

 private:
  std::map<std::string, std::string> settings_;
  std::string calls_;
  bool prints_ = has_option("-print_calls");
};

// Any combination of these converges, in a flexible Krylov method, on the operators of random_diffusion().
std::vector<Choice<PC>> pc_choices() {
  std::vector<Choice<PC>> choices;
  add_levels_and_sweeps(choices, "-pc_gmg_", PCGMGSetLevels, PCGMGSetSweeps);
  for (const PCGMGMethod method : {PC_GMG_METHOD_AUTO, PC_GMG_METHOD_ROBUST, PC_GMG_METHOD_LINES, PC_GMG_METHOD_LINEAR})
    choices.push_back(
        {"method", text("-pc_gmg_method ", method_names()[method]), [=](PC pc) { return PCGMGSetMethod(pc, method); }});
  add_named(choices, "-pc_gmg_cycle", PCGMGSetCycle, {"auto", "v", "w", "f", "fmg"});
  add_named(choices, "-pc_gmg_smoother", PCGMGSetSmoother,
            {"auto", "jacobi", "gs", "rbgs", "chebyshev", "line", "downwind", "ksp"});
  add_named(choices, "-pc_gmg_interpolation", PCGMGSetInterpolation, {"auto", "operator", "linear", "cubic"});
  add_named(choices, "-pc_gmg_restriction", PCGMGSetRestriction, {"auto", "transpose", "full"});
  add_named(choices, "-pc_gmg_precision", PCGMGSetPrecision, {"double", "single", "auto"});
  add_named(choices, "-pc_gmg_reverse_post", PCGMGSetReversePost, {"false", "true"});
  for (const char *axes : {"auto", "full", "x"})
    choices.push_back({"coarsen", text("-pc_gmg_coarsen ", axes), [=](PC pc) { return PCGMGSetCoarsen(pc, axes); }});
  return choices;
}

// Diffusion of species that turn into each other, with a smooth coefficient, perhaps a wind along x, and perhaps fixed
// values on the first plane. The couplings may fill the grid's stencil or only a part of it.
Equations random_diffusion(const Grid &grid, Draw &draw) {
  const int width = draw.integer(1, grid.width);
  const bool corners = grid.box_stencil && draw.chance(0.7);
  std::vector<std::pair<Point, double>> links;
  const double along_x = draw.among({1.0, 1.0, 0.05, 20.0});
  const Point reach{width, grid.axes() > 1 ? width : 0, grid.axes() > 2 ? width : 0};
  Box{{0, 0, 0}, {1, 1, 1}}.grown(reach).for_points([&](const Point &offset) {
    const int distance = std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]);
    if (distance > 0 && (corners || std::count(offset.begin(), offset.end(), 0) == 2))
      links.emplace_back(offset, distance > 1 ? 0.01 : offset[0] != 0 ? along_x : 1);
  });
  const double variation = draw.among({0.0, 0.9});
  const double peclet = draw.among({0.0, 5.0});
  const double scale = draw.power_of_ten(-3, 3);
  const bool fixed_plane = draw.chance(0.5);
  return [=, dof = grid.dof](const Point &size, const Point &p, const AddEntry &add) {
    for (int c = 0; c < dof; ++c) {
      add({}, c, c, 0.1 * scale);
      if (fixed_plane && p[0] == 0) continue;
      add({}, c, (c + 1) % dof, -0.09 * scale);
      for (const auto &[offset, strength] : links) {
        const double phase = (p[0] + 0.5 * offset[0]) / size[0] + (p[1] + 0.5 * offset[1]) / size[1];
        const double wind = offset == Point{-1, 0, 0} ? peclet / size[0] : 0;
        const double link = scale * strength * (1 + variation * std::sin(2 * PETSC_PI * phase)) * (1 + wind);
        add(offset, c, c, -link);
        add({}, c, c, link);
      }
    }
  };
}

class PcSequence : Sequence {
 public:
  explicit PcSequence(int seed) : Sequence(seed) {}

  void run() {
    static const std::vector<Choice<PC>> choices = pc_choices();
    const auto start = [&] {
      draw_grid();
      draw_matrix();
      create();
    };
    take_steps(start,
               {{6, [&] { solve(false); }},
                {3, [&] { solve(true); }},
                {2, [&] { set_up(); }},
                {6, [&] { change_setting(pc(), choices, PCSetFromOptions); }},
                {3, [&] { change_values(); }},
                {2, [&] { change_matrix(); }},
                {1, [&] { write_nan(); }},
                {1, [&] { reset(); }},
                {1, [&] { change_grid(); }},
                {1, [&] { change_type_and_back(); }},
                {2, [&] { change_krylov_method(); }},
                {1, [&] { make_shell(); }},
                {2, [&] { view(); }},
                {1, [&] { create(); }}},
               [&] { solve(false); });
  }

 private:
  using Apply = PetscErrorCode (*)(PC, Vec, Vec);

  PC pc() const { return pc_of(ksp_); }

  // The smallest grids are solved directly.
  void draw_grid() {
    grid_ = {};
    grid_.dimension = draw_.among({1, 2, 2, 2, 3});
    grid_.dof = grid_.dimension == 3 ? 1 : draw_.among({1, 1, 1, 2, 3});
    grid_.size = {1, 1, 1};
    for (int d = 0; d < grid_.dimension; ++d) {
      grid_.size[d] = grid_.dimension == 1   ? draw_.integer(40, 250)
                      : grid_.dimension == 2 ? draw_.integer(8, 22 - 3 * grid_.dof)
                                             : draw_.integer(6, 8);
      if (draw_.chance(0.25)) grid_.boundary[d] = DM_BOUNDARY_PERIODIC;
    }
    grid_.cell_centred = draw_.chance(0.3);
    grid_.ownership_seed = draw_.integer(1, 1000);
    grid_.thinnest_box = 2;
  }

  void draw_matrix() {
    // A 1D DMDA makes no BAIJ matrix.
    grid_.matrix_type = draw_.among<const char *>({MATAIJ, grid_.dimension > 1 ? MATBAIJ : MATAIJ, MATGMGSTENCIL});
    grid_.box_stencil = draw_.chance(0.4);
    grid_.width = grid_.box_stencil && grid_.dimension == 3 ? 1 : draw_.among({1, 1, 2});
    note("a new ", grid_.matrix_type, " matrix on the ", describe(grid_));
    system_.emplace(grid_, random_diffusion(grid_, draw_));
    has_nan_ = false;
  }

  void set_operators() {
    note("KSPSetOperators", pc_has_grid_ ? " and PCSetDM" : "");
    if (pc_has_grid_) check(PCSetDM(pc(), system_->da));
    check(KSPSetOperators(ksp_, system_->matrix, system_->matrix));
  }

  void create() {
    const char *type = draw_.among({KSPFGMRES, KSPGMG});
    note("a new KSP of type ", type);
    ksp_ = system_->solver(text("-ksp_type ", type, " -ksp_rtol ", kTolerance));
    forget_settings();
    pc_has_grid_ = draw_.chance(0.3);
    set_operators();
  }

  void set_up() {
    note("PCSetUp");
    PCFailedReason reason = PC_NOERROR;
    check(PCSetUp(pc()));
    check(PCGetFailedReason(pc(), &reason));
    EXPECT_EQ(reason != PC_NOERROR, has_nan_);
  }

  // A single level has no smoother.
  bool smooths_by_ksp() const {
    if (!in_force("smoother ksp")) return false;
    PetscInt levels = 0;
    check(PCSetUp(pc()));
    check(PCGMGGetLevelCount(pc(), &levels));
    return levels > 1;
  }

  void solve(bool transposed) {
    const OwnedVec b = system_->random_vector(draw_.integer(0, 1000));
    Vec x = system_->x;
    if (transposed && !has_nan_ && (in_force("cycle f") || in_force("cycle fmg") || smooths_by_ksp())) {
      note("PCApplyTranspose, which these settings do not have");
      EXPECT_PRED2(contains, error_of([&] { check(PCApplyTranspose(pc(), b, x)); }), "transpose");
      return;
    }
    note(transposed ? "KSPSolveTranspose" : "KSPSolve");
    KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
    check((transposed ? KSPSolveTranspose : KSPSolve)(ksp_, b, x));
    check(KSPGetConvergedReason(ksp_, &reason));
    ASSERT_STREQ(KSPConvergedReasons[reason], has_nan_ ? "DIVERGED_PC_FAILED" : "CONVERGED_RTOL");
    if (has_nan_) return;
    const OwnedVec product = system_->new_vector();
    check((transposed ? MatMultTranspose : MatMult)(system_->matrix, x, product));
    EXPECT_LT(relative_difference(product, b), 2 * kTolerance);
    expect_like_new(transposed ? PCApplyTranspose : PCApply, b);
  }

  // The Krylov method would also converge with a cycle for an earlier matrix or setting.
  void expect_like_new(Apply apply, Vec b) const {
    const OwnedVec expected = system_->new_vector();
    check(apply(pc_of(system_->solver(options_in_force())), b, expected));
    check(apply(pc(), b, system_->x));
    EXPECT_LT(relative_difference(system_->x, expected), 1e-10) << "A new PC with " << options_in_force() << "differs";
  }

  // A PC must notice new values whether or not it is given the matrix again. A KSP needs that to forget a failure.
  void change_values() {
    note("new values");
    system_->reassemble(random_diffusion(grid_, draw_));
    if (std::exchange(has_nan_, false) || draw_.chance(0.5)) set_operators();
  }

  void write_nan() {
    const PetscInt row = draw_.integer(0, static_cast<int>(Box{{}, grid_.size}.count()) * grid_.dof - 1);
    note("a NaN in row ", row);
    if (rank_of(PETSC_COMM_WORLD) == 0) check(MatSetValue(system_->matrix, row, row, std::nan(""), INSERT_VALUES));
    check(MatAssemblyBegin(system_->matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(system_->matrix, MAT_FINAL_ASSEMBLY));
    has_nan_ = true;
    if (draw_.chance(0.5)) set_operators();
  }

  void change_matrix() {
    draw_matrix();
    set_operators();
  }

  void reset() {
    const bool whole = draw_.chance(0.5);
    note(whole ? "KSPReset" : "PCReset");
    check(whole ? KSPReset(ksp_) : PCReset(pc()));
    EXPECT_PRED2(contains, view_of(pc()), "not set up");
    set_operators();
  }

  void change_grid() {
    note("KSPReset");
    check(KSPReset(ksp_));
    draw_grid();
    change_matrix();
  }

  void change_type_and_back() {
    note("PCSetType none, PCApply, PCSetType gmg");
    check(PCSetType(pc(), PCNONE));
    check(PCApply(pc(), system_->exact, system_->x));
    EXPECT_EQ(relative_difference(system_->x, system_->exact), 0);
    check(PCSetType(pc(), PCGMG));
    forget_settings();
  }

  void change_krylov_method() {
    const char *type = has_type(ksp_.get(), KSPGMG) ? KSPFGMRES : KSPGMG;
    note("KSPSetType ", type);
    check(KSPSetType(ksp_, type));
  }

  void make_shell() {
    note("PCGMGSetShell");
    const Options none("");
    check(PCGMGSetShell(pc()));
    forget_settings();
  }

  void view() {
    note("PCView");
    PCGMGPrecision precision{};
    check(PCGMGGetPrecision(pc(), &precision));
    EXPECT_EQ(precision == PC_GMG_PRECISION_SINGLE, in_force("precision single"));
    EXPECT_PRED2(contains, view_of(pc()), "settings: ");
  }

  Grid grid_;
  std::optional<System> system_;
  OwnedKSP ksp_;
  bool pc_has_grid_ = false;
  bool has_nan_ = false;
};

std::vector<Choice<SNES>> snes_choices() {
  std::vector<Choice<SNES>> choices;
  add_levels_and_sweeps(choices, "-snes_gmg_", SNESGMGSetLevels, SNESGMGSetSweeps);
  add_named(choices, "-snes_gmg_cycle", SNESGMGSetCycle, {"auto", "v", "w", "f", "fmg"});
  add_named(choices, "-snes_gmg_fmg_interpolation", SNESGMGSetFMGInterpolation, {"linear", "cubic"});
  add_named(choices, "-snes_gmg_solution_restriction", SNESGMGSetSolutionRestriction, {"full", "half", "injection"});
  add_named(choices, "-snes_gmg_reuse_jacobian", SNESGMGSetReuseJacobian, {"false", "true"});
  add_named(choices, "-snes_gmg_safeguards", SNESGMGSetSafeguards, {"false", "true"});
  return choices;
}

// The problem is -div((1 + k u^2) grad u) + u + c u^3 = s + b.
class SnesSequence : Sequence {
 public:
  explicit SnesSequence(int seed) : Sequence(seed) {}

  void run() {
    static const std::vector<Choice<SNES>> choices = snes_choices();
    take_steps([&] { create(); },
               {{4, [&] { solve(); }},
                {1, [&] { set_up(); }},
                {5, [&] { change_setting(snes(), choices, SNESSetFromOptions); }},
                {2, [&] { change_values(); }},
                {1, [&] { solve_into_nan(); }},
                {1, [&] { reset(); }},
                {1, [&] { change_grid(); }},
                {1, [&] { change_type_and_back(); }},
                {2, [&] { view(); }},
                {1, [&] { create(); }}},
               [&] { solve(); });
  }

 private:
  static constexpr int kNever = -1;

  SNES snes() const { return problem_->snes; }

  // Grids of over 200 points have a coarser one.
  void draw_problem() {
    Model model;
    const int axes = draw_.among({1, 2, 2, 2, 3});
    const Ends walls = draw_.among({Ends::Dirichlet, Ends::LeftOut, Ends::CellDirichlet});
    model.size = {1, 1, 1};
    periodic_ = axes > 1 && draw_.chance(0.25);
    model.ends = {walls, periodic_ ? Ends::Periodic : walls, walls};
    for (int d = 0; d < axes; ++d)
      model.size[d] = axes == 1 ? draw_.integer(150, 300) : axes == 2 ? draw_.integer(13, 20) : draw_.integer(6, 8);
    model.manufactured = false;
    model.conductivity_growth = draw_.among({0.0, 0.5});
    model.box_stencil = draw_.chance(0.3);
    model.reaction = [this](PetscScalar u) -> PetscScalar {
      if (evaluations_until_nan_ == 0) return std::nan("");
      if (evaluations_until_nan_ != kNever) --evaluations_until_nan_;
      return u + cubic_ * u * u * u - source_;
    };
    note("a new problem on ", model.size[0], " x ", model.size[1], periodic_ ? "p" : "", " x ", model.size[2],
         " points, walls of kind ", static_cast<int>(walls), ", k = ", model.conductivity_growth);
    problem_ = std::make_unique<ReactionDiffusion>(model);
  }

  void create() {
    note("a new SNES");
    draw_problem();
    check(SNESSetTolerances(snes(), 0, kTolerance, 0, 50, 1000000));
    forget_settings();
  }

  void set_up() {
    note("SNESSetUp");
    check(SNESSetUp(snes()));
  }

  // Starts from a part of the last result, and returns whether the solver claims convergence, which must be true.
  bool converges(int evaluations_until_nan) {
    OwnedVec b;
    if (draw_.chance(0.3)) {
      b = problem_->new_vector();
      check(VecSet(b, 1e-3));
    }
    check(VecScale(problem_->u, draw_.among({0.0, 0.5})));
    const double before = problem_->residual_norm(b);
    SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
    evaluations_until_nan_ = evaluations_until_nan;
    check(SNESSolve(snes(), b, problem_->u));
    check(SNESGetConvergedReason(snes(), &reason));
    note("  ", SNESConvergedReasons[reason], " after ", problem_->iterations(), b != nullptr ? ", with b" : "");
    const bool met_nan = on_any_rank(PETSC_COMM_WORLD, std::exchange(evaluations_until_nan_, kNever) == 0);
    EXPECT_TRUE(reason > 0 || met_nan);
    EXPECT_LE(problem_->residual_norm(b), (reason > 0 ? 2 * kTolerance : 1 + 1e-10) * before);
    return reason > 0;
  }

  void solve() {
    note("SNESSolve");
    if (!converges(kNever)) return;
    EXPECT_TRUE(!in_force("levels 1") || problem_->levels_in_use() == 1);
  }

  // The residual turns to NaN at the start, during the set-up or in a cycle. The result must be the best iterate.
  void solve_into_nan() {
    const int evaluations = static_cast<int>(draw_.power_of_ten(1.5, 4)) / world_size();
    note("SNESSolve, with NaN after ", evaluations, " points");
    converges(evaluations);
  }

  void change_values() {
    cubic_ = draw_.real(0, 20);
    source_ = draw_.real(1, 10);
    note("c = ", cubic_, ", s = ", source_);
  }

  void reset() {
    note("SNESReset");
    check(SNESReset(snes()));
  }

  void change_grid() {
    reset();
    OwnedSNES kept = std::move(problem_->snes);
    draw_problem();
    problem_->snes = std::move(kept);
    note("SNESSetDM");
    check(SNESSetDM(snes(), problem_->da));
  }

  // PETSc cannot colour the Jacobian on a periodic axis of just any size.
  void change_type_and_back() {
    note("SNESSetType newtonls");
    check(SNESSetType(snes(), SNESNEWTONLS));
    if (!periodic_ && draw_.chance(0.5)) {
      note("SNESSolve with -pc_type gmg");
      KSP ksp = nullptr;
      check(SNESGetKSP(snes(), &ksp));
      check(PCSetType(pc_of(ksp), PCGMG));
      converges(kNever);
    }
    if (draw_.chance(0.3)) reset();
    note("SNESSetType gmg");
    check(SNESSetType(snes(), SNESGMG));
    forget_settings();
  }

  void view() {
    note("SNESView");
    PetscBool safeguards = PETSC_FALSE;
    check(SNESGMGGetSafeguards(snes(), &safeguards));
    EXPECT_EQ(safeguards == PETSC_FALSE, in_force("safeguards false"));
    EXPECT_PRED2(contains, printed_by(PETSC_COMM_WORLD, [&](PetscViewer viewer) { return SNESView(snes(), viewer); }),
                 "type: gmg");
  }

  double cubic_ = 10;
  double source_ = 5;
  int evaluations_until_nan_ = kNever;
  bool periodic_ = false;
  std::unique_ptr<ReactionDiffusion> problem_;
};

// Each rank count has seeds of its own, and fewer of them the more its messages cost.
TEST(CallSequences, LeadToTrueSolutions) {
  for (const int seed : seeds(72 / world_size(), 1 + 100 * (world_size() - 1))) {
    if (seed % 3 == 0) {
      SnesSequence(seed).run();
    } else {
      PcSequence(seed).run();
    }
  }
}

}  // namespace
}  // namespace gmg::test
