#include "stencil/line_store.hpp"

#include <cstring>

#include "grid/messages.hpp"
#include "stencil/setup_kernels.hpp"

namespace gmg {
namespace {

// A store up to this size is taken to stay in the cache, so it gains nothing from float or from fetching ahead.
constexpr std::size_t kCachedBytes = std::size_t{1} << 20;
// A larger adaptive store turns to float once it has more lines than this.
constexpr std::size_t kDoubleLines = 32;
constexpr std::size_t kSmallestChunkBytes = std::size_t{2} << 10;
constexpr std::size_t kChunkBytes = std::size_t{16} << 20;

std::vector<int> sources_of(const LineStore::SlotMap &slot_map, const Partition &partition, int axis, int index) {
  const int wraps = floor_div(index, partition.size()[axis]);
  return slot_map && wraps != 0 ? slot_map(axis, wraps) : std::vector<int>{};
}

}  // namespace

LineStore::LineStore(LineLayout layout, int slots, Storage storage)
    : layout_(std::move(layout)),
      slots_(slots),
      storage_(storage),
      precision_(storage == Storage::Adaptive ? Precision::Double : Precision::Single),
      ids_(layout_.lines(), 0) {
  std::memset(free_line(), 0, line_bytes());
  lines_[intern()].users = static_cast<int>(ids_.size()) + 1;
  addresses_.assign(ids_.size(), lines_[0].data);
}

// Chunks grow with the store, so that a few lines take little memory and many lie on huge pages; but hardly beyond the
// lines that can still come, since the heap would hand out their untouched pages later. Their sizes are powers of two,
// so that one store can take over those of another.
std::byte *LineStore::free_line() {
  if (lines_left_ == 0) {
    const std::size_t slack = 2 * size_of(precision_) * LineLayout::kSlack;
    const std::size_t each = std::max<std::size_t>(line_bytes(), 1);
    const std::size_t held = lines_.size();
    std::size_t to_come = held == 0 ? 0 : lines_[0].users;
    if (may_narrow()) to_come = std::min(to_come, (kCachedBytes - std::min(kCachedBytes, held * each)) / each);
    std::size_t bytes = kSmallestChunkBytes;
    while (bytes < kChunkBytes && bytes < (std::clamp(to_come, held / 8, held) + 4) * each + slack) bytes *= 2;
    bytes = std::max(bytes, each + slack);
    lines_left_ = (bytes - slack) / each;
    next_ = element(chunks_.emplace_back(bytes).data(), layout_.skew(), precision_);
  }
  return next_;
}

// A few words of a line tell most lines apart. All of it is hashed only if those are the words of another.
int LineStore::find_or_enter(const std::byte *line, int fresh) {
  const auto is_alike = [&](int other) { return std::memcmp(lines_[other].data, line, line_bytes()) == 0; };
  const std::size_t words = line_bytes() / sizeof(std::uint32_t);
  std::uint64_t sample = 1;
  for (std::size_t at = words / 19; at < words; at += words / 7 + 1) {
    std::uint32_t word = 0;
    std::memcpy(&word, line + at * sizeof word, sizeof word);
    sample = mixed(sample, word);
  }
  const int first = by_sample_.find_or_add(sample, fresh, [](int /*other*/) { return true; });
  if (first == fresh || is_alike(first)) return first;
  return by_hash_.find_or_add(setup_kernels().hash(line_bytes(), line), fresh, is_alike);
}

// Keeps the candidate at next_, unless a line like it is found.
int LineStore::intern(Likeness likeness) {
  const int fresh = static_cast<int>(lines_.size());
  const int id = likeness == Likeness::Unlikely ? fresh : find_or_enter(next_, fresh);
  if (id != fresh) return id;
  lines_.push_back({next_, 0, likeness});
  next_ += line_bytes();
  --lines_left_;
  return id;
}

void LineStore::put(const Scalar *values, std::byte *line) const {
  if (precision_ == Precision::Single)
    return setup_kernels().narrow(length(), values, reinterpret_cast<ShortScalar *>(line));
  std::memcpy(line, values, line_bytes());
}

void LineStore::load(int j, int k, Scalar *values) const {
  if (precision_ == Precision::Single)
    return setup_kernels().widen(length(), reinterpret_cast<const ShortScalar *>(line(j, k)), values);
  std::copy_n(reinterpret_cast<const Scalar *>(line(j, k)), length(), values);
}

void LineStore::assign(int j, int k, const Scalar *values, Likeness likeness) {
  if (may_narrow() && lines_.size() > kDoubleLines && !fits_cache()) convert(Precision::Single);
  put(values, free_line());
  share(j, k, intern(likeness));
}

void LineStore::share(int j, int k, int id) {
  int &current = ids_[layout_.line_index(j, k)];
  --lines_[current].users;
  ++lines_[id].users;
  current = id;
  addresses_[layout_.line_index(j, k)] = lines_[id].data;
}

void LineStore::keep_double() {
  if (storage_ == Storage::Single) return;
  needs_double_ = true;
  if (precision_ == Precision::Single) convert(Precision::Double);
}

void LineStore::keep_single() {
  storage_ = Storage::Single;
  if (precision_ == Precision::Double) convert(Precision::Single);
}

void LineStore::convert(Precision precision) {
  const std::vector<Buffer> old_chunks = std::exchange(chunks_, {});
  precision_ = precision;
  lines_left_ = 0;
  by_sample_ = by_hash_ = {};
  for (std::size_t id = 0; id < lines_.size(); ++id) {
    std::byte *line = free_line();
    if (precision == Precision::Single) {
      put(reinterpret_cast<const Scalar *>(lines_[id].data), line);
    } else {
      setup_kernels().widen(length(), reinterpret_cast<const ShortScalar *>(lines_[id].data),
                            reinterpret_cast<Scalar *>(line));
    }
    if (lines_[id].likeness == Likeness::Possible) find_or_enter(line, static_cast<int>(id));
    lines_[id].data = line;
    next_ += line_bytes();
    --lines_left_;
  }
  std::transform(ids_.begin(), ids_.end(), addresses_.begin(), [&](int id) { return lines_[id].data; });
}

bool LineStore::fits_cache() const { return lines_.size() * line_bytes() <= kCachedBytes; }

void LineStore::add_footprint(const Box &lines, int first, int last, ReadAhead &memory) const {
  if (fits_cache()) return;
  const std::ptrdiff_t row = layout_.row() * size_of(precision_);
  lines.intersect(layout_.padded()).for_lines([&](int j, int k) {
    if (seldom_used(j, k)) memory.add(line(j, k) + first * row, (last - first) * row);
  });
}

void LineStore::fetch(int j, int k, int first, int last) const {
  if (fits_cache() || j >= layout_.padded().end[1] || k >= layout_.padded().end[2]) return;
  const std::ptrdiff_t row = layout_.row() * size_of(precision_);
  ReadAhead::fetch_now(line(j, k) + first * row, (last - first) * row);
}

void LineStore::fill_ghosts(const SlotMap &slot_map) {
  fill_x_ghosts(slot_map);
  fill_ghost_lines(1, slot_map);
  fill_ghost_lines(2, slot_map);
}

// A line with one user is completed in place; a shared one is copied first, once for each set of ghost values.
void LineStore::fill_x_ghosts(const SlotMap &slot_map) {
  const std::vector<GhostLink> links = ghost_links(layout_.partition(), 0, layout_.ghost()[0]);
  if (links.empty()) return;
  const Box &box = layout_.box();
  const std::size_t layer = sizeof(Scalar) * slots_ * box.extent(1) * box.extent(2);
  Messages messages(layout_.partition().comm());
  struct Column {
    int index;
    const Scalar *values;
    std::vector<int> sources;
  };
  std::vector<Column> columns;
  for (const GhostLink &link : links) {
    auto *next = reinterpret_cast<Scalar *>(messages.to(link.rank, layer * link.owned.size()));
    for (const int i : link.owned)
      box.for_lines([&](int j, int k) {
        for (int slot = 0; slot < slots_; ++slot) *next++ = value({i, j, k}, slot);
      });
    const std::byte *arrival = messages.from(link.rank, layer * link.ghosts.size());
    for (const int i : link.ghosts) {
      columns.push_back(
          {i, reinterpret_cast<const Scalar *>(arrival), sources_of(slot_map, layout_.partition(), 0, i)});
      arrival += layer;
    }
  }
  messages.exchange();

  std::vector<Scalar> ghosts;
  std::vector<Scalar> last_ghosts;
  std::array<int, 2> last_change{-1, -1};
  box.for_lines([&](int j, int k) {
    ghosts.clear();
    for (Column &column : columns) {
      for (int slot = 0; slot < slots_; ++slot) {
        const int source = column.sources.empty() ? slot : column.sources[slot];
        ghosts.push_back(source < 0 ? Scalar{} : column.values[source]);
      }
      column.values += slots_;
    }
    const int before = id(j, k);
    if (before == last_change[0] && ghosts == last_ghosts) return share(j, k, last_change[1]);
    const bool shared = lines_[before].users > 1;
    std::byte *target = shared ? free_line() : lines_[before].data;
    if (shared) std::memcpy(target, lines_[before].data, line_bytes());
    with_type(precision_, [&](auto zero) {
      using T = decltype(zero);
      auto next = ghosts.begin();
      for (const Column &column : columns)
        for (int slot = 0; slot < slots_; ++slot)
          reinterpret_cast<T *>(target)[slot * layout_.row() + layout_.at(column.index)] = static_cast<T>(*next++);
    });
    last_change = {shared ? before : -1, shared ? intern() : before};
    share(j, k, last_change[1]);
    std::swap(ghosts, last_ghosts);
  });
}

void LineStore::fill_ghost_lines(int axis, const SlotMap &slot_map) {
  const std::vector<GhostLink> links = ghost_links(layout_.partition(), axis, layout_.ghost()[axis]);
  if (links.empty()) return;
  const auto layer = [&](int index) { return layer_of(layout_.box(), layout_.ghost(), axis, index); };
  // A message starts with a marker that says whether its values need double.
  const auto bytes = [&](std::size_t layers) {
    return layers == 0 ? 0 : sizeof(Scalar) * (1 + layers * length() * layer(0).extent(1) * layer(0).extent(2));
  };
  Messages messages(layout_.partition().comm());
  std::vector<const Scalar *> arrivals;
  for (const GhostLink &link : links) {
    auto *next = reinterpret_cast<Scalar *>(messages.to(link.rank, bytes(link.owned.size())));
    if (!link.owned.empty()) *next++ = needs_double_ ? 1 : 0;
    for (const int index : link.owned)
      layer(index).for_lines([&](int j, int k) { load(j, k, std::exchange(next, next + length())); });
    arrivals.push_back(reinterpret_cast<const Scalar *>(messages.from(link.rank, bytes(link.ghosts.size()))));
  }
  messages.exchange();

  const std::ptrdiff_t row = layout_.row();
  LineBuffer mapped(layout_, slots_);
  auto arrival = arrivals.begin();
  for (const GhostLink &link : links) {
    const Scalar *next = *arrival++;
    if (!link.ghosts.empty() && *next++ != Scalar{}) keep_double();
    for (const int index : link.ghosts) {
      const std::vector<int> sources = sources_of(slot_map, layout_.partition(), axis, index);
      layer(index).for_lines([&](int j, int k) {
        const Scalar *values = std::exchange(next, next + length());
        if (sources.empty()) return assign(j, k, values);
        mapped.clear();
        for (int slot = 0; slot < slots_; ++slot)
          if (sources[slot] >= 0) std::copy_n(values + sources[slot] * row, row, mapped.scalars() + slot * row);
        assign(j, k, mapped.scalars());
      });
    }
  }
}

}  // namespace gmg
