#include "inference/likelihood/parameters.hpp"

#include <cmath>

namespace subrayleigh {

Square Expansion::curvature(const Selection& over) const {
  Square sum = information;
  for (int i : over) {
    for (int j : over) sum[i][j] += bend[i][j];
  }
  return sum;
}

double dot(const Parameters& a, const Parameters& b, const Selection& over) {
  double sum = 0;
  for (int k : over) sum += a[k] * b[k];
  return sum;
}

Parameters times(const Square& matrix, const Parameters& vector, const Selection& over) {
  Parameters product{};
  for (int k : over) product[k] = dot(matrix[k], vector, over);
  return product;
}

Factors::Factors(const Square& matrix, const Selection& over, const Parameters& ridge)
    : over_(over) {
  Parameters scaled;
  for (int i = 0; i < over.size(); ++i) {
    const Parameters& row = matrix[over[i]];
    // The share covers the rounding of a matrix that is singular.
    double pivot = row[over[i]] * (1 + 1e-13) + ridge[over[i]];
    for (int j = 0; j < i; ++j) {
      scaled[j] = row[over[j]];
      for (int k = 0; k < j; ++k) scaled[j] -= scaled[k] * lower_[j][k];
      lower_[i][j] = scaled[j] / pivots_[j];
      pivot -= scaled[j] * lower_[i][j];
    }
    pivots_[i] = pivot;
    if (!(pivot > 0)) {
      failed_ = i;
      return;
    }
  }
}

Parameters Factors::solve(const Parameters& right) const {
  const int n = over_.size();
  Parameters y, x{};
  for (int i = 0; i < n; ++i) {
    y[i] = right[over_[i]];
    for (int j = 0; j < i; ++j) y[i] -= lower_[i][j] * y[j];
  }
  for (int i = n - 1; i >= 0; --i) {
    y[i] /= pivots_[i];
    for (int j = i + 1; j < n; ++j) y[i] -= lower_[j][i] * y[j];
    x[over_[i]] = y[i];
  }
  return x;
}

Parameters Factors::inverse_column(int unknown) const {
  Parameters unit{};
  unit[unknown] = 1;
  return solve(unit);
}

Square Factors::inverse() const {
  Square result{};
  for (int k : over_) result[k] = inverse_column(k);
  return result;
}

double Factors::log_determinant() const {
  double sum = 0;
  for (int i = 0; i < over_.size(); ++i) sum += std::log(pivots_[i]);
  return sum;
}

Parameters Factors::downhill() const {
  Parameters direction{};
  direction[over_[failed_]] = 1;
  for (int i = failed_ - 1; i >= 0; --i) {
    for (int j = i + 1; j <= failed_; ++j) {
      direction[over_[i]] -= lower_[j][i] * direction[over_[j]];
    }
  }
  return direction;
}

}  // namespace subrayleigh
