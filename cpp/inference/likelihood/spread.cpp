#include "inference/likelihood/spread.hpp"

#include <cmath>

#include "numerics/special.hpp"

namespace subrayleigh {

Spread Spread::blurred(double error_variance) const {
  Spread sum{mean, variance + error_variance, residual};
  if (normal() || error_variance == 0) return sum;
  // Given the sum, the position is normal about a shrunken mean. The new residual is the average
  // of the old over that, so the old grid serves, stretched.
  const double stretch = sum.variance / variance, deviation = std::sqrt(error_variance / stretch);
  for (std::size_t i = 0; i < residual.values.size(); ++i) {
    const double x = residual.start + residual.step * static_cast<double>(i);
    double total = 1e-300;
    for (int j = -10; j <= 10; ++j) {
      const double z = 0.6 * j;
      total += std::exp(std::fmin(residual(x + deviation * z) - z * z / 2, 600));
    }
    sum.residual.values[i] = std::log(total * 0.6 / kSqrtTwoPi);
  }
  sum.residual.start = mean + stretch * (residual.start - mean);
  sum.residual.step *= stretch;
  return sum;
}

double Spread::multiply(double other_mean, double other_variance) {
  const double total = variance + other_variance, gap = other_mean - mean;
  mean += gap * variance / total;
  variance *= other_variance / total;
  return -(gap * gap / total + std::log(2 * kPi * total)) / 2;
}

double Spread::typical() const {
  // This far below the normal law's top, in the logarithm, the mean lies between two maxima.
  constexpr double kTrough = 4;
  if (normal() || residual(mean) > -kTrough) return mean;
  double mode = mean, highest = -kInfinity, x = residual.start;
  for (double value : residual.values) {
    if ((value -= square(x - mean) / (2 * variance)) > highest) highest = value, mode = x;
    x += residual.step;
  }
  return mode;
}

}  // namespace subrayleigh
