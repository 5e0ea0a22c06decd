// Counts what any library in the program sends and waits for, through MPI's profiling interface. One source includes
// it.
#pragma once
#include <petscsys.h>

#include <map>
#include <utility>

namespace gmg::benchmark {

struct Traffic {
  double exchanges = 0;  // rounds of messages between neighbours
  double reductions = 0;
  double bytes = 0;
};

inline Traffic traffic;

}  // namespace gmg::benchmark

#ifndef PETSC_HAVE_MPIUNI

namespace gmg::benchmark {

inline bool round_is_open = false;
inline std::map<MPI_Request, double> persistent_bytes;

inline double bytes_in(int count, MPI_Datatype type) {
  int size = 0;
  PMPI_Type_size(type, &size);
  return 1.0 * count * size;
}

}  // namespace gmg::benchmark

// The parentheses keep PETSc's macros of the same names away.
// NOLINTBEGIN(readability-identifier-naming, misc-definitions-in-headers)
extern "C" {

int(MPI_Isend)(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm,
               MPI_Request *request) {
  gmg::benchmark::traffic.bytes += gmg::benchmark::bytes_in(count, datatype);
  return PMPI_Isend(buf, count, datatype, dest, tag, comm, request);
}

int(MPI_Irecv)(void *buf, int count, MPI_Datatype datatype, int source, int tag, MPI_Comm comm, MPI_Request *request) {
  gmg::benchmark::round_is_open = true;
  return PMPI_Irecv(buf, count, datatype, source, tag, comm, request);
}

int(MPI_Send_init)(const void *buf, int count, MPI_Datatype datatype, int dest, int tag, MPI_Comm comm,
                   MPI_Request *request) {
  const int code = PMPI_Send_init(buf, count, datatype, dest, tag, comm, request);
  gmg::benchmark::persistent_bytes[*request] = gmg::benchmark::bytes_in(count, datatype);
  return code;
}

int(MPI_Startall)(int count, MPI_Request array_of_requests[]) {
  gmg::benchmark::round_is_open = true;
  for (int n = 0; n < count; ++n)
    gmg::benchmark::traffic.bytes += gmg::benchmark::persistent_bytes[array_of_requests[n]];
  return PMPI_Startall(count, array_of_requests);
}

int(MPI_Waitall)(int count, MPI_Request array_of_requests[], MPI_Status *array_of_statuses) {
  if (std::exchange(gmg::benchmark::round_is_open, false)) ++gmg::benchmark::traffic.exchanges;
  return PMPI_Waitall(count, array_of_requests, array_of_statuses);
}

int(MPI_Allreduce)(const void *sendbuf, void *recvbuf, int count, MPI_Datatype datatype, MPI_Op op, MPI_Comm comm) {
  int ranks = 0;
  PMPI_Comm_size(comm, &ranks);
  if (ranks > 1) ++gmg::benchmark::traffic.reductions;
  return PMPI_Allreduce(sendbuf, recvbuf, count, datatype, op, comm);
}

}  // extern "C"
// NOLINTEND(readability-identifier-naming, misc-definitions-in-headers)

#endif
