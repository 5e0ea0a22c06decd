#include "embedding/embedding.hpp"

#include "embedding/ownership.hpp"
#include "grid/deliver.hpp"
#include "stencil/matrix_reader.hpp"
#include "support/reduce.hpp"

namespace gmg {
namespace {

// Rows that go to random places ask for them this many rows ahead.
constexpr int kRowsAhead = 16;

std::string periodic_text(const Axes &periodic) {
  std::string axes;
  for (int d = 0; d < 3; ++d)
    if (periodic[d]) axes += "xyz"[d];
  return axes.empty() ? "" : ", periodic along " + axes;
}

Cuts line_of_rows(const AijRows &rows) {
  if (rows.total() > std::numeric_limits<int>::max())
    throw Error(PETSC_ERR_SUP, "Without a grid, gmg takes fewer than 2^31 rows: use -pc_type gamg");
  return {std::vector<int>(rows.ranges(), rows.ranges() + ranks_in(rows.comm()) + 1), {0, 1}, {0, 1}};
}

// Writes the entries of rows into the slots of a shape.
class SlotWriter {
 public:
  SlotWriter(const AijRows &rows, const Placement &placement, const Fit &fit)
      : local_(rows.local()), placed_(rows, placement), size_(placement.size), fit_(fit) {}

  // The slots of the row's own equation start at `to`, and are `stride` apart.
  void write(PetscInt row, Scalar *to, std::ptrdiff_t stride) {
    const auto slot_of = [&](const Entry &entry) {
      return fit_.shape.find({wrapped(entry.offset, size_, fit_.periodic), entry.row, entry.column}) -
             fit_.shape.first(entry.row, 0);
    };
    placed_.for_nonzeros(row, slot_of, [=](int slot, Scalar value) { to[slot * stride] = value; });
  }

  // Starts to fetch where one row begins, and the entries of another that is needed sooner.
  void fetch(PetscInt later, PetscInt sooner) const {
    __builtin_prefetch(local_.starts + later);
    for (PetscInt e = local_.starts[sooner]; e < local_.starts[sooner + 1] + kShortRow - 1; e += kShortRow) {
      __builtin_prefetch(local_.values + e);
      __builtin_prefetch(local_.columns + e);
    }
  }

 private:
  const CompressedRows &local_;
  PlacedRows placed_;
  Point size_;
  const Fit &fit_;
};

}  // namespace

Embedding::Embedding(DM da, MPI_Comm comm) : partition_(da, comm) {
  PetscInt dof = 0;
  PetscInt dimension = 0;
  check(DMDAGetDof(da, &dof));
  check(DMGetDimension(da, &dimension));
  fields_ = static_cast<int>(dof);
  dimension_ = static_cast<int>(dimension);
}

Embedding::Embedding(const AijRows &rows, std::string why)
    : partition_(line_of_rows(rows), {}, rows.comm()), dimension_(0), description_(std::move(why)) {}

Embedding::Embedding(const AijRows &rows, Placement placement)
    : fit_(verify(rows, placement)),
      partition_(placement.cuts ? *placement.cuts : choose_cuts(rows.comm(), placement), fit_->periodic, rows.comm()),
      fields_(placement.fields),
      dimension_(placement.dimension),
      placement_(std::move(placement)) {
  route_rows(rows);
  const double unknowns = partition_.points() * fields_;
  description_ = text("the grid of ", size_text(partition_.size(), dimension_), " points",
                      fields_ > 1 ? text(" with ", fields_, " fields") : "", periodic_text(fit_->periodic), " ",
                      placement_->origin);
  if (unknowns > static_cast<double>(rows.total()))
    description_ += text("; ", static_cast<std::int64_t>(unknowns) - rows.total(), " of its unknowns have no row");
  if (moves_.get() != nullptr) description_ += "; rows move between ranks";
}

inline PetscInt Embedding::unknown_at(Site site) const {
  const Point point = placement_->code.point(site);
  const Box &box = partition_.box();
  return box.contains(point) ? static_cast<PetscInt>(box.index(point)) * fields_ + placement_->code.field(site)
                             : kNoRow;
}

// Whether most neighbours along a line are far apart in the matrix.
bool Embedding::rows_jump_about() const {
  constexpr int kStep = 61;
  constexpr int kNear = 8;
  std::ptrdiff_t excess = 0;
  for (std::size_t unknown = fields_; unknown < row_at_.size(); unknown += kStep)
    excess += std::abs(row_at_[unknown] - row_at_[unknown - fields_]) > kNear * fields_ ? 1 : -1;
  return excess > 0;
}

void Embedding::route_rows(const AijRows &rows) {
  struct Move {
    Site site;
    PetscInt row;
  };
  const SiteCode &code = placement_->code;
  const LargeVector<Site> &sites = placement_->sites;
  PetscInt in_order = 0;
  while (in_order < rows.count() && unknown_at(sites[in_order]) == in_order) ++in_order;
  in_place_ = !on_any_rank(rows.comm(), in_order != rows.count() || in_order != unknowns());
  if (in_place_) return;

  std::string complaint;
  row_at_.assign(unknowns(), kNoRow);
  // Rows have their global numbers until all have arrived.
  const auto occupy = [&](PetscInt unknown, PetscInt row, Site site) {
    if (row_at_[unknown] != kNoRow && complaint.empty())
      complaint =
          text("rows ", row_at_[unknown], " and ", row, " both lie at ", point_text(code.point(site), dimension_));
    row_at_[unknown] = row;
  };
  std::map<int, std::vector<Move>> outgoing;
  for (PetscInt row = 0; row < rows.count(); ++row) {
    if (const PetscInt unknown = unknown_at(sites[row]); unknown != kNoRow) {
      occupy(unknown, rows.first() + row, sites[row]);
      continue;
    }
    Point place = code.point(sites[row]);
    for (int d = 0; d < 3; ++d) place[d] = partition_.part_owning(d, place[d]);
    const int owner = partition_.rank_at(place);
    departures_[owner].push_back(row);
    outgoing[owner].push_back({sites[row], rows.first() + row});
  }
  std::vector<PetscInt> sources;
  for (const Move &move : deliver(rows.comm(), outgoing)) {
    arrivals_.push_back(unknown_at(move.site));
    sources.push_back(move.row);
    occupy(arrivals_.back(), move.row, move.site);
  }
  agree_on_fit(rows.comm(), complaint);
  for (PetscInt &row : row_at_) row = row == kNoRow ? kNoRow : row - rows.first();
  for (const PetscInt unknown : arrivals_) row_at_[unknown] = kElsewhere;
  if (on_any_rank(rows.comm(), !arrivals_.empty()))
    moves_ = forest_of_rows(rows, static_cast<PetscInt>(sources.size()), sources.data(), arrivals_.data());
}

void Embedding::to_grid(const Scalar *rows, Scalar *natural, const Scalar *vacant) const {
  if (in_place_) {
    std::copy_n(rows, unknowns(), natural);
    return;
  }
  for (std::size_t unknown = 0; unknown < row_at_.size(); ++unknown)
    natural[unknown] = row_at_[unknown] >= 0 ? rows[row_at_[unknown]] : vacant != nullptr ? vacant[unknown] : Scalar{};
  if (moves_.get() == nullptr) return;
  check(PetscSFBcastBegin(moves_, MPIU_SCALAR, rows, natural, MPI_REPLACE));
  check(PetscSFBcastEnd(moves_, MPIU_SCALAR, rows, natural, MPI_REPLACE));
}

void Embedding::from_grid(const Scalar *natural, Scalar *rows) const {
  if (in_place_) {
    std::copy_n(natural, unknowns(), rows);
    return;
  }
  for (std::size_t unknown = 0; unknown < row_at_.size(); ++unknown)
    if (row_at_[unknown] >= 0) rows[row_at_[unknown]] = natural[unknown];
  if (moves_.get() == nullptr) return;
  check(PetscSFReduceBegin(moves_, MPIU_SCALAR, natural, rows, MPI_REPLACE));
  check(PetscSFReduceEnd(moves_, MPIU_SCALAR, natural, rows, MPI_REPLACE));
}

bool Embedding::refit(const AijRows &rows) {
  if (on_any_rank(rows.comm(), rows.count() != this->rows())) return false;
  if (dimension_ == 0) return true;
  try {
    Fit fit = verify(rows, *placement_);
    if (fit.periodic != fit_->periodic || fit.shape.points() > fit_->shape.points()) return false;
    fit_ = std::move(fit);
    return true;
  } catch (const Misfit &) {
    return false;
  }
}

Operator Embedding::read(const AijRows &rows, Format format) const {
  const MatrixGrid grid{partition_, fields_};
  if (in_place_) return read_rows(rows.matrix(), grid, format);
  require_few_enough_fields(grid);
  const Shape &shape = fit_->shape;
  std::vector<int> firsts(fields_ + 1, shape.size());  // the first slot of each equation
  for (int field = 0; field < fields_; ++field) firsts[field] = shape.first(field, 0);
  const auto slots_of = [&](int field) { return firsts[field + 1] - firsts[field]; };

  SlotWriter writer(rows, *placement_, *fit_);
  std::map<int, std::vector<Scalar>> outgoing;
  for (const auto &[rank, leaving] : departures_) {
    std::vector<Scalar> &parcel = outgoing[rank];
    for (const PetscInt row : leaving) {
      const std::size_t start = parcel.size();
      parcel.resize(start + slots_of(placement_->code.field(placement_->sites[row])));
      writer.write(row, &parcel[start], 1);
    }
  }
  const std::vector<Scalar> received = deliver(rows.comm(), outgoing);
  outgoing.clear();

  // Rows from other ranks wait in the order of the grid. So do our own if they jump about and are short: writing a
  // cache line at random is much faster than reading the matrix so.
  const bool is_short = shape.size() <= kShortRow;
  const bool stages_all = is_short && rows_jump_about();
  const auto row_after = [&](std::size_t unknown, int ahead) {
    return std::max<PetscInt>(row_at_[std::min(unknown + ahead, row_at_.size() - 1)], 0);
  };
  LargeVector<Scalar> staged(stages_all || !arrivals_.empty() ? partition_.box().count() * shape.size() : 0);
  const auto stage_of = [&](PetscInt unknown) {
    return &staged[fields_ == 1 ? std::size_t{1} * unknown * shape.size()
                                : std::size_t{1} * (unknown / fields_) * shape.size() + firsts[unknown % fields_]];
  };
  const Scalar *next = received.data();
  for (const PetscInt unknown : arrivals_) {
    const int slots = slots_of(static_cast<int>(unknown % fields_));
    std::copy_n(std::exchange(next, next + slots), slots, stage_of(unknown));
  }
  for (PetscInt row = 0; row < rows.count() && stages_all; ++row) {
    if (const PetscInt later = unknown_at(placement_->sites[std::min(row + kRowsAhead, rows.count() - 1)]);
        later != kNoRow) {
      __builtin_prefetch(stage_of(later), 1);
      __builtin_prefetch(stage_of(later) + slots_of(0) - 1, 1);
    }
    const PetscInt unknown = unknown_at(placement_->sites[row]);
    if (unknown == kNoRow) continue;
    std::fill_n(stage_of(unknown), slots_of(placement_->code.field(placement_->sites[row])), Scalar{});
    writer.write(row, stage_of(unknown), 1);
  }

  Operator op(partition_, shape, format);
  const std::ptrdiff_t stride = op.layout().row();
  const Box &box = op.box();
  LineBuffer line = op.make_rows();
  PetscInt unknown = 0;
  box.for_lines([&](int j, int k) {
    line.clear();
    for (int i = box.begin[0]; i < box.end[0]; ++i)
      for (int field = 0; field < fields_; ++field, ++unknown) {
        Scalar *to = line.scalars() + firsts[field] * stride + op.layout().at(i);
        if (!is_short && rows.count() > 0)
          writer.fetch(row_after(unknown, kRowsAhead), row_after(unknown, kRowsAhead / 2));
        if (row_at_[unknown] == kNoRow) {
          to[(shape.first(field, field) - firsts[field]) * stride] = 1;
        } else if (stages_all || row_at_[unknown] == kElsewhere) {
          const Scalar *from = stage_of(unknown);
          for (int slot = 0; slot < slots_of(field); ++slot) to[slot * stride] = from[slot];
        } else {
          writer.write(row_at_[unknown], to, stride);
        }
      }
    op.set_rows(j, k, line.scalars());
  });
  op.finish();
  return op;
}

}  // namespace gmg
