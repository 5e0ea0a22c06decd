// The entries of a matrix as couplings between the sites of a placement.
#pragma once
#include <petscsf.h>

#include <unordered_map>

#include "embedding/placement.hpp"
#include "stencil/shape.hpp"

namespace gmg {

// A forest whose roots are the matrix's rows. Leaf n, at index leaves[n] or else n, is attached to row roots[n].
// Collective.
OwnedSF forest_of_rows(const AijRows &rows, PetscInt count, const PetscInt *roots, PetscInt *leaves);

// The shorter way round along periodic axes.
Point wrapped(Point offset, const Point &size, const Axes &periodic);

// The entries that a cache line holds.
constexpr int kShortRow = 8;

// A matrix has few kinds of couplings. Each kind is classified once, and then found again in a small table.
class PlacedRows {
 public:
  // Collective.
  PlacedRows(const AijRows &rows, const Placement &placement);

  // Calls visit(kind, value) for each nonzero of a local row, and perhaps for zeros of a kind that has had a nonzero: a
  // visitor that ignores the values thus leaves them unread. For the first of each kind, classify(entry) gives the
  // number `kind`; the entry's offset is not wrapped.
  template <class Classify, class Visit>
  void for_nonzeros(PetscInt row, Classify &&classify, Visit &&visit) {
    const Site site = placement_.sites[row];
    const Site origin = placement_.code.origin(site);
    const auto go_through = [&](const CompressedRows &part, const Site *sites) {
      const PetscInt last = part.starts[rows_.count()] - 1;
      // Long rows share most of their columns with the rows before.
      const bool is_short = part.starts[row + 1] - part.starts[row] <= kShortRow;
      for (PetscInt e = part.starts[row], end = part.starts[row + 1]; e < end; ++e) {
        if (is_short) __builtin_prefetch(sites + part.columns[std::min(e + kEntriesAhead, last)]);
        const Site column = sites[part.columns[e]];
        const Site key = column - origin;
        Kind &recent = recent_[static_cast<std::uint64_t>(key) * kGoldenRatio >> (64 - kRecentBits)];
        if (recent.key != key) {
          if (part.values[e] == PetscScalar{}) continue;
          recent = {key, look_up(key, site, column, classify)};
        }
        visit(recent.kind, part.values[e]);
      }
    };
    go_through(rows_.local(), placement_.sites.data());
    if (rows_.remote()) go_through(*rows_.remote(), remote_sites_.data());
  }

 private:
  static constexpr PetscInt kEntriesAhead = 48;
  static constexpr int kRecentBits = 12;
  static constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15ULL;
  struct Kind {
    Site key = INT64_MIN;
    int kind = 0;
  };

  template <class Classify>
  [[gnu::noinline]] int look_up(Site key, Site row, Site column, Classify &classify) {
    const SiteCode &code = placement_.code;
    const auto [place, fresh] = kinds_.try_emplace(key);
    if (fresh)
      place->second = classify(Entry{code.point(column) - code.point(row), code.field(row), code.field(column)});
    return place->second;
  }

  const AijRows &rows_;
  const Placement &placement_;
  std::vector<Site> remote_sites_;
  std::vector<Kind> recent_;
  std::unordered_map<Site, int> kinds_;
};

}  // namespace gmg
