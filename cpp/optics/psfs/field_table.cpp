#include "optics/psfs/field_table.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/interrupt.hpp"
#include "numerics/special.hpp"
#include "numerics/spline.hpp"

namespace subrayleigh {
namespace {

constexpr int kFieldTaps = 8, kFieldMargin = kSplineMargin + kFieldTaps / 2 + 2;

/// The coefficients along the rows, transposed.
Matrix splined_and_turned(const Matrix& rows) {
  Matrix result(rows[0].size(), Vector(rows.size()));
  for (std::size_t j = 0; j < rows.size(); ++j) {
    check_interrupt();
    const Vector row = spline_coefficients(rows[j], kFieldTaps);
    for (std::size_t i = 0; i < row.size(); ++i) result[i][j] = row[i];
  }
  return result;
}

}  // namespace

FieldTable::FieldTable(const Sampler& sampler, double sharpness, double reach,
                       const IntensityTables& tables)
    : step_(0.4 / sharpness),
      half_(static_cast<int>(reach / step_) + kFieldMargin),
      side_(2 * half_ + 1) {
  Vector grid;
  for (int i = -half_; i <= half_; ++i) grid.push_back(i * step_);
  const ComplexGrid samples = sampler(grid);
  const Matrix real = splined_and_turned(splined_and_turned(samples.real));
  const Matrix imaginary = splined_and_turned(splined_and_turned(samples.imaginary));
  for (int j = 0; j < side_; ++j) {
    for (int i = 0; i < side_; ++i) {
      coefficients_.emplace_back(real[j][i], imaginary[j][i]);
      light_ += square(step_) * tables.kept({grid[i], grid[j]}) *
                (square(samples.real[j][i]) + square(samples.imaginary[j][i]));
    }
  }
  double total = 0;
  for (int node = 0; node < side_ * side_; ++node) {
    const int out = std::max(std::abs(node % side_ - half_), std::abs(node / side_ - half_));
    below_.push_back(total += out <= half_ - kFieldMargin ? envelope(node) : 0);
  }
}

Wave FieldTable::operator()(Point x) const {
  const Point place{x.x / step_ + half_, x.y / step_ + half_};
  const int column = static_cast<int>(place.x), row = static_cast<int>(place.y);
  const SplineWeights<kFieldTaps> across(place.x - column), down(place.y - row);
  const std::complex<double>* at = &coefficients_[(row - 3) * side_ + column - 3];
  Wave sum;
  for (int j = 0; j < kFieldTaps; ++j, at += side_) {
    std::complex<double> value, slope;
    for (int i = 0; i < kFieldTaps; ++i) {
      value += across.value[i] * at[i];
      slope += across.slope[i] * at[i];
    }
    sum = {sum.value + down.value[j] * value, sum.dx + down.value[j] * slope,
           sum.dy + down.slope[j] * value};
  }
  return {sum.value, sum.dx / step_, sum.dy / step_};
}

double FieldTable::envelope(int node) const {
  // A peak between the nodes rises less than a tenth above the nearest.
  double most = 0;
  for (int corner : {0, 1, side_, side_ + 1}) {
    most = std::max(most, std::norm(coefficients_[node + corner]));
  }
  return 1.25 * most;
}

Point FieldTable::draw(Random& random, const IntensityTables& tables) const {
  for (;;) {
    const auto found =
        std::lower_bound(below_.begin(), below_.end(), random.uniform() * below_.back());
    const int node = static_cast<int>(found - below_.begin());
    const Point x = step_ * Point{node % side_ - half_ + random.uniform(),
                                  node / side_ - half_ + random.uniform()};
    if (random.uniform() * envelope(node) <= tables.kept(x) * std::norm((*this)(x).value)) return x;
  }
}

}  // namespace subrayleigh
