// The eigenvectors of a large Gram matrix.
#pragma once

#include "numerics/linear.hpp"

namespace subrayleigh {

/// Of a symmetric matrix without negative eigenvalues, leaving out those below about `floor`. The
/// cost is its size times the square of the number that remain.
Eigensystem leading_eigensystem(const Matrix& gram, double floor);

}  // namespace subrayleigh
