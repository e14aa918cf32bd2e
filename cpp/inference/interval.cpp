#include "inference/interval.hpp"

#include <algorithm>
#include <cmath>

#include "inference/deviance_law.hpp"
#include "numerics/roots.hpp"

namespace subrayleigh {
namespace {

/// The outermost t on one side at which the profile is within `drop` of its summit.
double crossing(JointLikelihood& likelihood, Climber& climber, const Sample& top, double drop,
                int side) {
  const double floor = top.value - drop;
  const auto& samples = climber.samples();
  const auto outermost = [&] { return side > 0 ? samples.back() : samples.front(); };
  while (outermost().value >= floor || side * (outermost().x - top.x) <= 0) {
    const double x = outermost().x, width = samples.back().x - samples.front().x;
    if (!climber.add(x + side * 1.5 * width)) return x;
  }
  Sample inside = top, outside = outermost();
  for (const Sample& sample : samples) {
    if (sample.value >= floor && side * (sample.x - inside.x) > 0) inside = sample;
  }
  for (const Sample& sample : samples) {
    if (side * (sample.x - inside.x) > 0 && side * (outside.x - sample.x) > 0) outside = sample;
  }
  // The root of the drop is close to a straight line.
  const auto excess = [&](double value) {
    return std::sqrt(std::max(top.value - value, 0.0)) - std::sqrt(drop);
  };
  const double a = std::sqrt(inside.x), b = std::sqrt(outside.x);
  return square(find_root([&](double theta) { return excess(likelihood.profile(theta).value); }, a,
                          b, excess(inside.value), excess(outside.value), 1e-4 * std::abs(b - a)));
}

}  // namespace

Confidence confidence(JointLikelihood& likelihood, const Vector& starts, double level) {
  const Instrument& instrument = likelihood.evidence().instrument();
  const auto profile = [&](double theta) { return likelihood.profile(theta).value; };
  Climber climber = size_climber(instrument, profile, starts);
  Sample top = climber.summit(0.01);
  const DevianceLaw law(likelihood, std::sqrt(top.x));
  const double drop = law.quantile(level) / 2;

  bool discrete = !likelihood.evidence().sorter().empty();
  if (discrete) {
    const double theta = std::sqrt(top.x), apparent = likelihood.profile(theta).apparent;
    discrete = likelihood.sorter().pick_telling_count(theta, apparent) < 2500;
  }
  Confidence result{};
  for (int side : {-1, 1}) {
    if (discrete) {
      likelihood.sorter().nudge(0.5 * side);
      climber = size_climber(instrument, profile, starts);
      top = climber.summit(0.01);
    }
    if (side < 0) {
      const double deviance = 2 * std::max(top.value - profile(0), 0.0);
      result.p_value = law.tail(deviance);
      if (deviance <= 2 * drop) continue;
    }
    (side < 0 ? result.low : result.high) =
        std::sqrt(crossing(likelihood, climber, top, drop, side));
  }
  if (discrete) likelihood.sorter().nudge(0);
  return result;
}

}  // namespace subrayleigh
