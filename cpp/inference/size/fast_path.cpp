#include "inference/size/fast_path.hpp"

#include <cmath>

#include "inference/fast1d/starts.hpp"

namespace subrayleigh {

bool FastPath::safe(Evidence& evidence, const Assumptions& assumptions) {
  const Instrument& instrument = evidence.instrument();
  const Sorter& sorter = instrument.sorter();
  if (assumptions.general || assumptions.every_maximum || assumptions.low > 0 ||
      assumptions.high < instrument.max_theta())
    return false;
  if (!is_plain(instrument) || !instrument.source().symmetric()) return false;
  const bool binary = sorter.modes->traits().matched_binary;
  if (!evidence.sorter().empty() && sorter.pointing_std > (binary ? 0.3 : 0.05)) return false;
  if (!evidence.camera().lit()) return binary && instrument.gaussian() && assumptions.centroid;
  return evidence.pre_estimate().sure;
}

FastPath::FastPath(Evidence& evidence, const Assumptions& assumptions)
    : joint_(evidence, assumptions) {
  range_ = {0, evidence.instrument().max_theta()};
  starts_ = starting_points(joint_);
}

Parameters FastPath::parameters(double theta, bool integrated) {
  const JointPoint point = integrated ? joint_.marginal(theta) : joint_.profile(theta);
  Parameters at = joint_.evidence().model().with_size(theta);
  at[kX] = point.centroid;
  at[kPointingX] = point.apparent - point.centroid;
  at[kFlux] = point.flux;
  at[kBackground] = point.background;
  return at;
}

Skew FastPath::skew(double theta) {
  Evidence& evidence = joint_.evidence();
  if (evidence.sorter().empty()) return {};
  Spread aim = joint_.rough_aim();
  if (evidence.sorter().size() > 1) {
    const JointPoint point = joint_.profile(theta);
    aim = {point.apparent, point.apparent_variance, {}};
  }
  SorterLikelihood& sorter = joint_.sorter();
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
  if (!(information > 0)) return {};
  return {std::abs(overlap) / std::sqrt(information), 1, information,
          evidence.camera().lit() ? 1 / square(evidence.pre_estimate().t_deviation) : 0};
}

double FastPath::pick_informative_count(double theta) {
  if (joint_.evidence().sorter().empty()) return kInfinity;
  return joint_.sorter().pick_informative_count(theta, joint_.profile(theta).apparent);
}

}  // namespace subrayleigh
