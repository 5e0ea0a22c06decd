// Whether a level's operator is stored by lines or packed. The cycle is the same either way, but for rounding.
#pragma once
#include "method/method.hpp"
#include "stencil/operator.hpp"

namespace gmg {

// Of the operators that a method stores by lines.
inline Format format_of(const Method &method) {
  return {method.precision == Precision::Single ? Storage::Single : Storage::Adaptive, method.ghosts};
}

// The operator of the method's last level, in the storage that serves that level best and ready for products. It is
// `symmetric` if that holds to rounding. Collective.
std::shared_ptr<LevelOperator> stored_for_cycle(std::shared_ptr<LevelOperator> op, const Method &method,
                                                bool symmetric);

}  // namespace gmg
