// Gives an operator's rows a common sign and scale. With R = P^T, coarse equations are sums of fine ones, which is
// right only if those are weighted alike.
#pragma once
#include <optional>

#include "input/census.hpp"
#include "stencil/row_values.hpp"

namespace gmg {

// Factors d for which the diagonal of each field has one sign, and d_i a_ij = d_j a_ji between neighbours along the
// axes. A field that has no such factors of moderate range, as with convection, is divided by its diagonal if that
// evens out its rows. Nothing, on every rank, if all factors would be 1. Collective.
std::optional<RowFactors> common_scale(const Operator &op, const Asymmetry &asymmetry);

}  // namespace gmg
