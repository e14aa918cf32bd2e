#include "numerics/spline.hpp"

namespace subrayleigh {

Vector spline_coefficients(const Vector& samples, int taps) {
  // The B-spline damps a wave by (s / asin s)^taps, where -4 s^2 is the second difference.
  std::array<double, kSplineMargin + 1> arcsine{1}, series{1};
  for (int n = 1; n <= kSplineMargin; ++n) {
    arcsine[n] = arcsine[n - 1] * (2 * n - 1) * (2 * n - 1) / (2 * n * (2 * n + 1));
  }
  for (int power = 0; power < taps; ++power) {
    for (int n = kSplineMargin; n > 0; --n) {
      for (int m = 1; m <= n; ++m) series[n] += arcsine[m] * series[n - m];
    }
  }
  Vector sum(samples.size()), next(samples.size());
  for (int n = kSplineMargin; n >= 0; --n) {
    for (std::size_t i = 1; i + 1 < samples.size(); ++i) {
      next[i] = series[n] * samples[i] + (2 * sum[i] - sum[i - 1] - sum[i + 1]) / 4;
    }
    sum.swap(next);
  }
  return sum;
}

}  // namespace subrayleigh
