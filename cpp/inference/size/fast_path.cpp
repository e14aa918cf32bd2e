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
  if (!instrument.plain() || !instrument.source().symmetric()) return false;
  if (evidence.camera().multiplied() && !assumptions.paper) return false;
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

const JointPoint& FastPath::profiled(double theta) {
  for (const auto& [size, point] : profiles_) {
    if (size == theta) return point;
  }
  return profiles_.emplace_back(theta, joint_.profile(theta)).second;
}

Parameters FastPath::parameters(double theta, bool integrated) {
  const JointPoint point = integrated ? joint_.marginal(theta) : profiled(theta);
  Parameters at = joint_.evidence().model().with_size(theta);
  at[kX] = point.centroid;
  at[kPointingX] = point.apparent - point.centroid;
  at[kFlux] = point.flux;
  at[kBackground] = point.background;
  return at;
}

Likelihood& FastPath::general() {
  Evidence& evidence = joint_.evidence();
  if (!general_)
    general_.emplace(evidence.model(), evidence.camera(), evidence.sorter(), joint_.assumptions());
  return *general_;
}

double FastPath::pick_informative_count(double theta) {
  if (joint_.evidence().sorter().empty()) return kInfinity;
  return joint_.sorter().pick_informative_count(theta, profiled(theta).apparent);
}

}  // namespace subrayleigh
