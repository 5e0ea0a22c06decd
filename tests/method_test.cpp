// The choice of a method from statistics and settings alone, with no grid or matrix.
#include "method/choose.hpp"
#include "support/draw.hpp"

namespace gmg::test {
namespace {

// A star of width 1 whose couplings along the axes have these strengths at every point.
LevelStatistics star(const Point &size, const Position &strength = {1, 1, 1}) {
  LevelStatistics level;
  level.size = size;
  for (int d = 0; d < 3; ++d) level.radius[d] = size[d] > 1 ? 1 : 0;
  for (int lines = 0; lines < 8; ++lines) {
    double uncovered = 0;
    for (int d = 0; d < 3; ++d) uncovered = std::max(uncovered, axes_in(lines)[d] ? 0 : strength[d] * level.radius[d]);
    for (int d = 0; d < 3; ++d) level.weak_share[lines][d] = strength[d] < 0.3 * uncovered ? 1 : 0;
  }
  return level;
}

OperatorStatistics statistics_of(const LevelStatistics &finest) {
  OperatorStatistics op;
  op.finest = finest;
  op.geometry.dimension = count_of(finest.axes());
  return op;
}

// Coarse levels keep the finest one's statistics, but for their size.
Method complete_method(const OperatorStatistics &op, const Settings &settings = {}) {
  Method method = choose_method(classify(op, settings), op, settings);
  for (LevelStatistics level = op.finest; method.levels.empty() || !method.levels.back().coarsest();) {
    method.levels.push_back(choose_level(method, level, op, settings));
    for (int d = 0; d < 3; ++d) level.size[d] = ceil_div(level.size[d], method.levels.back().factor[d]);
  }
  choose_cycle(method, settings);
  return method;
}

std::vector<bool> revisits_of(const Method &method) {
  std::vector<bool> revisits(method.levels.size());
  std::transform(method.levels.begin(), method.levels.end(), revisits.begin(),
                 [](const LevelMethod &level) { return level.revisited; });
  return revisits;
}

TEST(Method, OfPoissonIsAVCycleWithFullCoarsening) {
  const Method method = complete_method(statistics_of(star({65, 65, 1})));
  EXPECT_EQ(method.shape, CycleShape::V);
  EXPECT_STREQ(method.name, "star");
  EXPECT_TRUE(method.notes.empty());
  ASSERT_EQ(method.levels.size(), 5U);  // 65, 33, 17, 9 and 5 points along each axis
  for (int index = 0; index < 4; ++index) {
    EXPECT_EQ(method.levels[index].factor, (Point{2, 2, 1}));
    EXPECT_EQ(method.levels[index].smoothing.smoother, PC_GMG_SMOOTHER_RBGS);
    EXPECT_EQ(method.levels[index].smoothing.pre, method.levels[index].smoothing.post);
    EXPECT_EQ(method.levels[index].reason, "");
  }
}

TEST(Method, TakesStarsUnlessTheOperatorOrTheUserCallsForGalerkin) {
  const auto takes_stars = [](const Point &size, const std::function<void(OperatorStatistics &, Settings &)> &change) {
    OperatorStatistics op = statistics_of(star(size));
    Settings settings;
    change(op, settings);
    return complete_method(op, settings).levels[0].star.has_value();
  };
  const auto jumps_amid = [](double varying_share) {
    return [=](OperatorStatistics &op, Settings &) {
      op.jump_share = 0.05;
      op.varying_share = varying_share;
    };
  };
  for (const Point &size : {Point{65, 65, 1}, {33, 33, 33}}) {
    EXPECT_TRUE(takes_stars(size, [](auto &, auto &) {}));
    EXPECT_EQ(takes_stars(size, jumps_amid(1)), size[2] > 1);
    EXPECT_FALSE(takes_stars(size, jumps_amid(0.05)));
    EXPECT_FALSE(takes_stars(size, [](auto &op, auto &) { op.contrast = 1e12; }));
    EXPECT_FALSE(takes_stars(size, [](auto &, auto &user) { user.cycle = PC_GMG_CYCLE_W; }));
    EXPECT_FALSE(takes_stars(size, [](auto &op, auto &) { op.mask_edge_share = 0.01; }));
    EXPECT_FALSE(takes_stars(size, [](auto &op, auto &) { op.star = false; }));
    EXPECT_FALSE(takes_stars(size, [](auto &op, auto &) { op.sink_term = 0.1; }));
    EXPECT_FALSE(takes_stars(size, [](auto &, auto &user) { user.coarse_operator = PC_GMG_COARSE_OPERATOR_GALERKIN; }));
    const auto one_pass = [](double varying_share, double jump_share, int cycles) {
      return [=](OperatorStatistics &op, Settings &user) {
        op.varying_share = varying_share;
        op.jump_share = jump_share;
        user.cycle = PC_GMG_CYCLE_FMG;
        user.fmg_cycles = cycles;
      };
    };
    EXPECT_TRUE(takes_stars(size, one_pass(1, 0, 1)));
    for (const auto &change : {one_pass(0, 0, 1), one_pass(1, 0.05, 1), one_pass(1, 0, 0)})
      EXPECT_FALSE(takes_stars(size, change));
    EXPECT_FALSE(takes_stars(size, [](auto &op, auto &) { op.has_sealed_faces = true; }));
    EXPECT_FALSE(takes_stars(size, [](auto &op, auto &) { op.least_row_sum = -0.5; }));
    EXPECT_FALSE(takes_stars(size, [](auto &, auto &user) { user.smoother = PC_GMG_SMOOTHER_RBGS; }));
    EXPECT_FALSE(takes_stars(size, [](auto &, auto &user) { user.interpolation = PC_GMG_INTERPOLATION_LINEAR; }));
    EXPECT_TRUE(takes_stars(size, [](auto &, auto &user) { user.levels = 2; }));
    EXPECT_TRUE(takes_stars(size, [](auto &, auto &user) { user.pre = 2; }));
    EXPECT_TRUE(takes_stars(size, [](auto &, auto &user) { user.smoother = PC_GMG_SMOOTHER_JACOBI; }));
    EXPECT_TRUE(takes_stars(size, [](auto &, auto &user) { user.interpolation = PC_GMG_INTERPOLATION_OPERATOR; }));
  }
}

TEST(Classifier, NamesTheMethodOfEachKindOfOperator) {
  const auto name_for = [](const std::function<void(OperatorStatistics &)> &change) {
    OperatorStatistics op = statistics_of(star({65, 65, 1}));
    change(op);
    return std::string(complete_method(op).name);
  };
  EXPECT_EQ(name_for([](auto &op) { op.star = false; }), "galerkin");
  EXPECT_EQ(name_for([](auto &op) { op.jump_share = 1e-4; }), "robust");
  EXPECT_EQ(name_for([](auto &op) { op.asymmetry = {true, 0.9}; }), "flow");
  EXPECT_EQ(name_for([](auto &op) { op.skewness = 0.9; }), "flow");
  EXPECT_EQ(name_for([](auto &op) { op.one_sided = true; }), "transport");
  EXPECT_EQ(name_for([](auto &op) { op.damped_wave_term = 0.3; }), "waves");
  EXPECT_EQ(name_for([](auto &op) { op.insulated_share = op.mask_edge_share = 0.1; }), "energy");
  EXPECT_EQ(name_for([](auto &op) { op.high_order_share = 1; }), "cubic");
}

TEST(Method, KeepsItsOtherFieldsWhenAnOptionReplacesOne) {
  const OperatorStatistics op = statistics_of(star({65, 65, 1}));
  const auto fields_of = [](const Method &method) {
    const LevelMethod &level = method.levels.front();
    return std::array{static_cast<int>(method.coarsener), static_cast<int>(level.smoothing.smoother),
                      level.smoothing.pre, static_cast<int>(level.interpolation), static_cast<int>(method.shape)};
  };
  for (int number = 1; number < static_cast<int>(method_names().size()); ++number) {
    Settings named;
    named.method = static_cast<PCGMGMethod>(number);
    if (named.method == PC_GMG_METHOD_AGGREGATION) continue;  // it has no grids to choose for
    if (named.method == PC_GMG_METHOD_STAGGERED) continue;    // it is for saddle points alone
    const Method plain = complete_method(op, named);
    EXPECT_STREQ(plain.name, method_names()[number]);
    for (int field = 1; field < (plain.coarsener == CoarsenerKind::Galerkin ? 5 : 3); ++field) {
      Settings settings = named;
      auto expected = fields_of(plain);
      if (field == 1) expected[1] = settings.smoother = PC_GMG_SMOOTHER_CHEBYSHEV;
      if (field == 1 && named.method == PC_GMG_METHOD_LINES) expected[2] *= 2;  // alternating lines are two sweeps
      if (field == 2) expected[2] = settings.pre.emplace(7);
      if (field == 3) expected[3] = settings.interpolation = PC_GMG_INTERPOLATION_LINEAR;
      if (field == 4) settings.cycle = PC_GMG_CYCLE_F, expected[4] = static_cast<int>(CycleShape::F);
      EXPECT_EQ(fields_of(complete_method(op, settings)), expected) << plain.name << ", field " << field;
    }
  }
}

TEST(Method, ThatIsNamedRefusesWhatDoesNotGoWithIt) {
  OperatorStatistics op = statistics_of(star({65, 65, 1}));
  Settings settings;
  settings.interpolation = PC_GMG_INTERPOLATION_CUBIC;
  EXPECT_PRED2(contains, classify(op, settings).reason, "star does not go with");
  settings.method = PC_GMG_METHOD_STAR;
  EXPECT_THROW(classify(op, settings), Error);
  settings.interpolation = PC_GMG_INTERPOLATION_AUTO;
  op.asymmetry.found = true;
  EXPECT_THROW(classify(op, settings), Error);
}

TEST(Method, LeavesAWeakAxisUncoarsened) {
  const LevelMethod finest = complete_method(statistics_of(star({33, 33, 33}, {1, 1e-3, 1}))).levels[0];
  EXPECT_EQ(finest.factor, (Point{2, 1, 2}));
  EXPECT_EQ(finest.smoothing.smoother, PC_GMG_SMOOTHER_RBGS);
  EXPECT_TRUE(contains(finest.reason, "along y is weak"));
}

TEST(Method, AddsTheLinesThatAChosenCoarseningNeeds) {
  Settings settings;
  settings.coarsen = "full";
  const LevelMethod finest = complete_method(statistics_of(star({33, 33, 33}, {1, 1, 100})), settings).levels[0];
  EXPECT_EQ(finest.factor, (Point{2, 2, 2}));
  EXPECT_EQ(finest.smoothing.smoother, PC_GMG_SMOOTHER_LINE);
  EXPECT_EQ(finest.smoothing.lines, (Axes{false, false, true}));
}

TEST(Method, UpwindsAFlowUnlessTheUserChoseItsSmoother) {
  OperatorStatistics op = statistics_of(star({129, 129, 1}));
  op.asymmetry.found = op.asymmetry.past_peclet_limit = true;
  op.asymmetry.mean = 0.9;
  const Method automatic = complete_method(op);
  EXPECT_TRUE(automatic.upwind);
  EXPECT_EQ(automatic.shape, CycleShape::W);
  EXPECT_EQ(automatic.levels[0].smoothing.smoother, PC_GMG_SMOOTHER_LINE);
  Settings settings;
  settings.smoother = PC_GMG_SMOOTHER_DOWNWIND;
  EXPECT_FALSE(complete_method(op, settings).upwind);
}

TEST(Method, BoundsTheCostOfAnAutomaticWCycleUnderSemicoarsening) {
  OperatorStatistics op = statistics_of(star({256, 1, 1}));
  op.skewness = 1;
  EXPECT_EQ(revisits_of(complete_method(op)), (std::vector<bool>{false, false, true, false}));
  Settings settings;
  settings.cycle = PC_GMG_CYCLE_W;
  EXPECT_EQ(revisits_of(complete_method(op, settings)), (std::vector<bool>{false, true, true, false}));
}

TEST(Method, ScalesTheOperatorIntoTheRangeOfFloatOrStaysInDouble) {
  OperatorStatistics op = statistics_of(star({33, 33, 1}));
  Settings settings;
  settings.precision = PC_GMG_PRECISION_SINGLE;
  op.diagonal.smallest = std::ldexp(1.0, 100);
  op.diagonal.largest = std::ldexp(1.0, 120);
  EXPECT_EQ(complete_method(op, settings).precision, Precision::Single);
  EXPECT_EQ(complete_method(op, settings).scale, std::ldexp(1.0, -110));
  op.diagonal.smallest = 1;
  EXPECT_EQ(complete_method(op, settings).precision, Precision::Double);
}

TEST(Method, RefusesSettingsThatTheGridHasNoRoomFor) {
  const OperatorStatistics op = statistics_of(star({9, 9, 1}));
  Settings settings;
  settings.levels = 5;  // 9, 5, 3, 2 and 1
  EXPECT_EQ(complete_method(op, settings).levels.size(), 5U);
  settings.levels = 6;
  EXPECT_THROW(complete_method(op, settings), Error);
  settings = {};
  settings.coarsen = "xz";
  EXPECT_THROW(complete_method(op, settings), Error);
}

TEST(Method, NeverOverridesWhatTheUserChose) {
  for (const int seed : seeds(300)) {
    SCOPED_TRACE(text("seed ", seed));
    Draw draw(seed);
    OperatorStatistics op = statistics_of(star({draw.integer(17, 200), draw.integer(17, 200), draw.among({1, 40})},
                                               {1, draw.power_of_ten(-3, 3), draw.power_of_ten(-3, 3)}));
    op.skewness = draw.real(0, 1);
    op.jump_share = draw.among({0.0, 0.5});
    op.damped_wave_term = draw.among({0.0, 0.3});
    op.finest.colours_meet = draw.chance(0.5);
    op.asymmetry.found = op.asymmetry.past_peclet_limit = draw.chance(0.3);
    op.asymmetry.mean = op.asymmetry.found ? 0.9 : 0;
    Settings settings;
    settings.levels = draw.integer(2, 4);
    settings.cycle = draw.among({PC_GMG_CYCLE_V, PC_GMG_CYCLE_W});
    settings.smoother = draw.among({PC_GMG_SMOOTHER_JACOBI, PC_GMG_SMOOTHER_RBGS, PC_GMG_SMOOTHER_LINE});
    settings.interpolation = draw.among({PC_GMG_INTERPOLATION_OPERATOR, PC_GMG_INTERPOLATION_LINEAR});
    settings.pre = draw.integer(0, 3);
    settings.post = draw.integer(1, 3);
    settings.omega = draw.real(0.5, 1.5);

    const Method method = complete_method(op, settings);
    EXPECT_EQ(method.shape, settings.cycle == PC_GMG_CYCLE_V ? CycleShape::V : CycleShape::W);
    ASSERT_EQ(static_cast<int>(method.levels.size()), settings.levels);
    for (int index = 0; index + 1 < settings.levels; ++index) {
      const LevelMethod &level = method.levels[index];
      EXPECT_EQ(level.smoothing.smoother, settings.smoother);
      EXPECT_EQ(level.interpolation, settings.interpolation);
      EXPECT_EQ(level.smoothing.pre, settings.pre);
      EXPECT_EQ(level.smoothing.post, settings.post);
      EXPECT_EQ(level.smoothing.weight, settings.omega);
      EXPECT_EQ(level.smoothing.acceleration, 1);
    }
  }
}

}  // namespace
}  // namespace gmg::test
