// Aligned memory for large arrays.
#pragma once
#include <cstddef>
#include <utility>

namespace gmg {

// Uninitialised bytes, aligned for vector loads, on huge pages where the system has them.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(std::size_t bytes);
  Buffer(Buffer &&other) noexcept { *this = std::move(other); }
  Buffer &operator=(Buffer &&other) noexcept {
    std::swap(block_, other.block_);
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    return *this;
  }
  ~Buffer();

  static Buffer zeroed(std::size_t bytes);
  std::byte *data() const { return data_; }
  template <class T>
  T *as() const {
    return reinterpret_cast<T *>(data_);
  }
  std::size_t size() const { return size_; }

 private:
  void *block_ = nullptr;  // from malloc
  std::byte *data_ = nullptr;
  std::size_t size_ = 0;
};

// While one exists, freed buffers are kept for the next request of the same size. A repeated set-up thus gets the
// pages of the one before, which are much cheaper to touch than fresh ones.
class BufferRecycling {
 public:
  BufferRecycling();
  BufferRecycling(const BufferRecycling &) = delete;
  BufferRecycling &operator=(const BufferRecycling &) = delete;
  ~BufferRecycling();
};

}  // namespace gmg
