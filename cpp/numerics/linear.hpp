// Dense linear algebra. Only its source file knows Eigen, which is slow to compile.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "numerics/aligned.hpp"
#include "numerics/parameters.hpp"

namespace subrayleigh {

using Vector = std::vector<double, AlignedAllocator<double>>;
using Matrix = std::vector<Vector>;

double dot(const Vector& a, const Vector& b);
double total(const Vector& values);
/// Several times as fast as `std::max_element`. Minus infinity if there is none.
double largest(const Vector& values);

void add_multiple(Vector& to, double factor, const Vector& from);

/// The factors of a symmetric matrix over some parameters, from its lower triangle. Results are
/// zero in the other parameters.
class Cholesky {
 public:
  /// `ridge`, unless it is empty, is added to the diagonal.
  Cholesky(const Square& matrix, const Selection& over, const Parameters& ridge = {});
  explicit Cholesky(const Square& matrix) : Cholesky(matrix, Selection::range(0, matrix.size())) {}

  /// For a matrix that is positive but for rounding. The ridge grows until it is.
  static Cholesky regularised(const Square& matrix, const Selection& over, Parameters ridge);

  /// Nothing else may be asked of a matrix that is not positive.
  bool positive() const { return positive_; }
  Parameters solve(const Parameters& right) const;
  Parameters inverse_column(int parameter) const;
  double variance(int parameter) const { return inverse_column(parameter)[parameter]; }
  Square inverse() const;
  double log_determinant() const;
  /// Vectors that are orthonormal under the matrix. Their outer products add up to its inverse.
  std::vector<Parameters> whitening() const;

 private:
  /// A column of the inverse factor, over the first a + 1 of the parameters.
  Parameters whitened_axis(int a) const;

  int size_;
  Selection over_;
  Square lower_;
  bool positive_;
};

using Loadings = SmallVector<double, 2 * kFewParameters>;

/// Solves (D + U U') x = right in place, where D is diagonal and positive, and U has these rows. It
/// returns the matrix's log-determinant. The time grows only in step with the rows.
double solve_low_rank(const Parameters& diagonal, const std::vector<Loadings>& rows,
                      Parameters& right);

struct Eigensystem {
  Vector values;   ///< In rising order.
  Matrix vectors;  ///< One in each row.
};

/// Of a symmetric matrix.
Eigensystem eigensystem(const Matrix& matrix);

/// The stationary values of v'Av / v'Bv over some parameters, and their vectors v, for which
/// v'Bv = 1. B is `metric` plus `ridge`, and must be positive but for rounding.
Eigensystem relative_eigensystem(const Square& matrix, const Square& metric, const Selection& over,
                                 const Parameters& ridge);

/// Of a symmetric matrix without negative eigenvalues, leaving out those below about `floor`. The
/// cost is its size times the square of the number that remain.
Eigensystem leading_eigensystem(const Matrix& gram, double floor);

}  // namespace subrayleigh
