#include "planning/detection/outcome_pairs.hpp"

#include <algorithm>
#include <cmath>

#include "numerics/roots.hpp"
#include "numerics/special.hpp"

namespace subrayleigh {
namespace {

/// A mean that is this far below the other is a null that rounding has filled.
constexpr double kNullRatio = 1e-22;

bool is_null(double mean, double other) { return mean <= kNullRatio * other; }

double log_ratio(double p, double q) {
  return std::abs(p - q) < q / 2 ? std::log1p((p - q) / q) : std::log(p / q);
}

}  // namespace

double overlap_deficit(const OutcomePairs& outcomes, double s) {
  double sum = 0;
  for (const auto& [p, q] : outcomes) {
    if (is_null(p, q)) {
      sum += (1 - s) * q;
    } else if (is_null(q, p)) {
      sum += s > 1 ? -kInfinity : s * p;
    } else {
      sum += s * (p - q) - q * std::expm1(s * log_ratio(p, q));
    }
  }
  return sum;
}

double chernoff_exponent(const OutcomePairs& outcomes) {
  const auto slope = [&](double s) {
    double sum = 0;
    for (const auto& [p, q] : outcomes) {
      const double ratio = is_null(p, q) || is_null(q, p) ? 0 : log_ratio(p, q);
      sum += p - q - q * ratio * std::exp(s * ratio);
    }
    return sum;
  };
  // The deficit is concave. With a null its largest value may be the limit at an end.
  const double first = slope(0), last = slope(1);
  const double s = first <= 0 ? 0 : last >= 0 ? 1 : find_root(slope, 0, 1, first, last, 1e-7);
  return -std::log1p(-std::clamp(overlap_deficit(outcomes, s), 0.0, 1.0));
}

}  // namespace subrayleigh
