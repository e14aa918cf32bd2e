#include "inference/deviance_law.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/roots.hpp"

namespace subrayleigh {

DevianceLaw::DevianceLaw(JointLikelihood& likelihood, double theta) {
  Evidence& evidence = likelihood.evidence();
  if (evidence.sorter().empty()) return;
  Spread aim = likelihood.rough_aim();
  if (evidence.sorter().size() > 1) {
    const JointPoint point = likelihood.profile(theta);
    aim = {point.apparent, point.apparent_variance, {}};
  }
  SorterLikelihood& sorter = likelihood.sorter();
  const double deviation = std::sqrt(aim.variance), step = 1e-3 * theta * theta + 1e-12;
  const Vector here = sorter.expected_counts(theta, aim.mean);
  const Vector left = sorter.expected_counts(theta, aim.mean - deviation);
  const Vector right = sorter.expected_counts(theta, aim.mean + deviation);
  const Vector larger = sorter.expected_counts(std::sqrt(theta * theta + step), aim.mean);
  double information = 0, overlap = 0;
  for (std::size_t r = 0; r < here.size(); ++r) {
    const double slope = (larger[r] - here[r]) / step, variance = here[r] + 1;
    information += slope * slope / variance;
    overlap += slope * ((left[r] + right[r]) / 2 - here[r]) / variance;
  }
  if (!(information > 0)) return;
  skew_ = std::abs(overlap) / std::sqrt(information);
  // The skew counts only as far as the camera cannot rule out its tail, which is 4 r at u = 2.
  information /= 1 + square(4 * skew_);
  const double camera = evidence.camera().lit() ? 1 / square(evidence.glance().t_deviation) : 0;
  if (skew_ > 0.02 && skew_ < 10) share_ = information / (information + camera);
}

double DevianceLaw::tail(double deviance) const {
  const double plain = chi_squared_tail(deviance, 1);
  if (share_ == 0) return plain;
  // An excess above 1 / 2r is more cheaply put down to misalignment than to noise.
  const double low = -std::sqrt(deviance);
  const double high = -low < 0.5 / skew_ ? -low : skew_ * deviance + 0.25 / skew_;
  const double step = std::min(0.25, 0.12 / skew_), end = std::min(7 - low, 38.0);
  double skewed = 0;
  for (double u = step / 2; u < end; u += step) {
    const double shift = skew_ * u * u;
    skewed += std::exp(-u * u / 2) * (normal_tail(high - shift) + normal_tail(shift - low));
  }
  return std::clamp(plain + share_ * (2 * step * skewed / kSqrtTwoPi - plain), plain, 1.0);
}

double DevianceLaw::quantile(double level) const {
  const double plain = square(normal_quantile((1 - level) / 2)), most = 1.5 * plain + 1;
  if (share_ == 0) return plain;
  const auto excess = [&](double deviance) { return std::log(tail(deviance) / (1 - level)); };
  const double first = excess(plain), last = excess(most);
  if (first <= 0 || last >= 0) return first <= 0 ? plain : most;
  return find_root(excess, plain, most, first, last, 1e-6 * plain);
}

}  // namespace subrayleigh
