// Typed MPI reductions.
#pragma once
#include <cstddef>
#include <type_traits>
#include <vector>

#include "support/error.hpp"

namespace gmg {

inline int rank_of(MPI_Comm comm) {
  int rank = 0;
  check_mpi(MPI_Comm_rank(comm, &rank));
  return rank;
}

inline int ranks_in(MPI_Comm comm) {
  int size = 0;
  check_mpi(MPI_Comm_size(comm, &size));
  return size;
}

// Reduces `count` ints or doubles in place, over all ranks.
template <class T>
void reduce(MPI_Comm comm, MPI_Op op, T *values, std::size_t count) {
  static_assert(std::is_same_v<T, int> || std::is_same_v<T, double>);
  MPI_Datatype type = std::is_same_v<T, int> ? MPI_INT : MPI_DOUBLE;
  check_mpi(MPI_Allreduce(MPI_IN_PLACE, values, static_cast<int>(count), type, op, comm));
}

// Adds up some values and takes the maxima of others, in one round.
void reduce_sums_and_maxima(MPI_Comm comm, double *sums, std::size_t sum_count, double *maxima,
                            std::size_t maximum_count);

template <class T>
T reduced(MPI_Comm comm, MPI_Op op, T value) {
  reduce(comm, op, &value, 1);
  return value;
}

// Every rank's value, in the order of the ranks.
template <class T>
std::vector<T> from_all_ranks(MPI_Comm comm, const T &value) {
  static_assert(std::is_trivially_copyable_v<T>);
  std::vector<T> values(ranks_in(comm));
  check_mpi(MPI_Allgather(&value, sizeof(T), MPI_BYTE, values.data(), sizeof(T), MPI_BYTE, comm));
  return values;
}

inline bool on_any_rank(MPI_Comm comm, bool condition) { return reduced(comm, MPI_MAX, condition ? 1 : 0) != 0; }

}  // namespace gmg
