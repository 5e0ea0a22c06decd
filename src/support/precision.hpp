// The two number formats of fields and coefficients. Only kernels are compiled for each; other code passes bytes.
#pragma once
#include <petscsys.h>

#include <complex>
#include <cstdint>
#include <type_traits>

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__ > 0)
#error "Fast math would remove petsc-gmg's checks for NaN and Inf: compile without -ffast-math, -Ofast and the like"
#endif

namespace gmg {

static_assert(std::is_same_v<PetscReal, double>, "petsc-gmg needs a PETSc configured with --with-precision=double");

using Scalar = PetscScalar;
constexpr bool kComplex = !std::is_same_v<Scalar, double>;
using ShortScalar = std::conditional_t<kComplex, std::complex<float>, float>;

enum class Precision : std::uint8_t { Double, Single };

constexpr std::ptrdiff_t size_of(Precision precision) {
  return precision == Precision::Double ? sizeof(Scalar) : sizeof(ShortScalar);
}

// Calls body with a zero of the type that `precision` stands for.
template <class Body>
decltype(auto) with_type(Precision precision, Body &&body) {
  if (precision == Precision::Double) return body(Scalar{});
  return body(ShortScalar{});
}

// The address of element `index` of an array of that precision.
template <class Byte>
Byte *element(Byte *array, std::ptrdiff_t index, Precision precision) {
  return array + index * size_of(precision);
}

inline Scalar value_at(const std::byte *array, std::ptrdiff_t index, Precision precision) {
  return with_type(precision,
                   [&](auto zero) { return Scalar(reinterpret_cast<const decltype(zero) *>(array)[index]); });
}

}  // namespace gmg
