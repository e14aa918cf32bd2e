// Constants and special functions.
#pragma once

#include <cmath>
#include <limits>

namespace subrayleigh {

inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kSqrtTwoPi = 2.50662827463100050242;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

constexpr double square(double x) { return x * x; }

/// log(exp(a) + exp(b)).
double log_sum(double a, double b);

/// log k! - (k log k - k), for a whole k >= 0: what is left of a factorial beside a deviance.
double stirling_rest(double k);

/// k log(k / mean) + mean - k, without cancellation where k is close to a large mean.
double half_deviance(double k, double mean);

/// The chance that a standard normal variable exceeds z.
double normal_tail(double z);

/// The z at which `normal_tail` is `tail`, for a tail of at most one half.
double normal_quantile(double tail);

/// The chance that a chi-squared variable with `dof` >= 1 degrees of freedom exceeds x.
double chi_squared_tail(double x, int dof);

/// Less whole periods, to within half of one about zero.
inline double wrapped(double angle, double period) {
  return std::abs(angle) <= period / 2 ? angle : std::remainder(angle, period);
}

}  // namespace subrayleigh
