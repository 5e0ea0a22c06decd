#include "aggregation/coarse_operators.hpp"

#include "grid/deliver.hpp"
#include "support/prefetch.hpp"
#include "support/reduce.hpp"

namespace gmg {

SparseOperator join_aggregates(const SparseOperator &op, const Aggregates &aggregates) {
  RowLayout layout(op.layout.comm(), aggregates.count());
  LargeVector<PetscInt> coarse(op.size_with_ghosts());  // the numbers of the aggregates, and then their indices
  for (int row = 0; row < op.size(); ++row)
    coarse[row] = aggregates.of[row] == Aggregates::kNone ? Aggregates::kNone : layout.first() + aggregates.of[row];
  op.exchange(coarse.data(), MPIU_INT);
  SparseBuilder builder(std::move(layout), {coarse.begin() + op.size(), coarse.end()}, op.symmetric, op.to.size());
  for (PetscInt &number : coarse) number = number == Aggregates::kNone ? number : builder.index_of(number);

  const ShortScalar *const back = op.links(true);
  for (int own = 0; own < aggregates.count(); ++own) {
    Scalar ground = 0;
    double size = 0;
    aggregates.for_members(op, own, [&](int row) {
      ground += streamed(op.ground.data(), row);
      size += std::abs(op.ground[row]);
      for (PetscInt e = op.begin(row); e < op.end(row); ++e) {
        if (const auto other = static_cast<int>(streamed(coarse.data(), op.to[e])); other == Aggregates::kNone) {
          ground += Scalar(op.link[e]);
        } else {
          builder.add(other, op.link[e], back[e]);
        }
      }
    });
    builder.end_row(without_rounding(ground, size));
  }
  return builder.finish();
}

SparseOperator gather_rows(const SparseOperator &op, int stride) {
  struct Row {
    PetscInt links;
    Scalar ground;
  };
  struct Link {
    PetscInt to;
    ShortScalar link;
    ShortScalar back;
  };
  MPI_Comm comm = op.layout.comm();
  const int receiver = rank_of(comm) / stride * stride;
  std::map<int, std::vector<Row>> own_rows;
  std::map<int, std::vector<Link>> own_links;
  for (int row = 0; row < op.size(); ++row) own_rows[receiver].push_back({op.end(row) - op.begin(row), op.ground[row]});
  for (std::size_t e = 0; e < op.to.size(); ++e)
    own_links[receiver].push_back({op.number_of(op.to[e]), op.link[e], op.links(true)[e]});
  const std::vector<Row> rows = deliver(comm, own_rows);
  const std::vector<Link> links = deliver(comm, own_links);

  std::vector<PetscInt> neighbours;
  neighbours.reserve(links.size());
  for (const Link &link : links) neighbours.push_back(link.to);
  SparseBuilder builder(RowLayout(comm, static_cast<int>(rows.size())), neighbours, op.symmetric, links.size());
  auto next = links.begin();
  for (const Row &row : rows) {
    for (const auto end = next + row.links; next != end; ++next)
      builder.add(builder.index_of(next->to), next->link, next->back);
    builder.end_row(row.ground);
  }
  return builder.finish();
}

}  // namespace gmg
