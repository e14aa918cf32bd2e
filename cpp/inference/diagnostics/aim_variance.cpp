#include "inference/diagnostics/aim_variance.hpp"

#include <algorithm>
#include <cmath>

#include "inference/marginal/aim_integral.hpp"

namespace subrayleigh {

AimVariance aim_variance(Likelihood& likelihood, const Parameters& at,
                         const std::vector<bool>& aimed) {
  // The best linear estimate of t from the aimed counts errs by a quadratic form in the aim.
  double information = 0;
  const Selection calibrations = likelihood.free() & Selection::range(kBrightness, at.size());
  Parameters overlaps(at.size());
  AimMatrix form{};
  for (const Count& count : informative_counts(likelihood, at, aimed)) {
    const double weight = count.jacobian[kSize] / (count.mean + 1);
    information += weight * count.jacobian[kSize];
    for (int k : calibrations) overlaps[k] += weight * count.jacobian[k];
    for (int a = 0; a < 4; ++a) {
      for (int b = 0; b < 4; ++b) form[a][b] += weight * count.aim_hessian[a][b] / 2;
    }
  }
  if (!(information > 0)) return {};
  const Selection& free = likelihood.free();
  const Maximum rest{at, likelihood.expand(at, free, &aimed)};
  const Square covariance = likelihood.precision(rest, free - Selection{kSize}).inverse();
  const AimMatrix once = product(form, aim_covariance(covariance)), twice = product(once, once);
  if (!(trace(twice) > 0)) return {};

  double noise = information;
  for (int k : calibrations) {
    const double deviation = likelihood.prior(k).deviation;
    if (std::isfinite(deviation)) noise += square(overlaps[k] * deviation);
  }
  const double other = 1 / likelihood.precision(rest, free).variance(kSize);
  const double aimed_information = information * information / noise;
  AimVariance result;

  const double added = (2 * trace(twice) + square(trace(once))) / square(information);
  result.variance =
      1 / (other + 1 / (1 / aimed_information + added)) - 1 / (other + aimed_information);
  for (int k = kPointingX; k <= kDriftY; ++k) {
    if (!free.has(k)) continue;
    Square part(at.size());
    for (int i : free) {
      for (int j : free)
        part[i][j] = covariance[i][k] * covariance[k][j] / square(likelihood.prior(k).deviation);
    }
    (k < kDriftX ? result.pointing : result.drift) +=
        std::clamp(trace(product(form, aim_covariance(part))) / trace(once), 0.0, 1.0);
  }
  return result;
}

}  // namespace subrayleigh
