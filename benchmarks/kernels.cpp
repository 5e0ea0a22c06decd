// Times the main kernels and a triad on one rank, and prints lines of JSON for run.py. A kernel's bytes are the least
// that it could move: each array once for reading and once for writing, in each pass that the method needs.
#include "matrix/view.hpp"
#include "measuring.hpp"
#include "petsc/pc/pc_gmg.hpp"

namespace gmg::benchmark {
namespace {

constexpr const char *kHelp = "  -problem <poisson or variable>\n  -dim <2 or 3>\n  -n <points on an axis>\n";
constexpr int kRuns = 7;

void report(const char *kernel, double bytes, double points, const std::function<void()> &work) {
  Record().add("kernel", kernel).add("bytes", bytes / points).add("seconds", best_time(kRuns, work) / points).print();
}

double vector_bytes(const Level &level) { return level.op.partition().points() * sizeof(Scalar); }

// Going down reads b and writes x; going up reads both and writes x; each reads the coefficients and the weights. On
// top of that, b arrives and x leaves: from and to the caller's vectors, or the finer level.
double cycle_bytes(const Hierarchy &hierarchy) {
  double bytes = 2 * vector_bytes(hierarchy.level(0));
  for (int index = 0; index < hierarchy.coarsest(); ++index) {
    const Level &level = hierarchy.level(index);
    bytes += (index == 0 ? 4 : 7) * vector_bytes(level) +
             2.0 * static_cast<double>(level.op.streamed_bytes() + level.transfer->bytes());
  }
  return bytes;
}

double product_bytes(const System &system) {
  const StencilMatrixView view = view_stencil_matrix(system.matrix).value();
  int distinct_lines = 0;
  owned_box(system.da).for_lines(
      [&](int j, int k) { distinct_lines = std::max(distinct_lines, view.line_id(j, k) + 1); });
  return sizeof(Scalar) *
         (2 * system.points() + static_cast<double>(view.entries.size()) * distinct_lines * system.size);
}

// a = b + 3 c, on arrays twice as long as the grid's vectors.
void measure_triad(double points) {
  const auto count = static_cast<std::size_t>(2 * points);
  const std::array<Buffer, 3> arrays{Buffer(count * sizeof(double)), Buffer(count * sizeof(double)),
                                     Buffer(count * sizeof(double))};
  for (const Buffer &array : arrays) std::fill_n(array.as<double>(), count, 1.0);
  report("triad", 3.0 * sizeof(double) * 2 * points, 2 * points, [&] {
    std::transform(arrays[1].as<double>(), arrays[1].as<double>() + count, arrays[2].as<double>(),
                   arrays[0].as<double>(), [](double b, double c) { return b + 3 * c; });
  });
}

void measure_level(Level &level, double points) {
  const double bytes = 3 * vector_bytes(level) + static_cast<double>(level.op.streamed_bytes());
  Field residual(level.op.layout(), 1, Precision::Double);
  report("smoothing sweep", bytes, points, [&] {
    level.smoother->smooth(level.pipeline, level.b, {1, false, false});
    level.pipeline.flush();
  });
  report("residual", bytes, points, [&] {
    level.pipeline.add({Stage::ReadsNeighbours, on_spans(level.op.layout(), [&](const Span &span) {
                          level.op.residual(span, kNoParity, level.x, level.b, residual.line(span));
                        })});
    level.pipeline.flush();
  });
}

void measure() {
  int ranks = 0;
  check_mpi(MPI_Comm_size(PETSC_COMM_WORLD, &ranks));
  if (ranks > 1) throw Error(PETSC_ERR_WRONG_MPI_SIZE, "The kernels are measured on one rank");
  const System system = system_from_options(MATGMGSTENCIL);
  const Solver solver(system, "-pc_type gmg -pc_gmg_cycle v");
  check(PCSetUp(solver.pc));
  const Hierarchy &hierarchy = *preconditioner_of(solver.pc).forward->hierarchy;
  measure_triad(system.points());
  report("cycle", cycle_bytes(hierarchy), system.points(), [&] { check(PCApply(solver.pc, system.b, system.x)); });
  measure_level(hierarchy.level(0), system.points());
  report("gmgstencil MatMult", product_bytes(system), system.points(),
         [&] { check(MatMult(system.matrix, system.b, system.x)); });
}

}  // namespace
}  // namespace gmg::benchmark

int main(int argc, char **argv) {
  return gmg::benchmark::run_program(argc, argv, gmg::benchmark::kHelp, gmg::benchmark::measure);
}
