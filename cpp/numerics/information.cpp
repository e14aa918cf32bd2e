#include "numerics/information.hpp"

namespace subrayleigh {
namespace {

/// What is left of a diagonal entry is only rounding below this share.
constexpr double kLostToRounding = 1e-14;

}  // namespace

int Information::new_row(int parameter) {
  const int row = rows_[parameter] = parameters_.size();
  parameters_.push_back(parameter);
  gross_.push_back(0);
  for (int column = 0; column <= row; ++column) lower_.push_back(0);
  return row;
}

void Information::add_outer(const Column& column, double weight) {
  double* to = lower_.begin();
  for (int i = 0; i < column.size(); ++i) {
    const double factor = weight * column[i];
    for (int j = 0; j <= i; ++j) *to++ += factor * column[j];
  }
}

void Information::add(const Parameters& gradient, double weight) {
  for (int k = 0; k < gradient.size(); ++k) {
    if (gradient[k] != 0) row_for(k);
  }
  Column column;
  for (int k : parameters_) {
    const double slope = k < gradient.size() ? gradient[k] : 0;
    gross_[column.size()] += weight * slope * slope;
    column.push_back(slope);
  }
  add_outer(column, weight);
}

void Information::add(const Information& other, double weight) {
  for (int i = 0; i < other.parameters_.size(); ++i) {
    if (other.parameters_[i] >= size()) continue;
    const int row = row_for(other.parameters_[i]);
    gross_[row] += weight * other.gross_[i];
    for (int j = 0; j <= i; ++j) {
      if (const int k = other.parameters_[j]; k < size())
        entry(row, rows_[k]) += weight * other.lower_[index(i, j)];
    }
  }
}

void Information::add(int i, int j, double value) {
  const int row = row_for(i), column = row_for(j);
  entry(row, column) += value;
  if (i == j) gross_[row] += value;
}

void Information::fix(int k) {
  const int row = rows_[k], last = parameters_.size() - 1;
  if (row == kNone) return;
  // The last row takes its place.
  for (int j = 0; j < last && row != last; ++j) entry(row, j) = entry(last, j == row ? last : j);
  gross_[row] = gross_[last];
  rows_[parameters_[row] = parameters_[last]] = row;
  rows_[k] = kNone;
  parameters_.resize(last);
  gross_.resize(last);
  lower_.resize(index(last, 0));
}

void Information::fit(int k) {
  if (const double pivot = known(k); pivot > 0) {
    Column column;
    for (int j = 0; j < parameters_.size(); ++j) column.push_back(entry(rows_[k], j));
    add_outer(column, -1 / pivot);
  }
  fix(k);
}

void Information::shrink(int size) {
  for (int k = rows_.size() - 1; k >= size; --k) {
    if (rows_[k] != kNone) fit(k);
  }
  rows_.resize(size);
}

double Information::known(int i) const {
  const double own = (*this)(i, i);
  return own != 0 && own > kLostToRounding * gross_[rows_[i]] ? own : 0;
}

double Information::fit_all_but(int target) {
  for (int k = size() - 1; k >= 0 && parameters_.size() > (rows_[target] != kNone); --k) {
    if (k != target && rows_[k] != kNone) fit(k);
  }
  return known(target);
}

}  // namespace subrayleigh
