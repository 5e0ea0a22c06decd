// A function of the user's, with its context.
#pragma once

namespace gmg {

template <class Function>
struct Callback {
  Function *function = nullptr;
  void *context = nullptr;

  explicit operator bool() const { return function != nullptr; }
  bool operator==(const Callback &other) const { return function == other.function && context == other.context; }
};

}  // namespace gmg
