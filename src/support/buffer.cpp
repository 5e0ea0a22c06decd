#include "support/buffer.hpp"

#include <sys/mman.h>

#include <cstdlib>
#include <cstring>
#include <map>
#include <new>

namespace gmg {
namespace {

constexpr std::size_t kCacheLine = 64;
constexpr std::size_t kHugePage = std::size_t{2} << 20;

thread_local int recyclers = 0;
thread_local std::multimap<std::size_t, std::byte *> spare;

}  // namespace

Buffer::Buffer(std::size_t bytes) : size_(bytes) {
  if (bytes == 0) return;
  if (const auto found = spare.find(bytes); found != spare.end()) {
    data_ = found->second;
    spare.erase(found);
    return;
  }
  void *memory = nullptr;
  if (posix_memalign(&memory, bytes >= kHugePage ? kHugePage : kCacheLine, bytes) != 0) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  if (bytes >= kHugePage) madvise(memory, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
  data_ = static_cast<std::byte *>(memory);
}

Buffer::~Buffer() {
  if (data_ != nullptr && recyclers > 0) {
    spare.emplace(size_, data_);
  } else {
    std::free(data_);
  }
}

Buffer Buffer::zeroed(std::size_t bytes) {
  Buffer buffer(bytes);
  if (bytes > 0) std::memset(buffer.data_, 0, bytes);
  return buffer;
}

BufferRecycling::BufferRecycling() { ++recyclers; }

BufferRecycling::~BufferRecycling() {
  if (--recyclers > 0) return;
  for (const auto &entry : spare) std::free(entry.second);
  spare.clear();
}

}  // namespace gmg
