// Every threshold on which the choice of a method or of its levels depends, with its reason. The tolerances of a single
// algorithm stand beside it.
#pragma once

namespace gmg::threshold {

// ---- Measuring an operator ----

// A point smoother does not smooth along an axis whose coupling is under this share of the strongest.
constexpr double kWeakCoupling = 0.3;
// The two sides of an axis differ by this factor at a jump.
constexpr double kJump = 10;
// A coupling under this share of its diagonal has no sign to speak of.
constexpr double kNegligibleCoupling = 1e-6;
// One under this share is what rounding has left of a zero, as elements leave where their integrals cancel.
constexpr double kRoundingCoupling = 1e-10;
// A row sum under this share of the couplings is no Dirichlet wall's, which leaves 1/32 at a corner of 27 points. The
// weights drop it, so that constants are interpolated exactly.
constexpr double kNoticeableRowSum = 0.02;
// The second moments of an equation of fourth order cancel, to this share of their magnitudes.
constexpr double kCancellingMoments = 0.05;
// A shift whose imaginary part is this share of its size damps waves within a few wavelengths.
constexpr double kEnoughDamping = 0.3;
// Lines relax one field at a time, with about half of its diagonal left for smooth errors. So they diverge once
// -a_ab a_ba / (a_aa a_bb) passes this.
constexpr double kOpposedFields = 0.25;

// ---- Classifying an operator ----

// Krylov methods make up for poor smoothing at this share of the points.
constexpr double kToleratedWeakShare = 0.1;
// With jumps at more points, several meet within one coarse cell, which interpolation cannot follow.
constexpr double kDenseJumpShare = 0.15;
// With more barriers on a grid line, along two axes, trials nearly always end with aggregation. At 4 it is a toss-up.
constexpr double kBarriersOfMaze = 6;
// Thin conductors with more faces than this are too many for a Krylov method to make up for one by one.
constexpr double kBridgeShare = 0.002;
// With more points beside a mask, it has features that coarse grids lose.
constexpr double kRaggedShare = 0.05;
// Operator-dependent weights lose the constant beside an insulating mask. Krylov methods make up for fewer such points.
constexpr double kInsulatedShare = 0.005;
// The equation is of fourth order if most of its rows are.
constexpr double kHighOrderShare = 0.5;
// With row sums of this share of the diagonal, plain sweeps reduce all errors quickly.
constexpr double kStrongReaction = 0.2;
// Beyond this |K_xy| / sqrt(K_xx K_yy), coarse grids miss errors that are smooth only along the strong direction.
constexpr double kStrongSkewness = 0.75;
// From this mean on, a star that leaves out the mixed derivatives takes more time than R A P.
constexpr double kNoticeableSkewness = 0.1;
// Beyond this Peclet number of the domain, the coarsest grids see convection alone.
constexpr double kStrongPeclet = 50;
// (k L)^2 from which a negative shift matters beside the lowest eigenvalue.
constexpr double kNoticeableWaves = 1;
// True waves keep more than this share of their term under any scaling of the rows.
constexpr double kVanishedWaves = 1e-3;
// (k L)^2 at which the domain holds a wavelength.
constexpr double kManyWaves = 40;
// In single precision the diagonal stays within this factor of 1, which leaves room for coarse operators and the
// solution to grow.
constexpr double kSingleRange = 1e15;
// Float vectors cost CG an iteration at most while the condition number is below this.
constexpr double kSingleCondition = 1e9;
// Below this one, the residual of a result's rounding to float is smaller than the right-hand side.
constexpr double kSingleResidualCondition = 5e6;
// Smaller grids stay in the cache in double, and their short lines do not fill the vector registers.
constexpr double kFewestSinglePoints = 1e4;
// A solve to a smaller relative tolerance ends near the rounding of double, where any other may cost iterations.
constexpr double kSingleTolerance = 1e-11;
// With fewer steps at most, an iteration may be meant as a fixed operator inside another method.
constexpr int kFewestSolverSteps = 20;

// ---- Conditional coarsening ----

// Halving suits an anisotropy that changes less across the grid. The half cells at walls alone change it fourfold.
constexpr double kUnevenAnisotropy = 5;
// A point's coupling across a plane is weak under this share of the stronger of the other two plus half the weaker. A
// larger value saves iterations, but keeps more points.
constexpr double kWeakAcrossPlane = 0.17;
// The same against the third axis, for lines, which are not over-relaxed.
constexpr double kWeakAcrossPlaneWithLines = 0.45;
// A plane is dropped only if at most this share of its points are weakly coupled across it.
constexpr double kWeakShareOfPlane = 0.02;
// A level that relaxes lines costs this many times one that relaxes points, with its set-up.
constexpr double kCostOfLines = 2;
// Levels that cost more in all, against the first with points, shrink too slowly to pay.
constexpr double kCostliestConditionalCoarsening = 20;
// In a plane, alternating lines with halving cost about so much in the same measure.
constexpr double kCostOfAlternatingLines = 3;

// ---- Where coarsening ends ----

// A further level would cost more than the direct solve of so few points.
constexpr int kCoarsestPoints = 32;
// On smaller grids, nearly all of a fourth-order equation's cubic weights would be cut off by the walls.
constexpr int kCoarsestWidePoints = 400;
// A whole problem with so few unknowns is solved directly in less time than a hierarchy is built.
constexpr int kTinyProblem = 128;
// (k h)^2 at 20 points a wavelength; the next grid would have 10, and its waves the wrong length.
constexpr double kWaveLimit = 0.1;
// The points in the cross-section of a grid that waves make the coarsest. More would make its LU factors dominate.
constexpr double kLargestWaveSeparator = 400;
// An elastic body that is this many times longer than thick bends much more easily than it stretches.
constexpr double kSlenderness = 4;
// Every rank that holds such a body's coarsest grid factorises all of it, so the bandwidth must stay small.
constexpr double kSlenderBandwidth = 128;
// So many multiply-adds for each unknown of the finest grid make a factorisation a fraction of the whole solve.
constexpr double kFactorWorkPerUnknown = 1000;

// ---- Energy-minimising interpolation ----

// Where a ragged geometry leaves fewer points weakly coupled along an axis, these are scattered, and no anisotropy.
constexpr double kToleratedRaggedWeakShare = 0.5;
// Neighbours in a near-null vector that differ by less, against its largest entry, are equal but for rounding.
constexpr double kLeastSlope = 1e-9;
// So many points along each axis show whether a system is like elasticity.
constexpr int kMomentSamplesPerAxis = 6;
// The square of the mixed derivatives against the stiffest pure ones is 1/16 for viscous flow, and more for solids.
constexpr double kLeastGradDiv = 0.005;

// ---- Smoothing and cycles ----

// Stars leave out the energy of the differences between neighbours' weights. Beyond these ratios of diagonals, coarse
// cells can be so steep that this doubles the iterations.
constexpr double kStarContrast = 1e8;
constexpr double kMildContrast = 1e3;  // in a plane, and for one pass of full multigrid
// Near the best weight for red-black smoothing of the 7-point Laplacian.
constexpr double kOverRelaxation = 1.15;
// An automatic W-cycle doubles its visits only where the grid has shrunk by such a factor, which bounds its cost. The
// first pays where each level adds to the error: in a fast plane flow, round jumps, and in systems but for smooth
// elasticity.
constexpr double kDenseRevisits = 3;
constexpr double kSparseRevisits = 6;
// From a level with this share of the finest one's points on, dense visits cost next to nothing.
constexpr double kCheapLevel = 0.01;
// A flow is not fast below this mean asymmetry, which is that of a cell Peclet number of 1.
constexpr double kResolvedFlow = 1.0 / 3;

// ---- The trial ----

// The second step is the first that does not start from rough errors.
constexpr int kFewestTrialSteps = 2;
// But without jumps no slow error is confined to a few points, and the first step would have left more than this of it.
constexpr double kConvincingFirstStep = 0.1;
// After so many steps the slow errors dominate.
constexpr int kSettledTrialSteps = 4;
// So many tell slow cycles apart, and cost less than a solve with any of them.
constexpr int kMostTrialSteps = 8;
// A cycle that has left so little of the error is good, and its further rate would be that of rounding.
constexpr double kTrialAccuracy = 1e-5;
// An error that leaves so little of the residual is one that a solve would not see.
constexpr double kVanishingResidual = 1e-7;
// A trial ends at once at the first rate, and once it has settled at the second. Eight digits then take 13 and 23
// iterations, and another candidate could not win back its cost.
constexpr double kExcellentRate = 0.25;
constexpr double kGoodRate = 0.45;
// A solve is taken to gain so many digits, and another candidate to save at most this share of it.
constexpr double kDigitsOfSolve = 8;
constexpr double kHopedSaving = 0.5;
// Building a hierarchy costs about so many steps with it.
constexpr double kStepsOfSetUp = 3;
// At this rate eight digits take 30 iterations. Aggregation on a network takes about 20.
constexpr double kSlowRate = 0.55;
// At this one they take 80. No other grids will then catch up with aggregation, and the user is told if nothing does.
constexpr double kPoorRate = 0.8;
// The product with the matrix and the vector work of a Krylov step, in products with the stencil.
constexpr double kKrylovWork = 4;
// A multiply-add by a list of links takes as long as so many by a stencil.
constexpr double kSparseWork = 3;
// A candidate must save more than the scatter of so short a measurement.
constexpr double kWorthwhileGain = 1.1;
// From this rate on, eight digits take 175 iterations without restarts, and the cycle's stability is in doubt.
constexpr double kHopelessRate = 0.9;
// On waves the rate goes on worsening after the trial: from this one, a solve takes hundreds of iterations.
constexpr double kHopelessWaveRate = 0.75;
// A growing mode stands out of the first error within so many cycles.
constexpr int kStabilityCycles = 4;
// Krylov methods do not make up for a slow cycle that multiplies an error by more.
constexpr double kUnstableGrowth = 10;
// A choice is tried again once a solve takes so many times the iterations of the first, and so many more: counts vary
// by that much with the right-hand side.
constexpr double kRiseOfIterations = 1.5;
constexpr int kSpreadOfIterations = 2;

}  // namespace gmg::threshold
