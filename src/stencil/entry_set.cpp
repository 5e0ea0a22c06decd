#include "stencil/entry_set.hpp"

#include <numeric>

#include "support/reduce.hpp"

namespace gmg {

int EntrySet::insert(const Entry &entry) {
  const std::array<int, 5> parts{entry.offset[0], entry.offset[1], entry.offset[2], entry.row, entry.column};
  const auto fresh = static_cast<int>(entries_.size());
  const int position = index_.find_or_add(std::accumulate(parts.begin(), parts.end(), std::uint64_t{1}, mixed), fresh,
                                          [&](int known) { return entries_[known] == entry; });
  if (position == fresh) entries_.push_back(entry);
  return position;
}

// The entries of a few fields near their point each have a bit, and one reduction unites those. For any others, the
// rank with the most that the union still lacks sends them to all. Ranks have much the same, so one such round is the
// rule.
Shape EntrySet::united(MPI_Comm comm, int dof) const {
  constexpr int kIntsInEntry = sizeof(Entry) / sizeof(int);
  constexpr int kBits = 30;  // that an int holds
  constexpr Box kNear{{-2, -2, -2}, {3, 3, 3}};
  const int fields = std::min(dof, 4);
  const auto bit_of = [&](const Entry &entry) {
    const bool near = kNear.contains(entry.offset) && entry.row < fields && entry.column < fields;
    return near ? 1 + (kNear.index(entry.offset) * fields + entry.row) * fields + entry.column : 0;
  };
  std::vector<int> words(kNear.count() * fields * fields / kBits + 1);
  for (const Entry &entry : entries_) words[bit_of(entry) / kBits] |= 1 << bit_of(entry) % kBits;
  reduce(comm, MPI_BOR, words.data(), words.size());
  std::vector<Entry> near;
  kNear.for_points([&](const Point &offset) {
    for (int pair = 0; pair < fields * fields; ++pair)
      if (const Entry entry{offset, pair / fields, pair % fields};
          (words[bit_of(entry) / kBits] >> bit_of(entry) % kBits & 1) != 0)
        near.push_back(entry);
  });
  Shape all(dof, std::move(near));
  while ((words[0] & 1) != 0) {
    std::vector<Entry> lacking;
    std::copy_if(entries_.begin(), entries_.end(), std::back_inserter(lacking),
                 [&](const Entry &entry) { return all.find(entry) < 0; });
    std::array<int, 2> most{static_cast<int>(lacking.size()), rank_of(comm)};
    check_mpi(MPI_Allreduce(MPI_IN_PLACE, most.data(), 1, MPI_2INT, MPI_MAXLOC, comm));
    const auto [count, sender] = most;
    if (count == 0) break;
    lacking.resize(count);
    check_mpi(MPI_Bcast(lacking.data(), count * kIntsInEntry, MPI_INT, sender, comm));
    lacking.insert(lacking.end(), all.entries().begin(), all.entries().end());
    all = Shape(dof, std::move(lacking));
  }
  return all;
}

}  // namespace gmg
