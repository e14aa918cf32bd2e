#include "numerics/bessel.hpp"

#include <math.h>

#include <algorithm>
#include <cmath>

namespace subrayleigh {

#ifdef _WIN32
double bessel_j0(double x) { return _j0(x); }
double bessel_j1(double x) { return _j1(x); }
#else
double bessel_j0(double x) { return j0(x); }
double bessel_j1(double x) { return j1(x); }
#endif

int bessel_reach(double x) {
  return static_cast<int>(std::abs(x) + 11.5 * std::cbrt(std::abs(x))) + 5;
}

void bessel_orders(double x, int count, double* out) {
  if (std::abs(x) > count && count > 1) {
    // Below the argument the recurrence is stable upwards.
    out[0] = bessel_j0(x);
    out[1] = bessel_j1(x);
    for (int order = 2; order < count; ++order)
      out[order] = 2 * (order - 1) / x * out[order - 1] - out[order - 2];
    return;
  }
  // Miller's method on the ratios of neighbouring orders, with 1 = J0 + 2 J2 + 2 J4 + ...
  double ratio = 0, sum = 0;
  for (int order = std::max(count + 10, bessel_reach(x)); order > 0; --order) {
    const double below = 2 * order - x * ratio;
    ratio = x / (below == 0 ? 1e-100 : below);
    sum = ratio * (sum + (order % 2 ? 0 : 2));
    if (order < count) out[order] = ratio;
  }
  out[0] = 1 / (1 + sum);
  for (int order = 1; order < count; ++order) out[order] *= out[order - 1];
}

}  // namespace subrayleigh
