// The hot loops of the cycle. Each works on runs of contiguous points, in the best instruction set that the CPU has.
#pragma once
#include <array>
#include <cstddef>
#include <cstdint>

#include "support/precision.hpp"
#include "support/read_ahead.hpp"

namespace gmg {

// Where a run's first point finds one of its terms. Positions count elements.
struct Coupling {
  std::ptrdiff_t line;         // of coefficients, counted from the point's own
  std::ptrdiff_t coefficient;  // in that line
  std::ptrdiff_t neighbour;    // in x, counted from the point
};

// One scalar stencil on `count` points, in difference form: (A x)_i = s_i x_i + sum_t a_ti (x_(neighbour t) - x_i),
// where s is the row sum. Rounding a to float then leaves A's action on smooth vectors intact.
struct StencilRun {
  int count;
  int neighbours;
  const Coupling *couplings;
  std::ptrdiff_t sums;     // the position of s in the run's own line
  std::ptrdiff_t inverse;  // likewise of the diagonal's reciprocal
  std::ptrdiff_t next;     // a hint: how far it is from these coefficients to those of the run that comes next
};

// Some blocks of one equation of a system, on the same points.
struct EquationRun {
  int blocks;
  const StencilRun *stencils;
  const std::ptrdiff_t *columns;  // where each block finds its field in x, counted from the point
};

// The coefficients of a run that has one stencil at all points but the first and the last Kernels::lanes, in the
// vectors' precision. Each row of such a table has three vectors: for the first points, the core and the last points.
enum UniformRow : std::uint8_t {
  kCentreRow,  // the row sums for single vectors; the diagonal for double ones, which do without the differences
  kInverseRow,
  kFirstCouplingRow
};

// One run on each of some lines at equal distances. The members take the two entries of each array in turn.
struct RunSeries {
  int count;
  std::ptrdiff_t step;            // from one member to the next, in lines
  std::ptrdiff_t pitch;           // of the lines of x and b, in elements
  const std::byte *const *lines;  // of coefficients; the first member's own is number 0
  std::array<const StencilRun *, 2> runs;
  std::array<std::ptrdiff_t, 2> starts;       // in a line of x and b
  std::array<const void *const *, 2> tables;  // for each line likewise, if given; null where a run is not uniform
};

struct ProductTerm {
  const void *coefficient;
  const void *value;
};

// Several sums of products. Sum s takes the next terms[s] products, and goes to row s of the output.
struct ProductSums {
  int sums;
  const int *terms;
  const ProductTerm *products;
  // If given, sum s is multiplied by the row factors[s], and its real part is limited to [0, 1].
  const void *const *factors = nullptr;
};

// The weights that tie a fine line to the lines of a grid with fewer planes across z and y. Its weight on line [p][q]
// is z_weights[p] * y_weights[p][q], point by point. A single parent across y has the weight 1.
struct ParentLines {
  int z_count;
  int y_count;
  std::array<const std::byte *, 2> z_weights;
  std::array<std::array<const std::byte *, 2>, 2> y_weights;
  std::array<std::array<std::byte *, 2>, 2> lines;
};

// Kernels for one precision of vectors and one of coefficients. They may read, and write back unchanged, up to
// LineLayout::kSlack elements past the end of a run.
struct Kernels {
  int lanes;
  // out = b - A x, from lines of coefficients of which the run's own is number 0; or from the table of a uniform run,
  // which has over 2 * lanes points.
  void (*residual)(const StencilRun &run, const std::byte *const *lines, const void *x, const void *b, void *out);
  void (*uniform_residual)(const StencilRun &run, const void *table, const void *x, const void *b, void *out);
  // out = b - A x for an equation of a system; or out += weight * steps * (b - A x), if `steps` are given.
  void (*equation)(const EquationRun &run, const std::byte *const *lines, const void *x, const void *b,
                   const void *steps, double weight, void *out);
  // x += weight * inverse * (b - A x), with a step of `ahead` for each member. x and b are the first one's lines.
  void (*relax)(const RunSeries &series, void *x, const void *b, double weight, ReadAhead &ahead);
  // out[i] = (add ? out[i] : 0) + sum_t coefficient_t[start + i] * value_t[start + i]
  void (*accumulate)(int count, const ProductTerm *products, int terms, std::ptrdiff_t start, bool add, void *out);
  // out[s * pitch + i] = sum_t coefficient_t[start + i] * value_t[value_start + i], with steps of `ahead` in between.
  // A sum may take its values from the output of those before it.
  void (*sum_rows)(int count, const ProductSums &sums, std::ptrdiff_t start, std::ptrdiff_t value_start, void *out,
                   std::ptrdiff_t pitch, ReadAhead &ahead);
  // Add a run of a fine line, from position `start` on, to its parents by their weights; and the transpose of that.
  void (*add_to_parents)(int count, const ParentLines &parents, std::ptrdiff_t start, const void *fine);
  void (*add_from_parents)(int count, const ParentLines &parents, std::ptrdiff_t start, void *fine);
  // Deal scale * natural[i] alternately to two runs, and back.
  void (*split)(int count, const Scalar *natural, double scale, void *even, void *odd);
  void (*merge)(int count, const void *even, const void *odd, double scale, Scalar *natural);
};

// Single vectors need single coefficients.
const Kernels &kernels(Precision vectors, Precision coefficients);

// The name of the instruction set in use.
const char *instruction_set();

}  // namespace gmg
