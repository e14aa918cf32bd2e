#include "numerics/special.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace subrayleigh {
namespace {

const std::array<double, 16> kSmallRests = [] {
  std::array<double, 16> rests{};
  double log_factorial = 0;
  for (int k = 1; k < 16; ++k) {
    log_factorial += std::log(k);
    rests[k] = log_factorial - k * std::log(k) + k;
  }
  return rests;
}();

}  // namespace

double log_sum(double a, double b) {
  if (a < b) return log_sum(b, a);
  return b == -kInfinity ? a : a + std::log1p(std::exp(b - a));
}

double stirling_rest(double k) {
  if (k < 16) return kSmallRests[static_cast<int>(k)];
  const double r = 1 / k, r2 = r * r;
  return 0.5 * std::log(2 * kPi * k) +
         r * (1.0 / 12 - r2 * (1.0 / 360 - r2 * (1.0 / 1260 - r2 / 1680)));
}

double half_deviance(double k, double mean) {
  if (k <= 0) return mean;
  const double d = (mean - k) / k;
  return k * (d - (d < -0.5 ? std::log(mean / k) : std::log1p(d)));
}

double normal_tail(double z) { return 0.5 * std::erfc(z / std::sqrt(2.0)); }

double normal_quantile(double tail) {
  // Hastings' approximation is good to 5e-4, and each of Halley's steps triples the digits.
  const double t = std::sqrt(-2 * std::log(tail));
  double z = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                     (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
  for (int step = 0; step < 2; ++step) {
    const double move = (normal_tail(z) - tail) * kSqrtTwoPi * std::exp(z * z / 2);
    z += move / (1 - z * move / 2);
  }
  return std::max(z, 0.0);
}

double chi_squared_tail(double x, int dof) {
  if (x <= 0) return 1;
  // Each two degrees of freedom add one term to a finite series.
  const bool odd = dof % 2 == 1;
  const double half = x / 2;
  double tail = odd ? 2 * normal_tail(std::sqrt(x)) : 0;
  double log_term = -half + (odd ? 0.5 * std::log(4 * half / kPi) : 0);
  int n = odd ? 3 : 2;
  // The first terms of a long series would underflow.
  for (; n <= dof && log_term < -700; n += 2) log_term += std::log(x / n);
  for (double term = std::exp(log_term); n <= dof; n += 2) {
    tail += term;
    term *= x / n;
  }
  return std::min(tail, 1.0);
}

}  // namespace subrayleigh
