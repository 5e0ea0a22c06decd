#include "embedding/find_embedding.hpp"

#include <cmath>

#include "embedding/face_blocks.hpp"
#include "embedding/field_blocks.hpp"
#include "embedding/fields.hpp"
#include "embedding/graph_search.hpp"
#include "embedding/node_coordinates.hpp"
#include "embedding/offsets.hpp"
#include "embedding/ownership.hpp"
#include "support/limits.hpp"
#include "support/off_grid.hpp"

namespace gmg {
namespace {

// In so small a cube, every entry is within reach.
Embedding embed_arbitrarily(const AijRows &rows) {
  const auto total = static_cast<int>(std::max<PetscInt>(rows.total(), 1));
  const auto side = static_cast<int>(std::ceil(std::cbrt(total)));
  const Cuts cuts = even_cuts({side, side, ceil_div(total, side * side)});
  Placement placement = place_in_order(rows, Partition(cuts, {}, PETSC_COMM_SELF), 1,
                                       "only holds the rows: the matrix has no grid, and is small enough to need none");
  placement.periodic = Axes{};
  placement.cuts = cuts;
  placement.certain = placement.arbitrary = true;
  return {rows, std::move(placement)};
}

// The points of one field are searched for as those of a matrix of their own.
Embedding embed_field_blocks(const AijRows &rows, const FieldBlocks &blocks) {
  const AijRows folded(blocks.fold(rows));
  try {
    const Embedding points = find_embedding(folded, {});
    if (points.fields() == 1 && !points.arbitrary()) return {rows, blocks.unfold(rows, folded, points.placement())};
  } catch (const OffGrid &) {
    // What it says is about the folded rows, which the program does not know.
  }
  throw Misfit("their points lie on no grid");
}

// In any row. Collective.
int most_nonzeros(const AijRows &rows) {
  int most = 0;
  for (PetscInt row = 0; row < rows.count(); ++row)
    if (rows.length(row) > most) most = std::max(most, rows.nonzeros(row));
  return reduced(rows.comm(), MPI_MAX, most);
}

// Keeps the best embedding that attempts have given, and the first complaint about each source.
class Search {
 public:
  explicit Search(const AijRows &rows) : rows_(rows) {}

  template <class Attempt>
  void attempt(const std::string &source, Attempt &&embed) {
    try {
      Embedding found = embed();
      if (!best_ || span_of(found) < span_of(*best_)) best_ = std::move(found);
    } catch (const Misfit &misfit) {
      if (std::exchange(last_source_, source) != source) report_ += text(" ", source, ": ", misfit.what(), ".");
    }
  }

  std::optional<Embedding> &best() { return best_; }
  // Whether a grid with so many fields could be better. A wide stencil may be a narrow one on the wrong grid.
  // But none spans fewer unknowns than a row has nonzeros. Collective.
  bool is_open_to(int fields) {
    if (!best_) return true;
    if (fields == best_->fields() && best_->shape().width() <= 1) return false;
    if (!least_span_) least_span_ = most_nonzeros(rows_);
    return span_of(*best_) > *least_span_;
  }
  const std::string &report() const { return report_; }

 private:
  // The unknowns that the stencil spans. A wrong reading takes in more than the rows need.
  static int span_of(const Embedding &embedding) { return embedding.shape().points() * embedding.fields(); }

  const AijRows &rows_;
  std::optional<int> least_span_;
  std::optional<Embedding> best_;
  std::string report_;
  std::string last_source_;
};

}  // namespace

Embedding find_embedding(const AijRows &rows, const GridHints &hints) {
  if (rows.total() == 0) return embed_arbitrarily(rows);
  Search search(rows);
  if (hints.da != nullptr)
    search.attempt("The DMDA", [&] { return Embedding(rows, place_on_part_of(rows, hints.da)); });
  if (!search.best() && !hints.named && hints.stag != nullptr)
    search.attempt("The DMStag", [&] { return Embedding(rows, place_on_dmstag(rows, hints.stag)); });
  if (!search.best() && hints.named) {
    search.attempt("The named grid", [&] { return Embedding(rows, place_on_named_grid(rows, *hints.named)); });
    if (!search.best())
      throw Error(PETSC_ERR_ARG_INCOMP, text("The matrix contradicts the grid that gmg was given.", search.report(),
                                             " Correct -pc_gmg_grid or PCGMGSetGrid(), whose first axis is the "
                                             "fastest; or leave them out, and gmg looks for the "
                                             "grid itself. Without a structured grid use -pc_type gamg"));
  }
  PetscInt block_size = 1;
  check(MatGetBlockSize(rows.matrix(), &block_size));
  if (auto faces = search.best() || block_size > 1 ? std::nullopt : place_face_blocks(rows))
    search.attempt("Staggered fields", [&] { return Embedding(rows, std::move(*faces)); });
  if (const auto blocks = search.best() || block_size > 1 ? std::nullopt : FieldBlocks::of(rows))
    search.attempt("Fields one after another", [&] { return embed_field_blocks(rows, *blocks); });
  if (search.best()) return std::move(*search.best());

  const auto by_offsets = [&](int fields) {
    search.attempt("The column offsets", [&] { return Embedding(rows, place_by_offsets(rows, fields)); });
  };
  const auto by_graph = [&](int fields) {
    if (search.is_open_to(fields)) search.attempt("The graph", [&] { return embed_by_graph(rows, fields); });
  };
  const std::vector<int> counts = field_counts(rows);
  std::for_each(counts.rbegin(), counts.rend(), by_offsets);
  if (hints.coordinates && search.is_open_to(counts.front()))
    search.attempt("The coordinates", [&] { return Embedding(rows, place_by_coordinates(rows, *hints.coordinates)); });
  std::for_each(counts.begin(), counts.end(), by_graph);
  if (!search.best() && counts.front() > 1) {
    by_offsets(1);
    by_graph(1);
  }
  if (!search.best() && hints.plex != nullptr)
    search.attempt("The DMPlex",
                   [&] { return Embedding(rows, place_by_coordinates(rows, node_coordinates(rows, hints.plex))); });
  if (search.best()) return std::move(*search.best());
  if (rows.total() <= limits::kRowsWithoutGrid) return embed_arbitrarily(rows);
  throw OffGrid(
      text("gmg found no structured grid in the matrix.", search.report(),
           " If there is one, give the rows' coordinates to PCSetCoordinates(), or their points to PCGMGSetGrid()"));
}

}  // namespace gmg
