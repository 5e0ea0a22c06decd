// Moving a field to another ownership or line format: this is how coarse levels are gathered onto fewer ranks.
#pragma once
#include "grid/messages.hpp"
#include "stencil/field.hpp"

namespace gmg {

class Redistribution {
 public:
  // Two partitions of the same grid on the same communicator.
  Redistribution(const Partition &first, const Partition &second);

  // Copy the owned values. The fields have the same components and precision.
  void forward(const Field &first, Field &second) { move(first, of_first_, second, of_second_); }
  void backward(const Field &second, Field &first) { move(second, of_second_, first, of_first_); }

 private:
  // The part of this rank's box that `rank` owns in the other partition.
  struct Overlap {
    int rank;
    Box box;
  };
  static std::vector<Overlap> overlaps(const Partition &own, const Partition &other);
  void move(const Field &from, const std::vector<Overlap> &sent, Field &to, const std::vector<Overlap> &received);

  int rank_;
  std::vector<Overlap> of_first_;
  std::vector<Overlap> of_second_;
  Messages messages_;
};

}  // namespace gmg
