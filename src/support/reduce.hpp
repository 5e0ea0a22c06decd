// Typed MPI reductions.
#pragma once
#include <cstddef>
#include <type_traits>

#include "support/error.hpp"

namespace gmg {

inline int rank_of(MPI_Comm comm) {
  int rank = 0;
  check_mpi(MPI_Comm_rank(comm, &rank));
  return rank;
}

// Reduces `count` ints or doubles in place, over all ranks.
template <class T>
void reduce(MPI_Comm comm, MPI_Op op, T *values, std::size_t count) {
  static_assert(std::is_same_v<T, int> || std::is_same_v<T, double>);
  MPI_Datatype type = std::is_same_v<T, int> ? MPI_INT : MPI_DOUBLE;
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(count), type, op, comm));
}

template <class T>
T reduced(MPI_Comm comm, MPI_Op op, T value) {
  reduce(comm, op, &value, 1);
  return value;
}

inline bool on_any_rank(MPI_Comm comm, bool condition) { return reduced(comm, MPI_MAX, condition ? 1 : 0) != 0; }

}  // namespace gmg
