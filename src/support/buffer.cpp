#include "support/buffer.hpp"

#include <sys/mman.h>

#include <cstdlib>
#include <cstring>
#include <map>
#include <new>

#include "support/large_vector.hpp"

namespace gmg {
namespace {

constexpr std::size_t kCacheLine = 64;
constexpr std::size_t kHugePage = std::size_t{2} << 20;

thread_local int recyclers = 0;
// Smaller requests do not add much to the peak of memory.
constexpr std::size_t kLargeRequest = std::size_t{256} << 10;

using Blocks = std::multimap<std::size_t, void *>;
thread_local Blocks inherited;  // freed before the first request: an earlier set-up's, whose sizes will come again
thread_local Blocks transient;
thread_local bool has_had_request = false;

void release(Blocks &blocks) {
  for (const auto &entry : std::exchange(blocks, {})) std::free(entry.second);
}

// Where no block fits, transient ones make room for the new, so that the peak of memory does not grow by them.
void *recycled(std::size_t bytes) {
  has_had_request = recyclers > 0;
  for (Blocks *blocks : {&transient, &inherited})
    if (const auto found = blocks->find(bytes); found != blocks->end()) return blocks->extract(found).mapped();
  if (bytes >= kLargeRequest) release(transient);
  return nullptr;
}

}  // namespace

// An aligned allocation would hand its margins back to the heap. Small objects then settle there, the freed blocks no
// longer fit their own request, and each new solver takes fresh pages. A margin as wide as a huge page would be wasted
// too, once other blocks reuse this one, so only the inner part lies on such pages.
Buffer::Buffer(std::size_t bytes) : size_(bytes) {
  if (bytes == 0) return;
  std::size_t room = bytes + kCacheLine;
  block_ = recycled(bytes);
  const bool fresh = block_ == nullptr;
  if (fresh) block_ = std::malloc(room);
  if (block_ == nullptr) throw std::bad_alloc();
  void *start = block_;
  data_ = static_cast<std::byte *>(std::align(kCacheLine, bytes, start, room));
#ifdef __SANITIZE_ADDRESS__
  std::memset(data_, 0xFF, bytes);  // NaNs show a read of unset values, even through a coefficient of 0
#endif
#ifdef MADV_HUGEPAGE
  if (fresh && std::align(kHugePage, kHugePage, start, room) != nullptr)
    madvise(start, room / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
}

Buffer::~Buffer() {
  if (block_ != nullptr && recyclers > 0) {
    (has_had_request ? transient : inherited).emplace(size_, block_);
  } else {
    std::free(block_);
  }
}

Buffer Buffer::zeroed(std::size_t bytes) {
  Buffer buffer(bytes);
  if (bytes > 0) std::memset(buffer.data_, 0, bytes);
  return buffer;
}

// The buffer lives in its own first bytes.
void *allocate_large(std::size_t bytes) {
  Buffer buffer(kCacheLine + bytes);
  std::byte *start = buffer.data();
  new (start) Buffer(std::move(buffer));
  return start + kCacheLine;
}

void free_large(void *memory) {
  const int paused = std::exchange(recyclers, 0);
  (void)Buffer(std::move(*reinterpret_cast<Buffer *>(static_cast<std::byte *>(memory) - kCacheLine)));
  recyclers = paused;
}

BufferRecycling::BufferRecycling() { ++recyclers; }

BufferRecycling::~BufferRecycling() {
  if (--recyclers > 0) return;
  release(transient);
  release(inherited);
  has_had_request = false;
}

}  // namespace gmg
