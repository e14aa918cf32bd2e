#include "inference/size/deviance_law.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/roots.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {

DevianceLaw::DevianceLaw(const Skew& skew)
    : skew_(std::min(skew.ratio, 10.0)), freedom_(skew.freedom) {
  // In one direction a large skew is chi-squared again.
  if (!(skew.ratio > 0.02) || (skew.ratio >= 10 && freedom_ < 1.02)) return;
  // The skew counts only as far as other data cannot rule out its tail, which is 4 r at u = 2.
  const double information = skew.information / (1 + square(4 * skew.ratio));
  share_ = information / (information + skew.other);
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
    skewed += std::exp(-u * u / 2) * (freedom_ == 1 ? 1 : std::pow(u, freedom_ - 1)) *
              (normal_tail(high - shift) + normal_tail(shift - low));
  }
  const double norm = std::exp2(freedom_ / 2 - 1) * std::tgamma(freedom_ / 2);
  return std::clamp(plain + share_ * (step * skewed / norm - plain), plain, 1.0);
}

double DevianceLaw::quantile(double level) const {
  const double plain = square(normal_quantile((1 - level) / 2)),
               most = 1.5 * plain + 1 + 2.5 * (freedom_ - 1);
  if (share_ == 0) return plain;
  const auto excess = [&](double deviance) { return std::log(tail(deviance) / (1 - level)); };
  const double first = excess(plain), last = excess(most);
  if (first <= 0 || last >= 0) return first <= 0 ? plain : most;
  return find_root(excess, plain, most, first, last, 1e-6 * plain);
}

}  // namespace subrayleigh
