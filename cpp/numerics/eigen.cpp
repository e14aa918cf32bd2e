#include "numerics/eigen.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/interrupt.hpp"

namespace subrayleigh {
namespace {

/// Rows whose outer products add up to the matrix: Cholesky's method with pivoting.
Matrix square_root_rows(const Matrix& gram, double floor) {
  Vector left(gram.size());
  for (std::size_t i = 0; i < left.size(); ++i) left[i] = gram[i][i];
  Matrix rows;
  while (rows.size() < gram.size()) {
    check_interrupt();
    const auto pivot = std::max_element(left.begin(), left.end()) - left.begin();
    if (!(left[pivot] > floor)) break;
    Vector row = gram[pivot];
    for (const Vector& earlier : rows) add_multiple(row, -earlier[pivot], earlier);
    const double inverse = 1 / std::sqrt(left[pivot]);
    for (std::size_t i = 0; i < row.size(); ++i) {
      row[i] *= inverse;
      left[i] -= row[i] * row[i];
    }
    rows.push_back(std::move(row));
  }
  return rows;
}

/// Makes `a` tridiagonal by Householder's reflections, and mixes the `rows` alike.
void tridiagonalise(Matrix& a, Matrix& rows) {
  const std::size_t n = a.size();
  for (std::size_t k = 0; k + 2 < n; ++k) {
    check_interrupt();
    Vector v = a[k], pull(n), mixed(rows[0].size());
    std::fill_n(v.begin(), k + 1, 0.0);
    const double length = std::copysign(std::sqrt(dot(v, v)), v[k + 1]);
    if (std::abs(length) < 1e-100) continue;
    v[k + 1] += length;
    const double rate = 1 / (length * v[k + 1]);
    a[k][k + 1] = -length;
    for (std::size_t i = k + 1; i < n; ++i) {
      add_multiple(pull, rate * v[i], a[i]);
      add_multiple(mixed, rate * v[i], rows[i]);
    }
    add_multiple(pull, -rate * dot(pull, v) / 2, v);
    for (std::size_t i = k + 1; i < n; ++i) {
      for (std::size_t j = k + 1; j < n; ++j) a[i][j] -= v[i] * pull[j] + pull[i] * v[j];
      add_multiple(rows[i], -v[i], mixed);
    }
  }
}

/// Implicit QR steps with Wilkinson's shift, which turn the `rows` alike.
void diagonalise(Vector& diagonal, Vector& beside, Matrix& rows) {
  const auto coupled = [&](std::size_t i) {
    return std::abs(beside[i]) > 1e-16 * (std::abs(diagonal[i]) + std::abs(diagonal[i + 1]));
  };
  std::size_t last = diagonal.size() - 1;
  for (std::size_t step = 0; last > 0 && step < 60 * diagonal.size(); ++step) {
    if (!coupled(last - 1)) {
      --last;
      continue;
    }
    check_interrupt();
    std::size_t first = last - 1;
    while (first > 0 && coupled(first - 1)) --first;
    const double gap = (diagonal[last - 1] - diagonal[last]) / 2, end = beside[last - 1];
    const double shift =
        diagonal[last] - end * end / (gap + std::copysign(std::hypot(gap, end), gap));
    double x = diagonal[first] - shift, bulge = beside[first];
    for (std::size_t k = first; k < last; ++k) {
      const double r = std::hypot(x, bulge), c = r > 0 ? x / r : 1, s = r > 0 ? bulge / r : 0;
      if (k > first) beside[k - 1] = r;
      const double twist = s * (diagonal[k + 1] - diagonal[k]) + 2 * c * beside[k];
      diagonal[k] += s * twist;
      diagonal[k + 1] -= s * twist;
      x = beside[k] = c * twist - beside[k];
      bulge = s * beside[k + 1];
      beside[k + 1] *= c;
      double *upper = rows[k].data(), *lower = rows[k + 1].data();
      for (std::size_t i = 0; i < rows[k].size(); ++i) {
        const double above = upper[i];
        upper[i] = c * above + s * lower[i];
        lower[i] = c * lower[i] - s * above;
      }
    }
  }
}

}  // namespace

Eigensystem leading_eigensystem(const Matrix& gram, double floor) {
  // Once the rows of a square root are turned to be orthogonal, they are the eigenvectors.
  Matrix rows = square_root_rows(gram, floor / static_cast<double>(gram.size()));
  const std::size_t n = rows.size();
  if (n == 0) return {};
  Matrix inner(n, Vector(n));
  for (std::size_t i = 0; i < n; ++i) {
    check_interrupt();
    for (std::size_t j = 0; j <= i; ++j) inner[i][j] = inner[j][i] = dot(rows[i], rows[j]);
  }
  tridiagonalise(inner, rows);
  Vector diagonal(n), beside(n);
  for (std::size_t i = 0; i < n; ++i) {
    diagonal[i] = inner[i][i];
    if (i + 1 < n) beside[i] = inner[i][i + 1];
  }
  diagonalise(diagonal, beside, rows);
  Eigensystem result;
  for (Vector& row : rows) {
    const double value = dot(row, row), length = std::sqrt(value);
    if (!(value > floor)) continue;
    for (double& entry : row) entry /= length;
    result.values.push_back(value);
    result.vectors.push_back(std::move(row));
  }
  return result;
}

}  // namespace subrayleigh
