// The equations that tie the parts of tridiagonal systems together, where those cross ranks or are periodic.
#pragma once
#include <optional>

#include "grid/messages.hpp"
#include "support/precision.hpp"

namespace gmg {

// The ranks that share the lines, in order, and this rank's place among them.
struct Chain {
  MPI_Comm comm = MPI_COMM_NULL;  // one of PETSc's
  std::vector<int> ranks;
  int place = 0;
  bool periodic = false;

  bool coupled() const { return periodic || ranks.size() > 1; }
};

// A stretch of a line whose inner unknowns have been eliminated. With z its last unknown and y the one before its
// first:
//   first = f - v y - w z,      lower y + diagonal z + upper (first of the next stretch) = r.
struct Stretch {
  Scalar v;
  Scalar w;
  Scalar lower;
  Scalar diagonal;
  Scalar upper;
  double scale;  // of the diagonal before any elimination
};

// Stretches are joined in pairs, up a binary tree whose leaves are the ranks' parts. Each joint is made by the rank
// that owns the unknown which it eliminates. So a solve takes twice the tree's height in rounds, and each rank sends at
// most four messages, however long the chain is. All of this is collective over the chain.
class InterfaceTree {
 public:
  using Pair = std::array<Scalar, 2>;

  // This rank's part of each line.
  InterfaceTree(Chain chain, const std::vector<Stretch> &parts);

  // Turns f and r of each part into its y and z.
  void solve(std::vector<Pair> &values);

 private:
  // z of the left stretch is inverse (r of the left - upper f of the right) - alpha y - beta z, of the whole.
  struct Joint {
    Scalar inverse;
    Scalar upper;
    Scalar alpha;
    Scalar beta;
    Scalar left_w;
    Scalar right_lower;
  };
  // A whole line is its own neighbour on both sides: z = inverse (r - upper f).
  struct Closure {
    Scalar inverse;
    Scalar upper;
  };

  template <class T>
  std::array<const T *, 2> gather(const std::vector<T> &own);
  template <class T>
  void send(int place, const std::vector<T> &values);
  template <class T>
  const T *expect(int place);

  Chain chain_;
  Messages messages_;
  std::size_t lines_;
  // Places in the chain.
  std::optional<int> leaf_parent_;              // of the joint that takes this rank's part
  std::optional<std::array<int, 2>> children_;  // of those who have the two stretches that this rank joins
  std::optional<int> joint_parent_;
  std::vector<Joint> joints_;
  std::vector<Closure> closures_;  // at the root
};

}  // namespace gmg
