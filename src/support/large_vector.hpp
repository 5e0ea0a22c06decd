// A vector for large arrays that are read at random, where misses of the address cache would dominate.
#pragma once
#include <cstddef>
#include <new>
#include <vector>

namespace gmg {

// In buffer.cpp. Memory as a Buffer has it, but which is not kept for recycling.
void *allocate_large(std::size_t bytes);
void free_large(void *memory);

// Elements that are given no value are not cleared.
template <class T>
struct LargeAllocator {
  using value_type = T;

  LargeAllocator() = default;
  template <class Other>
  LargeAllocator(const LargeAllocator<Other> & /*other*/) {}

  T *allocate(std::size_t count) { return static_cast<T *>(allocate_large(count * sizeof(T))); }
  void deallocate(T *values, std::size_t /*count*/) { free_large(values); }
  template <class Element>
  void construct(Element *place) {
    new (place) Element;
  }
  bool operator==(const LargeAllocator & /*other*/) const { return true; }
  bool operator!=(const LargeAllocator & /*other*/) const { return false; }
};

template <class T>
using LargeVector = std::vector<T, LargeAllocator<T>>;

template <class... Vectors>
std::size_t bytes_of(const Vectors &...vectors) {
  return ((vectors.size() * sizeof(typename Vectors::value_type)) + ...);
}

}  // namespace gmg
