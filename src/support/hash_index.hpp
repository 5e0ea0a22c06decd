// Finds things again by their hashes.
#pragma once
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

namespace gmg {

// An open-addressing table of ids. The things themselves stay with the caller.
class HashIndex {
 public:
  // An id of this hash for which same(id) holds. If there is none, `fresh` is entered and returned.
  template <class Same>
  int find_or_add(std::uint64_t hash, int fresh, Same &&same) {
    if (2 * count_ >= places_.size()) grow();
    const auto key = static_cast<std::uint32_t>(hash >> 32U);
    Place *place = &places_[key & (places_.size() - 1)];
    for (; place->id >= 0; place = next(place))
      if (place->key == key && same(place->id)) return place->id;
    ++count_;
    *place = {key, fresh};
    return fresh;
  }

 private:
  struct Place {
    std::uint32_t key = 0;
    int id = -1;
  };

  Place *next(Place *place) { return place == &places_.back() ? places_.data() : place + 1; }
  void grow() {
    for (const Place &old : std::exchange(places_, std::vector<Place>(places_.empty() ? 16 : 4 * places_.size()))) {
      if (old.id < 0) continue;
      Place *place = &places_[old.key & (places_.size() - 1)];
      while (place->id >= 0) place = next(place);
      *place = old;
    }
  }

  std::vector<Place> places_;
  std::size_t count_ = 0;
};

// Mixes one more value into a hash, whose upper bits are then the good ones.
constexpr std::uint64_t mixed(std::uint64_t hash, std::uint64_t value) {
  return (hash ^ (hash >> 29U) ^ value) * 0x9E3779B97F4A7C15ULL;
}

// A number in [-1, 1) that depends on the hash alone.
inline double uniform_noise(std::uint64_t hash) {
  return std::ldexp(static_cast<double>(mixed(hash, 0) >> 11U), -52) - 1;
}

}  // namespace gmg
