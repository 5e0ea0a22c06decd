// The vector loops of a product.
#pragma once
#include <petscsys.h>

namespace gmg::matrix {

// Sets y[i] to the sum over t < terms of a[t][i] x[t][i], for 0 <= i < n. No input may overlap y.
using LineKernel = void (*)(int terms, const PetscScalar *const *a, const PetscScalar *const *x, int n, PetscScalar *y);

struct LineKernels {
  LineKernel varying;
  LineKernel constant;  // takes a[t][0] for a[t][i]
};

// The kernels for this number of terms, in the best instruction set of this processor.
LineKernels line_kernels(int terms);

}  // namespace gmg::matrix
