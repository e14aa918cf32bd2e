#include "inference/search/maxima.hpp"

namespace subrayleigh {
namespace {

/// Two maxima are one if they are within the root of this many standard errors. A flat likelihood
/// has huge errors, so they must also be within a PSF width or two.
constexpr double kSameMaximum = 0.1;
/// Of maxima that are this close in height, the smaller object comes first.
constexpr double kEqualHeight = 1e-6;

}  // namespace

Maximum ascend_freely(Likelihood& likelihood, const Parameters& start, double rival) {
  Maximum top = ascend(likelihood, start, likelihood.free(), rival);
  if (top.at[kSize] > 0 || !likelihood.free().has(kAngle) || top.value() + kFarBelow < rival)
    return top;
  // At zero size the slope in t is a constant plus a wave in twice the angle.
  Parameters turned = top.at;
  const auto slope = [&](double turn) {
    turned[kAngle] = top.at[kAngle] + turn;
    return likelihood.expand(turned, {kSize}).gradient[kSize];
  };
  const double first = slope(0), mean = (first + slope(kPi / 2)) / 2;
  const double cosine = first - mean, sine = slope(kPi / 4) - mean;
  turned[kAngle] = top.at[kAngle] + std::atan2(sine, cosine) / 2;
  return ascend(likelihood, turned, likelihood.free(), rival);
}

void record(const Likelihood& likelihood, const Maximum& maximum, std::vector<Maximum>& maxima) {
  const Selection& free = likelihood.free();
  const auto same = [&](const Maximum& other) {
    Parameters gap(maximum.at.size());
    for (int k : free) gap[k] = maximum.at[k] - other.at[k];
    gap[kAngle] = std::remainder(gap[kAngle], likelihood.period());
    const auto near = [&](const Maximum& from) {
      return quadratic_form(from.around.information, gap, free) < kSameMaximum;
    };
    const double span = likelihood.instrument().source().span();
    return near(maximum) && near(other) && norm(centroid_of(gap)) < 1 &&
           std::abs(theta_of(maximum.at) - theta_of(other.at)) * span < 2;
  };
  if (const auto twin = std::find_if(maxima.begin(), maxima.end(), same); twin != maxima.end()) {
    if (twin->value() >= maximum.value()) return;
    maxima.erase(twin);
  }
  const auto higher = [&](const Maximum& other) {
    return other.value() >
           maximum.value() + (other.at[kSize] <= maximum.at[kSize] ? -1 : 1) * kEqualHeight;
  };
  maxima.insert(std::find_if_not(maxima.begin(), maxima.end(), higher), maximum);
}

}  // namespace subrayleigh
