#include "inference/search/maxima.hpp"

namespace subrayleigh {
namespace {

/// Two maxima are one if they are within the root of this many standard errors.
constexpr double kSameMaximum = 0.1;
/// Of maxima that are this close in height, the smaller object comes first.
constexpr double kEqualHeight = 1e-6;
/// A point is on a maximum's parabola if it is at most so much lower, and each estimate of that
/// drop errs by less than this share.
constexpr double kParabolaDepth = 8, kParabolaError = 0.3;
/// Past the drop within which an estimate lies, a last step may promise this share of the further
/// drop, up to a limit. It errs by about a tenth of that.
constexpr double kExactDrop = 1, kShareOfDrop = 0.01, kRoughestGain = 0.05;
/// The signal of ten standard errors.
constexpr double kBrightObject = 100;

/// A flat likelihood has huge errors, so two points of one maximum must also lie close together.
bool lie_together(const Likelihood& likelihood, const Maximum& a, const Maximum& b) {
  return norm(centroid_of(a.at) - centroid_of(b.at)) < 1 &&
         std::abs(theta_of(a.at) - theta_of(b.at)) * likelihood.instrument().source().span() < 2;
}

bool coincide(const Likelihood& likelihood, const Maximum& a, const Maximum& b) {
  if (!lie_together(likelihood, a, b)) return false;
  const Parameters gap = likelihood.gap(a.at, b.at);
  return quadratic_form(a.around.information, gap, likelihood.free()) < kSameMaximum &&
         quadratic_form(b.around.information, gap, likelihood.free()) < kSameMaximum;
}

/// Whether the height, the slope and the curvature at a point all agree with a maximum's parabola.
bool leads_to(const Likelihood& likelihood, const Maximum& point, const Maximum& top) {
  const double drop = top.value() - point.value();

  if (drop > kParabolaDepth || !lie_together(likelihood, point, top)) return false;
  const Selection& free = likelihood.free();
  if (drop < kSameMaximum && coincide(likelihood, point, top)) return true;
  const Parameters gap = likelihood.gap(point.at, top.at);
  // At a bound the maximum has a slope of its own.
  const double rise = dot(top.around.gradient, gap, free);
  const auto agrees = [&](double expected) {
    return std::abs(expected - drop) < kParabolaError * drop;
  };
  return agrees((dot(point.around.gradient, gap, free) + rise) / 2) &&
         agrees(rise + quadratic_form(top.around.information, gap, free) / 2) &&
         agrees(rise + quadratic_form(point.around.information, gap, free) / 2);
}

}  // namespace

void loosen_below(Likelihood& likelihood, const Maximum& top) {
  const double share = signal_of(top) > kBrightObject ? kShareOfDrop : 0;
  likelihood.set_tolerance(
      {likelihood.tolerance().gain, share, top.value() - kExactDrop, kRoughestGain});
}

std::pair<Maximum, bool> ascend_among(Likelihood& likelihood, const Parameters& start,
                                      const Selection& over, double rival,
                                      const std::vector<Maximum>& known, const Arrived& lost) {
  const Maximum* found = nullptr;
  const auto arrived = [&](const Maximum& point) {
    for (const Maximum& top : known) {
      if (point.value() > top.value()) break;
      if (leads_to(likelihood, point, top)) return (found = &top) != nullptr;
    }
    return lost && lost(point);
  };
  const Maximum top = ascend(likelihood, start, over, rival, std::ref(arrived));
  return {found ? *found : top, found};
}

Maximum ascend_freely(Likelihood& likelihood, const Parameters& start, double rival,
                      const std::vector<Maximum>& known, const Arrived& lost) {
  const auto reached = ascend_among(likelihood, start, likelihood.free(), rival, known, lost);
  const Maximum& top = reached.first;
  if (reached.second) return top;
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
  return ascend_among(likelihood, turned, likelihood.free(), rival, known, lost).first;
}

void record(const Likelihood& likelihood, const Maximum& maximum, std::vector<Maximum>& maxima) {
  const auto same = [&](const Maximum& other) { return coincide(likelihood, maximum, other); };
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
