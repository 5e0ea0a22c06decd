// The program's equations in stencil storage, with their rows permuted, eliminated and scaled as multigrid needs.
#pragma once
#include <memory>

#include "input/census.hpp"
#include "input/program.hpp"
#include "input/row_transform.hpp"
#include "input/staggering.hpp"

namespace gmg {

// What a set-up may do to the program's rows.
enum class RowFreedom : std::uint8_t { None, Scale, All };

struct Equations {
  std::shared_ptr<Operator> op;                   // all hierarchies of a set-up share it
  std::shared_ptr<const RowTransform> transform;  // how `op` differs from the program's matrix
  Census census;                                  // of `op`
  // The wave term of the rows as the program wrote them, if they have been rescaled.
  std::optional<double> written_wave_term;
  std::vector<Axes> slopes;  // see find_slopes()
  std::optional<Staggering> staggering;
};

// Throws UnsuitableOperator if no smoother can work on the equations. A staggered saddle point is prepared as such if
// it `may_stagger`, or if no other method can take it. Collective.
Equations read_equations(const Program &program, Format format, RowFreedom freedom, bool may_stagger);

}  // namespace gmg
