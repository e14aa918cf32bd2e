#include "simulation/virtual_sorter.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "numerics/special.hpp"
#include "simulation/variates.hpp"

namespace subrayleigh {
namespace {

const Rule kAcrossExposure = gauss_legendre(kLanes), kAcrossInstant = gauss_legendre(2);

}  // namespace

void VirtualSorter::start(const Seed& seed, std::uint64_t trial) {
  random_ = {seed, trial, kSorterStream};
  stage_ = {seed, trial, kStageStream};
  slip_ = {};
  axis_ = {kNaN, kNaN};
  laid_ = false;
}

const Vector& VirtualSorter::counts(Point axis, double time, double duration) {
  const Instrument& instrument = model_.instrument();
  const Parameters& at = truth_.at;
  if (axis != axis_ && scene_.move_std > 0) {
    slip_.x = scene_.move_std * stage_.normal();
    if (instrument.dimensions() == 2) slip_.y = scene_.move_std * stage_.normal();
  }
  axis_ = axis;
  if (!std::exchange(laid_, true)) responses_.set(at);
  const double travel =
      std::sqrt(norm(drift_of(at))) * duration * instrument.sharpness() / model_.psf().width(at);
  // Two nodes err by about travel^4 / 5000, in a response whose mean is at least travel^2 / 50.
  const Rule& rule = travel < 0.01 ? kAcrossInstant : kAcrossExposure;
  const int panels = travel > 0 ? 1 + static_cast<int>(std::min(travel, 1e3)) : 0;
  moments_.nodes.clear();
  moments_.weights.clear();
  for (int i = 0; i < panels * rule.size(); ++i) {
    moments_.nodes.push_back((i / rule.size() + 0.5 + rule.nodes[i % rule.size()]) / panels - 0.5);
    moments_.weights.push_back(rule.weights[i % rule.size()] / panels);
  }
  const double dead_time = instrument.sorter().dead_time;
  counts_.clear();
  for (const Channel& channel :
       responses_.respond({axis + slip_, time, duration}, {}, panels ? &moments_ : nullptr)) {
    const double rate = at[kFlux] * std::max(channel.share, 0.0) +
                        model_.detectors().dark_rate(at, static_cast<int>(counts_.size()));
    counts_.push_back(dead_time > 0 ? draw_dead_time_count(random_, rate, dead_time, duration)
                                    : random_.poisson(duration * rate));
  }
  return counts_;
}

}  // namespace subrayleigh
