// Roots of a function of one variable.
#pragma once

#include <cmath>

namespace subrayleigh {

/// A root of f between a and b, where f takes the values fa and fb of opposite sign.
///
/// False position with the Anderson-Bjorck weight. It stops once a step is below `tolerance`.
/// A value below `slight` is known to be near the root.
template <class F>
double find_root(F&& f, double a, double b, double fa, double fb, double tolerance,
                 double slight = 0) {
  if (fa == 0) return a;
  for (int i = 0; i < 200 && fb != 0; ++i) {
    const bool bisect = i % 8 == 7 || !std::isfinite(fb - fa);
    const double x = bisect ? (a + b) / 2 : b - fb * (b - a) / (fb - fa);
    // A short step means convergence only if the ends are not wildly out of proportion.
    if (std::abs(x - b) <= tolerance &&
        (i > 1 || std::abs(b - a) <= 2 * tolerance || std::abs(fb) < slight))
      return x;
    const double fx = f(x);
    if ((fx > 0) != (fb > 0)) {
      a = b;
      fa = fb;
    } else if (!bisect) {
      const double shrink = 1 - fx / fb;
      fa *= shrink > 0.01 ? shrink : 0.5;
    }
    b = x;
    fb = fx;
  }
  return b;
}

}  // namespace subrayleigh
