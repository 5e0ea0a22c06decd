// Every threshold on which the linear solver's method depends, with its reason.
#pragma once
#include <array>
#include <limits>

namespace gmg::threshold {

// ---- Sampling an operator ----

// So many points give shares to about 1%. A smaller grid is sampled at one point in kPointsPerSample.
constexpr double kMostSamples = 2000;
constexpr double kFewestSamples = 500;
constexpr double kPointsPerSample = 32;
// A point smoother does not smooth along an axis whose coupling is under this share of the strongest.
constexpr double kWeakCoupling = 0.3;
// The two sides of an axis differ by this factor at a jump.
constexpr double kJump = 10;
// Couplings whose ratio is nearer to 1 are equal but for their rounding to float.
constexpr double kUnequalSides = 1 + 1e-6;
// A coupling under this share of its diagonal has no sign to speak of.
constexpr double kNegligibleCoupling = 1e-6;
// The coupling to an eliminated Dirichlet point is a larger share of the diagonal: 1/32 at a corner of 27 points.
constexpr double kInsulatedRowSum = 0.01;
// The second moments of an equation of fourth order cancel, to this share of their magnitudes.
constexpr double kCancellingMoments = 0.05;
// A shift whose imaginary part is this share of its size damps waves within a few wavelengths.
constexpr double kEnoughDamping = 0.3;

// ---- Putting rows in order ----

// Symmetrising factors agree along different paths to this share, in spite of the rounding of coefficients to float.
constexpr double kPathTolerance = 1e-4;
// That rounding adds up along the paths, and leaves the rescaled couplings this far from symmetry.
constexpr double kRescaledAsymmetry = 2e-5;
// Factors of a wider range are those of a strong flow, and would drown the rows that they make small.
constexpr double kWidestFactorRange = 1e14;
// Rows are divided by their diagonals if that leaves less than this share of their skew.
constexpr double kEvenerRows = 0.5;
// They are divided, too, if the skew's regression on the diagonal's has a slope this close to 1.
constexpr double kSlopeOfScale = 0.25;
// That is so only if the diagonal's mean slope makes this many binary orders across the grid. A lesser scale does
// little harm, and a flow may follow it by chance.
constexpr double kWideDiagonal = 8;
// The second difference of the diagonal's binary logarithm, beyond which it is not smooth.
constexpr double kRoughDiagonal = 0.5;
// A diagonal under this share of a constraint's couplings may be the rounding of a zero.
constexpr double kLeastPivot = 1e-5;
// Corners copy edges, which copy walls, in each of two layers of guard cells.
constexpr int kLongestConstraintChain = 6;
// The walls of a bar that is three points thick hold a smaller share of its rows.
constexpr double kMostConstraints = 0.9;
// The even part of a second derivative's couplings is a larger share of them, up to a cell Peclet number of 20.
constexpr double kLeastEvenPart = 0.05;
// An equation leaves its place only for a field whose operator is stronger by this factor, so that ties stay as
// written.
constexpr double kBetterPairing = 1.1;

// ---- Classifying an operator ----

// Krylov methods make up for poor smoothing at this share of the points.
constexpr double kToleratedWeakShare = 0.1;
// Jumps at fewer points leave too few slow modes to pay for a W-cycle.
constexpr double kRoughShare = 0.02;
// With jumps at more points, several meet within one coarse cell, which interpolation cannot follow.
constexpr double kDenseJumpShare = 0.15;
// With more points beside a mask, it has features that coarse grids lose.
constexpr double kRaggedShare = 0.05;
// Operator-dependent weights lose the constant beside an insulating mask. Krylov methods make up for fewer such points.
constexpr double kInsulatedShare = 0.005;
// With less asymmetry in the mean, which is half the cell Peclet number, few points are past the Peclet limit. They do
// less harm than the diffusion that upwinding adds.
constexpr double kUpwindedAsymmetry = 0.25;
// With variation at fewer points, nearly all lines keep their coefficients in registers.
constexpr double kVaryingShare = 0.002;
// The equation is of fourth order if most of its rows are.
constexpr double kHighOrderShare = 0.5;
// With row sums of this share of the diagonal, plain sweeps reduce all errors quickly.
constexpr double kStrongReaction = 0.2;
// Beyond this |K_xy| / sqrt(K_xx K_yy), coarse grids miss errors that are smooth only along the strong direction.
constexpr double kStrongSkewness = 0.75;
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
// From this share of the diagonal on, reaction lets one cycle gain more digits than float has.
constexpr double kSingleReaction = 0.25;
// Smaller grids stay in the cache in double, and their short lines do not fill the vector registers.
constexpr double kFewestSinglePoints = 1e4;
// A solve to a smaller relative tolerance ends near the rounding of double, where any other may cost iterations.
constexpr double kSingleTolerance = 1e-11;
// With fewer steps at most, an iteration may be meant as a fixed operator inside another method.
constexpr int kFewestSolverSteps = 20;

// ---- Conditional coarsening ----

// Halving suits an anisotropy that changes less across the grid. The half cells at walls alone change it fourfold.
constexpr double kUnevenAnisotropy = 5;
// The range of the anisotropy leaves out this share of the samples at each end.
constexpr double kStrayShare = 0.004;
// A point's coupling across a plane is weak under this share of the stronger of the other two plus half the weaker. A
// larger value saves iterations, but keeps more points.
constexpr double kWeakAcrossPlane = 0.17;
// The same against the third axis, for lines, which are not over-relaxed.
constexpr double kWeakAcrossPlaneWithLines = 0.45;
// A plane is dropped only if at most this share of its points are weakly coupled across it.
constexpr double kWeakShareOfPlane = 0.02;
// Below this ratio of couplings even a few points, as at a pole, hold errors that no sweep reduces.
constexpr double kSevereAnisotropy = 0.03;
// So such a point counts this many times.
constexpr double kSevereCount = 50;
// A level that relaxes lines costs this many times one that relaxes points, with its set-up.
constexpr double kCostOfLines = 2;
// Levels that cost more in all, against the first with points, shrink too slowly to pay.
constexpr double kCostliestConditionalCoarsening = 20;
// In a plane, alternating lines with halving cost about so much in the same measure.
constexpr double kCostOfAlternatingLines = 3;
// Planes are dropped down to a weaker coupling than whole axes are, and the rough modes then want a larger weight.
constexpr double kConditionalAcceleration = 1.4;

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
// The cost of a pseudo-inverse grows with the cube of the unknowns, and passes that of the other levels here.
constexpr double kLargestPseudoInverse = 200;

// ---- Energy-minimising interpolation ----

// Two over-relaxed sweeps give the counts of the exact minimum on porous images; one takes half as many again.
constexpr int kEnergySweeps = 2;
constexpr double kEnergyOverRelaxation = 1.3;
// A smaller weight is what rounding has left of zero. A coarse point with only such weights would get an equation of
// noise.
constexpr double kLeastWeight = 1e-6;
// Where a ragged geometry leaves fewer points weakly coupled along an axis, these are scattered, and no anisotropy.
constexpr double kToleratedRaggedWeakShare = 0.5;
// Keeps LU factors of a singular coarsest operator from amplifying rounding errors, as the pseudo-inverse's cut does.
constexpr double kCoarsestShift = 1e-12;
// Neighbours in a near-null vector that differ by less, against its largest entry, are equal but for rounding.
constexpr double kLeastSlope = 1e-9;
// So many points along each axis show whether a system is like elasticity.
constexpr int kMomentSamplesPerAxis = 6;
// The square of the mixed derivatives against the stiffest pure ones is 1/16 for viscous flow, and more for solids.
constexpr double kLeastGradDiv = 0.005;

// ---- Smoothing and cycles ----

// A third sweep costs little on a level with this many times fewer points than the finest.
constexpr double kSmallLevel = 12;
// Chebyshev's weights for the rough modes of red-black sweeps are 1.15 to 1.3. More colours smooth better unaided.
constexpr double kRedBlackAcceleration = 1.3;
constexpr double kMulticolourAcceleration = 1.15;
// Stars leave out the energy of the differences between neighbours' weights. Beyond these ratios of diagonals, coarse
// cells can be so steep that this doubles the iterations.
constexpr double kStarContrast = 1e8;
constexpr double kMildStarContrast = 1e3;  // in a plane, and for one pass of full multigrid
// Coefficients that change along x at fewer points than this are constant in pieces.
constexpr double kMostlyVarying = 0.5;
// Each star is a little stiffer than R A P, and a V-cycle adds up what its levels leave undone. So coarse stars, whose
// sweeps are cheap, take one more, with a weight that reaches further into the smooth modes.
constexpr double kStarAcceleration = 1.45;
// The finest level can then keep to the roughest modes.
constexpr double kFinestStarAcceleration = 1.25;
// With this weight, and these sweeps on the finest level, on large ones and on small ones, one pass of full multigrid
// on stars comes as near the discrete solution as one on R A P.
constexpr double kOnePassStarAcceleration = 1.55;
constexpr std::array<int, 3> kOnePassStarSweeps{3, 4, 10};
// Near the best weight for red-black smoothing of the 7-point Laplacian.
constexpr double kOverRelaxation = 1.15;
// Jacobi's weight for the shifted Laplacian, which is stable on grids that do not resolve the waves.
constexpr double kWaveWeight = 0.5;
// An automatic W-cycle doubles its visits only where the grid has shrunk by this factor, which bounds its cost.
constexpr double kShrinkagePerRevisit = 3;

// ---- Building operators, weights and smoothers ----

// A row sum this small against the diagonal is rounding error. Making it zero keeps a singular operator exactly so.
constexpr double kNegligibleRowSum = 64 * std::numeric_limits<double>::epsilon();
// Float holds rows whose diagonal is within this factor of 1.
constexpr double kFloatRange = 1e25;
// A probed stencil must reproduce a product to this share, which is loose enough for one by finite differences.
constexpr double kProbingTolerance = 1e-4;
// Two points of one colour with a strong link between them have a mode that a step multiplies by 1 - 2 * weight.
constexpr double kSeamWeight = 0.8;
// A component of the flow has no say if it is this small against the diagonal, or against the largest component.
constexpr double kWeakFlow = 1e-3;
constexpr double kWeakFlowComponent = 0.02;
// The share of the points with a flow that may be left without a downwind pass, which would cost a whole sweep.
constexpr double kUnservedFlowShare = 0.02;
// A row sum below this share of the couplings is dropped, so that constants are interpolated exactly.
constexpr double kNoticeableRowSum = 0.02;
// Sides that differ by a smaller share of such a row sum do so by rounding, which must not decide how it is shared.
constexpr double kNoticeableImbalance = 1e-4;
// The wave on which the program's coarse operator is matched to P^T A P, in radians a spacing: low enough for all
// discretisations to agree on.
constexpr double kCommonWaveNumber = 0.5;
// A measured ratio within this factor of a power of the coarsening factor is taken to be that power.
constexpr double kNearlyAPower = 1.35;
// Smaller values of 1 - P 1, and of A 1 against the diagonal, are not due to a wall.
constexpr double kNoticeableAtWall = 0.01;
// Diagonals within this factor count as equal. Rounding must not decide between them, or the ownership would.
constexpr double kEqualDiagonals = 1.001;
// A right-hand side this near to the callback's is that one, but for rounding.
constexpr double kSameRightHandSide = 1e-8;

// ---- Gathering coarse levels ----

// A thinner box has more ghosts than points.
constexpr int kThinnestBox = 4;
// With fewer, a rank's messages take longer than its arithmetic.
constexpr int kFewestUnknownsPerRank = 1000;

// ---- The trial ----

// The second step is the first that does not start from rough errors.
constexpr int kFewestTrialSteps = 2;
// After so many steps the slow errors dominate.
constexpr int kSettledTrialSteps = 4;
// So many tell slow cycles apart, and cost less than a solve with any of them.
constexpr int kMostTrialSteps = 8;
// A cycle that has left so little of the error is good, and its further rate would be that of rounding.
constexpr double kTrialAccuracy = 1e-5;
// An error that leaves so little of the residual is one that a solve would not see.
constexpr double kVanishingResidual = 1e-7;
// Eight digits take 8 iterations at the first rate and 13 at the second. Building and trying another candidate costs
// about 10, which it could not win back.
constexpr double kExcellentRate = 0.1;
constexpr double kGoodRate = 0.25;
// The product with the matrix and the vector work of a Krylov step, in products with the stencil.
constexpr double kKrylovWork = 4;
// A candidate must save more than the scatter of so short a measurement.
constexpr double kWorthwhileGain = 1.1;
// It must also gain this share of the best one's digits in the residual, which overlooks the slowest modes.
constexpr double kComparableDigits = 0.6;
// Rates from here on differ by little more than rounding.
constexpr double kStagnantRate = 0.999;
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

// The Krylov methods of -ksp_type gmg.

// A residual is replaced within this factor of its drift, which is more than one iteration gains. A later one
// would come when the drift is no small part of it, and set the method back.
constexpr double kDriftMargin = 1000;
// A recurrence that loses this share of the residual would have to be replaced in every iteration.
constexpr double kUselessDrift = 1e-2;
// After so many replacements in a row that find no progress, the true residual is down to its own rounding.
constexpr int kFutileReplacements = 3;
// As in PETSc's GMRES.
constexpr unsigned kRestart = 30;
// Classical Gram-Schmidt loses orthogonality as rounding over the square of the reduction; from here it runs twice.
constexpr double kReorthogonalisedReduction = 1e-6;

}  // namespace gmg::threshold
