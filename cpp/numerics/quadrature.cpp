#include "numerics/quadrature.hpp"

#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// Golub and Welsch: the nodes are the eigenvalues of the recurrence.
Rule rule_from_recurrence(const Vector& a, const Vector& b) {
  const std::size_t n = a.size();
  Matrix jacobi(n, Vector(n));
  for (std::size_t i = 0; i < n; ++i) {
    jacobi[i][i] = a[i];
    if (i > 0) jacobi[i][i - 1] = jacobi[i - 1][i] = b[i];
  }
  const Eigensystem system = eigensystem(jacobi);
  Rule rule{system.values, {}};
  for (const Vector& vector : system.vectors) rule.weights.push_back(square(vector[0]));
  return rule;
}

}  // namespace

Rule gauss_legendre(int order) {
  Rule rule{Vector(order), Vector(order)};
  // Newton's method on all the roots at once, so that no step waits for the one before.
  const int half = (order + 1) / 2;
  Vector x(half), p, previous, slopes(half);
  for (int i = 0; i < order / 2; ++i) x[i] = std::cos(kPi * (i + 0.75) / (order + 0.5));
  for (int pass = 0; pass < 5; ++pass) {
    p = x;
    previous.assign(half, 1.0);
    for (int n = 2; n <= order; ++n) {
      const double back = (n - 1.0) / n;
      for (int i = 0; i < half; ++i) {
        const double product = x[i] * p[i];
        previous[i] = product + back * (product - previous[i]);
      }
      p.swap(previous);
    }
    for (int i = 0; i < half; ++i) {
      slopes[i] = order * (x[i] * p[i] - previous[i]) / (x[i] * x[i] - 1);
      x[i] -= p[i] / slopes[i];
    }
  }
  for (int i = 0; i < half; ++i) {
    rule.nodes[i] = -x[i] / 2;
    rule.nodes[order - 1 - i] = x[i] / 2;
    rule.weights[i] = rule.weights[order - 1 - i] = 1 / ((1 - x[i] * x[i]) * square(slopes[i]));
  }
  return rule;
}

Rule gauss_hermite(int order) {
  Vector b(order);
  for (int q = 0; q < order; ++q) b[q] = std::sqrt(q);
  return rule_from_recurrence(Vector(order), b);
}

Polynomials orthonormal_polynomials(const Rule& measure, int count) {
  Polynomials result;
  Vector next = measure.weights;
  for (double& value : next) value = std::sqrt(value);
  for (int q = 0; q < count && q < measure.size(); ++q) {
    const double before = std::sqrt(dot(next, next));
    // Lanczos loses orthogonality unless it is restored, twice, at every step.
    for (int pass = 0; pass < 2; ++pass) {
      for (const Vector& earlier : result.values) {
        const double overlap = dot(earlier, next);
        for (int i = 0; i < measure.size(); ++i) next[i] -= overlap * earlier[i];
      }
    }
    const double norm = std::sqrt(dot(next, next));
    if (!(norm > 1e-12 * before)) break;
    for (double& value : next) value /= norm;
    result.values.push_back(next);
    for (int i = 0; i < measure.size(); ++i) next[i] *= measure.nodes[i];
    result.a.push_back(dot(result.values.back(), next));
    result.b.push_back(q == 0 ? 0 : norm);
  }
  return result;
}

Rule gauss_rule(const Rule& measure, int order) {
  const Polynomials polynomials = orthonormal_polynomials(measure, order);
  return rule_from_recurrence(polynomials.a, polynomials.b);
}

}  // namespace subrayleigh
