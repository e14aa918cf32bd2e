// The little dense linear algebra that the core needs.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace subrayleigh {

using Vector = std::vector<double>;
using Matrix = std::vector<Vector>;

double dot(const Vector& a, const Vector& b);

void add_multiple(Vector& to, double factor, const Vector& from);

/// Solves in place with the lower triangle of a positive matrix, row after row, and returns its
/// log-determinant. No pivot is taken as less than `least`.
double solve_positive(Vector& matrix, Vector& right, double least);

struct Eigensystem {
  Vector values;
  Matrix vectors;  ///< One in each row.
};

/// Of a symmetric matrix, by Jacobi rotations.
Eigensystem eigensystem(Matrix matrix);

/// A Fisher matrix over N parameters.
template <std::size_t N>
class Information {
 public:
  /// Adds an outcome whose mean has this gradient, with `weight` its inverse variance.
  void add(const std::array<double, N>& gradient, double weight) {
    for (std::size_t i = 0; i < N; ++i) {
      for (std::size_t j = 0; j <= i; ++j) m_[i][j] += weight * gradient[i] * gradient[j];
    }
  }

  void add_prior(std::size_t i, double precision) { m_[i][i] += precision; }

  /// On one parameter, with the others known.
  double known(std::size_t i) const { return m_[i][i]; }

  /// On parameter 0 or 1, with the others fitted too.
  double fitted(std::size_t target) const {
    auto m = m_;
    const auto usable = [&](std::size_t k) { return m[k][k] > 1e-14 * m_[k][k]; };
    for (std::size_t k = N - 1; k > 1; --k) {
      const double inverse = usable(k) ? 1 / m[k][k] : 0;
      for (std::size_t i = 0; i < k; ++i) {
        for (std::size_t j = 0; j <= i; ++j) m[i][j] -= m[k][i] * inverse * m[k][j];
      }
    }
    const std::size_t other = 1 - target;
    if (usable(other)) m[target][target] -= m[1][0] / m[other][other] * m[1][0];
    return usable(target) ? m[target][target] : 0;
  }

 private:
  std::array<std::array<double, N>, N> m_{};  ///< The lower triangle.
};

}  // namespace subrayleigh
