// Incompressible flow on a staggered grid, by finite volumes:
//   drag u + wind . grad u - div(stress) + grad p = force,   -div u - compressibility p = 0.
// Functions of position take coordinates in the unit cube, whatever the box's lengths.
#pragma once
#include <functional>

#include "support/problem.hpp"

namespace gmg::test {

// Field d < dimension is the velocity across the lower face of a cell along axis d. The last is the pressure.
struct FlowUnknown {
  Point cell;
  int field;
};

struct Flow {
  enum class Walls : std::uint8_t { NoSlip, FreeSlip, Open, Periodic };
  using Field = std::function<double(const Position &)>;

  explicit Flow(const Point &size) : cells(size) {}
  int dimension() const { return cells[2] > 1 ? 3 : 2; }
  bool periodic(int axis) const { return walls[axis] == Walls::Periodic; }
  // Whether the equations leave the pressure's level open, unless it is pinned.
  bool enclosed() const { return compressibility == 0 && std::count(walls.begin(), walls.end(), Walls::Open) == 0; }

  Point cells;
  std::array<Walls, 3> walls{};
  Position length{1, 1, 1};
  Position widest{1, 1, 1};  // cell along each axis, in its middle, over the narrowest
  Field viscosity = [](const Position &) { return 1.0; };
  Field drag = [](const Position &) { return 0.0; };
  std::function<bool(const Position &)> solid = [](const Position &) { return false; };
  Position wind{};
  bool central = false;  // the wind's differences, which are upwind otherwise
  bool strain = true;    // the stress is viscosity (grad u + grad u^T), and else viscosity grad u
  double compressibility = 0;

  // How a program writes it.
  bool per_volume = false;  // as finite differences do
  double momentum_scale = 1;
  double continuity_scale = 1;
  double pressure_unit = 1;
  double row_scatter = 1;  // each row has a random factor of up to this
  bool pinned = false;     // the first cell's pressure is prescribed; else the matrix has a null space if it needs one
  bool keeps_columns = false;
};

// A ball with that value in a fluid with the value 1.
Flow::Field ball(const Position &centre, double radius, double value);

struct FlowLayout {
  enum class Kind : std::uint8_t { Stag, Dmda, ByField, ByFieldOnEachRank };

  Kind kind = Kind::Stag;
  bool with_pressure = true;
  // These are for fields that are stored one after another.
  bool with_walls = true;  // the prescribed velocities there have rows
  bool reversed = false;   // the order of the fields
};

std::string describe(const Flow &flow, const FlowLayout &layout);

// The equations, with a force that is the same in every layout and on any ranks.
class FlowSystem {
 public:
  explicit FlowSystem(Flow flow, const FlowLayout &layout = {}, MPI_Comm comm = PETSC_COMM_WORLD);

  // With PETSc's default Krylov method and gmg, to 1e-9 in at most 200 iterations, then `options`.
  OwnedKSP solver(const std::string &options = "") const;
  // Solves into x. It leaves the error out.
  Outcome solve(KSP ksp) const;
  // The larger of the relative errors of velocity and of pressure in x, against a banded LU.
  double error() const;

  OwnedMat matrix;
  OwnedVec b;
  OwnedVec x;

 private:
  Flow flow_;
  FlowLayout layout_;
  std::vector<FlowUnknown> owned_;
};

}  // namespace gmg::test
