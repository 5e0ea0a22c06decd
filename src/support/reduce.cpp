#include "support/reduce.hpp"

#include <algorithm>

namespace gmg {
namespace {

// Each value carries the kind of its reduction, since MPI may split the array anywhere.
struct Tagged {
  double value;
  int is_sum;
};

void combine(void *in, void *in_out, int *count, MPI_Datatype * /*type*/) {
  const auto *from = static_cast<const Tagged *>(in);
  for (auto *to = static_cast<Tagged *>(in_out), *end = to + *count; to != end; ++to, ++from)
    to->value = to->is_sum != 0 ? to->value + from->value : std::max(to->value, from->value);
}

}  // namespace

void reduce_sums_and_maxima(MPI_Comm comm, double *sums, std::size_t sum_count, double *maxima,
                            std::size_t maximum_count) {
  std::vector<Tagged> values;
  for (std::size_t n = 0; n < sum_count; ++n) values.push_back({sums[n], 1});
  for (std::size_t n = 0; n < maximum_count; ++n) values.push_back({maxima[n], 0});
  MPI_Op op = MPI_OP_NULL;
  check_mpi(MPI_Op_create(combine, 1, &op));
  const int outcome =
      MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE_INT, op, comm);
  check_mpi(MPI_Op_free(&op));
  check_mpi(outcome);
  for (std::size_t n = 0; n < values.size(); ++n) (n < sum_count ? sums[n] : maxima[n - sum_count]) = values[n].value;
}

}  // namespace gmg
