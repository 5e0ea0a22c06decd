// Coarse operators that the program discretises itself.
#pragma once
#include <optional>

#include "stencil/operator.hpp"
#include "support/handle.hpp"

namespace gmg {

// The program's callbacks, on a chain of DMDAs that starts with its own as level 0. All of this is collective.
class ProgramGrids {
 public:
  virtual ~ProgramGrids() = default;

  virtual int count() const = 0;
  // Whether the last grid has a coarser DMDA with these factors.
  virtual bool can_coarsen(const Point &factor) const = 0;
  // Adds that grid, and returns the program's operator on it, with the DMDA's ownership.
  virtual Operator coarsen(const Point &factor, Format format) = 0;
  virtual Mat matrix(int level) const = 0;
  virtual OwnedVec right_hand_side(int level) const = 0;
};

// One of the program's coarse operators, with its rows scaled as those of `reference`, the product P^T A P, are.
// Programs scale rows by a cell's volume, by 1 / h^2 or not at all; the ratio of the two operators on a smooth wave
// tells which. Fixed rows become zero, which keeps their points out of the coarse-grid correction.
class Rediscretisation {
 public:
  // `unit` is a further factor on all rows. `base` is the coarsening factor, of which the ratio should be a power.
  Rediscretisation(const Operator &program, const Operator &reference, double unit, int base);

  // The scaled operator, with the ownership and format of `reference`.
  Operator take_operator() { return std::move(*op_); }
  // Sets `b` to the program's right-hand side, less the columns of its fixed points, scaled like the rows.
  void set_right_hand_side(Mat matrix, Vec rhs, double scale, Field &b) const;

 private:
  Partition program_partition_;
  std::vector<double> row_factors_;
  std::optional<Operator> op_;
};

}  // namespace gmg
