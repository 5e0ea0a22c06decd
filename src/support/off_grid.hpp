// A matrix that no stencil on a grid holds. Aggregation may take it; if not, this is the error.
#pragma once
#include "support/error.hpp"

namespace gmg {

// Throw it on every rank.
class OffGrid : public Error {
 public:
  explicit OffGrid(const std::string &message) : Error(PETSC_ERR_ARG_INCOMP, message) {}
};

}  // namespace gmg
