// A hint that brings memory into the cache before it is read.
#pragma once
#include <cstddef>
#include <cstdint>

namespace gmg {

// The index may lie outside the array.
template <class T>
[[gnu::always_inline]] inline void prefetch(const T *array, std::ptrdiff_t index) {
  __builtin_prefetch(
      reinterpret_cast<const void *>(reinterpret_cast<std::intptr_t>(array) + index * std::intptr_t{sizeof(T)}));
}

// Reads an element that a link leads to. Where the numbering keeps neighbours near each other, the links of the next
// rows lead to the next elements. The hardware follows too few of these streams.
template <class T>
[[gnu::always_inline]] inline T &streamed(T *array, std::ptrdiff_t index) {
  constexpr std::ptrdiff_t kBytesAhead = 256;
  prefetch(array, index + kBytesAhead / std::ptrdiff_t{sizeof(T)});
  return array[index];
}

}  // namespace gmg
