// Exact solves for the rigid motions of stiff bodies.
#pragma once
#include "input/staggering.hpp"
#include "smooth/pipeline.hpp"
#include "support/handle.hpp"
#include "support/large_vector.hpp"

namespace gmg {

// A body's motions give each velocity a constant and a slope along each other axis, which holds the rotations on cells
// of any shape. Each body is solved for by itself, since those that touch do so weakly. All of this is collective.
class BodyMotions {
 public:
  BodyMotions(const Operator &op, const Field &mobility, const Staggering &staggering);

  // Of the bodies, on all ranks.
  std::int64_t count() const { return count_; }
  // `residual` is scratch like x.
  void move(Pipeline &pipeline, const Field &b, Field &residual) const;
  std::size_t bytes() const { return bytes_of(members_, inverses_); }

 private:
  using Values = std::array<double, 3>;  // of the motions of one field, at one point
  // A velocity of a body that this rank owns.
  struct Member {
    std::ptrdiff_t position;  // in x
    int first_motion;         // of its part and field
    Values motions;
  };
  struct Run {
    Point first;
    int field;
  };
  class Builder;

  // Gives each part the sum over all parts of its body, for each motion.
  void sum_over_bodies(std::vector<Scalar> &values) const;

  const Operator &op_;
  int axes_;
  std::vector<Member> members_;
  std::vector<Run> runs_;         // that have members
  std::vector<Scalar> inverses_;  // for each motion of each part, its row of the inverse of Z^T A Z
  OwnedSF forest_;                // attaches the motions of each part to those of its body's first
  std::int64_t count_ = 0;
};

}  // namespace gmg
