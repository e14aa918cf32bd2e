#include "numerics/linear.hpp"

#include <cmath>
#include <numeric>

#include "numerics/interrupt.hpp"

namespace subrayleigh {

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void add_multiple(Vector& to, double factor, const Vector& from) {
  for (std::size_t i = 0; i < to.size(); ++i) to[i] += factor * from[i];
}

double solve_positive(Vector& matrix, Vector& right, double least) {
  const std::size_t n = right.size();
  double log_determinant = 0;
  for (std::size_t k = 0; k < n; ++k) {
    const double pivot = matrix[k * n + k] = std::max(matrix[k * n + k], least);
    log_determinant += std::log(pivot);
    for (std::size_t i = k + 1; i < n; ++i) {
      const double factor = matrix[i * n + k] / pivot;
      for (std::size_t j = k + 1; j <= i; ++j) matrix[i * n + j] -= factor * matrix[j * n + k];
      right[i] -= factor * right[k];
    }
  }
  for (std::size_t k = n; k-- > 0;) {
    for (std::size_t i = k + 1; i < n; ++i) right[k] -= matrix[i * n + k] * right[i];
    right[k] /= matrix[k * n + k];
  }
  return log_determinant;
}

Eigensystem eigensystem(Matrix a) {
  const std::size_t n = a.size();
  Eigensystem result{Vector(n), Matrix(n, Vector(n))};
  double norm = 0;
  for (std::size_t i = 0; i < n; ++i) {
    result.vectors[i][i] = 1;
    norm += dot(a[i], a[i]);
  }
  const double negligible = 1e-17 * std::sqrt(norm);
  bool changed = true;
  for (int sweep = 0; sweep < 60 && changed; ++sweep) {
    changed = false;
    for (std::size_t p = 0; p < n; ++p) {
      check_interrupt();
      for (std::size_t q = p + 1; q < n; ++q) {
        if (std::abs(a[p][q]) <= negligible) continue;
        changed = true;
        const double ratio = (a[q][q] - a[p][p]) / (2 * a[p][q]);
        const double t = std::copysign(1.0, ratio) / (std::abs(ratio) + std::hypot(ratio, 1.0));
        const double c = 1 / std::sqrt(1 + t * t), s = t * c;
        const auto turn = [&](double& x, double& y) {
          const double first = c * x - s * y;
          y = s * x + c * y;
          x = first;
        };
        for (std::size_t k = 0; k < n; ++k) turn(a[p][k], a[q][k]);
        for (std::size_t k = 0; k < n; ++k) turn(a[k][p], a[k][q]);
        for (std::size_t k = 0; k < n; ++k) turn(result.vectors[p][k], result.vectors[q][k]);
        a[p][q] = a[q][p] = 0;
      }
    }
  }
  for (std::size_t i = 0; i < n; ++i) result.values[i] = a[i][i];
  return result;
}

}  // namespace subrayleigh
